"""The floor that a fleet must stay on, and where on it a formation fits."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..control.outlines import Outlines

PLACE_MARGIN = 0.04  # m between a wall and the edge of a robot on its place
ROUNDING = 1e-9  # m: a robot that only touches a wall has not crossed it
_PARKED_CLEARANCE = 1.5  # times the sum of the radii and the doubt, which the robots pass as one
_PLANE = 1e6  # m
_MOST_AREAS = 256
_AT_ONCE = 100_000  # pairs of a point and an edge, which bounds the memory for a long trace


@dataclass(frozen=True, eq=False)
class Room:
    bounds: list[list[float]]  # as the file gives them
    # A plan asks the same of one room for each of its thousands of runs.
    _floors: dict[float, Any] = field(default_factory=dict, init=False, repr=False)
    _areas: dict[bytes, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def corners(self) -> np.ndarray:
        """(corners, 2), in the file's order, without any that only repeats the one before."""
        given = np.array(self.bounds, dtype=float)
        if len(given) > 2:
            new = np.r_[True, np.diff(given, axis=0).any(axis=1)]
            return given[new][:-1] if (given[0] == given[-1]).all() else given[new]
        (left, bottom), (right, top) = np.sort(given, axis=0)
        return np.array([[left, bottom], [right, bottom], [right, top], [left, top]])

    @cached_property
    def walls(self) -> np.ndarray:
        """(walls, 2 ends, 2)."""
        return _edges(self.corners)

    @cached_property
    def is_convex(self) -> bool:
        x, y = (self.walls[:, 1] - self.walls[:, 0]).T
        turns = x * np.roll(y, -1) - y * np.roll(x, -1)
        return bool((turns >= 0).all() or (turns <= 0).all())

    def clearance(self, position: np.ndarray) -> np.ndarray:
        """From each of (2, n) points to the nearest wall; negative outside the room."""
        return Outlines([self.walls], position.shape[1]).depth(position)

    def floor(self, margin: float) -> Any:
        """The Shapely geometry of the points that are this far inside."""
        from shapely.geometry import Polygon  # slow to import, and most fleets have no room

        if margin not in self._floors:
            self._floors[margin] = Polygon(self.corners).buffer(-margin, 8)
        return self._floors[margin]

    def meeting_area(self, offset: np.ndarray, radius: np.ndarray) -> np.ndarray:
        """The edges round all the meeting points at which these places fit, if there are any."""
        discs = np.unique(np.column_stack([radius, offset]), axis=0)
        if (key := discs.tobytes()) not in self._areas:
            if len(self._areas) > _MOST_AREAS:  # every order may bring a new shape
                self._areas.clear()
            self._areas[key] = outline(self.fit(offset, radius))
        return self._areas[key]

    def fit(self, offset: np.ndarray, radius: np.ndarray) -> Any:
        """That area in Shapely: the overlap of each robot's floor, moved back by its offset."""
        area = None
        for r in np.unique(radius).tolist():
            places = np.unique(offset[radius == r], axis=0)
            for place in _hull(places) if self.is_convex else places:
                area = overlap(area, self.floor(r + PLACE_MARGIN), place)
        return area


def parked_clearance(radius: np.ndarray, parked_radius: float, doubt: float) -> np.ndarray:
    """How far each robot's place must be from a robot that is left out."""
    contact = radius + parked_radius
    return _PARKED_CLEARANCE * (contact + doubt) * (contact > 0)


def area_beside(area: Any, centres: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """The edges round what these discs leave of a Shapely area, or of the plane if it is None."""
    from shapely.geometry import Point, box
    from shapely.ops import unary_union

    if area is None:
        area = box(*(centres.min(axis=0) - _PLANE), *(centres.max(axis=0) + _PLANE))
    discs = [
        Point(*centre).buffer(radius, 4) for centre, radius in zip(centres, radii, strict=True)
    ]
    return outline(area.difference(unary_union(discs)))


def overlap(area: Any, floor: Any, offset: np.ndarray) -> Any:
    """The meeting points in `area`, or anywhere if it is None, that put `offset` on `floor`."""
    from shapely.affinity import translate
    from shapely.geometry import MultiPolygon

    own = translate(floor, *(-offset).tolist())
    if area is None:
        return own
    common = area.intersection(own)
    # Where two areas only touch, their overlap has lines in it, which old Shapely cannot intersect.
    return common if common.geom_type == "Polygon" else MultiPolygon(parts(common))


def brought_in(edges: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(..., 2) points, with each that is outside the edges moved to the nearest point on them."""
    rows = points.reshape(-1, 2)
    lots = np.array_split(rows, 1 + len(rows) * len(edges) // _AT_ONCE)
    moves = [Outlines([edges], len(lot)).way_in(lot.T).T for lot in lots]
    return points + np.concatenate(moves).reshape(points.shape)


def parts(area: Any) -> list[Any]:
    """The polygons in a Shapely geometry."""
    return [part for part in getattr(area, "geoms", [area]) if part.area > 0]


def outline(area: Any) -> np.ndarray:
    """(edges, 2 ends, 2) of the polygons in a Shapely geometry."""
    rings = [ring for part in parts(area) for ring in (part.exterior, *part.interiors)]
    return np.concatenate([np.zeros((0, 2, 2)), *(_edges(np.array(r.coords)[:-1]) for r in rings)])


def _hull(points: np.ndarray) -> np.ndarray:
    """The outermost points. A convex floor that holds them holds the others too."""
    from shapely.geometry import MultiPoint

    hull = MultiPoint(points.tolist()).convex_hull
    return np.array(getattr(hull, "exterior", hull).coords)


def _edges(corners: np.ndarray) -> np.ndarray:
    return np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
