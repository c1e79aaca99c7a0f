"""Robots with mass, motors and friction in MuJoCo, driven through ROS and judged by it."""

import json
import re
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import yaml

from rigs import trio

pytestmark = [
    pytest.mark.ros,
    pytest.mark.skipif(find_spec("mujoco") is None, reason="needs the `mujoco` extra"),
]
EXAMPLES = Path(__file__).parents[2] / "examples"
BRIDGE, ROOM = str(EXAMPLES / "mujoco_bridge.py"), str(EXAMPLES / "walled_room.yaml")
RADIUS = 0.105


def verdict(lab, bridge):
    status, out, _ = lab.finish(bridge, interrupt=True)
    assert status == 0
    return json.loads(out.splitlines()[-1])


def false_holds(log):
    """A busy machine can keep a controller from its poses for a moment. Any other hold is false."""
    return re.findall("holding: (?!no pose).*", log)


def test_six_robots_form_up_inside_walls_and_touch_nothing(lab):
    from diagnostic_msgs.msg import DiagnosticArray

    robots = yaml.safe_load(Path(ROOM).read_text())["robots"].values()
    starts, offsets = (np.array([robot[key] for robot in robots]) for key in ("start", "offset"))
    assert (starts.mean(axis=0) + offsets)[:, 1].min() < 0  # the law's point is too near the wall
    states, resting_since = {}, {}

    def note(message):
        now = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
        for status in message.status:
            states[status.hardware_id] = now, status.message
            if not status.message.startswith("resting"):
                resting_since.pop(status.hardware_id, None)
            resting_since.setdefault(status.hardware_id, now)

    def have_rested():
        rested = [now - resting_since[name] for name, (now, _) in states.items()]
        return len(rested) == 6 and min(rested) > 1.5

    lab.node.create_subscription(DiagnosticArray, "/diagnostics", note, 50)
    bridge = lab.start(sys.executable, BRIDGE, ROOM, "--speed", "2")
    run = trio.run(lab, ROOM, "--use-sim-time", "--start", "--json")

    def is_over():
        too_long = any(now > 120 for now, _ in states.values())
        return have_rested() or too_long or false_holds(lab.said(run))

    lab.until(is_over, 400)
    status, out, log = lab.finish(run, interrupt=True)
    judged = verdict(lab, bridge)
    print(out, log, judged)
    assert judged["contacts"] == [] and false_holds(log) == []
    assert status == 0 and json.loads(out)["settled"]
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
