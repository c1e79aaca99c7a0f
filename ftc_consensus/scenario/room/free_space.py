"""Bounds, obstacles and maps as Shapely geometry."""

import math
from typing import Any

import numpy as np

from ...geometry.vectors import rotated
from .map_file import GridMap

_ROUNDNESS = 1e-3  # m by which the polygon that stands for a circle may stick out of it
_MOST_SIDES = 256


def polygon_corners(given: list[list[float]]) -> np.ndarray:
    """(corners, 2), in their order, without any that only repeats the one before.

    Two corners stand for a rectangle along the axes.
    """
    corners = np.array(given, dtype=float)
    if len(corners) > 2:
        new = np.r_[True, np.diff(corners, axis=0).any(axis=1)]
        return corners[new][:-1] if (corners[0] == corners[-1]).all() else corners[new]
    (left, bottom), (right, top) = np.sort(corners, axis=0)
    return np.array([[left, bottom], [right, bottom], [right, top], [left, top]])


def grown(box: np.ndarray, by: float) -> np.ndarray:
    """A box's lower and upper corners, moved outward."""
    return box + np.array([[-by], [by]])


def obstacle_corners(obstacle: dict[str, Any]) -> np.ndarray:
    """A circle becomes a polygon that just holds it."""
    if "polygon" in obstacle:
        return polygon_corners(obstacle["polygon"])
    radius = obstacle["radius"]
    half_angle = max(math.acos(radius / (radius + _ROUNDNESS)), math.pi / _MOST_SIDES)
    sides = 4 * math.ceil(math.pi / half_angle / 4)
    angle = (np.arange(sides) + 0.5) * (2 * np.pi / sides)
    ring = np.column_stack([np.cos(angle), np.sin(angle)]) * radius / math.cos(math.pi / sides)
    return ring + obstacle["centre"]


def cell_walls(cells: np.ndarray) -> int:
    """How many straight pieces the edge of these cells has."""
    return sum(int(np.count_nonzero(_turns(rows)[1])) for rows in (cells, cells.T))


def cell_edges(grid: GridMap, cells: np.ndarray) -> np.ndarray:
    """(pieces, 2 ends, 2) of the edge of some of a map's cells, in the shared frame."""
    return _outline(cells) @ _to_metres(grid).T + grid.origin[:2]


def cell_area(grid: GridMap, cells: np.ndarray) -> Any:
    """Some of a map's cells, exactly, in the shared frame."""
    from shapely.affinity import affine_transform
    from shapely.geometry import MultiLineString, MultiPolygon
    from shapely.ops import polygonize

    def is_chosen(face: Any) -> bool:
        inside = face.representative_point()
        return bool(cells[int(inside.y), int(inside.x)])

    faces = polygonize(MultiLineString(list(_outline(cells))))
    area = MultiPolygon(list(filter(is_chosen, faces)))
    return affine_transform(area, [*_to_metres(grid).ravel().tolist(), *grid.origin[:2]])


def _to_metres(grid: GridMap) -> np.ndarray:
    return rotated(grid.resolution * np.eye(2), np.array(grid.origin[2]))


def _outline(cells: np.ndarray) -> np.ndarray:
    return np.concatenate([_runs(cells), _runs(cells.T)[..., ::-1]])


def _turns(free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Along each line between two rows: where the edge changes, and where a piece of it begins."""
    side = np.diff(np.pad(free, 1).view(np.int8), axis=0)
    changes = side[:, 1:] != side[:, :-1]
    return changes, changes & (side[:, 1:] != 0)


def _runs(free: np.ndarray) -> np.ndarray:
    """(pieces, 2 ends, 2) of the edge that run along the rows, in cells."""
    changes, begins = _turns(free)
    row, column = changes.nonzero()
    first = np.flatnonzero(begins[row, column])
    return np.array(
        [[column[first], row[first]], [column[first + 1], row[first]]], float
    ).transpose(2, 0, 1)
