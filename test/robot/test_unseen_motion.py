"""Motion that a robot's poses hide or feign: braking, a silent tracker and a localiser's steps."""

import math

import numpy as np
import pytest

from ftc_consensus import load
from ftc_consensus.control.identification.lag import LONGEST_LAG
from ftc_consensus.geometry.frames import Pose
from ftc_consensus.robot.messages import STOP, Twist
from ftc_consensus.robot.monitor.motion_check import MotionCheck
from ftc_consensus.scenario.build.profiles import PROFILES
from rigs import trio
from rigs.misled import lagging, spread_trio
from rigs.virtual import Virtual, fault


def at_speed(keys):
    """A run with no fault, until a is told to drive at nine tenths of its top speed."""
    run = Virtual(keys=keys)
    top = run.scenario.robots.max_speed[0]
    run.until(lambda: run.driving("a") and math.hypot(*run.commands["a"][-1][1][:2]) > 0.9 * top)
    return run


def far_trio(profile, **keys):
    """The trio, from starts that are three times as far apart."""
    fleet = spread_trio(profile, **keys)
    for robot in fleet["robots"].values():
        robot["start"] = [3 * value for value in robot["start"]]
    return fleet


@pytest.mark.parametrize(
    ("profile", "lag", "kind", "source"),
    [
        ("turtlebot3_burger", 0.65, "pose_silent", "pose"),
        ("dingo", 0.05, "pose_silent", "odometry"),
        ("jackal", 0.4, "pose_nan", "amcl"),
        ("dingo", 0.4, "pose_frozen", "pose"),
    ],
)
def test_the_others_allow_for_the_way_that_a_robot_rolls_after_its_last_pose(
    profile, lag, kind, source
):
    keys = far_trio(profile, own={"pose_source": source}, **lagging(lag))
    at = at_speed(keys).now + 1.5
    run = Virtual(fault(kind, "a", at, 5), keys=keys, noise=0)
    run.run_to(at + 4.5)
    peers, robots = run.core("b").peers, run.scenario.robots
    rolled, top = math.dist(run.position("a"), peers.last_seen(0)[:2]), robots.max_speed[0]
    most = 1.4 * top + top**2 / (2 * robots.max_acceleration[0])
    assert 0.5 * top < rolled < peers.bounds.get(0, 0) < most
    run.run_to(at + 7)
    assert not peers.bounds


def test_a_robot_that_loses_its_pose_at_rest_is_given_no_more_room():
    run = Virtual(fault("pose_silent", "a", 20))
    run.run_to(23)
    assert "no pose" in run.status("a") and not run.core("b").peers.bounds


@pytest.mark.parametrize("seed", range(4))
def test_a_fast_base_that_is_braked_to_a_halt_is_not_taken_for_a_frozen_tracker(seed):
    keys, links = far_trio("dingo_o", **lagging(0.04)), {"noise": 0.002, "seed": seed}
    run = Virtual(fault("held_up", "a", 3 + seed / 70, by=0), keys=keys, **links)
    run.run_to(6)
    assert "collision monitor" in run.status("a") and run.driving("a")


def test_a_robot_that_wrongly_takes_its_lag_for_too_long_drives_on_after_a_pause():
    """Its own braking must not count as the late answer that proves such a lag."""
    run = at_speed(far_trio("dingo_o", **lagging(0.2)))
    run.core("a")._controller.predictor._lag._adopt(np.ones(1, bool), np.full(1, LONGEST_LAG), 0)
    began = run.now
    run.all_say("its lag is too long", "a")
    run.until(lambda: not run.driving("a"))
    run.until(lambda: run.driving("a"))
    assert run.now - began == pytest.approx(5, abs=0.5)


@pytest.mark.parametrize("seed", [4, 10, 16])
def test_a_localisers_steps_are_not_taken_for_a_tracked_point_off_the_axle(seed):
    keys = spread_trio(seed=seed, own={"pose_source": "amcl"})
    run = Virtual(fault("localiser_steps", "a", 1, by=0.1), keys=keys, seed=seed)
    run.run_to(2)
    run.run_to(10, throughout=lambda: abs(run.core("a")._controller.predictor.mount).max() < 0.01)


@pytest.mark.parametrize("profile", ["turtlebot3_burger", "dingo_o"])
def test_a_released_robot_that_has_no_room_to_drive_nudges_itself_until_its_pose_moves(profile):
    """Its motors are off as it makes for a wall, so for all that it knows it is at the wall."""
    keys = spread_trio(profile, odometry=False, heading_noise=0, max_acceleration=9)
    radius, speed = PROFILES[profile]["radius"], PROFILES[profile]["max_speed"]
    keys["room"] = {"bounds": [[-20 * radius, -20 * radius], [radius + 0.06, 20 * radius]]}
    keys["robots"] = {
        name: {"start": [-5 * speed * (name == "a"), y], "offset": [0, y]}
        for name, y in zip("abc", (0, 12 * radius, -12 * radius), strict=True)
    }
    keys["mission"] = [{"form": {"at": [0, 0]}}]
    sound = Virtual(keys=keys, noise=0)
    sound.until(lambda: sound.position("a")[0] > -0.6 * speed)
    run = Virtual(fault("motors_stopped", "a", sound.now, 6), keys=keys, noise=0)
    run.all_say("holding: it was told to move", "a")
    run.run_to(run.now + 2)
    occupancy = run.core("a")._controller.kernel.occupancy
    occupancy.coast(np.array([[speed], [0]]), 1.0)  # as if the stall had been noticed later
    run.all_say("moving", "a")
    assert run.core("b").peers.bounds[0] > speed
    if profile != "dingo_o":  # which simply backs off the wall
        run.all_say("it nudges itself", "a")
        assert run.values("a")["code"] == "unconfirmed" and run.core("b").peers.bounds[0] > speed
    run.assert_formed([0, 0], within=0.03)
    assert not run.core("b").peers.bounds


def test_a_holonomic_robot_that_is_boxed_in_along_its_last_line_nudges_itself_across_it():
    keys = trio.scenario() | {"graph": {"shape": "complete"}}
    keys["defaults"] = {"drive": "holonomic", "radius": 0.1, "max_speed": 0.5}
    keys["defaults"] |= {"max_acceleration": 2, "actual": {"odometry": False}}
    triangle = zip("abc", ([0, 0], [-0.15, 0.43], [0.35, 0.43]), strict=True)
    keys["robots"] = {name: {"start": spot, "offset": spot} for name, spot in triangle}
    keys["mission"] = [{"go": {"a": [0.1, 0]}}]
    run = Virtual(keys=keys)
    run.until(lambda: run.driving("a"))
    run.all_say("resting")
    run.core("a").containment.motion.note(run.now, Twist(forward=0.01))
    run.core("a")._controller.kernel.occupancy.widen(0.3)
    run.all_say("it nudges itself", "a")
    run.all_say("resting", "a")
    assert not any("holding" in said for said in run.said["a"]) and run.closest > 0.2


def test_all_wait_for_a_robot_whose_pose_jumps_before_it_has_been_shown_to_be_its_own():
    """Its tracker is metres off from the launch, so no one knows where it stands."""
    wrong = fault("pose_jump", "a", -3, by=[9, 9]), fault("pose_jump", "a", 1, by=[0, 2])
    run = Virtual(*wrong, keys=far_trio("turtlebot3_burger"))
    run.run_to(3)
    before = run.position("b")
    run.run_to(8)
    assert "jumped" in run.status("a") and not run.driving("b")
    assert math.dist(before, run.position("b")) < 1e-3


def test_the_others_go_on_if_a_pose_jumps_after_its_robot_has_set_off_from_its_start():
    run = Virtual(fault("pose_jump", "a", 1, by=[0, 2]), keys=far_trio("turtlebot3_burger"))
    run.run_to(5)
    assert "jumped" in run.status("a") and run.driving("b")


def test_a_robot_that_only_doubted_its_pose_is_not_held_after_a_restart():
    run = Virtual(fault("clock_stopped", at=2, span=2), fault("controller_killed", "a", 4.5, 0.3))
    run.run_to(4.4)
    assert run.core("b").peers.bounds[0] > 0
    run.assert_formed(within=0.03)


def test_a_long_loss_of_its_pose_as_it_speeds_up_is_not_taken_for_a_frozen_tracker():
    run = Virtual(keys=(keys := far_trio("dingo_o")))
    run.until(lambda: run.driving("a") and math.hypot(*run.commands["a"][-1][1][:2]) > 0.5)
    run = Virtual(fault("pose_nan", "a", run.now, 4.5), keys=keys)
    run.until(lambda: "not finite" in run.status("a"))
    run.until(lambda: "not finite" not in run.status("a"))
    assert run.status("a").startswith("moving")


@pytest.mark.parametrize(("noise", "nudges"), [(0.002, True), (0, False)])
def test_a_to_and_fro_too_small_to_show_is_settled_by_nudges_if_the_tracker_is_live(noise, nudges):
    check, rng = MotionCheck(load(trio.scenario()), 0), np.random.default_rng(0)
    for now in np.arange(0, 10, 0.05).tolist():
        check.judge(now, Pose(*(1 + noise * rng.normal(size=2)).tolist(), 0.0, 0.0), now)
        check.note(now, STOP)
    check.note_unconfirmed(since=0.0)
    assert ("nudges itself" in check.inhibit.reason) == nudges
    assert (check.inhibit.state == "holding") != nudges
