"""Small moves that go nowhere, by which odometry shows when a blocked base is free again."""

import math

from ...scenario.model import Scenario
from ..messages import STOP, Twist

_EVERY, _DURATION, _TURN_RATE = 1.5, 0.3, 1.0  # s, s and rad/s


class Nudges:
    """A differential robot turns to and fro. Any other moves along its `last_command` and back."""

    def __init__(self, scenario: Scenario, robot: int, speed: float) -> None:
        self._steered = scenario.robots.drive[robot] == "differential"
        self._turn_rate = min(_TURN_RATE, float(scenario.robots.max_turn_rate[robot]))
        self._speed = speed
        self.last_command = STOP

    def command(self, held_for: float) -> Twist:
        count, phase = divmod(held_for, _EVERY)
        if phase < _EVERY - _DURATION:
            return STOP
        sense = 1.0 if count % 2 else -1.0
        if self._steered:
            return Twist(turn=sense * self._turn_rate)
        forward, left, up, _ = self.last_command
        share = sense * self._speed / (math.hypot(forward, left, up) + 1e-9)
        return Twist(forward * share, left * share, up * share)
