"""What a whole robot does when its own pose, base or controller fails."""

import math

import numpy as np
import pytest

from rigs import trio
from rigs.misled import lagging, spread_trio
from rigs.virtual import Virtual, fault


def test_a_failing_pose_stops_the_robot_until_good_poses_return():
    causes = {
        "pose_silent": "no pose on /a/pose",
        "pose_nan": "not finite",
        "pose_no_rotation": "no rotation",
        "pose_origin": "jumped",
    }
    times = [2, 4.5, 7, 9.5]
    run = Virtual(*(fault(kind, "a", at, 1.6) for kind, at in zip(causes, times, strict=True)))
    for at, cause in zip(times, causes.values(), strict=True):
        run.assert_stops("a", at)
        assert run.status("a").startswith("holding") and cause in run.status("a")
    run.assert_formed()


@pytest.mark.parametrize("source", ["pose", "odometry", "amcl"])
def test_a_pose_that_jumps_holds_the_robot_for_as_long_as_it_stays_away(source):
    keys = trio.scenario(a={"pose_source": source})
    run = Virtual(fault("pose_jump", "a", 2, 12, by=[-1.2, 0]), keys=keys)
    run.assert_stops("a", 2, lasting=11)
    assert "jumped 1.2 m" in run.status("a")
    run.assert_formed()


@pytest.mark.parametrize("feedback", ["anchored", "pose"])
def test_single_bad_samples_do_not_shift_the_meeting_point(feedback):
    keys = trio.scenario() | {"defaults": {"actual": {}}}
    keys["protocol"] |= {"feedback": feedback, "rho": 0.1, "lambda": 0.2}
    # Also before the start, when the anchor is taken.
    bad = [
        fault(kind, "b", -2.975 + 0.75 * k + late, 0.05)
        for k in range(40)
        for kind, late in (("pose_origin", 0), ("pose_nan", 0.35))
    ]
    run = Virtual(*bad, keys=keys, noise=0, loss=0, delay=0)
    places = {name: trio.CENTRE + offset for name, offset in trio.OFFSETS.items()}
    run.until(lambda: all(math.dist(run.position(n), place) < 0.04 for n, place in places.items()))
    assert run.sample.position[0].mean() == pytest.approx(trio.CENTRE[0], abs=0.04)
    assert any("jumped" in said for said in run.said["b"])


@pytest.mark.parametrize("ending", ["ended", "crashed", "killed", "frozen"])
def test_a_robot_stops_without_its_controller_and_goes_on_when_that_is_back(ending):
    run = Virtual(fault(f"controller_{ending}", "a", 2, 12))
    run.assert_stops("a", 2)
    run.all_say("resting: no controller is heard from a", "bc")
    assert math.dist(run.position("b") - run.position("c"), (0.3, -0.6)) < 0.05
    run.assert_formed()


def test_only_the_watchdog_stops_a_killed_controllers_robot():
    run = Virtual(fault("watchdog_killed", "a", 0.5, 4), fault("controller_killed", "a", 2))
    run.all_say("no watchdog is running", "a")
    run.run_to(4.4)
    assert run.driving("a")
    run.assert_stops("a", 4.5)


def test_a_robot_whose_base_goes_away_holds_and_says_so():
    run = Virtual(fault("base_gone", "a", 2, 2))
    run.all_say("holding: no one listens on /a/cmd_vel", "a")
    run.assert_formed()


@pytest.mark.parametrize(("source", "protocol"), [("odometry", "average"), ("pose", "consensus")])
def test_a_restarted_controller_moves_no_reference(source, protocol):
    keys = trio.scenario(b={"pose_source": source})
    keys["protocol"]["name"] = protocol
    keys["defaults"]["max_speed"] = 0.1
    run = Virtual(fault("controller_ended", "b", 7, 1), keys=keys)
    run.run_to(6.9)
    agreed = run.reference("b")
    assert run.driving("b") and math.dist(run.position("b"), agreed + trio.OFFSETS["b"]) > 0.1
    assert all(math.dist(run.reference(name), agreed) < 0.003 for name in "abc")
    run.run_to(14, lambda: all(math.dist(run.reference(name), agreed) < 0.01 for name in "abc"))
    run.assert_formed(agreed)


def test_a_robot_whose_odometry_was_reset_does_not_rejoin():
    run = Virtual(
        fault("controller_killed", "a", 5, 2),
        fault("odometry_reset", "a", 6.5),
        keys=trio.scenario(a={"pose_source": "odometry"}),
    )
    run.assert_stops("a", 5)
    assert math.dist(run.position("a"), trio.STARTS["a"][:2]) > 0.5
    run.all_say("its odometry was reset", "a")
    run.run_to(run.now + 5, lambda: run.zero_since("a") < 5.5)


def test_a_fast_robot_on_odometry_may_coast_on_while_its_controller_is_down():
    keys = spread_trio("dingo", own={"pose_source": "odometry"}, **lagging(0.4))
    keys["robots"]["a"] |= {"start": [30, 0], "heading": math.pi}
    run = Virtual(fault("controller_killed", "a", 3, 3), keys=keys)
    run.run_to(3)
    assert run.commands["a"][-1][1].forward > 1.2
    run.assert_formed(run.scenario.expected)


def test_a_base_that_was_gone_is_not_taken_for_a_frozen_tracker():
    keys = spread_trio("turtlebot3_waffle", 1, odometry=False, **lagging(0.15))
    gone = [fault("base_gone", name, 0.6, 0.75) for name in "abc"]  # just as they set off
    run = Virtual(*gone, keys=keys, noise=0.002)
    run.run_to(3)
    assert all(run.status(name).startswith("moving") for name in "abc")


def test_a_thawed_controller_knows_that_its_watchdog_has_stopped_the_base():
    keys = spread_trio("dingo_o", **lagging(0.3))
    run = Virtual(fault("controller_frozen", "a", 2.3, 1.9), keys=keys, noise=0.002)
    run.assert_stops("a", 2.3)
    run.run_to(6)
    speeds = [math.hypot(*twist[:2]) for time, twist in run.commands["a"] if time > 3]
    assert max(speeds) > 0.1 and np.diff(speeds).max() <= 1.0 / run.scenario.control.rate
    assert not any("stands still" in said for said in run.said["a"])


def test_commands_keep_within_the_limits_on_every_pose_source():
    run = Virtual(keys=trio.scenario(b={"pose_source": "odometry"}, c={"pose_source": "amcl"}))
    run.assert_formed()
    for sent in run.commands.values():
        forward, left, up, turn = np.abs([twist for _, twist in sent]).max(axis=0)
        assert 0.2 < forward <= 0.21 and left == up == 0 and turn <= 2.63
    assert not any("holding" in said for name in "abc" for said in run.said[name])


def test_sliding_holds_its_formation_against_a_push_on_the_base_and_one_in_the_command():
    keys = trio.scenario(b={"disturbance": {"kind": "step", "time": 2, "amplitude": [0, 0.04]}})
    keys["protocol"] |= {"name": "sliding", "omega": 1, "mu": 1, "d": 0.06}
    keys["defaults"] |= {"anchor": "start", "drive": "holonomic"}
    run = Virtual(keys=keys)
    timeline, node = run.fleet.timeline, run.fleet.controllers[0]
    for tick in range(1, 1000):
        timeline.at(tick / 20, node.hear, "push", node.core.on_disturbance, (0.05, 0.0, 0.0))

    def in_place():
        places = ((name, trio.CENTRE + offset) for name, offset in trio.OFFSETS.items())
        return all(math.dist(run.position(name), place) < 0.012 for name, place in places)

    run.until(in_place)
    run.run_to(run.now + 1)
    run.run_to(run.now + 2, in_place)
