"""Trackers that mislead, on real processes. test/robot/test_motion_check.py has the many cases."""

import math
from dataclasses import replace

import pytest

from rigs import trio

pytestmark = pytest.mark.ros
TRACKER = {"topics": {"pose": "/tracker/{name}/pose"}}


def held(lab, robot, cause):
    lab.until(lambda: robot.status.startswith("holding") and cause in robot.status)
    lab.until(lambda: not any(robot.command))
    lab.throughout(0.5, lambda: not any(robot.command))


def test_a_backward_body_and_a_y_up_tracker_are_held_and_told_the_key(lab):
    from rigs.drivers import Drivers

    a, b, _ = trio.populate(lab, a={"fault": "silent"}, b={"fault": "silent"})
    drivers = Drivers(lab)
    drivers.tracker(a, "/tracker/a/pose", mount=(0, 0, math.pi))
    drivers.tracker(b, "/tracker/b/pose", up="y")
    trio.launch(lab, lab.write(trio.scenario(a=TRACKER, b=TRACKER)))
    held(lab, b, "`up: y`")
    held(lab, a, "`mount: [0, 0, 3.14]`")
    for robot in (a, b):
        assert math.dist((robot.x, robot.y), trio.STARTS[robot.name][:2]) < 0.3


def test_a_frozen_tracker_holds_its_robot_until_it_thaws(lab):
    from rigs.drivers import Drivers

    a, _, _ = trio.populate(lab, a={"fault": "silent"})
    lab.noise, body, drivers = 0.0, replace(a), Drivers(lab)
    drivers.tracker(body, "/tracker/a/pose")
    publish, frozen = lab.on_tick, []

    def track():
        if not frozen:
            body.x, body.y, body.yaw = a.x, a.y, a.yaw
        publish()

    lab.on_tick = track
    trio.launch(lab, lab.write(trio.scenario(a=TRACKER)))
    lab.until(lambda: math.dist((a.x, a.y), trio.STARTS["a"][:2]) > 0.2)
    frozen.append(True)
    held(lab, a, "frozen")
    assert math.dist((a.x, a.y), (body.x, body.y)) < 0.3 and "lag" in a.values
    frozen.clear()
    lab.until(lambda: a.driving)
