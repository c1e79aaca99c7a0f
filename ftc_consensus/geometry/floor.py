"""The floor on which the centre of a robot of one size may drive, and what is in sight on it."""

import threading
from typing import Any

import numpy as np

from .outlines import brought_in

NUDGE = 2e-4  # m inside the floor's edge, at which a point is surely on it
_AT_ONCE = 4000  # lines, since Shapely keeps the control loop's thread waiting as it makes them


class Floor:
    """Of a Shapely area. Its `chambers` are the parts that no drive joins. Points are (n, 2)."""

    def __init__(self, area: Any) -> None:
        from shapely.geometry import MultiLineString, MultiPolygon
        from shapely.prepared import prep

        self.chambers, self.rings = parts(area), rings(area)
        self.edges = joined_edges(self.rings)
        self._boxes = np.array([chamber.bounds for chamber in self.chambers]).reshape(-1, 4)
        self._area = prep(MultiPolygon(self.chambers))
        self._edge = prep(MultiLineString(self.rings and [np.r_[r, r[:1]] for r in self.rings]))
        self._each = [prep(chamber) for chamber in self.chambers]
        self._lock = threading.Lock()  # a prepared geometry is not safe between threads

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Whether each point is on the floor."""
        with self._lock:
            return _contains(self._area, points)

    def chamber_of(self, points: np.ndarray) -> np.ndarray:
        """The index for each point, or -1 off the floor."""
        found = np.full(len(points), -1)
        low, high = points.min(axis=0), points.max(axis=0)
        near = (self._boxes[:, :2] <= high).all(axis=1) & (self._boxes[:, 2:] >= low).all(axis=1)
        with self._lock:
            for index in np.flatnonzero(near).tolist():
                found[_contains(self._each[index], points)] = index
        return found

    def onto(self, points: np.ndarray) -> np.ndarray:
        """The points, with each that is off the floor moved to the nearest spot on it."""
        if (on := self.holds(points)).all() or not len(self.edges):
            return points
        points = points.copy()
        for row in np.flatnonzero(~on).tolist():
            tried = brought_in(self.edges, points[row]) + NUDGE * _AROUND
            points[row] = tried[self.holds(tried).argmax()]
        return points

    def in_sight(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Whether each line keeps off the floor's edge. One of the two may be a single point."""
        lines = np.empty((np.broadcast(starts, ends).size // 2, 2, 2))
        lines[:, 0], lines[:, 1] = starts, ends
        is_clear = np.empty(len(lines), dtype=bool)
        for first in range(0, len(lines), _AT_ONCE):
            some = slice(first, first + _AT_ONCE)
            with self._lock:
                is_clear[some] = ~_crosses(self._edge, lines[some])
        return is_clear


_AROUND = np.column_stack([np.cos(np.arange(16) * np.pi / 8), np.sin(np.arange(16) * np.pi / 8)])


def parts(area: Any) -> list[Any]:
    """The polygons in a Shapely geometry."""
    return [part for part in getattr(area, "geoms", [area]) if part.area > 0]


def rings(area: Any) -> list[np.ndarray]:
    """The (corners, 2) of each loop round a Shapely area, which lies to their left."""
    found = []
    for part in parts(area):
        for place, ring in enumerate((part.exterior, *part.interiors)):
            corners = np.array(ring.coords)[:-1]
            found.append(corners if ring.is_ccw == (place == 0) else corners[::-1])
    return found


def outline(area: Any) -> np.ndarray:
    """(edges, 2 ends, 2) of the polygons in a Shapely geometry."""
    return joined_edges(rings(area))


def joined_edges(loops: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.zeros((0, 2, 2)), *map(edges_of, loops)])


def edges_of(corners: np.ndarray) -> np.ndarray:
    return np.stack([corners, np.concatenate([corners[1:], corners[:1]])], axis=1)


def _crosses(prepared: Any, lines: np.ndarray) -> np.ndarray:
    import shapely

    if hasattr(shapely, "linestrings"):
        return shapely.intersects(prepared.context, shapely.linestrings(lines))
    line = shapely.geometry.LineString  # before version 2
    return np.array([prepared.intersects(line(ends)) for ends in lines], dtype=bool)


def _contains(prepared: Any, points: np.ndarray) -> np.ndarray:
    import shapely

    if hasattr(shapely, "contains_xy"):
        return shapely.contains_xy(prepared.context, points[:, 0], points[:, 1])
    point = shapely.geometry.Point  # before version 2
    return np.array([prepared.contains(point(*spot)) for spot in points.tolist()], dtype=bool)
