"""Refusing a room that is no floor, or that the fleet could not form up in and keep to."""

import re
from typing import Any

import numpy as np

from ..errors import ScenarioError
from .fleet import origin
from .formation import places
from .model import Scenario
from .room import PLACE_MARGIN, ROUNDING, Room, outline, overlap, parts
from .wording import metres, point

_BOUNDS = ("room", "bounds")
_PASSING_MARGIN = PLACE_MARGIN / 2  # m on each side of a robot that drives through a neck
_WIDEST, _FARTHEST = 1e5, 1e8  # m: a city, and any map grid of the Earth


def check_room(scenario: Scenario) -> None:
    """All that does not depend on the starts. A formation's places need not be assigned yet."""
    if (room := scenario.room) is None:
        return
    if scenario.dimensions != 2:
        cause = f"a room is a floor in 2-D, but the fleet starts in {scenario.dimensions}-D"
        raise ScenarioError(f"{cause}; give starts as [x, y], or remove `room`", _BOUNDS)
    _check_size(room)
    _check_polygon(room)
    _check_fit(scenario, room)
    if scenario.goal.arena and not len(arena_floor(scenario, room)):
        cause = "no robot can stand in it and be inside room.bounds; move it into the room"
        raise ScenarioError(cause, ("goal", "arena"))


def check_starts(scenario: Scenario) -> None:
    if (room := scenario.room) is None:
        return
    meant = ~_placeholders(scenario)
    gathers = meant.all() and not scenario.mission
    if found := _outside(scenario, room, meant) or (cut_off(scenario) if gathers else None):
        name, cause = found
        raise ScenarioError(cause, origin(scenario.document, name, "start") or _BOUNDS)


def cut_off(scenario: Scenario) -> tuple[str, str] | None:
    """A robot that cannot reach its place from its start, and the fact in words.

    With no promised point, any meeting point will do that all the robots can reach.
    """
    if (room := scenario.room) is None or room.is_convex:
        return None
    from shapely.geometry import Point

    robots, expected = scenario.robots, scenario.expected
    common = None
    for robot in np.flatnonzero(scenario.active).tolist():
        name = robots.names[robot]
        radius, offset = float(robots.radius[robot]), robots.offset[robot]
        own = _reachable(room, robots.start[robot], radius)
        if expected is None:
            common = overlap(common, own, offset)
            reached, place = common.area > 0, "a place in the formation"
        else:
            reached = own.intersects(Point(*(expected + offset)))
            place = f"its place at {point(expected + offset)}"
        if not reached:
            return name, (
                f"{name} cannot reach {place} from {point(robots.start[robot])}: a neck of "
                f"room.bounds is narrower than the {2 * (radius + _PASSING_MARGIN):.3g} m that it "
                "needs; move the starts, or end the room at the neck"
            )
    return None


def arena_floor(scenario: Scenario, room: Room) -> np.ndarray:
    """The edges round the part of `goal.arena` where any robot may start; none if there is none.

    It leaves out what lies beyond a neck from the file's own starts.
    """
    from shapely.geometry import MultiPoint, MultiPolygon, box

    radius = float(scenario.robots.radius.max())
    floor = room.floor(radius + PLACE_MARGIN)
    if len(chambers := parts(room.floor(radius + _PASSING_MARGIN))) > 1:
        starts = MultiPoint(scenario.robots.start.tolist())
        nearest = min(map(starts.distance, chambers))
        used = [part for part in chambers if starts.distance(part) <= nearest]
        floor = MultiPolygon([part for part in parts(floor) if any(map(part.intersects, used))])
    low, high = np.array(scenario.goal.arena, dtype=float)
    return outline(floor.intersection(box(*(low - 1e-6), *(high + 1e-6))))  # it may be a line


def _placeholders(scenario: Scenario) -> np.ndarray:
    """Robots with radii cannot share a start, so those that do are to be measured instead."""
    robots = scenario.robots
    _, spot, sharing = np.unique(robots.start, return_inverse=True, return_counts=True, axis=0)
    measured = np.array(robots.pose_source) != "odometry"
    return (sharing[spot.ravel()] > 1) & (robots.radius > 0) & measured


def _check_size(room: Room) -> None:
    bounds = np.array(room.bounds)
    if (farthest := np.abs(bounds).max(axis=1)).max() > _FARTHEST:
        cause = f"is more than the limit of {_FARTHEST / 1000:,.0f} km from the origin"
        raise ScenarioError(f"{cause}; give corners in metres", (*_BOUNDS, int(farthest.argmax())))
    if (span := np.ptp(bounds, axis=0)).max() > _WIDEST:
        cause = f"the room spans {_size(span)}, more than the limit of {_WIDEST / 1000:g} km"
        raise ScenarioError(f"{cause}; give its corners in metres", _BOUNDS)


def _check_polygon(room: Room) -> None:
    from shapely.geometry import MultiPoint, Polygon
    from shapely.validation import explain_validity

    hull = MultiPoint(room.corners.tolist()).convex_hull
    if hull.area <= ROUNDING * hull.length:
        raise ScenarioError(
            "the corners lie on one line, so the room has no floor; give two opposite corners, as "
            "in [[xmin, ymin], [xmax, ymax]], or three or more round the room",
            _BOUNDS,
        )
    if found := re.search(r"\[(\S+) (\S+)\]", explain_validity(Polygon(room.corners))):
        raise ScenarioError(
            f"the walls cross or touch each other at {point(map(float, found.groups()))}; "
            "list the corners in order, once round the room",
            _BOUNDS,
        )


def _check_fit(scenario: Scenario, room: Room) -> None:
    offset, radius = scenario.robots.offset, scenario.robots.radius
    if scenario.formation:
        # Places are assigned again from measured starts, so the largest robot may get any of them.
        offset = places(scenario.formation.shape, scenario.formation.spacing, *offset.shape)
        radius = np.full(scenario.size, radius.max())
    if cause := misfit(room, offset, radius):
        raise ScenarioError(cause, ("formation", "spacing") if scenario.formation else _BOUNDS)


def misfit(room: Room, offset: np.ndarray, radius: np.ndarray) -> str | None:
    """The fact in words, if these places fit nowhere in the room."""
    if len(room.meeting_area(offset, radius)):
        return None
    reach = radius[:, None] + PLACE_MARGIN
    needed = (offset + reach).max(axis=0) - (offset - reach).min(axis=0)
    span = np.ptp(room.corners, axis=0)
    shape = " with a shape that cannot hold that" * bool((needed < span).all())
    return (
        f"the formation does not fit anywhere in room.bounds: it takes {_size(needed)}, with "
        f"{PLACE_MARGIN:g} m between each robot and the walls, and the room spans {_size(span)}"
        f"{shape}; make the formation smaller, or the room larger"
    )


def _outside(scenario: Scenario, room: Room, among: np.ndarray) -> tuple[str, str] | None:
    robots = scenario.robots
    beyond = (robots.radius - room.clearance(robots.start.T)) * among
    if beyond[robot := int(beyond.argmax())] <= ROUNDING:
        return None
    return robots.names[robot], (
        f"{robots.names[robot]} starts at {point(robots.start[robot])}, where its edge is "
        f"{metres(beyond[robot])} outside room.bounds; all of it must be inside"
    )


def _reachable(room: Room, start: np.ndarray, radius: float) -> Any:
    """The part of the floor on which a robot can drive about. It may start nearer to a wall."""
    from shapely.geometry import Point, Polygon

    here = Point(*start)
    standing = min(parts(room.floor(0.99 * radius)), key=here.distance, default=Polygon())
    chambers = parts(room.floor(radius + _PASSING_MARGIN))
    return min(filter(standing.intersects, chambers), key=here.distance, default=Polygon())


def _size(sides: np.ndarray) -> str:
    return f"{sides[0]:.4g} by {sides[1]:.4g} m"
