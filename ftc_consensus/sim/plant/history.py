"""The recent past of an array, from which each robot reads at a delay of its own."""

import numpy as np

_NEVER = 2.0**40  # ticks: longer than any run


def whole_and_part(ticks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whole ticks and the share of one more. Rounding keeps 0.15 s at 20 Hz at three ticks."""
    part, whole = np.modf(np.round(np.minimum(ticks, _NEVER), 9))
    return whole.astype(np.int64), part


class History:
    """Arrays of (fields, robots), as far back as `longest` ticks before the newest."""

    def __init__(self, first: np.ndarray, longest: int) -> None:
        self._ring, self._depth, self._newest = first[None].copy(), longest + 1, 0
        self._robots = np.arange(first.shape[1])

    def append(self, values: np.ndarray) -> None:
        """Add the newest tick's array. The oldest is dropped once it is no longer needed."""
        self._newest += 1
        # The ring grows as it fills, so a delay longer than the run costs no more than the run.
        if self._newest == len(self._ring) < self._depth:
            self._ring = np.concatenate([self._ring, self._ring[: self._depth - self._newest]])
        self._ring[self._newest % len(self._ring)] = values

    def ago(self, ticks: np.ndarray) -> np.ndarray:
        """Each robot's column from that many appends ago. Before the first, it is the first."""
        slots = np.maximum(self._newest - ticks, 0) % len(self._ring)
        return self._ring[slots, :, self._robots].T
