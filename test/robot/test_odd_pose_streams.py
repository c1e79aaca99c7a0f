"""Poses that begin with a stray message, or that pause and leap, mislead no robot for good."""

import numpy as np
import pytest

from ftc_consensus import load
from ftc_consensus.geometry.frames import Pose
from ftc_consensus.robot.localisation.own_pose import POSE_TIMEOUT, Localisation
from ftc_consensus.robot.messages import Reading, Twist
from ftc_consensus.sim.events.motors import Motors
from rigs import trio
from rigs.virtual import Virtual, fault


@pytest.mark.parametrize("span", [0.06, 0.11, 1.0], ids=["one", "two", "twenty"])
def test_a_robot_starts_although_its_first_odometry_is_far_off(span):
    stray = fault("pose_jump", "a", span=span, by=[5e6, 0])
    run = Virtual(stray, keys=trio.scenario(a={"pose_source": "odometry"}))
    run.assert_formed(within=0.03)


@pytest.mark.parametrize("strays", [1, 20])
def test_a_localisers_fix_is_not_paired_for_good_with_stray_odometry(strays):
    own = Localisation(load(trio.scenario(a={"pose_source": "amcl"})), 0, POSE_TIMEOUT)
    fix = Pose(2.0, 1.0, 0.0, 1.2)
    own.take(0.0, "amcl_pose", Reading(fix), parked=True)
    for tick, x in enumerate([5e6] * strays + [0.0] * 5, 1):
        own.take(tick / 20, "odom", Reading(Pose(x, 0.0, 0.0, 0.0), tick / 20), parked=True)
    assert own.pose == pytest.approx(fix) and own.fault(tick / 20) is None


def test_a_first_odometry_message_with_a_wrong_heading_does_not_turn_the_robots_frame():
    stray = fault("pose_turned", "a", span=0.06, by=2)
    Virtual(stray, keys=trio.scenario(a={"pose_source": "odometry"})).assert_formed(within=0.03)


def test_odometry_that_leaps_after_the_start_still_holds_the_robot():
    leap = fault("pose_jump", "a", 0.4, by=[5e6, 0])
    run = Virtual(leap, keys=trio.scenario(a={"pose_source": "odometry"}))
    run.run_to(3)
    assert "its pose jumped" in run.status("a") and run.zero_since("a") < 0.9


def without_lag(headings):
    keys = trio.scenario(
        **{name: {"heading": yaw} for name, yaw in zip("abc", headings, strict=True)}
    )
    keys["defaults"]["actual"] = {}
    return keys


def assert_arrives_with_no_mount(run):
    run.assert_formed()
    for name in "abc":
        assert np.abs(run.core(name)._controller.predictor.mount).max() < 0.005


@pytest.mark.parametrize("at", [0.2, 0.7])
def test_poses_that_pause_and_leap_are_not_taken_for_a_mount(at):
    frozen = [fault("pose_frozen", name, at, 0.5) for name in "abc"]
    keys = without_lag([1.2, 1.8, -1.4])
    assert_arrives_with_no_mount(Virtual(*frozen, keys=keys, delay=0, loss=0, noise=0))


@pytest.mark.parametrize(("pause", "driven_for"), [(0.2, 0.2), (60, 0.3)])
def test_bases_in_a_paused_process_drive_no_further_than_their_controllers_let_them(
    pause, driven_for
):
    motors = Motors(load(trio.scenario()), 0.0)
    motors.command(0.0, 0, Twist(forward=0.1))
    motors.catch_up(0.3, None)
    before = motors.bases.position[:, 0]
    motors.catch_up(0.3 + pause, None)
    motors.catch_up(0.35 + pause, None)
    driven = np.linalg.norm(motors.bases.position[:, 0] - before)
    assert driven == pytest.approx(0.1 * (driven_for + 0.05))
