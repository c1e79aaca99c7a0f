"""One rule for every deadlock: when the whole fleet stops getting nearer, it takes turns.

One robot watches the others' poses and intents. It finds a `Passage`, and tells each robot the next
point that it may drive to. Once that is done, all make for their own places again.
"""

import math
from functools import partial

import numpy as np

from ..background import BackgroundTask
from ..safety.bodies import AIM, CLAIM, HOPS
from ..scenario.model import Scenario
from .passage import Passage
from .search import find_passage

LOOK_EVERY = 0.25  # s
NO_WAY_OUT = "the robots block each other, and no order of moves was found that frees them"
_PATIENCE, _PATIENCE_IN_RADII = 2.0, 6.0  # s, and the time to drive so far
_GIVE_UP_AFTER = 2.5  # times that, for a passage on which no robot moves on
_RETRY_AFTER = 6.0  # likewise, once none has been found


def may_deadlock(staged: Scenario) -> bool:
    """Whether robots with radii make for fixed places, among walls."""
    has_timetable = staged.stage and staged.stage.step.has_timetable
    return bool(staged.room and staged.has_radii and not (staged.has_leaders or has_timetable))


class Resolver:
    """For one stage of one fleet. Searches run on `task`. Call `look` every LOOK_EVERY."""

    def __init__(self, staged: Scenario, task: BackgroundTask) -> None:
        self._staged, self._task, self._active = staged, task, staged.active
        self._radius = float(staged.robots.inflated_radius.max())
        self._patience = _PATIENCE + _PATIENCE_IN_RADII * self._radius / staged.top_speeds.min()
        self._attempts, self._retry_at = 0, -math.inf
        self.waypoints: dict[int, np.ndarray] = {}  # by robot, in place of its target
        self.is_unsolved = False
        self._watch_afresh(-math.inf)

    def look(self, now: float, position: np.ndarray, intents: np.ndarray) -> None:
        """`position` is (robots, 2). A column of `intents` is NaN if that robot cannot move."""
        self._task.poll(now)
        if np.isnan(intents[CLAIM, self._active]).any():  # the others wait for it, and rightly
            self._watch_afresh(now)
        elif self._passage:
            self._lead(now, self._passage, position)
        elif not self._task.busy and self._is_stalled(now, position, intents):
            self._search(now, position.copy())

    def _watch_afresh(self, now: float) -> None:
        self._task.drop()
        self._passage: Passage | None = None
        self.waypoints = {}
        self._nearest = np.full(self._staged.size, np.inf)  # that each has been to its place
        self._progress_at, self._claimed_at, self._moves_left = now, math.inf, math.inf

    def _is_stalled(self, now: float, position: np.ndarray, intents: np.ndarray) -> bool:
        """Whether no robot has lately been nearer than ever, and some have hindered each other."""
        to_go = np.linalg.norm(intents[AIM:].T - position, axis=1)
        makes_for_place = self._active & (intents[HOPS] == 0)
        if (is_nearer := makes_for_place & (to_go < self._nearest - self._radius)).any():
            self._nearest[is_nearer] = to_go[is_nearer]
            self._progress_at, self._claimed_at = now, math.inf
        if makes_for_place[self._active].all() and to_go[self._active].max() < self._radius / 2:
            self._progress_at, self._claimed_at, self.is_unsolved = now, math.inf, False
        if (intents[CLAIM, self._active] > 0).any():
            self._claimed_at = min(self._claimed_at, now)
        due = max(self._progress_at + self._patience, self._claimed_at + self._patience / 2)
        return now >= max(due, self._retry_at)

    def _search(self, now: float, position: np.ndarray) -> None:
        """The robots stand meanwhile, so that the passage begins where they are."""
        staged, offset = self._staged, self._staged.robots.offset
        centre = staged.expected
        if centre is None:
            centre = staged.fitted((position - offset)[self._active].mean(axis=0))
        self.waypoints = {robot: position[robot] for robot in np.flatnonzero(self._active).tolist()}
        self._attempts += 1
        job = partial(find_passage, staged, position, centre + offset, self._attempts)
        self._task.begin(now, job, self._take)

    def _take(self, now: float, passage: Passage | None) -> None:
        self._passage, self._progress_at, self.is_unsolved = passage, now, not passage
        if not passage:
            self._watch_afresh(now)
            self._retry_at = now + _RETRY_AFTER * self._patience * self._attempts

    def _lead(self, now: float, passage: Passage, position: np.ndarray) -> None:
        self.waypoints = passage.waypoints(position)
        if passage.moves_left < self._moves_left:
            self._moves_left, self._progress_at = passage.moves_left, now
        misses = (math.dist(position[robot], point) for robot, point in self.waypoints.items())
        is_done = not passage.moves_left and max(misses) < self._radius
        if is_done or now > self._progress_at + _GIVE_UP_AFTER * self._patience:
            self._watch_afresh(now)
