"""From a file's `room` to a Room, refusing shapes and maps that make no floor."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import ScenarioError
from ..read.limits import MAX_WALLS
from ..read.parsing import Key
from ..room.free_space import cell_walls, obstacle_corners, polygon_corners
from ..room.map_file import GridMap, read_map
from ..room.room import ROUNDING, Room, room_of
from ..wording import point, sides

_WIDEST, _FARTHEST = 1e5, 1e8  # m: a city, and any map grid of the Earth


def build_room(keys: dict[str, Any], folder: Path) -> Room | None:
    """A map is looked for from `folder`."""
    bounds, obstacles = keys.get("bounds"), keys.get("obstacles", [])
    if bounds:
        _check_size(np.array(bounds), ("room", "bounds"), "room")
        _check_polygon(polygon_corners(bounds), ("room", "bounds"), "room")
    for index, obstacle in enumerate(obstacles):
        _check_obstacle(obstacle, ("room", "obstacles", index))
    grid, mask = (_grid(keys, key, folder) for key in ("map", "keep_out"))
    mask = mask if mask and mask.occupied.any() else None
    if not (bounds or obstacles or grid or mask):
        return None
    room = room_of(bounds, obstacles, grid, mask)
    if not room.space.area:
        raise ScenarioError("its bounds, map and obstacles leave no floor", ("room",))
    if not room.is_closed:
        _check_size(room.extent, ("room", room.keys[-1]), "room")
    return room


def room_keys(room: Room) -> dict[str, Any]:
    maps = {key: str(grid.path) for key, grid in room.maps.items()}
    return {"bounds": room.bounds, "obstacles": room.obstacles or None, **maps}


def _grid(keys: dict[str, Any], key: str, folder: Path) -> GridMap | None:
    if key not in keys:
        return None
    grid = read_map(keys[key], folder, key)
    if (walls := cell_walls(grid.free)) > MAX_WALLS:
        raise ScenarioError(
            f"the map is too ragged: the edge of its free cells has {walls:,} straight "
            f"pieces, over the limit of {MAX_WALLS:,}; clean its specks away, or crop it",
            ("room", key),
        )
    return grid


def _check_obstacle(obstacle: dict[str, Any], key: Key) -> None:
    if obstacle.keys() not in ({"centre", "radius"}, {"polygon"}):
        raise ScenarioError("an obstacle has a `centre` and a `radius`, or else a `polygon`", key)
    if "polygon" in obstacle:
        _check_size(np.array(obstacle["polygon"]), (*key, "polygon"), "obstacle")
        _check_polygon(obstacle_corners(obstacle), (*key, "polygon"), "obstacle")
    else:
        _check_size(obstacle_corners(obstacle), key, "obstacle")


def _check_size(corners: np.ndarray, key: Key, what: str) -> None:
    if (farthest := np.abs(corners).max(axis=1)).max() > _FARTHEST:
        cause = f"is more than the limit of {_FARTHEST / 1000:,.0f} km from the origin"
        place = (int(farthest.argmax()),) * (key[-1] in ("bounds", "polygon"))
        raise ScenarioError(f"{cause}; give corners in metres", (*key, *place))
    if (span := np.ptp(corners, axis=0)).max() > _WIDEST:
        cause = f"the {what} spans {sides(span)}, more than the limit of {_WIDEST / 1000:g} km"
        raise ScenarioError(f"{cause}; give it in metres", key)


def _check_polygon(corners: np.ndarray, key: Key, what: str) -> None:
    from shapely.geometry import MultiPoint, Polygon
    from shapely.validation import explain_validity

    hull = MultiPoint(corners.tolist()).convex_hull
    if hull.area <= ROUNDING * hull.length:
        lack = "floor" if what == "room" else "thickness"
        raise ScenarioError(
            f"the corners lie on one line, so the {what} has no {lack}; give two opposite corners, "
            f"as in [[xmin, ymin], [xmax, ymax]], or three or more round the {what}",
            key,
        )
    if found := re.search(r"\[(\S+) (\S+)\]", explain_validity(Polygon(corners))):
        raise ScenarioError(
            f"the walls cross or touch each other at {point(map(float, found.groups()))}; "
            f"list the corners in order, once round the {what}",
            key,
        )
