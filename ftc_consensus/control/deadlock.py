"""Getting a robot to a place that parked robots have walled in.

A robot that gets no nearer asks the fleet to make way. The request spreads along the links, and
the formation widens about its centre until that robot is in place. The references are not
touched, so the meeting point stays.
"""

import numpy as np

from .agreement import Agreement
from .bodies import Bodies, length
from .laws import Law

WIDEST = 3.0  # times the formation's size
_TRIES = 4
_LONGEST_TRY = 6  # times the patience
_WIDEN_AFTER = 3  # times the patience: room for one has not helped, so make room for two


class DeadlockResolver:
    def __init__(self, law: Law, bodies: Bodies, span: np.ndarray) -> None:
        self._step, self._bodies = law.step, bodies
        self._stride = bodies.radius + 4 * bodies.rest  # what counts as getting nearer
        self._patience = 2.0 + 6 * self._stride / bodies.max_speed
        self._request = (4 + span) * (law.step + law.max_delay)  # s: enough to cross the graph
        counters = np.zeros((5, len(span)))
        self._gained, self._stuck_for, self._asking_for, self._open_for, self._tries = counters
        self._last: np.ndarray | None = None

    @property
    def held_up(self) -> np.ndarray:
        return (self._stuck_for > self._patience / 2) | (self._asking_for > 0)

    @property
    def given_up(self) -> np.ndarray:
        """Who has asked in vain, as when a dead robot stands on its place."""
        return self._tries >= _TRIES

    def step(self, gap: np.ndarray, position: np.ndarray, agreement: Agreement) -> np.ndarray:
        """The gap to where each robot should be for now, given the gap to its place."""
        is_open = agreement.make_way > 0
        self._open_for = (self._open_for + self._step) * is_open
        if is_open.any():
            wider = np.where(self._open_for > _WIDEN_AFTER * self._patience, 1.5, 1.0)
            scale = np.clip(self._bodies.tightness * wider, 1.0, WIDEST)
            gap = gap + self._bodies.outward * ((scale - 1) * is_open)
        distance = length(gap)
        there = distance < self._stride / 3
        if self._last is not None:
            self._gained += ((position - self._last) * gap).sum(axis=0) / (distance + 1e-300)
        self._last = position
        stuck = ~there & (self._gained < self._stride)
        self._gained *= stuck
        self._stuck_for = (self._stuck_for + self._step) * stuck
        self._asking_for = (self._asking_for - self._step) * ~there
        self._tries *= ~there | is_open
        asks = (self._stuck_for > self._patience) & (self._asking_for <= 0) & ~self.given_up
        if asks.any():
            self._asking_for[asks] = _LONGEST_TRY * self._patience[asks]
            self._tries += asks
            self._gained[asks] = self._stuck_for[asks] = 0
        heard = np.maximum(agreement.asked_to_make_way(), agreement.make_way - self._step)
        agreement.make_way = np.maximum(heard, self._request * (self._asking_for > 0))
        return gap
