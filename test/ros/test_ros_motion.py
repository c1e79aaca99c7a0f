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


@pytest.mark.parametrize(
    ("wrong", "key"),
    [({"mount": (0, 0, math.pi)}, "`mount: [0, 0, 3.14]`"), ({"up": "y"}, "`up: y`")],
    ids=["backward", "y_up"],
)
def test_a_misled_robot_is_held_and_told_the_key(lab, wrong, key):
    from rigs.drivers import Drivers

    a, _, _ = trio.populate(lab, a={"fault": "silent"})
    Drivers(lab).tracker(a, "/tracker/a/pose", **wrong)
    trio.launch(lab, lab.write(trio.scenario(a=TRACKER)))
    held(lab, a, key)
    assert math.dist((a.x, a.y), trio.STARTS["a"][:2]) < 0.3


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
