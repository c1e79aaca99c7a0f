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
    """Each differential robot's limits on its turn rate, its turn acceleration and its wheels."""

    def __init__(self, bodies: Bodies, step: float) -> None:
        self._max_acceleration = bodies.max_acceleration
        self._rate = np.where(bodies.differential, bodies.max_turn_rate * JUST_UNDER, 0.0)
        self._change = bodies.max_turn_acceleration * (step * JUST_UNDER)
        self._wheel_speed = bodies.max_speed * JUST_UNDER
        self._braking = np.minimum(bodies.max_acceleration * (step * JUST_UNDER), 1e300)
        self._half_track = bodies.half_track + 1e-100

    def fastest(self, speed: np.ndarray) -> np.ndarray:
        """The greatest turn rate at this speed. A turn is an acceleration, within the brakes'."""
        most = np.minimum(self._rate, self._max_acceleration / (speed + 1e-12))
        spare = self._wheel_speed - np.maximum(speed - self._braking, 0.0)
        return np.minimum(most, spare / self._half_track)

    def reachable(self, wanted: np.ndarray | float, current: np.ndarray) -> np.ndarray:
        """The turn rate nearest to `wanted` that the robot can reach in one step."""
        return np.minimum(np.maximum(wanted, current - self._change), current + self._change)

    def speed_left(self, turn_rate: np.ndarray) -> np.ndarray:
        """The turn comes first, and the robot drives with what its outer wheel has left."""
        return self._wheel_speed - np.abs(turn_rate) * self._half_track
