"""Rigid transforms in 3-D, as pose messages and tf carry them."""

from __future__ import annotations

import math
from typing import NamedTuple

from .frames import Pose, pose_from

Vector = tuple[float, float, float]


class Transform(NamedTuple):
    """Where one frame is in another: a position and a quaternion.

    The arithmetic needs a quaternion of unit length, which `checked` gives.
    """

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    i: float = 0.0
    j: float = 0.0
    k: float = 0.0
    w: float = 1.0

    @classmethod
    def of(cls, pose: Pose) -> Transform:
        """The level transform that has this position and heading."""
        return cls(*pose[:3], 0.0, 0.0, math.sin(pose.yaw / 2), math.cos(pose.yaw / 2))

    def pose(self) -> Pose | None:
        """None if it is not finite, or has no rotation."""
        return pose_from(self.x, self.y, self.z, self[3:])

    def checked(self) -> Transform | None:
        """With a quaternion of unit length; None if it is not finite, or has no rotation."""
        if not self.pose():
            return None
        size = math.hypot(*self[3:])
        return Transform(*self[:3], *(part / size for part in self[3:]))

    def rotate(self, x: float, y: float, z: float) -> Vector:
        """The vector turned by the quaternion alone, with no shift."""
        i, j, k, w = self[3:]
        a, b, c = 2 * (j * z - k * y), 2 * (k * x - i * z), 2 * (i * y - j * x)
        return x + w * a + j * c - k * b, y + w * b + k * a - i * c, z + w * c + i * b - j * a

    def then(self, child: Transform) -> Transform:
        """Where a frame is that is at `child` in this one."""
        (i, j, k, w), (a, b, c, d) = self[3:], child[3:]
        x, y, z = self.rotate(*child[:3])
        return Transform(
            self.x + x,
            self.y + y,
            self.z + z,
            w * a + i * d + j * c - k * b,
            w * b + j * d + k * a - i * c,
            w * c + k * d + i * b - j * a,
            w * d - i * a - j * b - k * c,
        )

    def inverse(self) -> Transform:
        """Where the other frame is in this one."""
        back = Transform(0.0, 0.0, 0.0, -self.i, -self.j, -self.k, self.w)
        return Transform(*back.rotate(-self.x, -self.y, -self.z), *back[3:])


class Stamped(NamedTuple):
    """A pose message, or one link of a tf message."""

    transform: Transform
    stamp: float  # s, on the sender's clock
    frame: str
    child: str = ""
    odometry: Transform | None = None  # of a tf chain: the part below a localiser's link
