"""What can be seen from a point, among edges."""

import math

import numpy as np

_SKIN = 1.0  # m that a point may move before its edges are sorted out again


class NearEdges:
    """Keeps at hand those of (edges, 2 ends, 2) that may be within `reach` of a moving point."""

    def __init__(self, edges: np.ndarray, reach: float) -> None:
        self._edges, self._reach = edges, reach + _SKIN
        self._low, self._high = edges.min(axis=1).T.copy(), edges.max(axis=1).T.copy()
        self._near, self._centre = edges[:0], np.full(2, np.inf)

    def around(self, point: np.ndarray) -> np.ndarray:
        """All that are within reach, and some more."""
        if not math.dist(point, self._centre) < _SKIN:
            centre, self._centre = point[:, None], point
            near = (self._low < centre + self._reach) & (self._high > centre - self._reach)
            self._near = self._edges[near[0] & near[1]]
        return self._near


def ranges_round(edges: np.ndarray, count: int) -> np.ndarray:
    """From the origin to the nearest edge along `count` evenly spaced rays, the first along x.

    The (edges, 2 ends) are complex numbers. Each is tried only against the rays that it spans, so
    thousands cost little. The range is infinite where there is none.
    """
    first, last = edges.T
    turn, step = np.angle(last * first.conj()), math.tau / count
    begin = np.angle(first) + np.minimum(turn, 0.0)
    lowest = np.ceil(begin / step).astype(np.intp)
    spans = np.floor((begin + np.abs(turn)) / step).astype(np.intp) + 1 - lowest
    edge = np.repeat(np.arange(len(edges)), spans)
    ray = np.arange(len(edge)) - (spans.cumsum() - spans - lowest)[edge]
    along = (last - first)[edge]
    across = (np.exp(-1j * step * ray) * along).imag
    found = (first[edge].conj() * along).imag / (across + 1e-100)
    ranges = np.full(count, np.inf)
    np.minimum.at(ranges, ray % count, np.where(found > 0, found, np.inf))
    return ranges
