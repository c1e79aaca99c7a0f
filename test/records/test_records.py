"""Writing an --out folder, and reading it back."""

import csv
import dataclasses
import json
import re
import shutil

import numpy as np
import pytest

from ftc_consensus import Result, UserError, load, read_run, simulate
from ftc_consensus.records.folder import run_folder as folder
from ftc_consensus.records.folder import trace
from ftc_consensus.records.recorder import Recorder
from ftc_consensus.robot.monitor.deadline import least_time_to_arrive
from ftc_consensus.sim.batched.loop import samples
from rigs.simulated import ROOT, changed, contents, fleet

FROZEN = ROOT / "test" / "data" / "run_format1"
PAIR = fleet([0, 2], defaults={"max_speed": 0.5}, simulation={"duration": 5})


def draw(run, path):
    path.write_bytes(b"plot")


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(FROZEN, tmp_path / "copy")


def record(keys, out, known_length=True, events=()):
    scenario = load(keys)
    recorder = Recorder(scenario, out, scenario.steps + 1 if known_length else None)
    for sample in samples([scenario]):
        recorder.add(sample)
    for event in events:
        recorder.event(event)
    recorder.finish(draw)
    return read_run(out)


def test_a_folder_of_format_1_always_opens():
    run = read_run(FROZEN)
    assert run.scenario.robots.names == ("ada", "bob")
    assert run.trace.position.shape == (21, 2, 2)
    assert run.trace.position[0].tolist() == [[-0.7, 0], [0.7, 0.1]]
    assert run.trace.heading[0].tolist() == [0, 3]
    stored = json.loads((FROZEN / "result.json").read_text())
    assert {key: run.result.to_dict()[key] for key in stored} == stored
    measured = folder.measure(run.scenario, run.trace)
    for key in ("settling_time", "final", "min_distance", "effort", "chatter", "travel_limit"):
        assert getattr(measured, key) == pytest.approx(stored[key], abs=1e-9)
    assert [(event.t, event.robot, event.level) for event in run.events] == [(0, "", "warning")]
    folder.check_free(FROZEN)  # its files still count as a run's own


def test_the_manual_names_every_key_column_and_file():
    manual = (ROOT / "docs/reference/results.md").read_text(encoding="utf-8")
    names = [field.name for field in dataclasses.fields(Result)] + trace.COLUMNS.split(",")
    assert {*names, *folder.Event._fields, *folder.FILES} <= set(re.findall("`(.+?)`", manual))


@pytest.mark.parametrize(
    "keys",
    [
        PAIR,
        changed("hexagon_turtlebots", simulation={"duration": 2}),
        fleet([[0, 1, 2], [5, 4, 3]], protocol={"name": "sliding"}, simulation={"duration": 2}),
    ],
    ids=["1-D", "2-D", "3-D"],
)
def test_a_run_reads_back_as_it_was(tmp_path, keys):
    read, direct = record(keys, tmp_path), simulate(keys)
    assert read.result == direct.result
    for name, column in vars(direct.trace).items():
        if column is None:
            assert getattr(read.trace, name) is None
        else:
            np.testing.assert_allclose(getattr(read.trace, name), column, rtol=1e-11, atol=1e-15)


@pytest.mark.parametrize("known_length", [True, False], ids=["simulated", "open-ended"])
@pytest.mark.parametrize(("limit", "thinned"), [(202, False), (201, True), (50, True), (14, True)])
def test_a_trace_is_thinned_evenly_only_past_the_limit(
    tmp_path, monkeypatch, known_length, limit, thinned
):
    assert trace.MOST_ROWS == 1_000_000
    monkeypatch.setattr(trace, "MOST_ROWS", limit)
    read, whole = record(PAIR, tmp_path, known_length), simulate(PAIR)
    stride = round(read.trace.t[1] * 20)
    assert (stride > 1) == thinned
    assert limit / 2 <= 2 * len(read.trace.t) <= limit
    np.testing.assert_allclose(read.trace.t, whole.trace.t[::stride])
    np.testing.assert_allclose(read.trace.position, whole.trace.position[::stride])
    assert read.result == whole.result


@pytest.mark.parametrize("name", [*folder.FILES, ".ftc_run.json"])
@pytest.mark.parametrize("earlier_run", [False, True], ids=["foreign", "edited"])
def test_no_file_of_the_users_is_replaced(tmp_path, name, earlier_run):
    if earlier_run:
        record(PAIR, tmp_path)
    with (tmp_path / name).open("ab") as file:
        file.write(b"mine")
    before = contents(tmp_path)
    with pytest.raises(UserError, match="choose another --out"):
        record(PAIR, tmp_path)
    assert contents(tmp_path) == before


def test_a_link_is_not_written_through(copy, tmp_path):
    (copy / "plot.png").unlink(missing_ok=True)
    (copy / "plot.png").symlink_to(tmp_path / "elsewhere.png")
    with pytest.raises(UserError, match=r"plot\.png"):
        record(PAIR, copy)
    assert not (tmp_path / "elsewhere.png").exists()


def test_a_scenario_edited_after_its_run_was_killed_is_not_replaced(tmp_path):
    scenario = load(PAIR)
    recorder = Recorder(scenario, tmp_path, None)
    recorder.add(next(samples([scenario])))
    with (tmp_path / "scenario.yaml").open("a") as file:
        file.write("# try a lower rho\n")
    with pytest.raises(UserError, match=r"scenario\.yaml"):
        folder.check_free(tmp_path)
    recorder.finish(draw)


@pytest.mark.filterwarnings("error::UserWarning")
def test_half_a_sample_from_a_killed_run_is_left_out(copy):
    (copy / "result.json").unlink()
    as_claimed = {"format": 1, "files": dict.fromkeys(folder.FILES)}
    (copy / ".ftc_run.json").write_text(json.dumps(as_claimed))
    (copy / "trace.csv").write_bytes((copy / "trace.csv").read_bytes()[:-9])
    run = read_run(copy)
    assert len(run.trace.t) == 20
    assert (run.result.duration, run.result.interrupted) == (3.8, "it was killed")


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        (".ftc_run.json", '"format": 1', '"format": 2', "upgrade"),
        ("result.json", "{", "", "not a run's result"),
        ("result.json", '"seed": 0', '"seed": 0.5', "`seed` cannot be 0.5"),
        ("result.json", '"seed": 0', '"seed": true', "`seed` cannot be True"),
        ("result.json", '"spread": ', '"spread": NaN, "was": ', "`spread` cannot be nan"),
        ("result.json", '"final": [', '"final": [1e999, ', "`final` cannot be a list"),
        ("result.json", '"effort"', '"work"', "it lacks `effort`"),
        ("trace.csv", "t,robot", "time,robot", "first line"),
        ("trace.csv", "bob", "cy", "not the scenario's"),
        ("trace.csv", "0,ada,-0.7", "0,ada,west", "sample 1"),
        ("events.csv", "0.000", "noon", "events.csv"),
    ],
)
def test_a_damaged_or_newer_folder_is_refused_with_the_cause(copy, name, old, new, cause):
    (copy / name).write_text((copy / name).read_text().replace(old, new))
    with pytest.raises(UserError, match=cause):
        read_run(copy)


def test_another_folder_is_refused(tmp_path):
    with pytest.raises(UserError, match="not an --out folder"):
        read_run(tmp_path)


def test_events_read_back_and_are_never_formulas(tmp_path):
    texts = ["=1+1", "-2", "@x", "'quoted", 'a, "b"\nc', "λ", ""]
    events = tuple(folder.Event(1.5, "r0", "error", text) for text in texts)
    assert record(PAIR, tmp_path, events=events).events == events
    with (tmp_path / "events.csv").open(newline="", encoding="utf-8") as file:
        assert not any(row[3].startswith(tuple("=+-@")) for row in csv.reader(file))


def test_the_deadline_warning_comes_once_when_the_drive_no_longer_fits(tmp_path):
    # Nothing moves, and 1 m at 0.5 m/s takes just under 2 s to come within the tolerance.
    keys = changed(PAIR, goal={"deadline": 3}, simulation={"loss": 1})
    (event,) = record(keys, tmp_path).events
    assert "can no longer be met" in event.message
    assert 1 < event.t < 1.25


@pytest.mark.parametrize(
    "keys",
    [
        changed("hexagon_turtlebots", simulation={"duration": 25}),
        changed(PAIR, protocol={"feedback": "pose"}),
        changed(PAIR, protocol={"name": "consensus"}),
        # They close up on their long way to the origin.
        fleet([2.06, 2], {"max_speed": [0.204, 0.2]}, protocol={"name": "sliding"}),
    ],
    ids=["hexagon", "pose", "consensus", "settling on the way"],
)
def test_the_time_still_needed_is_never_overstated(keys):
    run = simulate(keys)
    for t, position in zip(run.trace.t, run.trace.position, strict=True):
        if t < run.result.arrival_time:
            assert t + least_time_to_arrive(run.scenario, position.T) <= run.result.arrival_time
