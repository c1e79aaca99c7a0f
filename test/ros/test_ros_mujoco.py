"""Robots with mass, motors and friction in MuJoCo, driven through ROS and judged by it."""

import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import yaml

from rigs import trio
from rigs.physics import BRIDGE, ROOM, form_up, verdict

pytestmark = [
    pytest.mark.ros,
    pytest.mark.skipif(find_spec("mujoco") is None, reason="needs the `mujoco` extra"),
]
RADIUS = 0.105


def test_six_robots_form_up_inside_walls_and_touch_nothing(lab):
    robots = yaml.safe_load(Path(ROOM).read_text())["robots"].values()
    starts, offsets = (np.array([robot[key] for robot in robots]) for key in ("start", "offset"))
    assert (starts.mean(axis=0) + offsets)[:, 1].min() < 0  # the law's point is too near the wall
    status, result, judged, false_alarms = form_up(lab, ROOM, 6)
    assert judged["contacts"] == [] and false_alarms == []
    assert status == 0 and result["settled"]
    centres = np.array(judged["positions"]) - offsets
    assert np.ptp(centres, axis=0).max() < 0.05
    # The nearest place at which it fits is straight out from the wall.
    assert centres[:, 0].mean() == pytest.approx(starts[:, 0].mean(), abs=0.02)
    assert RADIUS < min(y for _, y in judged["positions"]) < RADIUS + 0.07


def test_the_judge_does_see_robots_that_are_driven_into_a_wall_and_each_other(lab):
    from geometry_msgs.msg import PoseStamped, Twist, Vector3

    keys = trio.scenario() | {"room": {"bounds": [[0, 0], [3, 2]]}}
    starts = {"a": [1, 1], "b": [1.26, 1], "c": [2.84, 1], "d": [1.5, 1.3]}
    starts["e"] = [0.5, RADIUS + 0.002]  # d touches nothing, and nor does e, 2 mm from a wall
    keys["robots"] = {name: {"start": at, "offset": at} for name, at in starts.items()}
    bridge, times = lab.start(sys.executable, BRIDGE, lab.write(keys), "--speed", "10"), []

    def note(message):
        if message.pose.position.x > 1.01:
            times.append(message.header.stamp.sec + message.header.stamp.nanosec / 1e9)

    lab.node.create_subscription(PoseStamped, "/a/pose", note, 1)
    speeds = {
        lab.node.create_publisher(Twist, f"/{n}/cmd_vel", 1): 0.2 * (n in "ac") for n in starts
    }
    lab.until(lambda: all(base.get_subscription_count() for base in speeds))
    lab.on_tick = lambda: [base.publish(Twist(linear=Vector3(x=v))) for base, v in speeds.items()]
    lab.until(lambda: times and times[-1] - times[0] > 1)
    assert verdict(lab, bridge)["contacts"] == [["a", "b"], ["a wall", "c"]]
