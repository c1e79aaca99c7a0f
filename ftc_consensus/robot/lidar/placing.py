"""Where a robot was while its lidar swept, in a frame that a localiser's steps do not move."""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ...geometry.frames import Pose

_LATENCY = 0.15  # s by which a scan may be older than its sweep
_SPEED_OVER = 0.6  # s


class Place(NamedTuple):
    """A pose in the plane."""

    point: complex
    yaw: float

    @classmethod
    def of(cls, pose: Pose) -> "Place":
        """Without its height."""
        return cls(complex(pose.x, pose.y), pose.yaw)

    def carry(self, points: np.ndarray) -> np.ndarray:
        """Points that are given from this place, in its frame's own terms."""
        return self.point + points * cmath.exp(1j * self.yaw)

    def sees(self, points: np.ndarray) -> np.ndarray:
        """The reverse of `carry`."""
        return (points - self.point) * cmath.exp(-1j * self.yaw)

    def then(self, other: "Place") -> "Place":
        """Another place that is given from this one."""
        return Place(self.point + other.point * cmath.exp(1j * self.yaw), self.yaw + other.yaw)

    def seen_from(self, other: "Place") -> "Place":
        """This place, given from another."""
        point = (self.point - other.point) * cmath.exp(-1j * other.yaw)
        return Place(point, math.remainder(self.yaw - other.yaw, math.tau))


ORIGIN = Place(0j, 0.0)


class Sweep(NamedTuple):
    """A robot's motion during one scan, in the steady frame."""

    middle: Place
    turn: float  # rad by which the beams may be out of place
    velocity: complex


class Track:
    """A robot's recent poses. The *steady frame* is odometry's if a localiser corrects that."""

    def __init__(self) -> None:
        self._steady: deque[tuple[float, Place]] = deque()
        self.to_shared = ORIGIN  # the steady frame, in the shared one

    def add(self, now: float, pose: Pose, steady: Pose) -> None:
        """Take the robot's pose, and the same in the steady frame."""
        self.to_shared = Place.of(pose).then(ORIGIN.seen_from(Place.of(steady)))
        self._steady.append((now, Place.of(steady)))
        while self._steady[0][0] < now - _SPEED_OVER:
            self._steady.popleft()

    def sweep(self, now: float, duration: float) -> Sweep | None:
        """For a scan that has just come. None if there has been no pose."""
        if not self._steady:
            return None
        (began, first), (ended, last) = self._steady[0], self._steady[-1]
        middle = min(self._steady, key=lambda each: abs(each[0] - now + duration / 2))[1]
        during = [place for time, place in self._steady if time > now - duration - _LATENCY]
        turns = [place.seen_from(last).yaw for place in during] or [0.0, math.pi]
        velocity = (last.point - first.point) / max(ended - began, _SPEED_OVER / 2)
        return Sweep(middle, max(turns) - min(turns), velocity)
