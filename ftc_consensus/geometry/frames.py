"""Poses in the plane, with a height."""

import math
from typing import NamedTuple

DEFAULT_FRAME = "map"  # the name of the shared frame, unless poses give another


class Pose(NamedTuple):
    """A position in m, and a heading about the vertical axis in rad."""

    x: float
    y: float
    z: float
    yaw: float

    @property
    def at_origin(self) -> bool:
        """Exactly, as where a tracker puts a body that it has lost."""
        return not any(self[:3])

    def distance(self, other: "Pose") -> float:
        """Between the two positions, with their heights, in m."""
        return math.dist(self[:3], other[:3])


def pose_from(x: float, y: float, z: float, quaternion: tuple[float, ...]) -> Pose | None:
    """None for what a tracker sends when it has lost its body: NaN, or no rotation at all."""
    i, j, k, w = quaternion
    if not (abs(x) + abs(y) + abs(z) < 1e15 and 0.25 < i * i + j * j + k * k + w * w < 4):
        return None
    return Pose(x, y, z, math.atan2(2 * (w * k + i * j), w * w + i * i - j * j - k * k))


def turned(x: float, y: float, angle: float) -> tuple[float, float]:
    cosine, sine = math.cos(angle), math.sin(angle)
    return cosine * x - sine * y, sine * x + cosine * y


def carried_forward(fix: Pose, odometry_then: Pose, odometry_now: Pose) -> Pose:
    """Where a robot is that was at `fix`, going by how its odometry has changed since."""
    turn = fix.yaw - odometry_then.yaw
    x, y = turned(odometry_now.x - odometry_then.x, odometry_now.y - odometry_then.y, turn)
    return Pose(
        fix.x + x, fix.y + y, fix.z + odometry_now.z - odometry_then.z, odometry_now.yaw + turn
    )
