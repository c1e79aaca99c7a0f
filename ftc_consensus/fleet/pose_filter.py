"""Judging one robot's stream of poses.

Times are those of arrival, never the messages' stamps: robots' clocks can be months apart.
"""

import math
import statistics
from collections import deque

from ..geometry.frames import Pose

_IN_A_ROW = 3  # poses that must agree before a stream is believed, at first or again
_BUNCHING = 0.25  # s by which Wi-Fi may squeeze two poses together
_ONE_SAMPLE, _ROUNDING = 0.1, 0.01  # s and m


def is_false_origin(
    distance: float, speed: float, elapsed: float, interval: float = -math.inf
) -> bool:
    """Whether a pose exactly at the origin is a tracker's mark for a lost body.

    The last good pose was `distance` from the origin, `elapsed` seconds earlier. The robot is
    allowed one sample's drive, or that of `interval` seconds if its poses are known to be so slow.
    """
    return distance > _ROUNDING + speed * max(min(elapsed, _ONE_SAMPLE), interval)


class PoseFilter:
    """`speed` is the fastest that the robot can move, and `slack` what a pose may jump regardless.

    A robot whose pose fails is stopped, so it can have driven for `coasting` seconds at most.
    A place that it has jumped to is doubted until `patience` after the jump or the last report.
    """

    def __init__(
        self, speed: float, slack: float, coasting: float = math.inf, patience: float = math.inf
    ) -> None:
        self.speed, self._slack, self._coasting, self._patience = speed, slack, coasting, patience
        self.pose: Pose | None = None  # the last that was believed
        self.time = -math.inf
        self.leeway = 0.0  # m that the robot may have driven while its pose stood still
        self.fault: str | None = None
        self._astray: Pose | None = None  # where it jumped to
        self._doubted_at = -math.inf
        # The latest that agree with each other.
        self._run: deque[tuple[float, Pose]] = deque(maxlen=32)

    def offer(self, pose: Pose | None, now: float, anywhere: bool = False) -> None:
        """Take a pose, or None for a broken one. With `anywhere`, it may have been carried."""
        if pose is None:
            self._run.clear()
            self.fault = "is not finite, or has no rotation"
            return
        if self._run and not self.possible(*self._run[-1], now, pose):
            self._run.clear()
        self._run.append((now, pose))
        if self.pose and self._is_jump(self.pose, pose, now, anywhere):
            self.fault = f"jumped {self.pose.distance(pose):.1f} m"
        elif len(self._run) >= _IN_A_ROW:
            self.pose, self.time, self.fault, self._astray = pose, now, None, None
        elif self.pose:
            self.fault = self.fault or "is unsteady"

    def offer_after_reset(self, pose: Pose | None, now: float) -> None:
        """Take a pose that may be anywhere, even on a start at the exact origin."""
        if pose and pose.at_origin:
            self.pose = pose
        self.offer(pose, now, anywhere=True)

    def accept_reported(self, pose: Pose, time: float) -> None:
        """Believe a pose that the robot's own controller has judged, if it is clearly the newer."""
        lost = self.pose and pose.at_origin and not self.pose.at_origin
        if time > self.time + _BUNCHING and not lost:
            if self.pose and self._is_astray(self.pose, pose):
                self._astray = None
            self.pose, self.time, self._doubted_at = pose, time, time

    @property
    def has_jumped(self) -> bool:
        """Whether the poses now show another place than the one that is believed."""
        return self._astray is not None

    def steady(self) -> Pose:
        """The median of the last few poses, for a robot at rest."""
        assert self.pose
        poses = [pose for _, pose in self._run][-5:] or [self.pose]
        x, y, z = (statistics.median(pose[axis] for pose in poses) for axis in range(3))
        return Pose(x, y, z, self.pose.yaw)

    def velocity(self, window: float) -> tuple[float, ...]:
        """Over about `window` seconds up to the believed pose; zero if that is not known."""
        if self.pose and self._run and self._run[-1][1] is self.pose:
            then, old = next(
                (e for e in reversed(self._run) if e[0] <= self.time - window), self._run[0]
            )
            elapsed = max(self.time - then, window / 2, self.pose.distance(old) / self.speed)
            return tuple((self.pose[axis] - old[axis]) / elapsed for axis in range(3))
        return (0.0, 0.0, 0.0)

    def _is_jump(self, old: Pose, new: Pose, now: float, anywhere: bool) -> bool:
        # Lost bodies go to the exact origin, so it gets no benefit of the doubt.
        if not any(new[:3]):
            return is_false_origin(old.distance(new), self.speed, now - self.time)
        if anywhere:
            return False
        # A stopped robot does not come to be where it jumped to just because time passes.
        if self._is_astray(old, new) and now - self._doubted_at < self._patience:
            return True
        if self.possible(self.time, old, now, new):
            return False
        if not self._is_astray(old, new):
            self._astray, self._doubted_at = new, now
        return True

    def _is_astray(self, old: Pose, new: Pose) -> bool:
        return bool(self._astray and new.distance(self._astray) < new.distance(old))

    def possible(self, then: float, old: Pose, now: float, new: Pose) -> bool:
        """Whether the robot can have gone from one pose to the other between those times."""
        driving = min(now - then, self._coasting) + _BUNCHING
        return old.distance(new) <= self._slack + self.leeway + self.speed * driving
