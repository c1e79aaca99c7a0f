"""Refusing a room that the fleet could not form up in and keep to."""

import numpy as np

from ...errors import ScenarioError
from ...geometry.floor import edges_of, outline
from ...geometry.outlines import depth_of
from ..build.robots import origin
from ..formation import places
from ..model import Scenario
from ..read.parsing import Key
from ..room.free_space import grown, obstacle_corners, polygon_corners
from ..room.meeting_area import Shape, meeting_area, overlap, standing_floor, used_chambers
from ..room.room import PASSING_MARGIN, PLACE_MARGIN, ROUNDING, Room
from ..wording import metres, point, sides


def check_room(scenario: Scenario) -> None:
    """All that does not depend on the starts. A formation's places need not be assigned yet."""
    if (room := scenario.room) is None:
        return
    if scenario.dimensions != 2:
        cause = f"a room is a floor in 2-D, but the fleet starts in {scenario.dimensions}-D"
        raise ScenarioError(f"{cause}; give starts as [x, y], or remove `room`", _key(room))
    _check_fit(scenario, room)
    if scenario.goal.arena and not len(arena_floor(scenario, room)):
        cause = f"no robot can stand in it and be inside {room.name}; move it into the room"
        raise ScenarioError(cause, ("goal", "arena"))


def check_starts(scenario: Scenario) -> None:
    if (room := scenario.room) is None:
        return
    meant = ~_placeholders(scenario)
    gathers = meant.all() and not scenario.mission
    if found := _outside(scenario, room, meant) or (cut_off(scenario) if gathers else None):
        name, cause = found
        raise ScenarioError(cause, origin(scenario.document, name, "start") or _key(room))


def cut_off(scenario: Scenario, centre: np.ndarray | None = None) -> tuple[str, str] | None:
    """A robot that cannot reach its place from its start, and the fact in words.

    The places are round `centre`, or the promised point. With neither, any meeting point will do
    that all the robots can reach.
    """
    if (room := scenario.room) is None or room.is_convex:
        return None
    robots, sizes, common = scenario.robots, scenario.robots.inflated_radius, None
    centre = scenario.expected if centre is None else centre
    here = room.chambers(robots.start, sizes)
    rows = np.flatnonzero(scenario.active & ~_placeholders(scenario)).tolist()
    if centre is None and len(set(here[rows])) == 1 and here[rows].min() >= 0:
        return None
    there = None if centre is None else room.chambers(centre + robots.offset, sizes)
    for robot in rows:
        name, radius = robots.names[robot], float(sizes[robot])
        reached, place = here[robot] >= 0, "a place in the formation"
        if centre is not None and there is not None:
            reached &= here[robot] == there[robot]
            place = f"its place at {point(centre + robots.offset[robot])}"
        elif reached:
            common = overlap(common, room.floor(radius).chambers[here[robot]], robots.offset[robot])
            reached = common.area > 0
        if not reached:
            return name, (
                f"{name} cannot reach {place} from {point(robots.start[robot])}: every way through "
                f"{room.name} is shut, or narrower than the {2 * (radius + PASSING_MARGIN):.3g} m "
                f"that it needs{robots.inflation_note}"
            )
    return None


def blocker(room: Room, spot: np.ndarray, reach: float) -> str:
    """The key of what a disc overlaps."""
    from shapely.geometry import Point

    def depth(corners: np.ndarray) -> float:
        return float(depth_of(edges_of(corners), spot[None])[0])

    if room.bounds and depth(polygon_corners(room.bounds)) < reach:
        return "room.bounds"
    for index, obstacle in enumerate(room.obstacles):
        if depth(obstacle_corners(obstacle)) > -reach:
            return f"room.obstacles[{index}]"
    if room.keep_out and room.kept_out.distance(Point(*spot)) <= max(reach, 0.0):
        return "room.keep_out"
    return "room.map" if room.grid else room.name


def trespass(room: Room, spot: np.ndarray, radius: float) -> str:
    """Where a robot is that is not wholly on the floor."""
    key = blocker(room, spot, radius)
    words = {"room.bounds": "outside", "room.map": "in a wall or unknown ground of"}
    return f"{words.get(key, 'inside')} {key}"


def arena_floor(scenario: Scenario, room: Room) -> np.ndarray:
    """The edges round the part of `goal.arena` where any robot may start; none if there is none.

    It leaves out what lies beyond a neck from the file's own starts.
    """
    from shapely.geometry import box

    radius = float(scenario.robots.inflated_radius.max())
    arena = grown(np.array(scenario.goal.arena, dtype=float), 1e-6)  # it may be a line
    floor = standing_floor(room, radius, used_chambers(room, scenario.robots.start, radius), arena)
    return outline(floor.intersection(box(*arena.ravel())))


def misfit(room: Room, offset: np.ndarray, radius: np.ndarray, near: np.ndarray) -> str | None:
    """The fact in words, if these places fit nowhere in the room. The search begins `near` here."""
    if len(meeting_area(room, Shape(offset, radius), near[None])):
        return None
    reach = radius[:, None] + PLACE_MARGIN
    needed = (offset + reach).max(axis=0) - (offset - reach).min(axis=0)
    span = np.ptp(room.extent, axis=0)
    shape = " with a shape that cannot hold that" if (needed < span).all() else ""
    return (
        f"the formation does not fit anywhere in {room.name}: it takes {sides(needed)}, with "
        f"{PLACE_MARGIN:g} m between each robot and the walls, and the room spans {sides(span)}"
        f"{shape}; make the formation smaller, or the room larger"
    )


def _key(room: Room) -> Key:
    return "room", room.keys[0]


def _placeholders(scenario: Scenario) -> np.ndarray:
    """Robots with radii cannot share a start, so those that do are to be measured instead."""
    robots = scenario.robots
    _, spot, sharing = np.unique(robots.start, return_inverse=True, return_counts=True, axis=0)
    measured = np.array(robots.pose_source) != "odometry"
    return (sharing[spot.ravel()] > 1) & (robots.radius > 0) & measured


def _check_fit(scenario: Scenario, room: Room) -> None:
    offset, radius = scenario.robots.offset, scenario.robots.inflated_radius
    if scenario.formation:
        # Places are assigned again from measured starts, so the largest robot may get any of them.
        offset = places(scenario.formation.shape, scenario.formation.spacing, *offset.shape)
        radius = np.full(scenario.size, radius.max())
    if cause := misfit(room, offset, radius, scenario.anchors.mean(axis=0)):
        key = ("formation", "spacing") if scenario.formation else _key(room)
        raise ScenarioError(cause + scenario.robots.inflation_note, key)


def _outside(scenario: Scenario, room: Room, among: np.ndarray) -> tuple[str, str] | None:
    robots = scenario.robots
    beyond = (robots.radius - room.clearance(robots.start)) * among
    if beyond[robot := int(beyond.argmax())] <= ROUNDING:
        return None
    where = trespass(room, robots.start[robot], robots.radius[robot])
    return robots.names[robot], (
        f"{robots.names[robot]} starts at {point(robots.start[robot])}, where its edge is "
        f"{metres(beyond[robot])} {where}; all of it must be on the floor"
    )
