"""The deadlines of a run that is under way: the time left, and a warning for each that is lost."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...mission.course import course_of
from ...robot.monitor.deadline import deadline_warning, least_time_to_arrive
from ...scenario.model import Scenario
from .step_log import StepLog
from .step_words import mention


class _Deadline(NamedTuple):
    """A time allowed, and the time of the run from which it counts."""

    seconds: float
    since: float
    step: str = ""  # none for `goal.deadline`


class Deadlines:
    """Follows the deadlines in force: the goal's, and the present step's."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = self._staged = scenario
        self._goal = self._goal_since(0.0)
        self._step: _Deadline | None = None
        self._warned: set[_Deadline] = set()
        self._course_ends = self._waits_ahead = 0.0

    def follow(self, log: StepLog, time: float) -> None:
        """The fleet has begun a stage, or is done."""
        stage, self._staged, step = log.stage, log.staged, log.row(-1, time)
        self._goal = None if stage.is_ordered else self._goal_since(log.run_began)
        self._step, self._course_ends, self._waits_ahead = None, 0.0, 0.0
        if stage.done:
            return
        if stage.step.deadline:
            self._step = _Deadline(stage.step.deadline, step["began"], mention(step))
        # No fleet runs ahead of its timetable.
        self._course_ends = step["began"] + float(course_of(self._staged).time[-1])
        ahead = self._scenario.mission[stage.index + 1 :] if stage.scripted else ()
        self._waits_ahead = sum(later.seconds for later in ahead)

    def _goal_since(self, began: float) -> _Deadline | None:
        return _Deadline(goal, began) if (goal := self._scenario.goal.deadline) else None

    def left(self, time: float) -> str:
        """Words for the nearest deadline that has not passed."""
        ends = [(d.since + d.seconds - time, d.step) for d in (self._goal, self._step) if d]
        seconds, step = min((end for end in ends if end[0] >= 0), default=(None, ""))
        return "" if seconds is None else f"{seconds:.1f} s to {'its' if step else 'the'} deadline"

    def warnings(self, time: float, position: np.ndarray) -> Iterator[str]:
        """For a fleet that has not arrived. Each deadline is warned of once."""
        for deadline in (self._step, self._goal):
            if deadline and deadline not in self._warned:
                needed = max(least_time_to_arrive(self._staged, position), self._course_ends - time)
                needed += 0.0 if deadline.step else self._waits_ahead
                yield from self._warning(deadline, time, needed)

    def overdue(self, time: float) -> Iterator[str]:
        """For a step that is ending, whose deadline may have passed since the last look."""
        if self._step and self._step not in self._warned:
            yield from self._warning(self._step, time, 0.0)

    def _warning(self, deadline: _Deadline, time: float, needed: float) -> Iterator[str]:
        if text := deadline_warning(deadline.seconds, round(time - deadline.since, 9), needed):
            self._warned.add(deadline)
            yield f"{deadline.step}: {text}" if deadline.step else text
