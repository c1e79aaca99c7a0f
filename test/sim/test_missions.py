"""Missions in the batched loop, on late bases and lossy links."""

import math

import numpy as np
import pytest

from ftc_consensus import load, simulate, sweep
from rigs.missions import (
    LAG,
    during,
    longest_way,
    miss_at_the_end,
    on_mission,
    random_mission,
    run_to_the_end,
    stretch,
)

GRID = {"form": {"shape": "grid", "spacing": 0.6}}
TOUR = (
    GRID,
    {"travel": {"through": [[1, 0], [1, 1]], "turn": True}},
    {"wait": 1},
    {"form": {"shape": "line", "spacing": 0.5, "at": [0.5, 1], "heading": 1.57}},
    {"form": {"shape": "wedge", "spacing": 0.5}},
)


def run(keys):
    return run_to_the_end([load(keys)])[0]


def test_random_missions_meet_their_targets():
    fleets = [load(random_mission(seed)) for seed in (0, 4, 19, 24, 37)]
    for fleet, (result, position) in zip(fleets, run_to_the_end(fleets), strict=True):
        assert result.succeeded and result.contacts == 0
        assert miss_at_the_end(fleet, result, position) < 0.05
        way = during(result.steps[1], position)
        assert stretch(way) < 0.1 and (len(way) - 1) / 20 < 1.35 * longest_way(way) / 0.21


@pytest.mark.parametrize("feedback", ["anchored", "pose"])
@pytest.mark.parametrize("name", ["consensus", "average", "weighted", "sliding"])
def test_each_protocol_carries_out_a_mission(name, feedback):
    """Burgers are anchored anyway, so the paper's own points take the other feedback."""
    keys = on_mission(*TOUR, **({"defaults": {}} if feedback == "pose" else {}))
    keys["protocol"] |= {"name": name, "feedback": feedback, "d": 0.02}
    keys["robots"]["a"] |= {"weight": 5} if name == "weighted" else {}
    keys["simulation"] |= {"noise": 0.0} if feedback == "pose" else {}
    scenario = load(keys)
    [(result, position)] = run_to_the_end([scenario])
    assert result.succeeded and miss_at_the_end(scenario, result, position) < 0.05
    first, last = (during(result.steps[k], position) for k in (0, -1))
    if name == "average":
        assert first[-1].mean(axis=0) == pytest.approx([0.1, 0.05], abs=0.03)
    if name == "weighted":  # Σ p x is kept
        for way in (first, last):
            ends = np.average(way[[0, -1]], axis=1, weights=[5, 1, 1, 1])
            assert ends[1] == pytest.approx(ends[0], abs=0.03)
    if name == "sliding":  # at first the anchors, which are zero, and later where it stands
        assert first[-1].mean(axis=0) == pytest.approx([0, 0], abs=0.03)
        assert last[-1].mean(axis=0) == pytest.approx([0.5, 1], abs=0.03)


def test_a_speed_a_wait_and_a_turn_are_as_given():
    line = {"form": {"shape": "line", "spacing": 0.6, "at": [0, 0]}}
    travel = {"travel": {"through": [[1.5, 0], [1.5, 1.5]], "speed": 0.1, "turn": True}}
    result, position = run(on_mission(line, travel, {"wait": 3, "deadline": 2.5}))
    _, travelled, waited = result.steps
    centre = during(travelled, position).mean(axis=1)
    assert centre[160, 0] - centre[60, 0] == pytest.approx(0.5, abs=0.02)
    assert np.linalg.norm(centre - [1.5, 0], axis=1).min() < 0.3
    assert np.ptp(position[-1], axis=0) == pytest.approx([0, 1.8], abs=0.04)
    assert 3 <= waited["ended"] - waited["began"] < 3.5 and waited["began"] == travelled["ended"]
    assert (waited["on_time"], result.on_time, result.succeeded) == (False, False, False)
    assert result.arrived


def test_the_formation_goes_at_the_pace_of_a_robot_that_is_slower_than_it_thinks():
    keys = on_mission(GRID, {"travel": {"through": [[2.1, 0.05]]}}, graph={"shape": "path"})
    keys["robots"]["a"] |= {"actual": LAG | {"max_speed": 0.12}}
    result, position = run(keys)
    way = during(result.steps[1], position)
    assert result.succeeded and stretch(way) < 0.15
    assert 2 / 0.12 < len(way) / 20 < 1.35 * 2 / 0.12


def test_a_shape_that_will_turn_opens_to_let_a_robot_in():
    ring = [
        [0.28 * math.cos(k * math.tau / 6), 0.28 * math.sin(k * math.tau / 6)] for k in range(6)
    ]
    robots = {f"r{k}": {"start": place, "offset": place} for k, place in enumerate(ring)}
    robots["late"] = {"start": [-0.7, 0], "offset": [0, 0]}
    there_and_back = {"travel": {"through": [[0.2, 0], [0, 0.01]], "turn": True}}
    result, position = run(on_mission(there_and_back, robots=robots))
    assert result.succeeded
    assert position[-1] == pytest.approx(-np.array([*ring, [0, 0]]), abs=0.06)


def test_the_targets_move_with_the_robots():
    keys = on_mission(GRID, {"travel": {"through": [[2, 0]]}})
    keys["simulation"]["duration"] = 12
    run = simulate(keys)
    travelling = run.trace.t > run.result.steps[1]["began"]
    assert np.ptp(run.trace.target[travelling, :, 0], axis=0).min() > 0.5
    assert np.linalg.norm(run.trace.s[travelling], axis=2).max() < 0.06
    assert run.result.steps[1]["ended"] is None
    assert run.result.arrived is False and not run.result.succeeded


@pytest.mark.parametrize("dimensions", [1, 3])
def test_points_travel_on_a_line_and_in_space(dimensions):
    rng = np.random.default_rng(dimensions)
    robots = {name: {"start": rng.uniform(-1, 1, dimensions)} for name in "abc"}
    through = [[2, 1, 1][:dimensions], [-1, 1, 3][:dimensions]]
    steps = (
        {"form": {"shape": "line", "spacing": 0.5}},
        {"travel": {"through": through, "speed": 2}},
    )
    scenario = load(on_mission(*steps, robots=robots, defaults={}))
    [(result, position)] = run_to_the_end([scenario])
    assert result.succeeded and miss_at_the_end(scenario, result, position) < 0.05


def test_a_formation_goes_round_the_corner_of_a_room():
    room = {"bounds": [[-1.3, -1], [2.6, -1], [2.6, 3], [1.4, 3], [1.4, 1], [-1.3, 1]]}
    result, position = run(on_mission(GRID, {"travel": {"through": [[2, 0], [2, 2]]}}, room=room))
    assert result.succeeded and result.min_clearance > 0
    assert stretch(during(result.steps[1], position)) < 0.1


def test_a_mission_runs_alike_alone_and_beside_others():
    short = {"duration": 14, "delay": 0.1, "loss": 0.3, "noise": 0.002}
    fleets = [on_mission(*TOUR[k:], simulation=short) for k in (0, 3, 1)]
    together = sweep(fleets, workers=1)[1]
    alone = simulate(fleets[1]).result
    assert [s["ended"] for s in together.steps] == [s["ended"] for s in alone.steps]
    assert math.dist(together.final, alone.final) < 1e-9 and alone.steps[0]["ended"]
