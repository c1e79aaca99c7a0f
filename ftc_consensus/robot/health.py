"""How a real robot that is free to drive is getting on."""

from collections.abc import Callable, Iterable

import numpy as np

from ..control.controller import Controller
from ..scenario.model import Scenario
from .assembly import top_speeds
from .deadline import deadline_warning


class Health:
    """`names` lists robots by their indices, for a message."""

    def __init__(
        self,
        scenario: Scenario,
        robot: int,
        controller: Controller,
        names: Callable[[Iterable[int]], str],
    ) -> None:
        self._goal, self._controller, self._names = scenario.goal, controller, names
        self._anchored = scenario.feedback == "anchored"
        self._top_speed, expected = float(top_speeds(scenario)[robot]), scenario.expected
        self._place = None if expected is None else expected + scenario.robots.offset[robot]

    def judge(
        self,
        position: np.ndarray,
        elapsed: float,
        in_sight: list[int],
        missing: list[int],
        unheard: list[int],
    ) -> tuple[str, list[str]]:
        """Its state, and what worries it."""
        controller, names, deadline = self._controller, self._names, self._goal.deadline
        state, worries = "resting" if controller.resting[0] else "moving", []
        if controller.surroundings and (lost := controller.surroundings.lost).any():
            state = "blocked"
            worries.append(f"{names(np.array(in_sight)[lost])} could be anywhere nearby")
        if missing:
            worries.append(f"no controller is heard from {names(missing)}")
        if paused := [other for other in unheard if other not in missing]:
            worries.append(
                f"the link with {names(paused)} is paused: "
                "lost, one-way, or slower than control.max_delay"
            )
        if deadline is not None and (beyond := self._to_go(position) - self._goal.tolerance) > 0:
            needed = beyond / self._top_speed if self._anchored and self._place is not None else 0.0
            worries += filter(None, [deadline_warning(deadline, elapsed, needed)])
        return state, worries

    def values(self, position: np.ndarray, elapsed: float) -> dict[str, str]:
        values = {"time": f"{elapsed:.1f}", "distance": f"{self._to_go(position):.3f}"}
        if self._goal.deadline is not None:
            values["time_left"] = f"{self._goal.deadline - elapsed:.1f}"
        return values

    def _to_go(self, position: np.ndarray) -> float:
        """The way to its place; with pose feedback, which has no fixed place, its longest link."""
        if not self._anchored:
            return float(np.linalg.norm(self._controller.agreement.gaps, axis=0).max())
        place = self._controller.target[:, 0] if self._place is None else self._place
        return float(np.linalg.norm(place - position[:, 0]))
