"""What a drive can follow: its limits on speed, on turning, and on changing either."""

import numpy as np

from ..geometry.vectors import anyone, length, shortened
from .bodies import JUST_UNDER, Bodies


class SpeedLimits:
    """Each robot's limits on speed and acceleration, for steps of one length."""

    def __init__(self, max_speed: np.ndarray, max_acceleration: np.ndarray, step: float) -> None:
        self._speed = max_speed * JUST_UNDER
        self._change = max_acceleration * (step * JUST_UNDER)

    def capped(self, wanted: np.ndarray) -> np.ndarray:
        """`wanted`, at no more than top speed."""
        return shortened(wanted, self._speed)

    def reachable(self, wanted: np.ndarray, current: np.ndarray) -> np.ndarray:
        """The velocity nearest to `wanted` that the robot can reach in one step."""
        wanted = self.capped(wanted)
        change = wanted - current
        if not anyone(too_much := length(change) > self._change):
            return wanted
        return np.where(too_much, current + shortened(change, self._change), wanted)


class TurnLimits:
    """Each differential robot's limit on its turn acceleration, for steps of one length."""

    def __init__(self, bodies: Bodies, step: float) -> None:
        self._change = bodies.max_turn_acceleration * (step * JUST_UNDER)

    def reachable(self, wanted: np.ndarray | float, current: np.ndarray) -> np.ndarray:
        """The turn rate nearest to `wanted` that the robot can reach in one step."""
        return np.minimum(np.maximum(wanted, current - self._change), current + self._change)
