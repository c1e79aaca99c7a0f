"""The `go` step, in files and as an order."""

import math

import numpy as np
import pytest

from ftc_consensus import ScenarioError, UserError, connect, load, simulate, to_dict
from rigs.mapf import sent
from rigs.simulated import ROOT

STARTS = [[0.5, 0.5], [1.5, 0.5], [2.5, 0.5]]
# Its door is too narrow.
CUPBOARD = [[1.6, 2], [1.6, 2.2], [2, 2.2], [2, 3], [1, 3], [1, 2.2], [1.4, 2.2], [1.4, 2]]
ROOM = {
    "bounds": [[0, 0], [3, 0], [3, 2], *CUPBOARD, [0, 2]],
    "obstacles": [{"polygon": [[0.3, 1.5], [0.6, 1.8]]}],
}


def fleet(*steps):
    return sent(STARTS, STARTS, [0, 0, 0], ROOM, duration=60) | {"mission": list(steps)}


def test_named_robots_reach_their_goals_and_headings_and_the_rest_keep_their_places():
    keys = fleet({"go": {"r1": [2.5, 1.5, -2]}}, {"go": {"r2": [1.2, 1.2]}})
    run = simulate(keys, until_settled=True)
    assert run.result.succeeded and [step["kind"] for step in run.result.steps] == ["go", "go"]
    np.testing.assert_allclose(
        run.trace.position[-1], [[2.5, 1.5], [1.2, 1.2], STARTS[2]], atol=0.02
    )
    assert abs(math.remainder(run.trace.heading[-1, 0] + 2, math.tau)) < 0.1
    assert run.result.duration == pytest.approx(run.result.arrival_time + 2, abs=0.11)


def test_a_robot_on_its_place_makes_way_and_comes_back():
    lane = {"bounds": [[0, 0.2], [3, 0.2], [3, 0.8], [0, 0.8]]}
    keys = sent(STARTS[:2], STARTS[:2], [0, 0], lane) | {"mission": [{"go": {"r1": STARTS[2]}}]}
    run = simulate(keys, until_settled=True)
    aside = np.linalg.norm(run.trace.position[:, 1] - STARTS[1], axis=1)
    assert run.result.succeeded and aside.max() > 0.03 and aside[-1] < 0.03


@pytest.mark.parametrize(
    ("goals", "cause"),
    [
        ({"r1": [1, 1], "r2": [1.1, 1]}, r"r1's goal at \(1, 1\) overlaps r2's goal"),
        ({"r1": [2.4, 0.5]}, "r1's goal .* overlaps r3's place"),
        ({"r2": [0.45, 1.65]}, r"r2's goal .* is blocked by room.obstacles\[0\]"),
        ({"r2": [9, 1]}, "r2's goal .* is outside room.bounds"),
        ({"r3": [1.5, 2.6]}, "r3 cannot reach its place"),
        ({"r11": [1, 1]}, "no robot is named 'r11'; did you mean `r1`"),
        ({"r1": [1]}, r"go.r1: .*2"),
        ({"r1": [1, math.nan]}, "finite"),
        ({"r1": [1, 1], "deadline": 5}, "belongs beside `go`"),
        ({}, "needs a goal"),
    ],
)
def test_a_goal_that_cannot_be_had_is_refused_by_name(goals, cause):
    with pytest.raises(ScenarioError, match=cause):
        load(fleet({"go": goals}))


def test_a_robot_that_cannot_turn_takes_no_heading():
    keys = fleet({"go": {"r1": [1, 1, 0.5]}})
    keys["robots"]["r1"]["drive"] = "holonomic"
    with pytest.raises(ScenarioError, match="only a `differential` drive"):
        load(keys)


def in_one_dimension(goals, radius=0.1):
    return {
        "version": 1,
        "protocol": {"name": "exact"},
        "control": {"rate": 20},
        "graph": {"shape": "ring"},
        "defaults": {"radius": radius, "max_speed": 0.3},
        "robots": {f"r{number}": {"start": [number]} for number in (1, 2, 3)},
        "mission": [{"go": goals}],
        "simulation": {"duration": 20},
    }


def test_in_one_dimension_a_goal_beyond_another_robot_is_refused():
    with pytest.raises(ScenarioError, match=r"r1 cannot reach .* \(2.5\): .* to pass r2"):
        load(in_one_dimension({"r1": [2.5]}))
    in_their_order = in_one_dimension({"r1": [2.2], "r2": [2.6]})
    with_no_radius = in_one_dimension({"r1": [2.5]}, radius=0)
    for keys in (in_their_order, with_no_radius):
        assert simulate(keys, until_settled=True).result.succeeded


def test_in_one_dimension_no_order_leads_past_a_robot_that_is_left_out():
    with connect(in_one_dimension({"r1": [1]}), simulated=True) as robots:
        robots.start(without=["r3"])
        with pytest.raises(UserError, match="to pass r3"):
            robots.go({"r2": [4]})


def test_goals_are_saved_as_they_were_given():
    [step] = to_dict(load(ROOT / "test" / "data" / "version1_goals.yaml"))["mission"]
    assert step == {"go": {"a": [2, 1], "b": [0, 3, 1.57]}, "deadline": 40}


def test_a_second_order_leaves_the_first_robot_on_its_way_and_a_refused_one_changes_nothing():
    with connect(fleet({"wait": 0}), simulated=True) as robots:
        robots.start()
        robots.go({"r1": np.array([1.2, 1.2])}, wait=False)
        with pytest.raises(UserError, match=r"r1's place .* overlaps r2's goal"):
            robots.go({"r2": (1.2, 1.3)})
        robots.go({"r3": (2.5, 1.2, 3)})
        poses = robots.poses
        assert math.dist(poses["r1"][:2], (1.2, 1.2)) < 0.05
        assert math.dist(poses["r3"][:2], (2.5, 1.2)) < 0.05
        assert abs(math.remainder(poses["r3"].heading - 3, math.tau)) < 0.1
        robots.start(without=["r2"])
        for goals, cause in [
            ({"r2": (2, 1)}, "r2 is left out"),
            ({"r1": STARTS[1]}, "blocked by r2"),
        ]:
            with pytest.raises(UserError, match=cause):
                robots.go(goals)
