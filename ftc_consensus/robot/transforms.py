"""Rigid transforms in 3-D, as pose messages and tf carry them."""

from __future__ import annotations

import math
from typing import NamedTuple

from .frames import Pose, pose_from

Vector = tuple[float, float, float]


class Transform(NamedTuple):
    """Where one frame is in another: a position, and a quaternion that is not yet checked."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    i: float = 0.0
    j: float = 0.0
    k: float = 0.0
    w: float = 1.0

    @classmethod
    def of(cls, pose: Pose) -> Transform:
        return cls(*pose[:3], 0.0, 0.0, math.sin(pose.yaw / 2), math.cos(pose.yaw / 2))

    def pose(self) -> Pose | None:
        """None if it is not finite, or has no rotation."""
        return pose_from(self.x, self.y, self.z, self[3:])


class Stamped(NamedTuple):
    """A pose message, or one link of a tf message."""

    transform: Transform
    stamp: float  # s, on the sender's clock
    frame: str
    child: str = ""
