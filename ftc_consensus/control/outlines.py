"""Polygons in the plane, one for each robot: distances to their edges, and what lies inside."""

from collections.abc import Sequence

import numpy as np

from .bodies import anyone, clipped, dot, length

# In m. Points that are nearly equal, and midway between two edges, must all choose the same one.
_NUDGE = np.array([8.3e-5, 5.1e-5])[:, None, None]


class Outlines:
    """Each of `polygons` is (edges, 2 ends, 2), and serves one robot, or the next `counts`.

    Arrays are (2, edges, robots). Shorter polygons are padded with a corner, which adds nothing.
    """

    def __init__(self, polygons: Sequence[np.ndarray], counts: Sequence[int] | int = 1) -> None:
        most = max(len(edges) for edges in polygons)
        ends = np.repeat([_padded(edges, most) for edges in polygons], counts, axis=0)
        self._take(np.ascontiguousarray(ends.transpose(2, 3, 1, 0)))

    def replace(self, rows: slice, edges: np.ndarray) -> None:
        """Give these robots another polygon."""
        ends = np.array([self.first, self._last])
        if (more := len(edges) - ends.shape[2]) > 0:
            ends = np.concatenate([ends, np.tile(ends[:1, :, :1], (2, 1, more, 1))], axis=2)
        ends[..., rows] = _padded(edges, ends.shape[2]).transpose(1, 2, 0)[..., None]
        self._take(ends)

    def _take(self, ends: np.ndarray) -> None:
        self.first, self._last = ends
        self.along = self._last - self.first
        self._inverse = self.along / (dot(self.along, self.along) + 1e-300)
        self.real = self.along.any(axis=0)  # not padding
        self._robots = np.arange(ends.shape[3])

    def toward(self, points: np.ndarray) -> np.ndarray:
        """From each of (2, robots) points to the nearest point of each of its edges."""
        to_first = self.first - points[:, None]
        return to_first + self.along * clipped(-dot(to_first, self._inverse), 0.0, 1.0)

    def contains(self, points: np.ndarray) -> np.ndarray:
        """Whether a ray from each point along x crosses an odd number of edges."""
        x, y = points
        spans = (self.first[1] > y) != (self._last[1] > y)
        side = self.along[0] * (y - self.first[1]) - self.along[1] * (x - self.first[0])
        return np.logical_xor.reduce(spans & ((side > 0) == (self.along[1] > 0)), 0)

    def depth(self, points: np.ndarray) -> np.ndarray:
        """The distance to the nearest edge; negative outside."""
        return length(self.toward(points)).min(axis=0) * np.where(self.contains(points), 1, -1)

    def way_in(self, points: np.ndarray) -> np.ndarray:
        """The shortest move that puts each point inside; zero for those that are."""
        if not anyone(outside := ~self.contains(points)):
            return np.zeros(points.shape)
        toward = self.toward(points)
        nudged = toward - _NUDGE
        return toward[:, dot(nudged, nudged).argmin(axis=0), self._robots] * outside


def _padded(edges: np.ndarray, count: int) -> np.ndarray:
    return np.vstack([edges, np.tile(edges[0, 0], (count - len(edges), 2, 1))])
