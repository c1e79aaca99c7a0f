"""The meeting points at which a formation fits: in its room, and beside any left-out robots."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...geometry.floor import outline, parts
from ...geometry.outlines import brought_in
from .free_space import grown
from .room import PLACE_MARGIN, PLANE, Room

_PARKED_CLEARANCE = 1.5  # times the sum of the radii and the doubt, which the robots pass as one
_TILE = 2.0  # m. In a large room the area is worked out for a window of whole tiles.
_MOST_AREAS = 256


class Shape(NamedTuple):
    """A formation's places, and its robots' radii."""

    offset: np.ndarray
    radius: np.ndarray
    starts: np.ndarray | None = None  # if given, the places must be on their side of any wall
    kept_off: np.ndarray = np.zeros((0, 3))  # discs that the point must be outside: x, y, radius


def parked_clearance(radius: np.ndarray, parked_radius: float, doubt: float) -> np.ndarray:
    """How far each robot's place must be from a robot that is left out."""
    contact = radius + parked_radius
    return _PARKED_CLEARANCE * (contact + doubt) * (contact > 0)


def meeting_area(room: Room | None, shape: Shape, points: np.ndarray) -> np.ndarray:
    """The edges round the points at which the formation fits; none if there are none.

    In a large room, they are right only as far as is needed to find the nearest to anywhere in the
    box round (n, 2) `points`. Far from there, all counts as fitting.
    """
    if not (room and room.is_large):
        return _area(room, shape, None)
    if room.is_closed:
        points = np.vstack([points, points.clip(*room.extent)])
    middle, spread = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0).max()
    reach = _TILE / 2
    while True:
        window = _window(points, reach)
        if (window[0] <= room.extent[0]).all() and (window[1] >= room.extent[1]).all():
            return _area(room, shape, None)
        edges = _area(room, shape, window)
        # Any point of the box is at most its diagonal further from a fit than the middle is.
        if len(edges) and math.dist(brought_in(edges, middle), middle) + spread < 0.9 * reach:
            return np.concatenate([edges, _beyond(window)])
        reach *= 2.5


def nearest_fit(room: Room, shape: Shape, point: np.ndarray) -> np.ndarray | None:
    """Quickly, in a large room, and so only if the formation fits within a step of the point."""
    edges = _area(room, shape, _window(point[None], _TILE / 2))
    return brought_in(edges, point) if len(edges) else None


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


def standing_floor(
    room: Room, radius: float, chambers: Sequence[int], box: np.ndarray | None
) -> Any:
    """Where in these chambers, or in any if none is given, a robot may have its place.

    With a `box`, it is right only in there.
    """
    from shapely.geometry import MultiPolygon

    margin = radius + PLACE_MARGIN
    if box is not None:
        space = overlap(room.space, _box(grown(box, 2 * margin)), np.zeros(2))
        found = parts(space.buffer(-margin, 8))
    elif (key := ("standing", radius)) in room.memo:
        found = room.memo[key]
    else:
        found = room.memo[key] = parts(room.space.buffer(-margin, 8))
    if found and len(chambers):
        inside = np.array([part.representative_point().coords[0] for part in found])
        reached = np.isin(room.floor(radius).chamber_of(inside), chambers)
        found = [part for part, kept in zip(found, reached, strict=True) if kept]
    return MultiPolygon(found)


def used_chambers(room: Room, starts: np.ndarray | None, radius: float) -> tuple[int, ...]:
    """Those in which any robot stands, if there is more than one to choose from."""
    if starts is None or room.is_convex or len(room.floor(radius).chambers) < 2:
        return ()
    return tuple(sorted(set(room.chambers(starts, np.full(len(starts), radius)).tolist()) - {-1}))


def _area(room: Room | None, shape: Shape, window: np.ndarray | None) -> np.ndarray:
    if not room:
        centres = shape.kept_off[:, :2]
        return _beside(
            _box(np.array([centres.min(axis=0) - PLANE, centres.max(axis=0) + PLANE])), shape
        )
    sizes = np.unique(shape.radius).tolist()
    chambers = [used_chambers(room, shape.starts, size) for size in sizes]
    discs = np.unique(np.column_stack([shape.radius, shape.offset]), axis=0)
    key = (
        discs.tobytes(),
        shape.kept_off.tobytes(),
        *chambers,
        repr(window is None or window.tolist()),
    )
    areas = room.memo.setdefault("areas", {})
    if (edges := areas.get(key)) is not None:
        return edges
    area, box = None, None
    if window is not None:
        area, box = _box(window), window + np.quantile(shape.offset, [0, 1], axis=0)
    for size, used in zip(sizes, chambers, strict=True):
        floor, places = standing_floor(room, size, used, box), discs[discs[:, 0] == size, 1:]
        for place in _hull(places) if room.is_convex else places:
            area = overlap(area, floor, place)
    if len(areas) > _MOST_AREAS:  # every order may bring a new shape
        areas.clear()
    edges = areas[key] = _beside(area, shape)
    return edges


def _beside(area: Any, shape: Shape) -> np.ndarray:
    from shapely.geometry import Point
    from shapely.ops import unary_union

    discs = [Point(x, y).buffer(radius, 4) for x, y, radius in shape.kept_off.tolist()]
    return outline(area.difference(unary_union(discs)) if discs else area)


def _window(points: np.ndarray, reach: float) -> np.ndarray:
    low, high = points.min(axis=0) - reach, points.max(axis=0) + reach
    return np.array([np.floor(low / _TILE), np.ceil(high / _TILE)]) * _TILE


def _beyond(window: np.ndarray) -> np.ndarray:
    """The edges round the rest of the plane."""
    return outline(_box(grown(window, PLANE)).difference(_box(grown(window, 1e-3))))


def _box(corners: np.ndarray) -> Any:
    from shapely.geometry import box

    return box(*corners.ravel().tolist())


def _hull(points: np.ndarray) -> np.ndarray:
    """The outermost points. A convex floor that holds them holds the others too."""
    from shapely.geometry import MultiPoint

    hull = MultiPoint(points.tolist()).convex_hull
    return np.array(getattr(hull, "exterior", hull).coords)
