"""Between what a tracker reports and the pose of a robot's axle: the keys `mount` and `up`."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...geometry.frames import Pose, turned
from ...geometry.transforms import Stamped, Transform
from ...scenario.build.names import POSE_INPUTS
from ...scenario.model import Scenario
from ..messages import Reading


class Mounting(NamedTuple):
    """Where the tracked point is on a robot, and which of the tracker's axes points up."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    up: str = "z"
    loses_bodies: bool = True  # odometry does not, and begins at the exact origin

    @classmethod
    def on_input(cls, scenario: Scenario, robot: int, key: str) -> Mounting:
        """`mount` and `up` describe what places the robot, and not any odometry beside that."""
        if key != POSE_INPUTS[scenario.robots.pose_source[robot]][-1]:
            return cls()
        x, y, yaw = scenario.robots.mount[robot].tolist()
        return cls(x, y, yaw, scenario.robots.up[robot], key != "odom")

    @classmethod
    def on_pose_topic(cls, scenario: Scenario, robot: int) -> Mounting:
        """That of a robot's `pose` topic. Unless a tracker publishes it, it holds the axle's."""
        return cls.on_input(scenario, robot, "pose")

    def upright(self, seen: Transform) -> Transform:
        """In axes with z up. A Y-up tracker's x stays x, and its z becomes −y."""
        if self.up == "z":
            return seen
        x, y, z, i, j, k, w = seen
        return Transform(x, -z, y, i, -k, j, w)

    def axle(self, seen: Transform, may_be_lost: bool = True) -> Pose | None:
        """None if it is broken. A lost body stays at the exact origin, to be known by that."""
        pose = self.upright(seen).pose()
        if pose is None or not any(self[:3]):
            return pose
        yaw = math.remainder(pose.yaw - self.yaw, math.tau)
        lost = may_be_lost and self.loses_bodies and pose.at_origin
        x, y = (0.0, 0.0) if lost else turned(self.x, self.y, yaw)
        return Pose(pose.x - x, pose.y - y, pose.z, yaw)

    def reading(self, message: Stamped) -> Reading:
        """The message, with its pose and any odometry as those of the axle."""
        odometry = message.odometry and self.axle(message.odometry, may_be_lost=False)
        pose = self.axle(message.transform, may_be_lost=not odometry)
        return Reading(pose, message.stamp, message.frame, odometry or None)

    def tracked(self, axle: Pose) -> Transform:
        """What a simulated tracker reports."""
        x, y = turned(self.x, self.y, axle.yaw)
        seen = Transform.of(Pose(axle.x + x, axle.y + y, axle.z, axle.yaw + self.yaw))
        if self.up == "z":
            return seen
        x, y, z, i, j, k, w = seen
        return Transform(x, z, -y, i, k, -j, w)
