"""What a result says of the room: the clearance, the shift, and a wall that was crossed."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ftc_consensus import load, read_run, simulate, sweep
from ftc_consensus.cli.main import main
from ftc_consensus.records.folder.run_folder import measure
from ftc_consensus.records.folder.trace import Trace
from ftc_consensus.records.recorder import Recorder
from ftc_consensus.records.summary import summary
from rigs.rooms import BOX, ELL, depth, in_room
from rigs.simulated import ROOT, changed

BY_THE_WALL = in_room(BOX, [[0.2, 1], [0.2, 2]])  # a line round (0.2, 1.5) would not fit


def by_way_of(scenario, detour):
    """A trace in which the first robot passes through `detour`, and all then rest in place."""
    start, end = scenario.robots.start, scenario.expected + scenario.robots.offset
    position = np.array([start, [detour, *start[1:]], *[end] * 4])
    still = np.zeros(position.shape[:2])
    return Trace(np.arange(6.0), position, still, 0 * position, still, position)


@pytest.mark.parametrize(
    ("detour", "clearance", "words"),
    [
        ([1, 0.13], 0.03, "closest to a wall           30 mm\n"),
        ([1, 0.1], 0, "closest to a wall           under 1 µm\n"),
        ([1, 0.09], -0.01, "crossed a wall by 10 mm."),
        ([-0.3, -0.4], -0.6, "closest to a wall           0.6 m outside\n"),
    ],
)
def test_the_clearance_is_from_the_edge_and_a_crossing_fails_the_run(detour, clearance, words):
    scenario = load(BY_THE_WALL)
    result = measure(scenario, by_way_of(scenario, detour))
    assert result.min_clearance == pytest.approx(clearance)
    assert result.held and result.succeeded == (clearance >= 0)
    assert words in summary(result)


def test_the_result_says_how_far_the_room_moved_the_point():
    scenario = load(BY_THE_WALL)
    result = measure(scenario, by_way_of(scenario, [1, 1]))
    assert_allclose([result.shift, result.expected], [[0.19, 0], [0.39, 1.5]], atol=1e-12)
    assert result.arrived and "0.19 m from the law's point (0.2, 1.5)" in summary(result)


def test_fleets_side_by_side_are_each_measured_against_their_own_room():
    ell = in_room(ELL, [[1.5, 1.8], [1.7, 1.2], [0.5, 0.5]], simulation={"duration": 2})
    ell["robots"]["r0"]["radius"] = 0.12
    box = changed(BY_THE_WALL, simulation={"duration": 2})
    open_floor = {key: value for key, value in box.items() if key != "room"}
    first, none, last = sweep([ell, open_floor, box], workers=1)
    assert none.min_clearance is none.shift is None and "wall" not in summary(none)
    for keys, result in (ell, first), (box, last):
        run = simulate(keys)
        edges = depth(keys["room"]["bounds"], run.trace.position) - run.scenario.robots.radius
        assert result == run.result and result.min_clearance == pytest.approx(edges.min())


def test_a_robot_that_is_blown_through_a_wall_is_named(tmp_path, capsys):
    keys = in_room(BOX, [[1, 1], [2, 1]], simulation={"duration": 2})
    keys["robots"]["r1"]["disturbance"] = {"amplitude": [0, -3]}
    (path := tmp_path / "fleet.yaml").write_text(json.dumps(keys))
    assert main(["simulate", str(path), "--json", "--out", str(tmp_path / "run")]) == 1
    said, run = capsys.readouterr(), read_run(tmp_path / "run")
    y = run.trace.position[:, 1, 1]
    assert json.loads(said.out)["min_clearance"] == pytest.approx(y.min() - 0.1, abs=0.01)
    (event,) = run.events
    assert (event.t, event.message) == (run.trace.t[y < 0.1][0], "r1 crossed a wall")
    assert event.message in said.err


@pytest.mark.parametrize("killed", [False, True])
def test_a_real_run_that_began_outside_the_room_still_opens(killed, tmp_path):
    scenario = load(BY_THE_WALL).placed(np.array([[-0.2, 1], [0.2, 2]]))
    recorder = Recorder(scenario, tmp_path, None)
    for sample in by_way_of(scenario, [1, 1]).samples():
        recorder.add(sample)
    result = recorder.finish(lambda run, path: None)
    if killed:
        (tmp_path / "result.json").unlink()
        (tmp_path / ".ftc_run.json").unlink()
    read = read_run(tmp_path).result
    assert_allclose([read.min_clearance, *read.shift], [-0.3, 0.39, 0], atol=1e-9)
    assert result.held and not result.succeeded and not read.succeeded


def test_whole_robots_may_go_far_round_a_corner_but_not_through_a_wall():
    hairpin = [[0, 0], [2, 0], [2, 5], [1.05, 5], [1.05, 1], [0.95, 1], [0.95, 5], [0, 5]]
    keys = in_room(hairpin, [[0.3, 4.5], [1.5, 4]], [[0, 0.25], [0, -0.25]])
    keys = changed(keys, simulation={"faults": [], "duration": 20})
    assert simulate(keys).result.succeeded
    keys["simulation"] |= {"duration": 2}
    keys["robots"]["r1"]["disturbance"] = {"amplitude": [1.3, 0]}
    assert simulate(keys).result.failure.endswith("r1 crossed a wall")


def test_a_folder_from_before_rooms_has_neither_figure():
    result = read_run(ROOT / "test" / "data" / "run_format1").result
    assert result.min_clearance is result.shift is None and not result.collided
