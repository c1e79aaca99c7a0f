"""From the rooms of scenarios to the controller's `FloorPlan`."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..control.floor_plan import FloorPlan
from ..control.outlines import Outlines
from ..control.routes import Corners
from ..scenario.model import Scenario
from ..scenario.room import PLACE_MARGIN, Room, outline

_SKIM = 0.005  # m by which a straight drive may cut inside the corners that it steers for
_EVERYWHERE = Room([[-1e16, -1e16], [1e16, 1e16]]).walls


def floor_plan_for(fleets: Sequence[Scenario], rows: slice) -> FloorPlan | None:
    """For these rows of all the fleets' robots. Either all the fleets have a room, or none has."""
    robots = [
        (fleet.room, radius)
        for fleet in fleets
        if fleet.room
        for radius in fleet.robots.radius.tolist()
    ][rows]
    if not robots:
        return None
    floors, corners = zip(*(_floor(room, radius) for room, radius in robots), strict=True)
    return FloorPlan(
        walls=Outlines([room.walls for room, _ in robots]),
        floors=Outlines(floors),
        corners={robot: own for robot, own in enumerate(corners) if own},
    )


def meeting_area_for(fleets: Sequence[Scenario], rows: slice) -> Outlines | None:
    """For these rows, the references at which their formation fits, if anything limits those."""
    if not fleets[0].room and fleets[0].meeting_area is None:
        return None
    areas = [area for fleet in fleets for area in [meeting_edges(fleet)] * fleet.size]
    return Outlines(areas[rows])


def meeting_edges(fleet: Scenario) -> np.ndarray:
    """A formation that fits nowhere is not shifted. The walls still stop its robots."""
    area = fleet.meeting_area
    return _EVERYWHERE if area is None or not len(area) else area


@lru_cache(maxsize=64)
def _floor(room: Room, radius: float) -> tuple[np.ndarray, Corners | None]:
    """The edges round where a robot's centre drives, and the corners that jut into that."""
    from shapely.geometry.polygon import orient

    margin = radius + PLACE_MARGIN
    if room.floor(margin).geom_type != "Polygon":  # a narrow neck cuts it in two
        margin -= PLACE_MARGIN / 2
    floor = room.floor(margin)
    rings = [orient(part).exterior.coords[:-1] for part in getattr(floor, "geoms", [floor])]
    points = np.concatenate([_jutting(np.array(ring)) for ring in rings])
    corners = Corners(points, outline(room.floor(margin - _SKIM))) if len(points) else None
    return outline(floor), corners


def _jutting(ring: np.ndarray) -> np.ndarray:
    """The corners at which an anticlockwise ring turns right."""
    before, after = ring - np.roll(ring, 1, axis=0), np.roll(ring, -1, axis=0) - ring
    return ring[before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0] < -1e-12]
