"""One rule for doors, corridors and dead ends: where robots block each other, they take turns.

A robot that gets no nearer, because another is in its way, claims the right of way. One robot then
finds a `Passage` for all that can move. It does so at once if the claim is made in a narrow place
or beside a robot that cannot move, or if it foresees a jam as the robots set off. Otherwise it does
so only if claims go on for long.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..background import BackgroundTask
from ..control.traffic.right_of_way import NARROW_CLAIM
from ..safety.bodies import CLAIM, HOPS
from ..scenario.model import Scenario
from ..scenario.room.room import Discs
from .foresight import foresees_a_jam
from .passage import Passage, Visit
from .problem import Problem
from .search import find_visits

LOOK_EVERY = 0.25  # s
NO_WAY_OUT = "the robots block each other, and no order of moves was found that frees them"
_STANDS_AFTER = 3.0  # s with no intent, which is longer than any beat
_BESIDE = 3.0  # contact distances
_PROGRESS = 2.0  # likewise, which is more than two robots gain by pressing together
_PATIENCE, _PATIENCE_IN_RADII = 3.0, 8.0  # s, and the time to drive so far
# These are times that patience. In the open, robots are usually quicker to pass by themselves.
_CLAIMS_IN_THE_OPEN = 6.0
_AFTER_A_PASSAGE, _AFTER_A_FAILURE = 0.5, 4.0  # before the next search, for each one so far


class FleetView(NamedTuple):
    """What has been heard of every robot."""

    position: np.ndarray  # (robots, 2)
    target: np.ndarray  # (robots, 2); read only if the file does not fix the places
    intents: np.ndarray  # a column is NaN if that robot cannot give way, or is not heard
    obstacles: Discs = ()  # on no map, each with its margin


def may_deadlock(staged: Scenario) -> bool:
    """Whether robots with radii drive among walls."""
    return bool(staged.room and staged.has_radii)


def _fixed_places(staged: Scenario) -> np.ndarray | None:
    """(robots, 2), unless the places move, or the law promises no point."""
    if staged.has_leaders or (staged.stage and staged.stage.step.has_timetable):
        return None
    return None if (centre := staged.expected) is None else centre + staged.robots.offset


def contact_distance(scenario: Scenario) -> float:
    """Between the centres of the fleet's largest robots."""
    return 2 * float(scenario.robots.inflated_radius.max())


class Resolver:
    """Decides on the `passage` of one fleet on one stage. Its slow work runs on `task`."""

    def __init__(self, staged: Scenario, task: BackgroundTask) -> None:
        assert staged.room
        self._staged, self._room, self._task = staged, staged.room, task
        self._fixed_places, self._contact = _fixed_places(staged), contact_distance(staged)
        drive = _PATIENCE_IN_RADII * self._contact / 2 / float(staged.top_speeds.min())
        self._patience = _PATIENCE + drive
        self._active = self._is_moving = staged.active
        self._silent_since = np.full(staged.size, np.inf)
        self._attempts = 0
        self._has_looked_ahead = staged.room.is_convex or self._fixed_places is None
        self._begin_afresh()

    def _begin_afresh(self) -> None:
        self._task.drop()
        self.passage: Passage | None = None
        self.is_searching = False  # the robots stand meanwhile, so that it finds them as they are
        self.is_unsolved = False  # a search has failed, and the robots get no further by themselves
        self._claimed_for = 0.0  # s, summed over the robots; infinite if a search is called for
        self._next_search = self._progress_at = -math.inf
        self._has_failed = False  # the last search
        self._least_total = math.inf  # of the robots' distances from their places, since then

    def review(self, now: float, fleet: FleetView) -> None:
        """Call it every LOOK_EVERY. It also tracks the passage."""
        self._task.poll(now)
        if not self._knows_who_moves(now, fleet.intents):
            self._begin_afresh()
        elif self.passage:
            self.passage.track(now, fleet.position)
            if self.passage.is_over:
                self.passage = None
            elif self.passage.longest_stall(now) > self._patience:
                self._search(now, fleet)
        elif not self._has_looked_ahead:
            self._has_looked_ahead = True
            job = partial(foresees_a_jam, self._problem(fleet))
            self._task.begin(now, job, self._take_foresight)
        elif not self._task.busy:
            self._watch(now, fleet)

    def _knows_who_moves(self, now: float, intents: np.ndarray) -> bool:
        """False if that has just changed, or if it is too soon to tell of a robot.

        False too if none with a radius moves, since spots are laid out by that.
        """
        is_silent, before = np.isnan(intents[CLAIM]), self._is_moving
        self._silent_since = np.where(is_silent, np.minimum(self._silent_since, now), np.inf)
        self._is_moving = self._active & (now - self._silent_since < _STANDS_AFTER)
        is_settled = (self._is_moving == before).all() and not is_silent[before].any()
        return bool(is_settled and self._staged.robots.inflated_radius[before].any())

    def _take_foresight(self, now: float, will_jam: bool) -> None:
        if will_jam:
            self._claimed_for = math.inf

    def _watch(self, now: float, fleet: FleetView) -> None:
        """The last few centimetres are left to the robots, since spots are coarser than that."""
        has_claimed = (fleet.intents[CLAIM] > 0) & (fleet.intents[HOPS] == 0)
        if self._has_failed or has_claimed.any():
            to_go = np.linalg.norm(self._places(fleet) - fleet.position, axis=1)
            is_away = self._is_moving & (to_go > self._contact)
            for robot in np.flatnonzero(is_away & has_claimed).tolist():
                self._claimed_for += math.inf if self._is_hemmed_in(robot, fleet) else LOOK_EVERY
            self.is_unsolved = self._has_failed and self._is_stuck(now, fleet, to_go, is_away)
        if now < self._next_search:
            self._claimed_for = 0.0
        if self._claimed_for > _CLAIMS_IN_THE_OPEN * self._patience:
            self._search(now, fleet)

    def _is_hemmed_in(self, robot: int, fleet: FleetView) -> bool:
        """By two walls, or by a robot that cannot give way."""
        standing = fleet.position[self._active & ~self._is_moving]
        apart = np.linalg.norm(standing - fleet.position[robot], axis=1)
        is_beside_one = (apart < _BESIDE * self._contact).any()
        return bool(fleet.intents[CLAIM, robot] >= NARROW_CLAIM or is_beside_one)

    def _is_stuck(
        self, now: float, fleet: FleetView, to_go: np.ndarray, is_away: np.ndarray
    ) -> bool:
        """Robots may find a way that the search has missed, and then all their ways shorten.

        A robot that stands, or a thing in the way, is the likelier cause, and is reported itself.
        """
        total = float(to_go[self._is_moving].sum())
        if total < self._least_total - _PROGRESS * self._contact or not is_away.any():
            self._least_total, self._progress_at = total, now
        has_other_cause = fleet.obstacles or (self._is_moving != self._active).any()
        return now > self._progress_at + self._patience and not has_other_cause

    def _search(self, now: float, fleet: FleetView) -> None:
        job = partial(find_visits, self._problem(fleet), self._attempts)
        self.passage, self.is_searching, self._attempts = None, True, self._attempts + 1
        self._task.begin(now, job, self._take_visits)

    def _take_visits(self, now: float, visits: list[Visit] | None) -> None:
        """After each search, the robots get longer to finish by themselves."""
        self.passage = Passage(visits, self._contact, now) if visits else None
        self.is_searching, self._has_failed = False, not visits
        if visits:
            self._least_total, self.is_unsolved = math.inf, False
        pause = _AFTER_A_PASSAGE if visits else _AFTER_A_FAILURE
        self._claimed_for, self._next_search = 0.0, now + pause * self._patience * self._attempts

    def _places(self, fleet: FleetView) -> np.ndarray:
        return fleet.target if self._fixed_places is None else self._fixed_places

    def _problem(self, fleet: FleetView) -> Problem:
        staged, active = self._staged, self._active
        everyone = Problem(
            room=self._room,
            robots=np.flatnonzero(active),
            position=fleet.position[active],
            place=self._places(fleet)[active],
            radius=staged.robots.inflated_radius[active],
            speed=staged.top_speeds[active],
            obstacles=staged.parked_discs(0.0) + fleet.obstacles,
        )
        return everyone.only(self._is_moving[active])
