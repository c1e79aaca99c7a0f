"""Refusing a step that is too tight, leaves the room, or cannot be done by those who take part."""

import math
from dataclasses import replace

import numpy as np

from ..errors import ScenarioError
from ..geometry.overlap import overlapping_pair
from ..safety.robots import MARGIN
from ..scenario.build.links import rootless
from ..scenario.checks.dynamics import LED
from ..scenario.checks.room import blocker, misfit, trespass
from ..scenario.model import Scenario
from ..scenario.room.room import PLACE_MARGIN, Room
from ..scenario.steps import Stage
from ..scenario.wording import listed, metres, plural, point, too_tight
from .course import misfit_waypoints
from .goal_checks import goal_refusal, unreachable_place
from .stages import first_stage, stages_after

_ON_THE_EDGE = 1e-6  # m


def check_scripted_rosters(scenario: Scenario) -> None:
    """Refuse `left_out` faults that would leave out robots which the fleet cannot spare."""
    faults = list(enumerate(scenario.simulation.faults or ()))
    left_out = [(place, fault) for place, fault in faults if fault.kind == "left_out"]
    for place, fault in left_out:
        together = {f.robot or 0 for _, f in left_out if f.is_in_force(fault.at)}
        after = {f.robot or 0 for _, f in left_out if f.is_in_force(fault.end)}
        for without in (together, after):
            if cause := roster_refusal(scenario, tuple(sorted(without))):
                raise ScenarioError(cause, ("simulation", "faults", place))


def check_mission(scenario: Scenario) -> None:
    """Every step, as it would go from the file's starts."""
    for stage in rehearsed(scenario):
        if cause := refusal(scenario, stage):
            raise ScenarioError(cause, ("mission", stage.index, stage.step.kind))


def rehearsed(scenario: Scenario) -> list[Stage]:
    """The stages of a mission in which each step ends exactly where it should."""
    if not scenario.mission:
        return []
    first = first_stage(scenario)
    return [first, *stages_after(scenario, first)]


def refusal(scenario: Scenario, stage: Stage, ordered: bool = True) -> str | None:
    """Why the fleet must not begin this stage.

    A step that is not newly `ordered`, but goes on with other robots, is shifted where it must be.
    """
    if scenario.has_leaders and not stage.plain:
        return LED
    if stage.step.kind == "go":
        return goal_refusal(scenario, stage, ordered)
    if stage.is_standing:
        return None
    staged = scenario.staged(stage)
    cause = (
        _too_tight(staged, stage)
        or _without_a_place(staged, stage)
        or _follows_own_pose(staged, stage)
    )
    return cause or (_out_of_room(scenario, stage) if ordered and scenario.room else None)


def roster_refusal(scenario: Scenario, without: tuple[int, ...]) -> str | None:
    """Why the fleet cannot go on without these robots."""
    if not without:
        return None
    names = scenario.robots.names
    left_out = listed([names[robot] for robot in without])
    if len(set(range(scenario.size)) - set(without)) < 2:
        return f"without {left_out}, fewer than two robots are left"
    parts = _connected_parts(scenario, without)
    if len(parts) > 1:
        links = listed([f"[{parts[0]}, {other}]" for other in parts[1:]])
        noun = plural("link", len(parts) - 1)
        return (
            f"without {left_out}, the graph is cut in {'two' if len(parts) == 2 else len(parts)}; "
            f"add the {noun} {links} to the file, and launch the controllers again"
        )
    leaders = scenario.robots.leader.copy()
    leaders[list(without)] = False
    if scenario.has_leaders and not leaders.any():
        return f"without {left_out}, the fleet has no leader"
    if cause := rootless(scenario.graph.without(without), names, leaders):
        return f"without {left_out}, {cause}"
    return None


def _connected_parts(scenario: Scenario, without: tuple[int, ...]) -> list[str]:
    """One robot's name for each part of the graph that is left.

    Robots that lost a link come first, since those are the likeliest to be near each other.
    """
    graph = scenario.graph.without(without)
    rest = [robot for robot in range(scenario.size) if robot not in without]
    lost_a_link = {other for robot in without for other in scenario.graph.neighbours(robot)}
    parts, reached = [], np.zeros(scenario.size, dtype=bool)
    for robot in sorted(rest, key=lambda robot: robot not in lost_a_link):
        if not reached[robot]:
            parts.append(scenario.robots.names[robot])
            reached |= graph.hops(robot) >= 0
    return parts


def _too_tight(staged: Scenario, stage: Stage) -> str | None:
    if staged.is_containment:  # its robots do not come to one point, so offsets are not places
        return None
    step, robots, rows = stage.step, staged.robots, np.flatnonzero(stage.active)
    radius = robots.inflated_radius[rows]
    if (step.shape or step.spacing) and not np.ptp(stage.offset[rows], axis=0).any():
        lack = "`spacing`" if step.shape else "`shape`"
        return f"the fleet has no shape yet, so this needs a {lack} too"
    if stage.formation or step.places:  # any two robots may be put side by side
        radius = np.full(len(rows), np.sort(radius)[-2:].mean())
    if not (pair := overlapping_pair(stage.offset[rows], MARGIN * radius)):
        return None
    a, b = pair
    apart = math.dist(stage.offset[rows[a]], stage.offset[rows[b]])
    return too_tight(apart, MARGIN * (radius[a] + radius[b])) + robots.inflation_note


def _without_a_place(staged: Scenario, stage: Stage) -> str | None:
    if not (room := staged.room):
        return None
    if staged.meeting_area is None or len(staged.meeting_area):
        return None if stage.step.kind == "follow" else unreachable_place(staged)
    if cause := misfit(room, *staged.shape[:2], stage.anchors.mean(axis=0)):
        return cause + staged.robots.inflation_note
    if stage.parked:
        return (
            f"the formation does not fit in {room.name} beside the robots that are left out; "
            "give the fleet a smaller shape first"
        )
    return f"the formation fits only in a part of {room.name} that the robots cannot reach"


def _out_of_room(scenario: Scenario, stage: Stage) -> str | None:
    bare, step, room = scenario.staged(replace(stage, parked=())), stage.step, scenario.room
    assert room
    goal = step.at or (step.through and step.through[-1])
    if goal and (miss := math.dist(goal, nearest := bare.fitted(np.array(goal)))) > _ON_THE_EDGE:
        fits = f"the formation fits {metres(miss)} away, at {point(nearest)}"
        return f"at {point(goal)} {_blocked_place(bare, room, np.array(goal))}; {fits}"
    return _stray_waypoint(bare, room) if step.through[1:] else None


def _stray_waypoint(staged: Scenario, room: Room) -> str | None:
    """A waypoint may lie in a gap too narrow for the formation, but it must be on the floor."""
    radius = staged.robots.inflated_radius[staged.active].min(keepdims=True)
    home = room.chambers(staged.robots.start[staged.active], radius.repeat(staged.active.sum()))
    for spot in misfit_waypoints(staged):
        if room.is_convex:
            return f"on its way, at {point(spot)}, the formation would leave the room"
        if room.clearance(spot[None])[0] < 0:
            return f"on its way, the point {point(spot)} is {trespass(room, spot, 0.0)}"
        if room.chambers(spot[None], radius)[0] not in home:
            return f"on its way, the point {point(spot)} cannot be reached through {room.name}"
    return None


def _blocked_place(staged: Scenario, room: Room, centre: np.ndarray) -> str:
    robots, rows = staged.robots, np.flatnonzero(staged.active)
    places, needed = centre + robots.offset[rows], robots.inflated_radius[rows] + PLACE_MARGIN
    spare = room.clearance(places) - needed
    worst = int(spare.argmin())
    if spare[worst] > 0 and (cause := unreachable_place(staged, centre)):
        return cause
    key = blocker(room, places[worst], needed[worst] + max(spare[worst], 0.0) + _ON_THE_EDGE)
    place = f"{robots.names[rows[worst]]}'s place at {point(places[worst])}"
    margin, note = f"{PLACE_MARGIN + robots.pose_error[rows[worst]]:g} m", robots.inflation_note
    if key == "room.bounds":
        return f"{place} would leave the room, or be within {margin} of a wall{note}"
    return f"{place} is blocked by {key}, or is within {margin} of it{note}"


def _follows_own_pose(staged: Scenario, stage: Stage) -> str | None:
    if not (topic := stage.step.topic):
        return None
    for robot in np.flatnonzero(stage.active).tolist():
        if topic in (staged.topic(robot, key) for key in ("pose", "ftc/pose")):
            return f"that is {staged.robots.names[robot]}'s pose, so the fleet would chase itself"
    return None
