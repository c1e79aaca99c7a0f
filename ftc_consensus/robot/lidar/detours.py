"""Remembering what stays in a robot's way, and making a roadmap that goes round it."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ...background import BackgroundTask
from ...fleet.status import Cause, Code
from ...geometry.floor import Floor
from ...geometry.roadmap import Roadmap
from ...scenario.model import Scenario
from ...scenario.room.room import PLANE, Room
from .matching import Surfaces
from .placing import Place
from .scan import Returns, sector_of

_CELL = 0.05  # m
_RANGE = 3.0  # m within which things are noted and forgotten
_MOST_CELLS = 3000
_THROUGH = 0.07  # m by which beams must pass a thing for it to be forgotten
_ONE_THING = 0.15  # m between its points
_SPARE = 0.03  # m that a route keeps beyond what the kernel asks for
_CHANGED, _REVIEW_EVERY = 0.06, 0.5  # m, and s
_SAY_AFTER, _FREE_AFTER = 0.3, 1.0  # s of being stopped, and of not being stopped
_DISC_CELL, _MOST_DISCS = 0.1, 30  # m between the discs that the fleet is told of; the nearest
_NO_WAY_AFTER = 4.0  # s in which a detour would have begun


class Things(NamedTuple):
    """A point for each cell in which something unmapped has been seen, in the steady frame."""

    points: np.ndarray
    clearance: np.ndarray  # m that the robot's centre keeps from each
    since: np.ndarray
    is_avoided: np.ndarray  # it is gone round, and no longer waited for

    def only(self, which: np.ndarray) -> "Things":
        """Those that a mask or some indices choose."""
        return Things(*(column[which] for column in self))


class Detours:
    """Once a robot has waited for `detour_after`, it goes round all that has stayed for so long."""

    def __init__(self, scenario: Scenario, robot: int, task: BackgroundTask) -> None:
        import shapely.geometry  # noqa: F401, since it is too slow to import as the robot drives
        from scipy.spatial import cKDTree

        self._room, self._radius = scenario.room, float(scenario.robots.inflated_radius[robot])
        self._patience, self._task = float(scenario.robots.detour_after[robot]), task
        self._tree_of = lambda points: cKDTree(np.column_stack([points.real, points.imag]))
        self._things = Things(np.zeros(0, complex), np.zeros(0), np.zeros(0), np.zeros(0, bool))
        self._planned = self._things.points  # as the roadmap has them
        self._stopped_since = self._stopped_at = self._reviewed_at = -math.inf
        self.roadmap: Roadmap | None = None
        self.discs: list[list[float]] = []  # the x, y and size of what that goes round, roughly

    def warning(self, now: float) -> Cause | None:
        """Why the robot stands, if its lidar has stopped it."""
        if (waited := self._waited(now)) < _SAY_AFTER:
            return None
        if waited > self._patience + _NO_WAY_AFTER:
            return Cause(Code.NO_WAY, "its lidar sees something in its way, and no way round it")
        return Cause(Code.OBSTRUCTED, "its lidar sees something in its way that is on no map")

    def avoids(self, points: np.ndarray) -> np.ndarray:
        """Whether each point, in the steady frame, is of something that it goes round."""
        return self._gaps(points, self._things.points[self._things.is_avoided]) < _ONE_THING

    def observe(self, lidar: Place, returns: Returns, new: Things) -> None:
        """Forget what the beams pass through, and note the `new` things."""
        seen = lidar.sees(self._things.points)
        ranges = np.abs(seen)
        in_view = returns.in_view[sector_of(seen)] & (ranges > returns.range_min + _THROUGH)
        in_view &= ranges < min(_RANGE, returns.range_max - _THROUGH)
        is_gone = in_view & Surfaces.of_returns(returns.points).falls_short(seen, _THROUGH)
        new = new.only(np.abs(new.points - lidar.point) < _RANGE)
        both = Things(*map(np.concatenate, zip(self._things.only(~is_gone), new, strict=True)))
        both = both.only(np.unique(np.round(both.points / _CELL), return_index=True)[1])
        self._things = both.only(np.argsort(np.abs(both.points - lidar.point))[:_MOST_CELLS])

    def update(self, now: float, is_stopped: bool, to_map: Place, position: complex) -> None:
        """At each tick. `to_map` places the steady frame, and `position` the robot, on the map."""
        self._task.poll(now)
        if is_stopped:
            self._stopped_since = self._stopped_since if self._waited(now) else now - 1e-9
            self._stopped_at = now
        things = self._things
        has_waited = is_stopped and self._waited(now) >= self._patience
        if has_waited or things.is_avoided.any():
            things.is_avoided[things.since <= now - self._patience] = True
        if now - self._reviewed_at < _REVIEW_EVERY or self._task.busy:
            return
        avoided = things.only(things.is_avoided)
        if not len(points := to_map.carry(avoided.points)):
            self._planned, self.roadmap, self.discs = points, None, []
            return
        self._reviewed_at, planned = now, self._planned
        changes = np.concatenate([self._gaps(points, planned), self._gaps(planned, points)])
        if changes.max() > _CHANGED:
            self._planned, avoided = points, avoided._replace(points=points)
            self.discs = _as_discs(avoided, self._radius)
            job = partial(_roadmap_round, avoided, self._room, self._radius, position)
            self._task.begin(now, job, self._take)

    def _take(self, now: float, roadmap: Roadmap) -> None:
        self.roadmap = roadmap

    def _waited(self, now: float) -> float:
        return now - self._stopped_since if now - self._stopped_at < _FREE_AFTER else 0.0

    def _gaps(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        if not (len(points) and len(others)):
            return np.full(len(points), np.inf)
        return self._tree_of(others).query(np.column_stack([points.real, points.imag]))[0]


def _as_discs(things: Things, radius: float) -> list[list[float]]:
    """Few enough for a presence. `things` have the nearest first."""
    one_in_each_cell = np.unique(np.round(things.points / _DISC_CELL), return_index=True)[1]
    few = things.only(np.sort(one_in_each_cell)[:_MOST_DISCS])
    sizes = few.clearance - radius + _SPARE
    return np.column_stack([few.points.real, few.points.imag, sizes]).round(2).tolist()


def _roadmap_round(things: Things, room: Room | None, radius: float, position: complex) -> Roadmap:
    from shapely.geometry import MultiPoint, Point, box

    x, y = position.real, position.imag
    area = box(x - PLANE, y - PLANE, x + PLANE, y + PLANE)
    if room and room.explored and room.explored.space.intersects(Point(x, y)):
        room = room.explored
    if room:
        area = room.area_round(radius, ())
    reaches = np.ceil(things.clearance / _SPARE + 1) * _SPARE
    for reach in np.unique(reaches).tolist():
        points = things.points[reaches == reach]
        discs = MultiPoint(np.column_stack([points.real, points.imag]).tolist()).buffer(reach, 4)
        area = area.difference(discs.simplify(_SPARE / 3))
    return Roadmap(Floor(area))
