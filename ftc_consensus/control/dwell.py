"""Where each robot stands, and for how long it has been on its place."""

from collections.abc import Callable

import numpy as np

from ..consensus.sampling import Sampling
from ..safety.bodies import Bodies

LEAST_STAY = 0.2  # s on its place before a robot counts as there
_NOISE_FILTER = 0.15  # s


class DwellTimer:
    """Each robot's smoothed pose, and for how long that has been on its place."""

    def __init__(self, sampling: Sampling, bodies: Bodies) -> None:
        self._step, self._tolerance = sampling.step, bodies.tolerance
        self._share, self._begun = min(0.5, sampling.step / _NOISE_FILTER), False
        self.position = np.zeros_like(bodies.offset)
        self.yaw, self.there_for = np.zeros((2, len(bodies.rest)))

    def restart(self, rows: slice) -> None:
        """These robots have new places."""
        self.there_for[rows] = 0

    def step(
        self,
        position: np.ndarray,
        yaw: np.ndarray,
        miss: Callable[[np.ndarray], np.ndarray],
        may_be_there: np.ndarray,
    ) -> None:
        """Take one tick's poses. `miss` gives each position's distance from its place."""
        share, self._begun = self._share if self._begun else 1.0, True
        self.position, self.yaw = self.position + share * (position - self.position), yaw
        there = may_be_there & (miss(self.position) < self._tolerance)
        self.there_for = (self.there_for + self._step) * there
