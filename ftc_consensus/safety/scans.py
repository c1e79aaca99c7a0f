"""Separation from what a lidar sees, and no map or robot explains. It is for one robot."""

from typing import NamedTuple

import numpy as np

from ..geometry.vectors import length
from .expiry import BASE_LAG, EXPIRY
from .separation import Situation, stopping_speed

_BESIDE = 0.03  # m that its edge keeps from whatever it passes
_SCAN_AGE = 0.1  # s
_LEAST = 0.02  # m/s, below which it stops rather than creep
_BRAKING = 0.7  # of its limit


class ScanPoints(NamedTuple):
    """What a lidar has lately seen."""

    points: np.ndarray  # (2, n), in the shared frame
    standoff: float  # m that the robot's edge stops short of them


def sensing_range(radius: float, speed: float, braking: float, standoff: float) -> float:
    """The distance beyond which nothing slows a robot whose lag is under a second."""
    reaction = EXPIRY + BASE_LAG + _SCAN_AGE + 1
    return radius + standoff + _BESIDE + speed * (reaction + speed / (2 * _BRAKING * braking))


class ScanLimit:
    """The points move with the pose that places them, so a wrong pose does not hide them."""

    is_binding = True

    def __init__(self, here: Situation, scanned: ScanPoints) -> None:
        base, self._radius = here.base, here.bodies.radius[0]
        self._toward, self._standoff = scanned.points - here.position, scanned.standoff
        self._to_go, self._reach = here.to_go[0], self._radius + _BESIDE
        self._braking = _BRAKING * here.bodies.max_acceleration[0]
        unseen_lag = base.lag_doubt()[0] + base.lag[0] / 4
        self._reaction = here.lifetime + BASE_LAG + _SCAN_AGE + unseen_lag
        self._askew = min(here.askew()[0], 1.0)

    def allowance(self, velocity: np.ndarray) -> np.ndarray:
        """The share of `velocity`, up to 1, at which the robot may drive."""
        if not (speed := float(length(velocity)[0])):
            return np.ones(1)
        (x, y), distance = velocity[:, 0] / speed, length(self._toward)
        ahead, left = np.array([[x, y], [-y, x]]) @ self._toward
        # It may swerve, so it closes slowly also on what is only near its way.
        beside = self._allowed(distance - self._reach) + _LEAST * (ahead <= 0)
        beside /= np.clip(ahead / (distance + 1e-12) + self._askew, 1e-12, 1.0)
        in_the_way = (ahead > 0) & (np.abs(left) < self._reach)
        runs = ahead - np.sqrt(np.maximum(self._reach**2 - left * left, 0.0))
        run = runs[in_the_way].min(initial=np.inf)
        allowed = beside.min()
        if run < self._to_go + _BESIDE:  # or else it will have arrived first
            allowed = min(allowed, self._allowed(run + _BESIDE - self._standoff))
        return np.array([min(allowed / speed, 1.0) if allowed > _LEAST else 0.0])

    def nearest_gap(self) -> np.ndarray:
        """From the robot's edge to the nearest point, in m."""
        return length(self._toward).min(keepdims=True) - self._radius

    def _allowed(self, room: np.ndarray) -> np.ndarray:
        return stopping_speed(np.maximum(room, 0.0), self._braking, self._reaction)
