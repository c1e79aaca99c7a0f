"""A robot moves as it is told, or it stops and says why. Harmless oddities do not stop it."""

import json
import math
import re

import numpy as np
import pytest

from ftc_consensus.robot.localisation.pose_source import PoseSource
from rigs.misled import lagging, misled, spread_trio
from rigs.virtual import Virtual, fault


def was_held(run):
    words = ("holding", "blocked", "refused")
    return [said for name in "abc" for said in run.said[name] if said.startswith(words)]


def order(run, text):
    for name in "abc":
        run.core(name).on_order(run.now, text)


@pytest.mark.parametrize(
    ("wrong", "mid_run", "lag", "noise", "cause"),
    [
        ("frozen", False, 0.65, 0, "its tracker may be frozen"),
        ("frozen", True, 0.65, 0, "its tracker may be frozen"),
        ("frozen", True, 0.1, 0.002, "its tracker repeats one pose"),
        ("backward", False, 0.65, 0.002, "`mount: [0, 0, 3.14]`"),
        ("backward", True, 0.1, 0.002, "`mount: [0, 0, 3.14]`"),
        ("sideways", False, 0.65, 0.002, "`mount: [0, 0, -1.57]`"),
        ("reversed", False, 0.65, 0, "its wheels are reversed"),
        ("reversed", True, 0.1, 0.002, "its wheels are reversed"),
        ("left_wheel", False, 0.65, 0.002, "reversed"),
        ("right_wheel", True, 0.1, 0.002, "reversed"),
        ("both_wheels", False, 0.3, 0.002, "reversed"),
        ("y_up", False, 0.3, 0.002, "`up: y`"),
        ("feet", False, 0.3, 0.002, "may not be in metres"),
    ],
)
def test_a_misled_burger_is_held_within_30_cm_and_says_why(wrong, mid_run, lag, noise, cause):
    run, way = misled(wrong, spread_trio(**lagging(lag)), mid_run, noise=noise)
    assert way < 0.3 and run.status("a").startswith("holding") and cause in run.status("a")


@pytest.mark.parametrize(
    ("wrong", "angle", "most"), [("askew", 0.6, 0.5), ("sideways", -math.pi / 2, 0.3)]
)
@pytest.mark.parametrize("drive", ["differential", "holonomic"])
def test_the_mount_that_is_suggested_undoes_the_turn(wrong, angle, most, drive):
    keys = spread_trio(own={"drive": drive})
    run, way = misled(wrong, keys)
    yaw = float(re.search(r"`mount: \[0, 0, (.*)\]`", run.status("a"))[1])
    assert way < most and yaw == pytest.approx(angle, abs=0.1)


@pytest.mark.parametrize(
    ("declared", "true"), [([0, 0, 0], [0, 0, 3.1]), ([0.03, 0, 1], [0.03, 0, -1.2])]
)
def test_writing_the_mount_that_is_suggested_cures_the_fault(declared, true):
    def with_mount(mount):
        return Virtual(keys=spread_trio(own={"mount": mount, "actual": {"mount": true}}))

    run = with_mount(declared)
    run.all_say("`mount: ", "a")
    cured = with_mount(json.loads(re.search(r"`mount: (.*?)`", run.status("a"))[1]))
    cured.assert_formed()
    assert not was_held(cured)


def test_a_robot_whose_heading_never_changes_does_not_spin_for_ever(monkeypatch):
    take = PoseSource.take

    def without_rotation(source, now, key, reading):
        if key == "pose" and source.topics["pose"] == "/a/pose":
            reading = reading._replace(pose=reading.pose._replace(yaw=-2.5))
        return take(source, now, key, reading)

    monkeypatch.setattr(PoseSource, "take", without_rotation)
    keys = spread_trio(mount=[0.03, 0, 0])  # so that its position does move
    run = Virtual(keys=keys)
    run.all_say("its heading does not change", "a")
    assert run.now < 2.5


def test_with_swapped_bodies_no_one_knows_where_they_are_so_all_wait():
    run, way = misled("swapped", spread_trio(seed=2))
    assert way < 0.3 and "the bodies may be swapped" in run.status("a") + run.status("b")
    assert "could be anywhere" in run.status("c") and run.zero_since("c") < run.now - 1


def test_the_others_keep_clear_of_where_a_frozen_robot_may_be():
    """a drives blind into the lane of b, which would pass its frozen pose with room to spare."""
    keys = spread_trio()
    keys["robots"] = {
        "a": {"start": [0, -0.3], "heading": 1.57, "offset": [0, 1.5]},
        "b": {"start": [-1.5, -0.05], "heading": 0, "offset": [1.5, -0.05]},
        "c": {"start": [1.5, 0.35], "heading": -1.57, "offset": [-1.5, -1.45]},
    }
    run = Virtual(fault("pose_frozen", "a"), keys=keys)
    run.until(lambda: run.position("b")[0] > 1)
    assert run.position("a")[1] > -0.2 and run.closest > 0.21


@pytest.mark.parametrize("orders", [[], ["start"], ["stop", "start"]], ids=str)
def test_a_start_releases_a_held_robot_with_or_without_a_stop(orders):
    run = Virtual(fault("held_up", "a", 2, 4, by=0), keys=spread_trio(odometry=False))
    run.all_say("holding: it was told to move", "a")
    run.run_to(7.9)  # the scripted operator gives `ftc start` at 8 s
    assert run.zero_since("a") < 4
    for text in orders:
        order(run, text)
    run.run_to(7.95)
    assert run.status("a").startswith("moving" if orders else "holding")
    run.assert_formed()


def test_a_start_while_the_fault_lasts_is_followed_by_another_hold():
    run, _ = misled("backward", spread_trio())
    where, held_at = run.position("a"), run.now
    order(run, "start")
    run.run_to(held_at + 3)
    assert 0.03 < math.dist(where, run.position("a")) < 0.3 and "holding" in run.status("a")


@pytest.mark.parametrize("source", ["pose", "odometry", "amcl"])
@pytest.mark.parametrize("speed", [0, -0.1])
def test_where_odometry_shows_an_override_the_robot_carries_on_by_itself(source, speed):
    keys = spread_trio(own={"pose_source": source}, **lagging(0.3))
    run = Virtual(fault("held_up", "a", 2, 4, by=speed), keys=keys)
    run.all_say("joystick" if speed else "collision monitor", "a")
    assert run.fleet.status(0).level == "warning"
    run.assert_formed()
    assert not any(said.startswith("holding") for said in run.said["a"])


@pytest.mark.parametrize("drift", [0.008, 0.015, 0.028])
def test_a_robot_that_drifts_while_it_is_held_up_carries_on_by_itself(drift):
    keys = spread_trio(own={"disturbance": {"amplitude": [0, drift]}})
    run = Virtual(fault("motors_stopped", "a", 2, 8), keys=keys, noise=0.004)
    run.run_to(11)
    assert run.driving("a") and not was_held(run)


@pytest.mark.parametrize("source", ["pose", "odometry"])
def test_a_joystick_that_was_already_backing_a_robot_is_not_taken_for_a_turned_heading(source):
    keys = spread_trio("dingo_o", own={"pose_source": source, "heading": 0.7}, **lagging(0.4))
    run = Virtual(fault("held_up", "a", -0.15, 1.15, by=-0.2), keys=keys)
    run.run_to(8)
    assert math.dist(run.position("a"), keys["robots"]["a"]["start"]) > 1
    assert not any(said.startswith("holding") for said in run.said["a"])


def test_frozen_odometry_gets_only_nudges_and_the_robot_goes_on_when_it_thaws():
    keys = spread_trio(own={"pose_source": "odometry"})
    run = Virtual(fault("pose_frozen", "a", 2, 8), keys=keys)
    run.run_to(2)
    where = run.position("a")
    run.run_to(9.9, lambda: math.dist(where, run.position("a")) < 0.3)
    run.assert_formed()


def test_amcl_shows_up_reversed_wheels():
    run, way = misled("reversed", spread_trio(own={"pose_source": "amcl"}))
    assert way < 0.35 and "its wheels may be reversed" in run.status("a")


@pytest.mark.parametrize("wrong", [{"kind": "pose_frozen"}, {"kind": "pose_turned", "by": 3}])
def test_a_trackers_brief_lapse_needs_no_start(wrong):
    run = Virtual(fault(robot="a", at=2, span=0.8, **wrong))
    run.all_say("holding", "a")
    run.run_to(3.5)
    assert run.driving("a")


def test_a_very_long_lag_holds_a_robot_only_until_its_pose_has_caught_up():
    run = Virtual(keys=spread_trio(lag=1.6, odometry=False))
    run.all_say("holding", "a")
    run.all_say("it drives slowly, because its `lag` is long", "a")
    assert float(run.values("a")["lag"]) == pytest.approx(1.7, abs=0.2)
    run.assert_formed()


@pytest.mark.parametrize(
    ("actual", "faults"),
    [
        (lagging(0.8) | {"slip": 0.2}, []),
        ({"dead_band": 0.05, "turn_dead_band": 0.2, "pose_rate": 5}, []),
        (
            {"mount": [-0.035, 0.035, 0.05], "slip": 0.2, "heading_noise": 0.02},
            [fault("pose_bursts", "a", by=0.23), fault("command_late", "b", 1, 3, by=0.5)],
        ),
        ({}, [fault("localiser_steps", "c", 1, 8, by=0.2)]),
    ],
    ids=["lag", "dead-bands", "bursts", "amcl"],
)
def test_no_false_hold(actual, faults):
    keys = spread_trio(seed=1, odometry=False, **actual)
    if not actual:
        keys["robots"]["c"]["pose_source"] = "amcl"
    run = Virtual(*faults, keys=keys, noise=0.003)
    run.assert_formed(within=0.05)
    assert not was_held(run)


def test_diagnostics_show_the_learnt_lag_and_tracked_point():
    run = Virtual(keys=spread_trio(seed=1, lag=0.4, motor_lag=0, pose_age=0, mount=[0.05, 0, 0]))
    run.run_to(8)
    values = [run.values(name) for name in "abc"]
    assert [float(value["lag"]) for value in values] == pytest.approx([0.45] * 3, abs=0.1)
    mounts = [np.array(re.findall(r"-?[\d.]+", v["mount"]), float) for v in values if "mount" in v]
    assert mounts and np.allclose(mounts, [0.05, 0], atol=0.02)


def test_a_robot_that_gets_no_nearer_is_named():
    run = Virtual(fault("motors_stopped", "a"))
    run.all_say("a has come no nearer to its place", "a")
    assert 15 < run.now < 18 and run.fleet.status(0).level == "warning"


def test_a_base_that_was_held_up_until_a_stop_is_not_taken_for_a_late_one():
    keys = spread_trio("create3", 0, own={"pose_source": "odometry"})
    run = Virtual(fault("held_up", "a", 0, 4, by=0), fault("stop", at=1.3, span=3), keys=keys)
    run.run_to(5)
    while run.now < 9:
        run.run_to(run.now + 0.1)
        assert run.core("a")._controller.predictor.lag[0] < 0.5


@pytest.mark.parametrize("kind", ["left_wheel_reversed", "right_wheel_reversed"])
@pytest.mark.parametrize("profile", ["turtlebot3_burger", "dingo"])
def test_what_was_learnt_on_a_reversed_wheel_is_forgotten_once_it_is_mended(profile, kind):
    run = Virtual(fault(kind, "a", span=9), keys=spread_trio(profile, **lagging(0.15)))
    run.run_to(8)
    run.assert_formed(run.scenario.expected)
    assert float(run.values("a")["lag"]) < 0.3 and "mount" not in run.values("a")


@pytest.mark.parametrize(("noise", "state"), [(1e-7, "resting"), (1e-4, "holding")])
def test_a_pose_may_repeat_at_rest_if_its_only_noise_was_a_physics_engines(noise, state):
    healthy = Virtual(noise=noise)
    healthy.run_to(15)
    run = Virtual(fault("pose_frozen", "a", healthy.zero_since("a")), noise=noise)
    run.run_to(17)
    assert run.status("a").startswith(state)
