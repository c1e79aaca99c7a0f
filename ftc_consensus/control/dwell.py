"""Telling when a fleet has finished a step, from where each robot stands and for how long."""

from collections.abc import Callable

import numpy as np

from ..consensus.sampling import Sampling
from ..geometry.vectors import length
from ..safety.bodies import Bodies

LEAST_STAY = 0.2  # s
_NOISE_FILTER = 0.15  # s
_AT_FIRST, _PATIENCE = 0.7, 2.0  # of the tolerance; s until all of it will do


class DwellTimer:
    """Each robot's smoothed pose, and for how long that has been on its place."""

    def __init__(self, sampling: Sampling, bodies: Bodies) -> None:
        self._step, self._tolerance = sampling.step, bodies.tolerance
        self._share, self._begun = min(0.5, sampling.step / _NOISE_FILTER), False
        self.position = np.zeros_like(bodies.offset)
        self.yaw, self.there_for = np.zeros((2, len(bodies.rest)))

    def restart(self, rows: slice) -> None:
        self.there_for[rows] = 0

    def step(
        self,
        position: np.ndarray,
        yaw: np.ndarray,
        miss: Callable[[np.ndarray], np.ndarray],
        may_be_there: np.ndarray,
    ) -> None:
        share, self._begun = self._share if self._begun else 1.0, True
        self.position, self.yaw = self.position + share * (position - self.position), yaw
        there = may_be_there & (miss(self.position) < self._tolerance)
        self.there_for = (self.there_for + self._step) * there


def is_finished(own: np.ndarray, least_stay: float, tolerance: float) -> bool:
    """`own` is the (dimensions, robots) stands less the offsets.

    The stands are measured, so a fleet that is still closing in must be well inside the tolerance.
    """
    share = min(_AT_FIRST + (1 - _AT_FIRST) * least_stay / _PATIENCE, 1.0)
    return least_stay >= LEAST_STAY and bool(length(np.ptp(own, axis=1)) <= share * tolerance)
