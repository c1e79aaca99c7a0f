"""From the rooms of scenarios to the controller's walls, roadmaps and meeting areas."""

from collections.abc import Sequence

import numpy as np

from ..control.controller import FloorPlan
from ..control.identification.lag import LONGEST_LAG
from ..control.routes import Choices
from ..geometry.floor import Floor, edges_of
from ..geometry.outlines import Outlines
from ..geometry.roadmap import Roadmap
from ..safety.bodies import Bodies
from ..safety.expiry import command_lifetime
from ..safety.walls import wall_range
from ..scenario.model import Scenario
from ..scenario.room.free_space import polygon_corners
from ..scenario.room.room import Room

_EVERYWHERE = edges_of(polygon_corners([[-1e16, -1e16], [1e16, 1e16]]))


def floor_plan_for(fleets: Sequence[Scenario], rows: slice, bodies: Bodies) -> FloorPlan | None:
    """For these rows of all the fleets' robots. Either all the fleets have a room, or none has."""
    robots = [
        (fleet, fleet.room, radius)
        for fleet in fleets
        if fleet.room
        for radius in fleet.robots.inflated_radius.tolist()
    ][rows]
    if not robots:
        return None
    step = 1 / fleets[0].control.rate
    reach = wall_range(bodies, command_lifetime(step), LONGEST_LAG)
    walls = Outlines([room.walls for _, room, _ in robots], reach=reach)
    return FloorPlan(walls, [_roadmaps(*robot) for robot in robots])


def _roadmaps(fleet: Scenario, room: Room, radius: float) -> Choices:
    """A robot prefers a way that goes round those that are left out, if there is one."""
    if not (discs := fleet.parked_discs(radius)):
        return room.roadmaps(radius)
    area = (room.explored or room).area_round(radius, discs)
    return [Roadmap(Floor(area)) if area.area else None, *room.roadmaps(radius)]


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
