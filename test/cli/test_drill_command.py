"""`ftc drill`, run as a user runs it."""

import json

import pytest

from ftc_consensus import load, read_run, save
from rigs import trio
from rigs.simulated import ftc
from rigs.virtual import fault, with_faults


def written(folder, keys):
    save(load(keys), folder / "fleet.yaml")
    return folder / "fleet.yaml"


def test_a_clean_drill_says_so_and_leaves_no_file(tmp_path):
    process = ftc("drill", written(tmp_path, trio.scenario()), "--runs", 2, cwd=tmp_path)
    assert process.returncode == 0
    assert process.stdout.splitlines() == [
        "fleet: no run of 2 failed.",
        "Not tried on any robot: localiser_steps, localiser_wanders, localiser_silent, "
        "odometry_scale; the pose does not come from AMCL.",
        "Not tried on any robot: obstacle; a robot with no lidar would drive into it.",
        "Not tried on any robot: scan_blind, scan_silent; there is no lidar.",
    ]
    assert [path.name for path in tmp_path.iterdir()] == ["fleet.yaml"]


def test_each_failure_is_kept_in_a_folder_that_replays_it_and_has_a_report(tmp_path):
    file = written(tmp_path, with_faults(fault("carried", "a", 0.2, by=[2.2, 0.2])))
    process = ftc("drill", file, "--runs", 2, "--seed", 8, "--out", tmp_path / "out", "--json")
    printed = json.loads(process.stdout)
    assert (process.returncode, printed["runs"]) == (1, 2)
    assert [failure["seed"] for failure in printed["failures"]] == [8, 9]
    cause, folder = printed["failures"][1]["cause"], tmp_path / "out" / "seed_9"
    assert cause == "at 0.20 s, a came into contact with b" == read_run(folder).result.failure

    replay = ftc("simulate", folder / "scenario.yaml", "--out", tmp_path / "again")
    assert replay.returncode == 1 and cause in replay.stdout
    for name in ("trace.csv", "events.csv"):
        assert (tmp_path / "again" / name).read_bytes() == (folder / name).read_bytes()

    assert ftc("report", folder).returncode == 0
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert cause in page and "scripted: carried (a)" in page


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--runs", 0], "runs must be"),
        (["--seed", -1], "the seed must be"),
        (["--runs", 10**6, "--out", "fleet.yaml/out"], "fleet.yaml is a file"),
    ],
)
def test_bad_flags_are_refused_before_any_work(flags, words, tmp_path):
    process = ftc("drill", written(tmp_path, trio.scenario()), *flags, cwd=tmp_path)
    assert process.returncode == 2 and words in process.stderr
