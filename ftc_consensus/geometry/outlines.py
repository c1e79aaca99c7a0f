"""Polygons in the plane, one for each robot: distances to their edges, and what lies inside."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .vectors import anyone, clipped, dot, indices, length

# In m. Points that are nearly equal, and midway between two edges, must all choose the same one.
_NUDGE = np.array([8.3e-5, 5.1e-5])[:, None, None]
_FEW = 32  # edges, which are quicker to measure than to sort out
_SKIN = 0.25  # m that a point may move before its edges are sorted out again
_AT_ONCE = 50_000  # pairs of a point and an edge, which bounds the memory


class Outlines:
    """Each of `polygons` is (edges, 2 ends, 2), and serves one robot, or the next `counts`.

    Of a large polygon, only the edges that matter near each robot are kept at hand: the nearest,
    and all within `reach`. Arrays are (2, edges, robots), and are padded with a corner, which adds
    nothing.
    """

    def __init__(
        self,
        polygons: Sequence[np.ndarray],
        counts: Sequence[int] | int = 1,
        reach: np.ndarray | float = 0.0,
        whole: bool = False,
    ) -> None:
        self._few = math.inf if whole else _FEW
        self._polygons = [polygons[i] for i in np.repeat(range(len(polygons)), counts).tolist()]
        self._robots = np.arange(len(self._polygons))
        self._reach = reach + np.zeros(len(self._robots))
        self._large = np.repeat([len(edges) > self._few for edges in polygons], counts)
        self._sorted_at = np.full((2, len(self._robots)), np.inf)
        at_hand = [edges[:1] if len(edges) > self._few else edges for edges in polygons]
        most = max(map(len, at_hand))
        ends = np.repeat([_padded(edges, most) for edges in at_hand], counts, axis=0)
        self._first, self._last = np.ascontiguousarray(ends.transpose(2, 3, 1, 0))
        self._along, self._inverse, self.real = _measures(self._first, self._last)

    def replace(self, rows: slice, edges: np.ndarray) -> None:
        """Give these robots another polygon."""
        self._polygons[rows] = [edges] * len(self._robots[rows])
        self._large[rows], self._sorted_at[:, rows] = len(edges) > self._few, np.inf
        self._put(rows, edges[:1] if len(edges) > self._few else edges)

    def toward(self, points: np.ndarray) -> np.ndarray:
        """From each of (2, robots) points to the nearest point of each of its edges."""
        self._follow(points)
        to_first = self._first - points[:, None]
        return to_first + self._along * clipped(-dot(to_first, self._inverse), 0.0, 1.0)

    def contains(self, points: np.ndarray) -> np.ndarray:
        """Whether a ray from each point along x crosses an odd number of edges."""
        self._follow(points)
        (x, y), first, along = points, self._first, self._along
        spans = (first[1] > y) != (self._last[1] > y)
        side = along[0] * (y - first[1]) - along[1] * (x - first[0])
        return np.logical_xor.reduce(spans & ((side > 0) == (along[1] > 0)), 0)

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

    def _follow(self, points: np.ndarray) -> None:
        if not anyone(self._large):
            return
        for robot in indices(self._large & (length(points - self._sorted_at) > _SKIN)).tolist():
            point = self._sorted_at[:, robot] = points[:, robot]
            edges = relevant(self._polygons[robot], point, _SKIN, self._reach[robot])
            self._put(slice(robot, robot + 1), edges)

    def _put(self, rows: slice, edges: np.ndarray) -> None:
        if (more := len(edges) - self._first.shape[1]) > 0:
            corner = np.tile(self._first[:, :1], (1, more, 1))
            self._first, self._last = (np.hstack([e, corner]) for e in (self._first, self._last))
            self._along, self._inverse, self.real = _measures(self._first, self._last)
        first, last = _padded(edges, self._first.shape[1]).transpose(1, 2, 0)[..., None]
        self._first[..., rows], self._last[..., rows] = first, last
        self._along[..., rows], self._inverse[..., rows], self.real[:, rows] = _measures(
            first, last
        )


def relevant(edges: np.ndarray, centre: np.ndarray, spread: float, reach: float) -> np.ndarray:
    """The edges that matter to points within `spread` of `centre`.

    They are those within `reach`, any that may be the nearest, and those that a ray may cross.
    """
    (x, y), (u, v) = edges.transpose(1, 2, 0) - centre[:, None]
    right, bottom, top = np.maximum(x, u), np.minimum(y, v), np.maximum(y, v)
    beside = np.maximum(np.maximum(np.minimum(x, u), -right), 0.0)
    above = np.maximum(np.maximum(bottom, -top), 0.0)
    least = beside * beside + above * above  # squared, to each edge's box
    nearest = length(_toward(edges[least.argmin()], centre))
    far = max(reach + spread, nearest + 2 * spread) + 1e-3
    return edges[(least <= far * far) | ((above <= spread) & (right >= -spread))]


def depth_of(edges: np.ndarray, points: np.ndarray) -> np.ndarray:
    """`Outlines.depth` for (n, 2) points in one polygon. It is quickest if they are in order."""
    return np.concatenate([outlines.depth(lot) for outlines, lot in _lots(edges, points)])


def brought_in(edges: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(..., 2) points, with each that is outside the edges moved to the nearest point on them."""
    moves = [outlines.way_in(lot).T for outlines, lot in _lots(edges, points.reshape(-1, 2))]
    return points + np.concatenate(moves).reshape(points.shape)


def _lots(edges: np.ndarray, points: np.ndarray) -> Iterator[tuple[Outlines, np.ndarray]]:
    """Halves the points, until those of a lot are few enough for the edges that matter to them."""
    known = points[np.isfinite(points).all(axis=1)]
    if len(edges) > _FEW and len(known):
        low, high = known.min(axis=0), known.max(axis=0)
        edges = relevant(edges, (low + high) / 2, math.dist(low, high) / 2, 0.0)
    if len(points) * len(edges) <= _AT_ONCE or len(points) == 1:
        yield Outlines([edges], len(points), whole=True), points.T
        return
    for half in np.array_split(points, 2):
        yield from _lots(edges, half)


def _toward(edge: np.ndarray, point: np.ndarray) -> np.ndarray:
    first, along = edge[0] - point, edge[1] - edge[0]
    return first + along * min(max(-(first @ along) / (along @ along + 1e-300), 0.0), 1.0)


def _measures(first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each edge as a vector, that over its squared length, and whether it is more than padding."""
    along = last - first
    return along, along / (dot(along, along) + 1e-300), along.any(axis=0)


def _padded(edges: np.ndarray, count: int) -> np.ndarray:
    return np.vstack([edges, np.tile(edges[0, 0], (count - len(edges), 2, 1))])
