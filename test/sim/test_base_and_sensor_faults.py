"""What reversed wheels, an override, bursts and a localiser's steps do to a simulated robot."""

import math
from itertools import pairwise

import numpy as np
import pytest

from ftc_consensus import ScenarioError, load
from ftc_consensus.robot.messages import Twist
from ftc_consensus.sim.events.motors import Motors
from ftc_consensus.sim.events.pose_faults import PoseFaults
from ftc_consensus.sim.events.sensors import Sensors
from ftc_consensus.sim.events.timeline import Timeline
from rigs import trio
from rigs.virtual import fault, with_faults

X, Y, YAW = trio.STARTS["a"]


def drive(scripted, twist, source="amcl", seconds=4):
    """Hold a command on robot a from 0 s. Gives its last true pose, and its messages by topic."""
    keys = trio.scenario(a={"pose_source": source, "actual": {}})
    keys["simulation"] = {"faults": scripted}
    scenario = load(keys)
    timeline = Timeline(scenario.simulation.faults)
    timeline.run_until(0.0)
    motors, sensors = Motors(scenario, 0.0, timeline), Sensors(scenario, timeline)
    faults, heard = PoseFaults(timeline, sensors), {}
    motors.command(0.0, 0, twist)
    for now in (step / 20 for step in range(20 * seconds + 1)):
        timeline.run_until(now)
        if now:
            motors.step(now, now, [])
        for robot, key, reading in faults.applied([*sensors.messages(motors.bases.read(), now)]):
            if robot == 0:
                heard.setdefault(key, []).append((now, reading))
    return np.array([*motors.bases.position[:, 0], motors.bases.heading[0]]), heard


def test_reversed_wheels_drive_backward_and_turn_as_told_while_odometry_shows_the_command():
    twist = Twist(forward=0.2, turn=0.3)
    sound, told = drive([], twist)
    end, heard = drive([fault("wheels_reversed", "a")], twist)
    assert math.dist(sound[:2], (X, Y)) > 0.5
    assert end == pytest.approx([2 * X - sound[0], 2 * Y - sound[1], sound[2]])
    assert heard["odom"][-1][1].pose == pytest.approx(told["odom"][-1][1].pose)
    assert math.dist(heard["amcl_pose"][-1][1].pose[:2], end[:2]) < 0.3


@pytest.mark.parametrize(("side", "sense"), [("left", 1), ("right", -1)])
def test_one_reversed_wheel_makes_a_spin_of_a_drive_which_odometry_does_not_show(side, sense):
    end, heard = drive([fault(f"{side}_wheel_reversed", "a")], Twist(forward=0.1))
    way = heard["odom"][-1][1].pose.x
    assert way == pytest.approx(0.4, abs=0.01) and end[:2] == pytest.approx([X, Y])
    assert math.remainder(end[2] - YAW - sense * way / 0.08, math.tau) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("speed", [0, -0.1])
def test_a_robot_that_is_held_up_moves_as_overridden_and_its_odometry_shows_it(speed):
    end, heard = drive([fault("held_up", "a", by=speed)], Twist(forward=0.2, turn=1))
    way = 4 * speed
    assert end == pytest.approx([X + way * math.cos(YAW), Y + way * math.sin(YAW), YAW], abs=0.02)
    assert heard["odom"][-1][1].pose == pytest.approx((way, 0, 0, 0), abs=0.02)


def test_bursts_deliver_every_pose_in_order_but_late():
    _, sound = drive([], Twist(forward=0.2), "pose")
    _, heard = drive([fault("pose_bursts", "a", 1, 1.2, by=0.5)], Twist(forward=0.2), "pose")
    assert [reading for _, reading in heard["pose"]] == [reading for _, reading in sound["pose"]]
    assert {now for now, _ in heard["pose"] if 1 < now <= 2.25} == {1.5, 2, 2.2, 2.25}


def test_a_localiser_steps_about_once_a_second_and_is_right_again_afterwards():
    _, heard = drive([fault("localiser_steps", "a", 1, 10, by=0.2)], Twist(), seconds=13)
    first, *steps, last = heard["amcl_pose"]
    assert first[1].pose == last[1].pose == pytest.approx((X, Y, 0, YAW)) and last[0] == 11
    assert all(0.65 < b[0] - a[0] < 1.4 for a, b in pairwise(steps))
    off = [math.dist(fix.pose[:3], (X, Y, 0)) for _, fix in steps]
    assert len(set(off)) == len(off) > 6 and 0.1 < max(off) <= 0.2
    assert 0.01 < max(abs(fix.pose.yaw - YAW) for _, fix in steps) <= math.radians(3)


def test_a_robot_with_no_localiser_cannot_have_its_steps():
    with pytest.raises(ScenarioError, match="a has no localiser"):
        load(with_faults(fault("localiser_steps", "a", by=0.2)))
