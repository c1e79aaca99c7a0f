"""`ftc simulate`, run as a user runs it."""

import csv
import json
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest

from ftc_consensus import load, read_run, simulate
from ftc_consensus.loading.files import save
from rigs.simulated import ENVIRONMENT, FTC, changed, contents, fleet, ftc

PAIR = fleet(
    [[0, 0], [2, 0]], defaults={"max_speed": 0.5}, simulation={"duration": 4, "noise": 0.002}
)


def written(folder, **sections):
    save(load(changed(PAIR, **sections)), folder / "pair.yaml")
    return folder / "pair.yaml"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """An --out folder, and the process that made it."""
    folder = tmp_path_factory.mktemp("simulate")
    out = folder / "new" / "run"
    return out, ftc("simulate", written(folder), "--seed", 7, "--out", out, "--json")


def test_a_bundled_scenario_is_summed_up_in_words_and_leaves_no_file(tmp_path):
    process = ftc("simulate", "rendezvous_lossy", cwd=tmp_path)
    assert (process.returncode, process.stderr) == (0, "")
    assert "Settled in" in process.stdout
    assert "promised (0.0833, -0.1)" in process.stdout
    assert not list(tmp_path.iterdir())


def test_json_is_the_result_on_the_given_seed(finished):
    out, process = finished
    assert process.returncode == 0, process.stderr
    printed, source = json.loads(process.stdout), out.parents[1] / "pair.yaml"
    assert printed == simulate(source, 7).result.to_dict()
    assert printed["final"] != simulate(source).result.final
    assert printed == json.loads((out / "result.json").read_text())


def test_out_holds_a_plot_every_step_and_a_scenario_that_repeats_the_run(finished):
    out, _ = finished
    assert (out / "plot.png").read_bytes().startswith(b"\x89PNG")
    with (out / "trace.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    assert header[:5] == ["t", "robot", "x", "y", "z"]
    assert [row[:5] for row in rows[:2]] == [["0", "r0", "0", "0", "0"], ["0", "r1", "2", "0", "0"]]
    positions = np.array([row[2:4] for row in rows], dtype=float).reshape(81, 2, 2)
    np.testing.assert_allclose(
        positions, simulate(out / "scenario.yaml").trace.position, atol=1e-10
    )


def test_a_run_that_does_not_settle_exits_with_1(tmp_path):
    process = ftc("simulate", written(tmp_path, simulation={"duration": 1}), "--json")
    result = json.loads(process.stdout)
    assert (process.returncode, result["settled"], result["settling_time"]) == (1, False, None)


@pytest.mark.parametrize(("deadline", "status"), [(1.5, 1), (3.5, 0)])
def test_a_deadline_under_the_drive_is_warned_of_at_once(tmp_path, deadline, status):
    process = ftc("simulate", written(tmp_path, goal={"deadline": deadline}), "--json")
    result = json.loads(process.stdout)
    assert (process.returncode, result["settled"], result["on_time"]) == (status, True, not status)
    warnings = [line for line in process.stderr.splitlines() if "can no longer be met" in line]
    assert [line.split()[0] for line in warnings] == ["0.0"] * status


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nowhere.yaml"], "no such file"),
        (["wrong.yaml"], "wrong.yaml:"),
        (["pair.yaml", "--seed", "-1"], "seed"),
        (["pair.yaml", "--out", "wrong.yaml"], "needs a folder"),
        (["pair.yaml", "--out", "wrong.yaml/run"], "wrong.yaml"),
    ],
    ids=["no file", "misspelt key", "seed", "out is a file", "out is under a file"],
)
def test_bad_input_exits_with_2_and_one_message(tmp_path, arguments, cause):
    (tmp_path / "wrong.yaml").write_text(written(tmp_path).read_text().replace("lambda", "lamda"))
    before = contents(tmp_path)
    process = ftc("simulate", *arguments, "--json", cwd=tmp_path)
    assert process.returncode == 2
    assert cause in json.loads(process.stdout)["error"]
    assert len(process.stderr.splitlines()) == 1
    assert contents(tmp_path) == before


def test_out_replaces_an_earlier_run_and_leaves_other_files(finished, tmp_path):
    out = shutil.copytree(finished[0], tmp_path / "run")
    (out / "notes.txt").write_text("mine")
    assert ftc("simulate", out / "scenario.yaml", "--seed", 8, "--out", out).returncode == 0
    assert read_run(out).result.seed == 8
    assert (out / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("earlier_run", [False, True], ids=["foreign", "edited"])
def test_out_refuses_to_replace_the_users_file(finished, tmp_path, earlier_run):
    out = tmp_path / "run"
    shutil.copytree(finished[0], out) if earlier_run else out.mkdir()
    (out / "scenario.yaml").write_text("# mine\n" + written(tmp_path).read_text())
    before = contents(out)
    process = ftc("simulate", out / "scenario.yaml", "--out", out)
    assert process.returncode == 2
    assert "scenario.yaml" in process.stderr
    assert contents(out) == before


@pytest.mark.parametrize(
    ("number", "status", "cause"),
    [(signal.SIGINT, 1, "Ctrl-C"), (signal.SIGKILL, -signal.SIGKILL, "it was killed")],
    ids=["Ctrl-C", "killed"],
)
def test_an_interrupted_run_keeps_its_trace(tmp_path, number, status, cause):
    source, out = written(tmp_path, simulation={"duration": 20_000}), tmp_path / "run"
    command = [*FTC, "simulate", source, "--out", out, "--json"]
    with subprocess.Popen(command, env=ENVIRONMENT, stdout=subprocess.PIPE) as process:
        try:
            trace, limit = out / "trace.csv", time.monotonic() + 120
            while not (trace.exists() and trace.stat().st_size > 20_000):
                assert process.poll() is None and time.monotonic() < limit
                time.sleep(0.01)
            process.send_signal(number)
            printed = process.communicate(timeout=120)[0]
        finally:
            process.kill()
    run = read_run(out)
    assert (process.returncode, run.result.interrupted) == (status, cause)
    assert 1 < run.trace.t[-1] == pytest.approx(run.result.duration)
    assert run.result.duration < 20_000
    if number == signal.SIGINT:
        assert json.loads(printed) == run.result.to_dict()
        assert (out / "plot.png").exists()
