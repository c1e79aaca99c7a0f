"""How far a robot's pose has moved while the robot was told to stand."""

import math

from ..geometry.frames import Pose

_ROLLS_FOR = 2.0  # s after its last command
_BETWEEN_POSES = 0.25  # s, at most
_NOISE = 0.02  # m


class Parking:
    """A carry and a tracker's jump look alike, so `ftc start` tells the operator of either."""

    def __init__(self, top_speed: float) -> None:
        self._longest_roll = top_speed * _BETWEEN_POSES + _NOISE
        self._last: Pose | None = None
        self._driven_at = -math.inf
        self._shift = (0.0, 0.0, 0.0)

    @property
    def moved(self) -> float:
        """In m, since it came to rest."""
        return math.hypot(*self._shift)

    def update(self, now: float, pose: Pose | None, parked: bool, driving: bool) -> None:
        """`driving` is whether it has just sent a command other than zero."""
        last, self._last = self._last, pose
        if driving:
            self._driven_at = now
        if not parked:
            self._shift = (0.0, 0.0, 0.0)
        elif last and pose:
            rolling = (
                now - self._driven_at < _ROLLS_FOR and pose.distance(last) < self._longest_roll
            )
            if not rolling:
                x, y, z = self._shift
                self._shift = x + pose.x - last.x, y + pose.y - last.y, z + pose.z - last.z
