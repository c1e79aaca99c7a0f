"""Getting a robot to a place that parked robots have walled in.

A robot that gets no nearer asks the fleet to make way. The request spreads along the links, and
the formation widens about its centre until that robot is in place. The references are not
touched, so the meeting point stays.
"""

import numpy as np

from .agreement import Agreement
from .bodies import Bodies, anyone, clipped, dot, length
from .convoy import Convoy
from .floor_plan import FloorPlan
from .laws import Law

WIDEST = 3.0  # times the formation's size
_TRIES = 4
_LONGEST_TRY = 6  # times the patience
_WIDEN_AFTER = 3  # times the patience: room for one has not helped, so make room for two


class DeadlockResolver:
    def __init__(self, law: Law, bodies: Bodies, span: np.ndarray) -> None:
        self._step, self._bodies = law.step, bodies
        self._stride = bodies.radius + 4 * bodies.rest  # what counts as getting nearer
        self._arrival = self._stride / 3
        self._patience = 2.0 + 6 * self._stride / bodies.max_speed
        self._request = (4 + span) * (law.step + law.max_delay)  # s: enough to cross the graph
        counters = self._counters = np.zeros((5, len(span)))
        self._gained, self._stuck_for, self._asking_for, self._open_for, self._tries = counters
        self._last: np.ndarray | None = None

    @property
    def held_up(self) -> np.ndarray:
        return (self._stuck_for > self._patience / 2) | (self._asking_for > 0)

    @property
    def given_up(self) -> np.ndarray:
        """Who has asked in vain, as when a dead robot stands on its place."""
        return self._tries >= _TRIES

    def restart(self, rows: slice) -> None:
        self._counters[:, rows] = 0

    def step(
        self,
        gap: np.ndarray,
        position: np.ndarray,
        agreement: Agreement,
        plan: FloorPlan | None,
        convoy: Convoy | None,
    ) -> np.ndarray:
        """The gap to where each robot should be for now, given the gap to its place."""
        is_open = agreement.make_way > 0
        gap = self._widened(gap, is_open, convoy)
        if plan:
            gap = plan.routed(position, plan.on_floor(position, gap) if anyone(is_open) else gap)
        distance = length(gap)
        away = distance >= self._arrival
        self._check_progress(position, gap, distance, away)
        self._ask_if_stuck(away, is_open)
        self._pass_on_requests(agreement)
        return gap

    def _widened(self, gap: np.ndarray, is_open: np.ndarray, convoy: Convoy | None) -> np.ndarray:
        """The gap to each robot's place in the wider formation, for those who are making way."""
        self._open_for[:] = (self._open_for + self._step) * is_open
        if not anyone(is_open):
            return gap
        wider = np.where(self._open_for > _WIDEN_AFTER * self._patience, 1.5, 1.0)
        scale = clipped(self._bodies.tightness * wider, 1.0, WIDEST)
        outward = convoy.outward() if convoy else self._bodies.outward
        return gap + outward * ((scale - 1) * is_open)

    def _check_progress(
        self, position: np.ndarray, gap: np.ndarray, distance: np.ndarray, away: np.ndarray
    ) -> None:
        """Time how long each robot has gone without getting a stride nearer."""
        if self._last is not None:
            self._gained += dot(position - self._last, gap) / (distance + 1e-300)
        self._last = position
        stuck = away & (self._gained < self._stride)
        self._gained *= stuck
        self._stuck_for[:] = (self._stuck_for + self._step) * stuck

    def _ask_if_stuck(self, away: np.ndarray, is_open: np.ndarray) -> None:
        """A robot that is out of patience begins a request, which ends when it arrives."""
        self._asking_for[:] = (self._asking_for - self._step) * away
        self._tries *= away | is_open
        if not anyone(impatient := self._stuck_for > self._patience):
            return
        asks = impatient & (self._asking_for <= 0) & ~self.given_up
        self._asking_for[asks] = _LONGEST_TRY * self._patience[asks]
        self._tries += asks
        self._gained[asks] = self._stuck_for[asks] = 0

    def _pass_on_requests(self, agreement: Agreement) -> None:
        heard = np.maximum(agreement.asked_to_make_way(), agreement.make_way - self._step)
        agreement.make_way = np.maximum(heard, self._request * (self._asking_for > 0))
