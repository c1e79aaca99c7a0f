"""For how long the cap on the gain, and not the law, moved each fleet."""

import numpy as np

_ROUNDING = 1e-9


class Capping:
    """Counts the samples at which each fleet is out of shape, and those at which it is capped too.

    `first` is the column of each fleet's first robot.
    """

    def __init__(self, first: np.ndarray) -> None:
        self._first, self.known = first, False
        self._apart, self._capped, self.worst = np.zeros((3, len(first)))

    def add(self, cap_ratio: np.ndarray, apart: np.ndarray) -> None:
        """A sample's ratios are those of the step before it, so `apart` is from then too."""
        self.known = True
        if np.count_nonzero(apart):
            ratio = np.fmax.reduceat(cap_ratio[0], self._first) * apart
            self._apart += apart
            self._capped += ratio > 1 + _ROUNDING
            self.worst = np.fmax(self.worst, ratio)

    def share(self, index: int) -> float | None:
        """The capped share of a fleet's samples out of shape. None if no ratio was recorded."""
        return float(self._capped[index] / max(self._apart[index], 1)) if self.known else None
