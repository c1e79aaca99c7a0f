"""The space that a fleet must stay in, and the ways across it."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...geometry.floor import Floor, edges_of, joined_edges, parts, rings
from ...geometry.outlines import depth_of
from ...geometry.roadmap import Roadmap
from ..read.limits import MAX_WALLS
from .free_space import cell_area, cell_edges, cell_walls, obstacle_corners, polygon_corners
from .map_file import GridMap

PLACE_MARGIN = 0.04  # m between a wall and the edge of a robot on its place
PASSING_MARGIN = PLACE_MARGIN / 2  # m on each side of a robot that drives through a neck
ROUNDING = 1e-9  # m: a robot that only touches a wall has not crossed it
PLANE = 1e6  # m that stand for an endless floor
_LARGE = 300  # walls, beyond which work on the whole room is too slow for a robot's tick
_SMOOTHING = 2e-3  # m by which the edge of a floor is simplified
_SAG, _ROUGH_SAG = 0.0025, 0.01  # m by which that edge cuts a corner; in a large room
_REMEMBERED = 4

Discs = tuple[tuple[float, float, float], ...]  # the x, y and radius of each


@dataclass(frozen=True, eq=False)
class Room:
    """Its fields are as the file gives them. Points are (n, 2)."""

    bounds: list[list[float]] | None
    obstacles: list[dict[str, Any]] = field(default_factory=list)
    grid: GridMap | None = None
    keep_out: GridMap | None = None
    # A plan asks the same of one room for each of its thousands of runs.
    memo: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return room_of, (self.bounds, self.obstacles, self.grid, self.keep_out)

    @cached_property
    def digest(self) -> str:
        """A hash of the bounds, the obstacles and the maps, by which two rooms are compared."""
        shapes = [polygon_corners(self.bounds)] if self.bounds else []
        shapes += map(obstacle_corners, self.obstacles)
        words = [(corners.round(9) + 0.0).tolist() for corners in shapes]
        whole = repr([bool(self.bounds), words, self.grid and self.grid.digest])
        whole += self.keep_out.digest if self.keep_out else ""
        return hashlib.sha256(whole.encode()).hexdigest()

    @property
    def is_closed(self) -> bool:
        """False for obstacles on an endless floor."""
        return bool(self.bounds or self.grid)

    @property
    def maps(self) -> dict[str, GridMap]:
        """Its map and its mask, if it has them, by their keys."""
        both = {"map": self.grid, "keep_out": self.keep_out}
        return {key: grid for key, grid in both.items() if grid}

    @property
    def keys(self) -> list[str]:
        """Those of the file's `room` that shape it."""
        return ["bounds"] * bool(self.bounds) + [*self.maps] + ["obstacles"] * bool(self.obstacles)

    @property
    def name(self) -> str:
        """The key or keys that shape it, for a message."""
        return f"room.{self.keys[0]}" if len(self.keys) == 1 and self.is_closed else "the room"

    @cached_property
    def space(self) -> Any:
        """The Shapely geometry of all that is free."""
        # Slow to import, and most fleets have no room.
        from shapely.geometry import MultiPolygon, Polygon, box
        from shapely.ops import unary_union

        solids = [Polygon(obstacle_corners(obstacle)) for obstacle in self.obstacles]
        solids += [self.kept_out] if self.keep_out else []
        areas = [Polygon(polygon_corners(self.bounds))] if self.bounds else []
        areas += [cell_area(self.grid, self.grid.passable)] if self.grid else []
        if not areas:
            x, y = solids[0].bounds[:2]
            areas = [box(x - PLANE, y - PLANE, x + PLANE, y + PLANE)]
        space = MultiPolygon(parts(areas[0].intersection(areas[1]))) if areas[1:] else areas[0]
        return space.difference(unary_union(solids)) if solids else space

    @cached_property
    def kept_out(self) -> Any:
        """The Shapely geometry of what its `keep_out` mask bars."""
        assert self.keep_out
        return cell_area(self.keep_out, self.keep_out.occupied)

    @cached_property
    def surfaces(self) -> np.ndarray:
        """(pieces, 2 ends, 2) of what a lidar should see. Beside a map, bounds are only lines."""
        loops = [obstacle_corners(obstacle) for obstacle in self.obstacles]
        if self.grid:
            return np.concatenate([joined_edges(loops), cell_edges(self.grid, self.grid.occupied)])
        return joined_edges([*loops, polygon_corners(self.bounds)] if self.bounds else loops)

    @cached_property
    def explored(self) -> Room | None:
        """The room without its unexplored cells, if it has some, and is not too ragged then."""
        if not self.grid or np.array_equal(cells := self.grid.explored, self.grid.passable):
            return None
        if not cells.any() or cell_walls(cells) > MAX_WALLS:
            return None
        room = replace(self, grid=replace(self.grid, free=cells, occupied=~cells))
        return room if room.space.area else None

    @cached_property
    def _rings(self) -> list[np.ndarray]:
        return rings(self.space)

    @property
    def loops(self) -> list[np.ndarray]:
        """The corners of each wall that is worth drawing."""
        return self._rings[not self.is_closed :]

    @cached_property
    def walls(self) -> np.ndarray:
        """(walls, 2 ends, 2)."""
        return joined_edges(self._rings)

    @cached_property
    def extent(self) -> np.ndarray:
        """The lower and upper corners of the box round its `loops`."""
        corners = np.concatenate(self.loops)
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    @property
    def is_large(self) -> bool:
        """Whether it has so many walls that work on it must be rougher, local or in a thread."""
        return len(self.walls) > _LARGE

    @cached_property
    def is_convex(self) -> bool:
        """Whether it is closed by one outline, with no corner to drive round."""
        if len(self.loops) != 1 or not self.is_closed:
            return False
        x, y = np.diff(edges_of(self.loops[0]), axis=1)[:, 0].T
        return bool((x * np.roll(y, -1) - y * np.roll(x, -1) >= 0).all())

    def clearance(self, points: np.ndarray) -> np.ndarray:
        """To the nearest wall; negative outside the room, and inside an obstacle."""
        return depth_of(self.walls, points)

    def floor(self, radius: float) -> Floor:
        """Where the centre of a robot may drive."""
        if (key := ("floor", radius)) not in self.memo:
            margin, sag = radius + PASSING_MARGIN, _ROUGH_SAG if self.is_large else _SAG
            area = self.space.buffer(-margin, math.ceil(math.pi / 4 / math.acos(1 - sag / margin)))
            self.memo[key] = Floor(area.simplify(_SMOOTHING))
        return self.memo[key]

    def area_round(self, radius: float, discs: Discs) -> Any:
        """The Shapely geometry of that floor, less the discs."""
        from shapely.geometry import MultiPolygon, Point

        area = MultiPolygon(self.floor(radius).chambers)
        for x, y, reach in discs:
            area = area.difference(Point(x, y).buffer(reach, 4))
        return area

    def roadmap(self, radius: float) -> Roadmap | None:
        """None if every way is straight."""
        if (key := ("roadmap", radius)) not in self.memo:
            self.memo[key] = None if self.is_convex else Roadmap(self.floor(radius))
        return self.memo[key]

    def roadmaps(self, radius: float) -> list[Roadmap | None]:
        """Those that a robot chooses among, with the one that keeps to explored floor first."""
        if not self.explored:
            return [self.roadmap(radius)]
        if (key := ("explored", radius)) not in self.memo:
            self.memo[key] = Roadmap(self.explored.floor(radius))
        return [self.memo[key], self.roadmap(radius)]

    def chambers(self, points: np.ndarray, radius: np.ndarray) -> np.ndarray:
        """The part of its floor that each robot is on, or can get on to; -1 for none."""
        found = np.full(len(points), -1)
        for size in np.unique(radius).tolist():
            floor, own = self.floor(size), points[radius == size]
            on = floor.onto(own)
            # It may stand nearer to a wall than it would drive, or in the very corner of two.
            near = np.linalg.norm(on - own, axis=1) <= size + 4 * PLACE_MARGIN
            found[radius == size] = np.where(near, floor.chamber_of(on), -1)
        return found

    def ways(self, starts: np.ndarray, ends: np.ndarray, radius: float) -> np.ndarray:
        """The length of the shortest drive from each start to each end; infinite for none."""
        straight = np.linalg.norm(starts[:, None] - ends, axis=2)
        if not (roadmap := self.roadmap(radius)):
            return straight
        first, last = roadmap.floor.onto(starts), roadmap.floor.onto(ends)
        detours = roadmap.lengths(first, last) - np.linalg.norm(first[:, None] - last, axis=2)
        return straight + detours

    def drives(self, starts: np.ndarray, ends: np.ndarray, radius: np.ndarray) -> np.ndarray:
        """The length of each robot's way to its own end. Where there is none, the straight line."""
        straight = np.linalg.norm(ends - starts, axis=1)
        if self.is_convex or not np.isfinite(straight).all():
            return straight
        rows = zip(starts[:, None], ends[:, None], radius.tolist(), strict=True)
        ways = np.array([self.ways(*row)[0, 0] for row in rows])
        return np.where(np.isfinite(ways), ways, straight)


_rooms: dict[str, Room] = {}


def room_of(
    bounds: list[list[float]] | None,
    obstacles: list[dict[str, Any]],
    grid: GridMap | None,
    keep_out: GridMap | None,
) -> Room:
    """The last few are shared, since a map takes seconds to work out and every job brings one."""
    key = repr([bounds, obstacles, *(each and each.identity for each in (grid, keep_out))])
    room = _rooms[key] = (
        _rooms.pop(key) if key in _rooms else Room(bounds, obstacles, grid, keep_out)
    )
    if len(_rooms) > _REMEMBERED:
        del _rooms[next(iter(_rooms))]
    return room
