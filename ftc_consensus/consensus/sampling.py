"""The settings of the control loop that all its robots share."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Sampling:
    """The control period `step` and the longest delay, in s, and the feedback and coupling."""

    step: float
    max_delay: float
    anchored: bool
    per_axis: bool
    d: float  # the largest disturbance that `sliding` rejects

    def lengths(self, vectors: np.ndarray) -> np.ndarray:
        """|·| as the coupling has it: (1, n) for `euclidean`, (dimensions, n) for `per_axis`."""
        if self.per_axis or len(vectors) == 1:
            return np.abs(vectors)
        return np.sqrt(np.add.reduce(vectors * vectors, 0, keepdims=True))
