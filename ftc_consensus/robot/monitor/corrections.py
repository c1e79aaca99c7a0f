"""Telling a localiser that corrects odometry from one that contradicts it."""

import math
from collections import deque

from ...geometry.frames import Pose, carried_forward

_MOST = 0.7  # m of corrections that all lead one way
_FORGIVEN = 0.25  # of the way driven
_LEAST_DRIVE = 0.2  # m
_MEMORY, _LONG_MEMORY = 3.0, 12.0  # s
_NOISE = 0.01  # m


class Corrections:
    """`largest` is the longest recent one, in m, and so about how wrong the pose may be.

    `scatter` is how long they keep being. It leaves out a lone one, after which the pose is right.
    """

    def __init__(self) -> None:
        self.largest, self.scatter, self.latest_at = 0.0, 0.0, -math.inf
        self._recent: deque[tuple[float, float]] = deque()
        self._last: tuple[Pose, Pose] | None = None
        self._sum = self._driven = 0j  # the drive is that since the last correction

    def forget(self) -> None:
        """Begin a new sum, as after a gap in the poses."""
        self._last, self._sum, self._driven = None, 0j, 0j

    def contradict(self, now: float, pose: Pose, odometry: Pose) -> bool:
        """Take the robot's pose, with the odometry that it was carried forward by."""
        last, self._last = self._last, (pose, odometry)
        if not last:
            return False
        reckoned = carried_forward(*last, odometry)
        drive = complex(reckoned.x - last[0].x, reckoned.y - last[0].y)
        correction = complex(pose.x - reckoned.x, pose.y - reckoned.y)
        self._remember(now, abs(correction))
        driven = self._driven + drive
        self._driven = driven if abs(correction) < 1e-6 else 0j
        kept = max(1 - _FORGIVEN * abs(drive) / (abs(self._sum) + math.ulp(1)), 0.0)
        self._sum = self._sum * kept + correction
        backward = abs(driven) > _LEAST_DRIVE and abs(correction + 2 * driven) < abs(driven) / 3
        return backward or abs(self._sum) > _MOST

    def _remember(self, now: float, size: float) -> None:
        if size > _NOISE:
            self._recent.append((now, size))
            self.latest_at = now
        while self._recent and self._recent[0][0] < now - _LONG_MEMORY:
            self._recent.popleft()
        self.largest = max((size for at, size in self._recent if at >= now - _MEMORY), default=0.0)
        self.scatter = sorted([0.0, 0.0, *(size for _, size in self._recent)])[-2]
