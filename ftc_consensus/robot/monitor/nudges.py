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
        self._speed, self._is_on_a_line = speed, scenario.dimensions == 1
        self.last_command = Twist(forward=1.0)

    def wanted(self, held_for: float, is_boxed_in: bool) -> Twist:
        """A robot that `is_boxed_in` tries another way on every second pair of nudges.

        For a differential robot that is to drive, and for any other to move across its last line.
        """
        count, phase = divmod(held_for, EVERY)
        if phase < FIRST_AFTER:
            return STOP
        sense, tries_another_way = 1.0 if count % 2 else -1.0, is_boxed_in and count % 4 >= 2
        forward, left, up, _ = self.last_command
        if self._differential and tries_another_way:
            return Twist(forward=sense * math.copysign(self._speed, forward))
        if self._differential:
            return Twist(turn=sense * self._turn_rate)
        if tries_another_way and not self._is_on_a_line:
            forward, left = -left, forward
        share = sense * self._speed / (math.hypot(forward, left, up) + 1e-9)
        return Twist(forward * share, left * share, up * share)
