"""One rule for doors, corridors and dead ends: once a robot is stuck, the fleet takes turns.

A robot that gets no nearer, because another is in its way, claims the right of way. On hearing a
claim, one robot finds a `Passage` for the whole fleet. It looks again if a robot cannot keep to it.
"""

import math
from functools import partial

import numpy as np

from ..background import BackgroundTask
from ..safety.bodies import AIM, CLAIM, HOPS
from ..scenario.model import Scenario
from .passage import Passage, Visit
from .search import find_visits

LOOK_EVERY = 0.25  # s
NO_WAY_OUT = "the robots block each other, and no order of moves was found that frees them"
_PATIENCE, _PATIENCE_IN_RADII = 3.0, 8.0  # s, and the time to drive so far
_AFTER_FAILURE = 4  # times that patience, before it searches again


def may_deadlock(staged: Scenario) -> bool:
    """Whether robots with radii make for fixed places, among walls."""
    has_timetable = staged.stage and staged.stage.step.has_timetable
    return bool(staged.room and staged.has_radii and not (staged.has_leaders or has_timetable))


def contact_distance(scenario: Scenario) -> float:
    """Between the centres of the fleet's largest robots."""
    return 2 * float(scenario.robots.inflated_radius.max())


class Resolver:
    """Decides on the `passage` of one fleet on one stage. Searches run on `task`."""

    def __init__(self, staged: Scenario, task: BackgroundTask) -> None:
        self._staged, self._task, self._active = staged, task, staged.active
        self._contact = contact_distance(staged)
        self._patience = (
            _PATIENCE + _PATIENCE_IN_RADII * self._contact / 2 / staged.top_speeds.min()
        )
        self._attempts, self._next_search = 0, -math.inf
        self.passage: Passage | None = None
        self.is_unsolved = False

    @property
    def is_searching(self) -> bool:
        """The robots stand meanwhile, so that the passage begins where they are."""
        return self._task.busy

    def review(self, now: float, position: np.ndarray, intents: np.ndarray) -> None:
        """Call it every LOOK_EVERY. It also tracks the passage.

        `position` is (robots, 2). A column of `intents` is NaN if that robot cannot take turns.
        """
        self._task.poll(now)
        if np.isnan(intents[CLAIM, self._active]).any():
            self._task.drop()
            self._end_passage(now)
        elif self.passage:
            self.passage.track(now, position)
            if self.passage.is_over:
                self._end_passage(now)
            elif self.passage.longest_stall(now) > self._patience:
                self._search(now, position)
        elif not self._task.busy:
            self._watch(now, position, intents)

    def _watch(self, now: float, position: np.ndarray, intents: np.ndarray) -> None:
        """The last few centimetres are left to the robots, since spots are coarser than that."""
        if not (self.is_unsolved or (intents[CLAIM] > 0).any()):
            return
        to_go = np.linalg.norm(intents[AIM:].T - position, axis=1)
        is_away = self._active & (to_go > self._contact)
        has_claimed = (intents[CLAIM] > 0) & (intents[HOPS] == 0)
        self.is_unsolved &= bool(is_away.any() or has_claimed.any())
        if now >= self._next_search and (is_away & has_claimed).any():
            self._search(now, position)

    def _search(self, now: float, position: np.ndarray) -> None:
        staged, offset = self._staged, self._staged.robots.offset
        centre = staged.expected
        if centre is None:
            centre = staged.fitted((position - offset)[self._active].mean(axis=0))
        job = partial(find_visits, staged, position.copy(), centre + offset, self._attempts)
        self.passage, self._attempts = None, self._attempts + 1
        self._task.begin(now, job, self._take)

    def _take(self, now: float, visits: list[Visit] | None) -> None:
        self.is_unsolved = not visits
        self.passage = Passage(visits, self._contact, now) if visits else None
        if not visits:
            self._next_search = now + _AFTER_FAILURE * self._patience * self._attempts

    def _end_passage(self, now: float) -> None:
        """After each, the robots get longer to finish by themselves."""
        if self.passage:
            self.passage, self._next_search = None, now + self._patience * self._attempts / 2
