"""Whole robots that are given steps and rosters while they run, in virtual time."""

import json
import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from ftc_consensus.fleet.orders.start import StartOrder
from ftc_consensus.fleet.orders.step import StepOrder
from ftc_consensus.geometry.frames import Pose
from ftc_consensus.scenario.steps import Step
from rigs import trio
from rigs.missions import distances, on_mission, stretch
from rigs.virtual import Virtual, fault, follow

GRID = {"form": {"shape": "grid", "spacing": 0.6}}
# They begin in that grid and facing east, so that the tests are short.
IN_SHAPE = {
    name: {"start": [1 + x, 1 + y]}
    for name, (x, y) in zip(
        "abcd", [(-0.3, -0.3), (0.3, -0.3), (0.3, 0.3), (-0.3, 0.3)], strict=True
    )
}
EAST = {"travel": {"through": [[2.5, 1]]}}


def square(*faults, mission=(GRID,), **sections):
    keys = on_mission(*mission, robots=IN_SHAPE, **sections)
    return Virtual(*faults, keys=keys)


def order(at, step, robot=None):
    return fault("order", robot, at, step=step)


def go_to(x, y):
    return {"form": {"at": [x, y]}}


def positions(fleet, names="abcd"):
    return np.array([fleet.position(name) for name in names])


def assert_ends_at(fleet, centre, names="abcd", after=0.0):
    """They come to rest round `centre` and say that they are done, never having touched."""
    fleet.run_to(after)
    fleet.until(lambda: all(fleet.core(name).stage.done for name in names))
    fleet.until(lambda: all(fleet.zero_since(name) < fleet.now - 0.5 for name in names))
    assert positions(fleet, names).mean(axis=0) == pytest.approx(centre, abs=0.03)
    assert fleet.closest > 0.21


def worst_stretch(fleet, until):
    seen = []
    fleet.until(lambda: seen.append(positions(fleet)) or until())
    return stretch(np.array(seen))


def worst_out_of_shape(fleet, until):
    """How far any distance between two robots ever is from that of their places."""
    seen = []
    fleet.until(lambda: seen.append(pdist(positions(fleet))) or until())
    return np.abs(np.array(seen) - pdist(fleet.scenario.robots.start)).max()


def test_no_robot_begins_a_step_until_the_last_has_finished_the_one_before():
    keys = on_mission({"form": {"shape": "grid", "spacing": 0.6, "at": [1, 1]}}, EAST)
    keys["robots"] = IN_SHAPE | {"a": {"start": [0, 0]}}
    fleet = Virtual(fault("pose_silent", "a", 1.5, 4), keys=keys)
    fleet.until(lambda: fleet.driving("c"))
    assert math.dist(fleet.position("a"), [0.7, 0.7]) < 0.1 and fleet.now > 8
    assert_ends_at(fleet, [2.5, 1])


@pytest.mark.parametrize("away", ["outage", "controller_killed", "controller_frozen"])
def test_an_order_to_one_robot_reaches_one_that_was_away(away):
    fleet = square(fault(away, "c", 2, 4), order(3, go_to(0, 1), "a"))
    fleet.run_to(5.9)
    assert fleet.position("c") == pytest.approx([1.3, 1.3], abs=0.02)
    assert_ends_at(fleet, [0, 1], after=8)


def test_the_newer_of_two_orders_wins_when_a_partition_heals():
    orders = order(3, go_to(1, 0), "a"), order(3.5, go_to(1, 1.6), "c")
    fleet = square(fault("outage", "a", 3.3, 2), *orders)
    assert_ends_at(fleet, [1, 1.6], after=8)


@pytest.mark.parametrize("roster_at", [2.5, 3.3, 4])
def test_a_step_and_a_change_of_roster_that_cross_both_take_effect(roster_at):
    cut_off = fault("one_way_outage", "c", 2.4, 2.5)
    fleet = square(cut_off, order(3, go_to(1.6, 1), "c"), fault("left_out", "a", roster_at))
    assert_ends_at(fleet, [1.6, 1], "bcd", after=7)


def test_a_stop_beats_an_order_and_a_start_then_carries_it_out():
    fleet = square(fault("stop", at=2, span=4), order(3, go_to(1.5, 1)))
    fleet.run_to(5.9)
    assert all(fleet.zero_since(name) < 2.5 for name in "abcd")
    assert_ends_at(fleet, [1.5, 1], after=7)


@pytest.mark.parametrize(
    "upset",
    [
        fault("stop", at=5, span=3),
        fault("held_up", "a", 5, 3, by=0),
        fault("pose_silent", "b", 5, 3),
        fault("controller_killed", "d", 5, 3),
    ],
    ids=lambda upset: upset["kind"],
)
def test_a_travelling_formation_waits_in_shape_and_goes_on(upset):
    fleet = square(upset, mission=(GRID, EAST), graph={"shape": "path"})
    fleet.run_to(4.9)
    assert all(map(fleet.driving, "abcd"))
    before = positions(fleet)[:, 0]
    assert worst_out_of_shape(fleet, lambda: fleet.now > 7.9) < 0.2
    assert (positions(fleet)[:, 0] - before).max() < 0.3
    assert upset["kind"] == "stop" or any("formation waits for" in said for said in fleet.said["c"])
    assert worst_out_of_shape(fleet, lambda: fleet.position("a")[0] > 2.1) < 0.2
    assert_ends_at(fleet, [2.5, 1])


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ({"form": {"at": [math.inf, 0]}}, "must be a finite number"),
        ({"form": {"spacing": 0.1}}, "too tight"),
        (go_to(3, 1), "would leave the room"),
        ({"travel": {"through": [[1, 5], [1, 1]]}}, "would leave the room"),
        ({"form": {"at": [1e6, 0]}}, "give points in metres"),
        ("dance", "must be a section"),
    ],
)
def test_a_bad_order_is_refused_with_its_cause_and_the_old_one_stands(step, cause):
    fleet = square(mission=(go_to(1.3, 1),), room={"bounds": [[0, 0], [3, 2]]})
    fleet.run_to(1)
    fleet.core("b").on_order(
        fleet.fleet.controllers[1].now(), json.dumps({"number": 9, "step": step})
    )
    fleet.all_say(cause, "b")
    assert_ends_at(fleet, [1.3, 1])


def test_a_goal_sends_the_fleet_to_its_point_and_heading_unless_it_is_in_another_frame():
    fleet = square(mission=({"form": {"shape": "line", "spacing": 0.5}},))
    fleet.run_to(1)
    fleet.until(
        lambda: (
            fleet.fleet.send_goal(2, Pose(9, 9, 0, 0), "odom")
            or "frame 'odom'" in fleet.status("c")
        )
    )
    goal = Pose(1.5, 1, 0, math.pi / 2)
    fleet.until(lambda: fleet.fleet.send_goal(2, goal) or fleet.core("a").stage.order)
    assert_ends_at(fleet, [1.5, 1], after=3)
    assert np.ptp(positions(fleet), axis=0) == pytest.approx([0, 1.5], abs=0.04)


def following(leader, *faults):
    return follow(square(*faults), leader)


def test_the_centre_follows_a_topic_round_a_bend_in_shape():
    def leader(time):
        angle = 0.15 * min(max(time - 2, 0), 10)
        return 1 + math.sin(angle), 2 - math.cos(angle)

    fleet = following(leader)
    assert worst_stretch(fleet, lambda: fleet.now > 11) < 0.1
    assert math.dist(positions(fleet).mean(axis=0), leader(11)) < 0.25
    fleet.run_to(16)
    fleet.until(lambda: all(fleet.zero_since(name) < fleet.now - 0.5 for name in "abcd"))
    assert positions(fleet).mean(axis=0) == pytest.approx(leader(16), abs=0.03)


@pytest.mark.parametrize(
    ("failure", "words", "within"),
    [(None, "is silent", 0.7), ((math.nan, 1), "is silent", 0.7), ((3, 2), "jumped", 0.3)],
)
def test_a_followed_topic_that_fails_stops_the_fleet_until_it_is_started(failure, words, within):
    fleet = following(lambda time: failure if 5 < time < 8 else (1 + 0.15 * time, 1))
    fleet.run_to(4.9)
    assert all(map(fleet.driving, "abcd"))
    fleet.run_to(10)
    assert all(fleet.zero_since(name) < 5 + within for name in "abcd")
    assert all(f"stopped: the followed topic /leader {words}" in fleet.status(n) for n in "abcd")
    fleet.until(lambda: fleet.fleet.send_order(1, "start") or all(map(fleet.driving, "abcd")))


def test_a_controller_that_thaws_does_not_drive_on_a_leaders_pose_that_has_waited():
    frozen = fault("controller_frozen", "a", 4, 1.8)
    fleet = following(lambda time: None if time > 5 else (1 + 0.15 * time, 1), frozen)
    fleet.run_to(3.9)
    assert fleet.driving("a")
    fleet.run_to(6.1)
    assert "no pose on the followed topic" in fleet.status("a") and fleet.zero_since("a") < 4.5


@pytest.mark.parametrize("source", ["pose", "odometry"])
def test_the_rest_carry_on_without_a_dead_robot_and_later_take_it_back(source):
    faults = fault("controller_killed", "b", 3, 24), fault("left_out", "b", 5, 23)
    ring = {"form": {"shape": "circle", "spacing": 0.6}}
    defaults = {"profile": "turtlebot3_burger", "pose_source": source}
    fleet = square(*faults, mission=(ring, EAST), defaults=defaults)
    assert_ends_at(fleet, [2.5, 1], "acd", after=8)
    assert fleet.now < 27 and distances(positions(fleet, "acd")) == pytest.approx(0.6, abs=0.04)
    assert_ends_at(fleet, [2.5, 1], after=31)
    assert np.sort(distances(positions(fleet)))[:4] == pytest.approx(0.6, abs=0.04)


@pytest.mark.parametrize("launched", [False, True])
def test_a_fleet_starts_without_a_robot_and_goes_round_it(launched):
    faults = [fault("left_out", "b"), *[fault("controller_killed", "b")] * (not launched)]
    keys = on_mission({"form": {}}, {"travel": {"through": [[2.6, 1.1]]}})
    keys["robots"] = IN_SHAPE | {"b": {"start": [1.7, 0.7]}}  # in the lane of a
    fleet = Virtual(*faults, keys=keys)
    assert_ends_at(fleet, [2.6, 1.1], "acd", after=8)
    assert not any(any(twist) for _, twist in fleet.commands["b"])
    assert launched == ("holding: it is left out" in fleet.status("b"))


def test_the_rest_allow_for_the_way_that_a_robot_coasted_after_its_last_pose():
    fleet = square(fault("pose_silent", "a", 3), fault("left_out", "a", 4), mission=(GRID, EAST))
    fleet.run_to(9)
    peers, now = fleet.core("d").peers, fleet.fleet.controllers[3].now()
    seen = peers.sightings(now, Pose(*fleet.position("a"), 0, 0))
    own = peers.in_sight.index(0)
    coasted = math.dist(seen.position[:, own], fleet.position("a"))
    assert 0.05 < coasted < seen.radius[own] - 0.105


def test_a_fresh_start_meets_round_where_the_robots_now_stand():
    moved = fault("stop", at=3, span=3), fault("carried", "a", 4, by=[-0.9, 0.6])
    fleet = Virtual(*moved, fault("fresh", at=5), keys=trio.scenario() | {"goal": {"deadline": 50}})
    fleet.run_to(5.9)
    centre = positions(fleet, "abc").mean(axis=0)
    assert math.dist(centre, trio.CENTRE) > 0.3
    fleet.assert_formed(centre)
    assert float(fleet.values("b")["time_left"]) > 50 - fleet.now + 5


def test_a_step_and_a_change_of_roster_in_the_same_millisecond_both_take_effect():
    fleet = square(mission=(GRID, EAST))
    fleet.run_to(3)
    core, scenario, step = fleet.core("b"), fleet.scenario, Step("form", at=[1.6, 1])
    heard = [said.encode() for said in core._member.roster.last.values()]
    for given in (StartOrder(scenario, 0, math.inf, ["a"]), StepOrder(scenario, step, 0, math.inf)):
        for text in heard:
            given.on_presence(0, text)
        ((_, text),) = given.poll(0, wall_time=1.7e9)
        core.on_order(core._woken_at, text)
    assert (core.stage.step.at, core.stage.without) == ([1.6, 1], (0,))
