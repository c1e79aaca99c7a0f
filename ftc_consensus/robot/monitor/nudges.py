"""Small moves to and fro, by which a held robot's pose can show that its base is free again."""

import math

from ...scenario.model import Scenario
from ..messages import STOP, Twist

EVERY, FIRST_AFTER = 1.5, 1.2  # s; a nudge takes the rest of each period
_TURN_RATE = 1.0  # rad/s


class Nudges:
    """A differential robot turns. Any other moves along its `last_command`."""

    def __init__(self, scenario: Scenario, robot: int, speed: float) -> None:
        self._differential = scenario.robots.drive[robot] == "differential"
        self._turn_rate = min(_TURN_RATE, float(scenario.robots.max_turn_rate[robot]))
        self._speed = speed
        self.last_command = Twist(forward=1.0)

    def wanted(self, held_for: float, must_drive: bool) -> Twist:
        """With `must_drive`, a differential robot drives an arc."""
        count, phase = divmod(held_for, EVERY)
        if phase < FIRST_AFTER:
            return STOP
        sense = 1.0 if count % 2 else -1.0
        forward, left, up, _ = self.last_command
        share = sense * self._speed / (math.hypot(forward, left, up) + 1e-9)
        if not self._differential:
            return Twist(forward * share, left * share, up * share)
        speed = math.copysign(self._speed, forward) if must_drive else 0.0
        return Twist(forward=sense * speed, turn=sense * self._turn_rate)
