"""How a real robot that is free to drive is getting on."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from ...control.controller import Controller
from ...fleet.status import Cause, Code
from ...scenario.model import Scenario
from .deadline import deadline_warning

_PATIENCE = 15.0  # s in which a robot should come nearer to its place
_PROGRESS = 0.02  # m
_LEAP = 0.5  # m
_LEAST_MOUNT = 0.005  # m
_PAUSED = "lost, one-way, or slower than control.max_delay"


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
        self._top_speed, self._led = float(scenario.top_speeds[robot]), scenario.has_leaders
        expected = None if self._led else scenario.expected
        self._last_target = np.zeros(scenario.dimensions)
        self._place = None if expected is None else expected + scenario.robots.offset[robot]
        assert scenario.stage
        self._stage, self._on_course = scenario.stage, scenario.stage.step.has_timetable
        self._winding = bool(scenario.room and not scenario.room.is_convex)
        self._name = scenario.robots.names[robot]
        self._nearest, self._nearest_at, self._judged_at = math.inf, 0.0, -math.inf

    def judge(
        self,
        position: np.ndarray,
        elapsed: float,
        step_time: float | None,
        in_sight: list[int],
        missing: list[int],
        unheard: list[int],
    ) -> tuple[str, list[Cause]]:
        """Its state, and its warnings. A step that is done has no `step_time`."""
        controller, names = self._controller, self._names
        state = "resting" if controller.resting[0] else "moving"
        found: list[tuple[Code, str | None]] = []
        if (others := controller.kernel.limits.robots) and (lost := others.lost).any():
            state = "blocked"
            who = names(np.array(in_sight)[lost])
            found.append((Code.PEER_UNLOCALISED, f"{who} could be anywhere nearby"))
        if missing:
            found.append((Code.PEER_SILENT, f"no controller is heard from {names(missing)}"))
        if paused := [other for other in unheard if other not in missing]:
            found.append((Code.LINK_PAUSED, f"the link with {names(paused)} is paused: {_PAUSED}"))
        beyond = self._to_go(position) - self._goal.tolerance
        needed = beyond / self._top_speed if self._anchored and self._place is not None else 0.0
        if beyond > 0 or (step_time is not None and not self._stage.plain):
            for deadline, time in self._deadlines(elapsed, step_time):
                found.append((Code.DEADLINE, deadline_warning(deadline, time, max(needed, 0.0))))
        found.append((Code.NO_PROGRESS, self._no_progress(position, elapsed)))
        found.append((Code.LONG_LAG, self._lag_warning()))
        return state, [Cause(code, text) for code, text in found if text]

    def _deadlines(self, elapsed: float, step_time: float | None) -> list[tuple[float, float]]:
        """The run's and the step's, each with the time that counts against it."""
        stage = self._stage
        both = [
            (None if stage.is_ordered else self._goal.deadline, elapsed),
            (stage.step.deadline, step_time),
        ]
        return [(deadline, time) for deadline, time in both if deadline and time is not None]

    def values(
        self, position: np.ndarray, elapsed: float, step_time: float | None
    ) -> dict[str, str]:
        """The figures for /diagnostics."""
        values = {"time": f"{elapsed:.1f}", "distance": f"{self._to_go(position):.3f}"}
        if left := [deadline - time for deadline, time in self._deadlines(elapsed, step_time)]:
            values["time_left"] = f"{min(left):.1f}"
        if not self._stage.plain:
            values["step"] = self._stage.label
        if predictor := self._controller.predictor:
            values["lag"] = f"{predictor.lag[0]:.2f}"
            x, y = predictor.mount[:, 0].tolist()
            if math.hypot(x, y) > _LEAST_MOUNT:
                values["mount"] = f"[{x:.3f}, {y:.3f}]"
        return values

    def _no_progress(self, position: np.ndarray, elapsed: float) -> str | None:
        to_go = self._to_go(position)
        # Its place may move and wait for it, or lie round a corner.
        if self._on_course or self._winding:
            to_go = float(self._controller.to_go[0])
        if to_go > self._nearest + _LEAP:  # it has a new place, beyond a gap
            self._nearest = math.inf
        if (
            self._led
            and math.dist(target := self._controller.target[:, 0], self._last_target) > _PROGRESS
        ):
            self._nearest, self._last_target = math.inf, target
        was_held = not 0 <= elapsed - self._judged_at < 3.0  # and so was not judged
        done = self._controller.resting[0] or to_go < self._goal.tolerance or self._in_lane()
        takes_turns = self._controller.waypoints is not None
        if was_held or done or takes_turns or to_go < self._nearest - _PROGRESS:
            self._nearest, self._nearest_at = to_go, elapsed
        self._judged_at = elapsed
        if elapsed - self._nearest_at < _PATIENCE:
            return None
        return f"{self._name} has come no nearer to its place for over {_PATIENCE:g} s"

    def _in_lane(self) -> bool:
        formation_tracker = self._controller.formation_tracker
        return bool(
            formation_tracker
            and not (
                formation_tracker.finished[0]
                or formation_tracker.astray[0]
                or formation_tracker.holds_up[0]
            )
        )

    def _lag_warning(self) -> str | None:
        predictor = self._controller.predictor
        if not predictor or predictor.pace[0] >= 1 or self._controller.resting[0]:
            return None
        if predictor.pace[0] > 0:
            return "it drives slowly, because its `lag` is long"
        return "it waits, because its lag is too long to drive with, or its base does not answer"

    def _to_go(self, position: np.ndarray) -> float:
        """The way to its place; with pose feedback, which has no fixed place, its longest link."""
        if not self._anchored:
            return float(np.linalg.norm(self._controller.agreement.gaps, axis=0).max())
        place = self._controller.target[:, 0] if self._place is None else self._place
        return float(np.linalg.norm(place - position[:, 0]))
