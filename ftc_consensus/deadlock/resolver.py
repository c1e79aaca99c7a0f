"""One rule for doors, corridors and dead ends: where robots block each other, they take turns.

A robot that gets no nearer, because another is in its way, claims the right of way. One robot then
finds a `Passage` for the whole fleet: at once for a claim in a narrow place, or if a robot's place
will shut another's way; and otherwise only if claims go on for long.
"""

import math
from functools import partial

import numpy as np

from ..background import BackgroundTask
from ..control.traffic.right_of_way import NARROW_CLAIM
from ..safety.bodies import AIM, CLAIM, HOPS
from ..scenario.model import Scenario
from .foresight import shuts_a_way
from .passage import Passage, Visit
from .search import find_visits

LOOK_EVERY = 0.25  # s
NO_WAY_OUT = "the robots block each other, and no order of moves was found that frees them"
_PATIENCE, _PATIENCE_IN_RADII = 3.0, 8.0  # s, and the time to drive so far
# These are times that patience. In the open, robots are usually quicker to pass by themselves.
_CLAIMS_IN_THE_OPEN = 6.0
_AFTER_A_PASSAGE, _AFTER_A_FAILURE = 0.5, 4.0  # before the next search, for each one so far


def may_deadlock(staged: Scenario) -> bool:
    """Whether robots with radii make for fixed places, among walls."""
    has_timetable = staged.stage and staged.stage.step.has_timetable
    return bool(staged.room and staged.has_radii and not (staged.has_leaders or has_timetable))


def contact_distance(scenario: Scenario) -> float:
    """Between the centres of the fleet's largest robots."""
    return 2 * float(scenario.robots.inflated_radius.max())


class Resolver:
    """Decides on the `passage` of one fleet on one stage. Its slow work runs on `task`."""

    def __init__(self, staged: Scenario, task: BackgroundTask) -> None:
        assert staged.room
        self._staged, self._task, self._active = staged, task, staged.active
        self._contact = contact_distance(staged)
        drive = _PATIENCE_IN_RADII * self._contact / 2 / float(staged.top_speeds.min())
        self._patience = _PATIENCE + drive
        self._claimed_for = 0.0  # s, summed over the robots; infinite if a search is called for
        self._next_search = -math.inf
        self._attempts, self._has_looked_ahead = 0, staged.room.is_convex
        self.passage: Passage | None = None
        self.is_searching = False  # the robots stand meanwhile, so that it finds them as they are
        self.is_unsolved = False  # a search has failed, and the robots get no further by themselves
        self._nearest: np.ndarray | None = None  # that each has come, since a search failed
        self._progress_at = -math.inf

    def review(self, now: float, position: np.ndarray, intents: np.ndarray) -> None:
        """Call it every LOOK_EVERY. It also tracks the passage.

        `position` is (robots, 2). A column of `intents` is NaN if that robot cannot take turns.
        """
        self._task.poll(now)
        if np.isnan(intents[CLAIM, self._active]).any():
            self._task.drop()
            self.passage, self.is_searching = None, False
        elif self.passage:
            self.passage.track(now, position)
            if self.passage.is_over:
                self.passage = None
            elif self.passage.longest_stall(now) > self._patience:
                self._search(now, position)
        elif not self._has_looked_ahead:
            self._has_looked_ahead = True
            job = partial(shuts_a_way, self._staged, position.copy(), self._places(position))
            self._task.begin(now, job, self._take_foresight)
        elif not self._task.busy:
            self._watch(now, position, intents)

    def _take_foresight(self, now: float, is_shut: bool) -> None:
        if is_shut:
            self._claimed_for = math.inf

    def _watch(self, now: float, position: np.ndarray, intents: np.ndarray) -> None:
        """The last few centimetres are left to the robots, since spots are coarser than that."""
        has_claimed = (intents[CLAIM] > 0) & (intents[HOPS] == 0)
        if self._nearest is not None or has_claimed.any():
            to_go = np.linalg.norm(intents[AIM:].T - position, axis=1)
            is_away = self._active & (to_go > self._contact)
            self._note_progress(now, np.where(intents[HOPS] == 0, to_go, np.inf), is_away.any())
            for claim in intents[CLAIM, is_away & has_claimed].tolist():
                self._claimed_for += math.inf if claim >= NARROW_CLAIM else LOOK_EVERY
        if now < self._next_search:
            self._claimed_for = 0.0
        if self._claimed_for > _CLAIMS_IN_THE_OPEN * self._patience:
            self._search(now, position)

    def _note_progress(self, now: float, to_go: np.ndarray, is_any_away: np.bool_) -> None:
        """Robots may find a way that the search has missed, such as one for the smallest alone."""
        if self._nearest is None:
            return
        is_nearer = self._active & (to_go < self._nearest - self._contact / 2)
        self._nearest[is_nearer] = to_go[is_nearer]
        if is_nearer.any() or not is_any_away:
            self._progress_at = now
        self.is_unsolved = now > self._progress_at + self._patience

    def _search(self, now: float, position: np.ndarray) -> None:
        places = self._places(position)
        job = partial(find_visits, self._staged, position.copy(), places, self._attempts)
        self.passage, self.is_searching, self._attempts = None, True, self._attempts + 1
        self._task.begin(now, job, self._take_visits)

    def _take_visits(self, now: float, visits: list[Visit] | None) -> None:
        """After each search, the robots get longer to finish by themselves."""
        self.passage = Passage(visits, self._contact, now) if visits else None
        self.is_searching = False
        if visits:
            self._nearest, self.is_unsolved = None, False
        elif self._nearest is None:
            self._nearest, self._progress_at = np.full(self._staged.size, np.inf), now
        pause = _AFTER_A_PASSAGE if visits else _AFTER_A_FAILURE
        self._claimed_for, self._next_search = 0.0, now + pause * self._patience * self._attempts

    def _places(self, position: np.ndarray) -> np.ndarray:
        """If the law promises no point, the fleet's present centre stands in."""
        staged, offset = self._staged, self._staged.robots.offset
        if (centre := staged.expected) is None:
            centre = staged.fitted((position - offset)[self._active].mean(axis=0))
        return centre + offset
