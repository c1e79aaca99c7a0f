"""A differential base with one wheel that turns the wrong way."""

import math

from ..scenario.model import Scenario
from .timeline import Timeline

ONE_WHEEL = ("left_wheel_reversed", "right_wheel_reversed")
_TRACK = 0.3  # m, for a robot with no `track` and no radius


class Wiring:
    def __init__(self, scenario: Scenario, timeline: Timeline) -> None:
        self._timeline, robots = timeline, scenario.robots
        faulty = {f.robot for f in timeline.faults if f.kind in ONE_WHEEL and f.robot is not None}
        self.robots = sorted(faulty)
        self._tracks = {
            robot: next(
                float(track)
                for track in (robots.track[robot], 1.5 * robots.radius[robot], _TRACK)
                if 0 < track < math.inf
            )
            for robot in faulty
        }

    def crossed(self, robot: int, forward: float, turn: float) -> tuple[float, float]:
        """What the wheels make of a move. It is its own inverse, so it also gives the odometry."""
        half = self._tracks[robot] / 2
        left, right = (
            (forward + side * turn * half) * (-1 if self._timeline.fault(kind, robot) else 1)
            for kind, side in zip(ONE_WHEEL, (-1, 1), strict=True)
        )
        return (left + right) / 2, (right - left) / (2 * half)
