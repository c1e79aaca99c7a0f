"""The shortest way round the corners of a room that is not convex, by a visibility graph."""

import numpy as np

_MOVED = 0.01  # m that a target may move before the ways to it are worked out again
_CHUNK = 8  # corners that are tested for sight at once


class Corners:
    """The points to steer for, in one room and for one size of robot.

    `points` is (corners, 2). A straight drive must cross none of `edges`, (edges, 2 ends, 2).
    """

    def __init__(self, points: np.ndarray, edges: np.ndarray) -> None:
        self.points = points
        self._first, self._along = edges[:, 0], edges[:, 1] - edges[:, 0]
        apart = np.array([self.straight_from(point) for point in points])
        for via in range(len(points)):  # Floyd and Warshall; controllers do not import SciPy
            np.minimum(apart, apart[:, via, None] + apart[via], out=apart)
        self._apart = apart

    def in_sight(self, start: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Whether the line from `start` to each of (n, 2) `ends` is clear."""
        first, along, ways = self._first - start, self._along, (ends - start)[:, None]
        side = _cross(ways, first)
        turn = _cross(ways, along)
        offset = _cross(first, along)
        return ~((side * (side + turn) <= 0) & (offset * (offset - turn) < 0)).any(axis=1)

    def straight_from(self, start: np.ndarray) -> np.ndarray:
        """The distance to each corner; infinite to those out of sight."""
        distance = np.hypot(*(self.points - start).T)
        return np.where(self.in_sight(start, self.points), distance, np.inf)

    def ways_to(self, target: np.ndarray) -> np.ndarray:
        """The length of the shortest way from each corner."""
        last = self.straight_from(target)
        seen = np.isfinite(last)
        return (self._apart[:, seen] + last[seen]).min(axis=1, initial=np.inf)


class Route:
    """One robot's way to its target."""

    def __init__(self, corners: Corners) -> None:
        self._corners = corners
        self._target = np.full(2, np.inf)
        self._ways = np.zeros(0)

    def next_corner(self, start: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, float] | None:
        """The corner to steer for, and the way on from there. None to drive straight."""
        corners = self._corners
        if corners.in_sight(start, target[None])[0]:
            return None
        if np.abs(target - self._target).max() > _MOVED:
            self._target, self._ways = target, corners.ways_to(target)
        # The slight discount lets a robot that stands on a corner choose the next.
        total = 0.999 * np.hypot(*(corners.points - start).T) + self._ways
        order = total.argsort(kind="stable")[: np.count_nonzero(total < np.inf)]
        for at in range(0, len(order), _CHUNK):
            tried = order[at : at + _CHUNK]
            if len(seen := tried[corners.in_sight(start, corners.points[tried])]):
                return corners.points[seen[0]], float(self._ways[seen[0]])
        return None


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
