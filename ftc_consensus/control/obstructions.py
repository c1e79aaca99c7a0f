"""Stopping short of what a lidar sees, and no map or robot explains. It is for one robot."""

from typing import NamedTuple

import numpy as np

from ..geometry.vectors import length
from .bodies import Bodies
from .identification.predictor import Predictor
from .walls import stopping_speed

_BESIDE = 0.03  # m that its edge keeps from whatever it passes
_REACTION = 0.6  # s: a scan's age, and the time for which it drives on if no more come
_LEAST = 0.02  # m/s, below which it stops rather than creep
_BRAKING = 0.7  # of its limit


class Seen(NamedTuple):
    points: np.ndarray  # (2, n), in the shared frame
    standoff: float  # m that its edge stops short of them


def sensing_range(radius: float, speed: float, braking: float, standoff: float) -> float:
    """The distance beyond which nothing slows a robot whose lag is under a second."""
    return radius + standoff + _BESIDE + speed * (_REACTION + 1 + speed / (2 * _BRAKING * braking))


class Obstructions:
    def __init__(
        self, seen: Seen, position: np.ndarray, to_go: np.ndarray, bodies: Bodies, base: Predictor
    ) -> None:
        self._toward, self._standoff, self._to_go = seen.points - position, seen.standoff, to_go[0]
        self._reach = bodies.radius[0] + _BESIDE
        self._braking = _BRAKING * bodies.max_acceleration[0]
        self._reaction = _REACTION + base.lag_doubt()[0] + base.lag[0] / 4
        self._askew = min(base.heading_doubt()[0], 1.0)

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
        return np.array([min(allowed / speed, 1.0) * (allowed > _LEAST)])

    def _allowed(self, room: np.ndarray) -> np.ndarray:
        return stopping_speed(np.maximum(room, 0.0), self._braking, self._reaction)
