"""A room's walls, obstacles and map as the solids of one link.

They are just what `Room.surfaces` says that a lidar should see. So a keep-out mask builds nothing,
and nor do bounds beside a map.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..geometry.frames import turned
from ..scenario.room.free_space import polygon_corners
from ..scenario.room.map_file import GridMap
from ..scenario.room.room import Room
from .sdf import pose

_THICKNESS = 0.02  # m

Solid = tuple[list[float], dict[str, Any]]  # a pose and a geometry, as SDF has them


def solids_of(room: Room, height: float) -> Iterator[Solid]:
    """All that is solid in it."""
    if room.grid:
        yield from _occupied(room.grid, height)
    elif room.bounds:
        yield from _sides(polygon_corners(room.bounds), height, is_solid_inside=False)
    for obstacle in room.obstacles:
        if "polygon" in obstacle:
            yield from _sides(polygon_corners(obstacle["polygon"]), height, is_solid_inside=True)
        else:
            yield pillar(obstacle["centre"], obstacle["radius"], height)


def pillar(centre: Any, radius: float, height: float) -> Solid:
    """A round one."""
    return pose(centre[0], centre[1], height / 2), {
        "cylinder": {"radius": radius, "length": height}
    }


def _sides(corners: np.ndarray, height: float, is_solid_inside: bool) -> Iterator[Solid]:
    """A thin box behind each side of a polygon, so that its face is the side."""
    starts = corners @ np.array([1, 1j])
    ends = np.roll(starts, -1)
    is_anticlockwise = ((starts - starts[0]).conj() * (ends - starts[0])).imag.sum() > 0
    behind = 1j if is_anticlockwise == is_solid_inside else -1j
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        side = end - start
        middle = (start + end) / 2 + behind * side / abs(side) * _THICKNESS / 2
        at = pose(middle.real, middle.imag, height / 2, math.atan2(side.imag, side.real))
        yield at, {"box": {"size": [abs(side), _THICKNESS, height]}}


def _occupied(grid: GridMap, height: float) -> Iterator[Solid]:
    x, y, yaw = grid.origin
    for left, right, bottom, top in grid.resolution * np.array(_rectangles(grid.occupied)):
        across, up = turned((left + right) / 2, (bottom + top) / 2, yaw)
        size = [right - left, top - bottom, height]
        yield pose(x + across, y + up, height / 2, yaw), {"box": {"size": size}}


def _rectangles(cells: np.ndarray) -> list[tuple[int, int, int, int]]:
    """The left, right, bottom and top of each. Equal runs in neighbouring rows make one."""
    rectangles: list[tuple[int, int, int, int]] = []
    began_at: dict[tuple[int, int], int] = {}
    for row, line in enumerate(np.pad(cells, ((0, 1), (1, 1)))):
        edges = np.flatnonzero(line[1:] != line[:-1]).tolist()
        runs = {run: began_at.pop(run, row) for run in zip(edges[::2], edges[1::2], strict=True)}
        rectangles += [(*run, bottom, row) for run, bottom in began_at.items()]
        began_at = runs
    return rectangles
