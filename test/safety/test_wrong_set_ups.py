"""Faults that strike where there is little room. The referee judges each run by the truth."""

import json
import math

import numpy as np
import pytest

from ftc_consensus import load, simulate, to_dict
from rigs import trio
from rigs.virtual import Virtual, fault, with_faults

BURGER = {"profile": "turtlebot3_burger"}
LATE = {"lag": 0.1, "motor_lag": 0.05, "pose_age": 0.05}


def fleet(robots, defaults=BURGER, **sections):
    return trio.scenario() | {"robots": robots, "defaults": defaults, **sections}


def row(apart=0.3, **actual):
    robots = {f"r{i}": {"start": [0.6 + apart * i, 0.3], "heading": 1.57} for i in range(4)}
    mission = [{"form": {"shape": "circle", "spacing": 0.5, "at": [1.8, 1.4]}}]
    defaults = BURGER | {"actual": LATE | actual}
    return fleet(robots, defaults, room={"bounds": [[0, 0], [3, 2.5]]}, mission=mission)


def corners():
    starts = {"a": [0.8, 0.9], "b": [3.1, 0.7], "c": [3.2, 2.3], "d": [0.9, 2.4]}
    offsets = [[0.3, 0.3], [-0.3, 0.3], [-0.3, -0.3], [0.3, -0.3]]
    robots = {n: {"start": starts[n], "offset": o} for n, o in zip(starts, offsets, strict=True)}
    return fleet(robots, graph={"shape": "ring"})


@pytest.mark.parametrize("at", [3.4, 3.75, 4.07])
def test_a_controller_that_is_killed_as_its_robot_closes_on_another_causes_no_contact(at):
    keys = fleet(
        {"a": {"start": [0], "offset": [3]}, "b": {"start": [4], "offset": [-3]}},
        {"drive": "point", "max_acceleration": 4.0, "max_speed": 1.0, "radius": 0.1},
        control={"max_delay": 0.0, "rate": 100},
    )
    faults = [fault("motors_stopped", "b", 0), fault("controller_killed", "a", at)]
    result = simulate(keys | {"simulation": {"duration": at + 1, "faults": faults}}).result
    assert result.failure is None and 0.2 < result.min_distance < 0.7


@pytest.mark.parametrize("stopped_for", [2, 5])
def test_a_nudge_takes_no_robot_through_a_wall_and_it_goes_on_when_its_motors_do(stopped_for):
    keys = fleet(
        {
            "a": {"start": [0.425, 2], "offset": [-0.6, 0]},
            "b": {"start": [6, 2], "offset": [0.6, 0]},
        },
        {"profile": "dingo_o", "max_speed": 0.5, "pose_source": "odometry"},
        room={"bounds": [[0, 0], [8, 4]]},
    )
    faults = [fault("motors_stopped", "a", 0, stopped_for)]
    result = simulate(keys | {"simulation": {"duration": 20, "faults": faults}}).result
    assert result.succeeded and result.min_clearance > 0


@pytest.mark.parametrize(
    ("wrong", "apart", "actual"),
    [
        ({"kind": "pose_turned", "by": 3.14}, 0.3, {}),
        ({"kind": "pose_turned", "by": -1.57}, 0.27, {}),
        ({"kind": "pose_turned", "by": 2.0}, 0.3, {"lag": 0.55, "odometry": False}),
        ({"kind": "wheels_reversed"}, 0.28, {"dead_band": 0.03}),
        ({"kind": "left_wheel_reversed"}, 0.3, {}),
        ({"kind": "right_wheel_reversed"}, 0.3, {}),
    ],
    ids=str,
)
def test_a_robot_in_a_row_that_drives_the_wrong_way_is_held_before_it_touches(wrong, apart, actual):
    run = Virtual(fault(robot="r1", **wrong), keys=row(apart, **actual), noise=0.002, duration=15)
    run.all_say("holding", ["r1"])
    run.run_to(run.now + 1.5)
    assert run.values("r1")["code"] == "not_as_told" and run.closest > 0.21


def test_a_frozen_pose_is_held_through_each_restart_until_it_thaws():
    restarts = [fault("controller_ended", "a", at, 1) for at in (6, 10)]
    run = Virtual(fault("pose_frozen", "a", 3, 11), *restarts, keys=corners(), noise=0.002)
    run.run_to(5.5)
    where = run.position("a")
    run.run_to(13.9, throughout=lambda: math.dist(where, run.position("a")) < 1e-3)
    frozen = run.core("b").peers.last_seen(0)
    assert run.values("a")["code"] == "pose_stalled"
    assert 0.03 < math.dist(frozen[:2], where) < run.core("b").peers.bounds[0]
    run.assert_formed(run.scenario.expected)


def test_no_number_of_starts_drives_a_robot_with_a_frozen_pose_through_a_wall():
    keys = corners() | {"room": {"bounds": [[0, 0], [4, 3]]}}
    run = Virtual(fault("pose_frozen", "a", 1.5), keys=keys, noise=0.002)
    path = []
    for time in range(3, 24, 2):
        run.run_to(time, throughout=lambda: path.append(run.position("a")) or True)
        run.core("a").on_order(run.fleet.controllers[0].now(), "start")
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).sum() > 0.4
    assert np.min(path) > 0.105 and run.closest > 0.21


@pytest.mark.parametrize(
    ("wrong", "heading"),
    [({"kind": "pose_y_up"}, 0.0), ({"kind": "pose_scaled", "by": 0.001}, -1.1)],
    ids=["y-up, driving along x", "millimetres, driving in curves"],
)
def test_a_pose_that_looks_right_on_one_axis_is_held_within_the_bound(wrong, heading):
    scenario = load("hexagon_turtlebots")
    robot = "r1" if heading == 0 else "r6"
    keys = scenario.document | {"simulation": scenario.document["simulation"] | {"duration": 7}}
    keys["simulation"] |= {"faults": [fault(robot=robot, **wrong)], "seed": 659}
    run = simulate(keys)
    assert run.result.failure is None
    assert [event.message for event in run.events if event.robot == robot][-1].startswith("holding")


@pytest.mark.parametrize(("kind", "by"), [("pose_jump", [0.4, 0]), ("carried", [0, -0.15])])
def test_a_stopped_robot_says_how_far_its_pose_has_moved(kind, by):
    run = Virtual(fault("stop", at=2), fault(kind, "a", 5, by=by), keys=corners())
    moved = {}
    listen = run.fleet.on_presence

    def note(text):
        said = json.loads(text)
        moved[said["robot"]] = said.get("moved", 0)
        listen(text)

    run.fleet.on_presence = note
    run.run_to(7)
    assert moved == pytest.approx({"a": math.hypot(*by), "b": 0, "c": 0, "d": 0}, abs=0.015)


def test_the_zero_comes_in_time_if_the_clock_stops_and_then_the_controller_freezes():
    faults = fault("clock_stopped", at=3), fault("controller_frozen", "a", 3.28)
    assert simulate(with_faults(*faults, duration=4.5)).result.failure is None


@pytest.mark.parametrize("lag", [0, 0.4])
def test_sound_robots_that_set_off_another_way_after_a_stop_are_not_held(lag):
    """They are close together, where a direction that seemed wrong would hold them."""
    starts = {"a": [0, 0], "b": [0.35, 0], "c": [0, 0.35]}
    robots = {name: {"start": start, "offset": start} for name, start in starts.items()}
    body = {"drive": "holonomic", "radius": 0.1, "max_speed": 0.5, "actual": {"lag": lag}}
    keys = fleet(robots, body, mission=[{"form": {"at": [3, 0]}}])
    back = fault("order", at=3, step={"form": {"at": [-1, -0.5]}})
    run = Virtual(fault("stop", at=2.5, span=2), back, keys=keys, duration=40)
    run.run_to(5)
    run.assert_formed(np.array([-1, -0.5]) - 0.35 / 3, within=0.02)
    assert not any(said.startswith("holding") for name in "abc" for said in run.said[name])


def test_a_robot_that_has_gone_astray_does_not_hide_that_by_driving_in_a_curl():
    faults = [fault("pose_frozen", "r1", span=5.25), fault("wheels_reversed", "r5")]
    keys = to_dict(load("hexagon_turtlebots"))
    faults.append(fault("pose_turned", "r6", by=2.81))
    keys["simulation"] |= {"seed": 10486, "duration": 5, "faults": faults}
    assert simulate(keys).result.failure is None
