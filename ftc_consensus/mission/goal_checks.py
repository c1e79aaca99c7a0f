"""Refusing a `go` step's goals that overlap, are blocked, or cannot be reached."""

import math

import numpy as np

from ..geometry.overlap import overlapping_pair
from ..safety.robots import MARGIN
from ..scenario.checks.room import blocker, cut_off
from ..scenario.model import Scenario
from ..scenario.room.meeting_area import parked_clearance
from ..scenario.room.room import PLACE_MARGIN, ROUNDING
from ..scenario.steps import Stage, Step
from ..scenario.wording import clearance, point


def misplaced_goal(scenario: Scenario, step: Step) -> str | None:
    """What is wrong with a `go` step's goals, wherever the robots stand."""
    rows, goals = np.array([*map(scenario.index, step.goals)]), np.array(step.points)
    return _blocked(scenario, rows, goals) or _overlap(scenario, step, rows, goals)


def goal_refusal(scenario: Scenario, stage: Stage, ordered: bool) -> str | None:
    """Why the fleet must not begin this stage of a `go` step.

    One that only goes on after a change of roster is not `ordered`. Robots that are left out are
    then no cause to refuse it, and the rest get as near to their goals as they can.
    """
    staged, step, places = scenario.staged(stage), stage.step, stage.anchors + stage.offset
    rows = np.flatnonzero(stage.active)
    cause = misplaced_goal(scenario, step) or _overlap(scenario, step, rows, places[rows])
    if ordered:
        cause = cause or _left_out(scenario, stage) or _blocked_by_parked(scenario, stage)
        cause = cause or _passing_in_one_dimension(scenario, stage)
    return cause or unreachable_place(staged)


def unreachable_place(staged: Scenario, centre: np.ndarray | None = None) -> str | None:
    """Which robot the room keeps from its place, in words."""
    if not (stranded := cut_off(staged, centre)):
        return None
    _name, cause = stranded
    return cause


def _overlap(scenario: Scenario, step: Step, rows: np.ndarray, places: np.ndarray) -> str | None:
    robots = scenario.robots
    radius = MARGIN * robots.inflated_radius[rows]
    if not (pair := overlapping_pair(places, radius)):
        return None
    names = [robots.names[rows[k]] for k in pair]
    if not step.goals.keys() & set(names):
        return None  # they already stand so
    first, second = (
        f"{name}'s {'goal' if name in step.goals else 'place'} at {point(places[k])}"
        for name, k in zip(names, pair, strict=True)
    )
    return (
        f"{first} overlaps {second}; they are {math.dist(*places[[*pair]]):.4g} m apart, and need "
        f"{clearance(radius[[*pair]].sum())}{robots.inflation_note}"
    )


def _blocked(scenario: Scenario, rows: np.ndarray, goals: np.ndarray) -> str | None:
    if not (room := scenario.room):
        return None
    robots = scenario.robots
    needed = robots.inflated_radius[rows] + PLACE_MARGIN
    spare = room.clearance(goals) - needed
    if spare[worst := int(spare.argmin())] >= -ROUNDING:
        return None
    key = blocker(room, goals[worst], needed[worst])
    fault = "is outside" if key == "room.bounds" else "is blocked by"
    return (
        f"{robots.names[rows[worst]]}'s goal at {point(goals[worst])} {fault} {key}, or within "
        f"{needed[worst]:.3g} m of a wall{robots.inflation_note}"
    )


def _left_out(scenario: Scenario, stage: Stage) -> str | None:
    for name in stage.step.goals:
        if scenario.index(name) in stage.without:
            return f"{name} is left out, so it takes no goal"
    return None


def _passing_in_one_dimension(scenario: Scenario, stage: Stage) -> str | None:
    """Robots with a radius keep their order along a line."""
    if scenario.dimensions > 1:
        return None
    robots, starts = scenario.robots, stage.start[:, 0]
    ends = np.where(stage.active, (stage.anchors + stage.offset)[:, 0], starts)
    on_the_floor = stage.active.copy()
    on_the_floor[[robot for robot, _ in stage.parked]] = True
    is_solid = on_the_floor & (robots.radius > 0)
    for name, goal in stage.step.goals.items():
        robot = scenario.index(name)
        passed = is_solid & ((starts - starts[robot]) * (ends - ends[robot]) < 0)
        if is_solid[robot] and passed.any():
            return (
                f"{name} cannot reach its goal at {point(goal)}: it would have to pass "
                f"{robots.names[passed.argmax()]}, and robots in 1-D cannot pass"
            )
    return None


def _blocked_by_parked(scenario: Scenario, stage: Stage) -> str | None:
    if not scenario.has_radii:
        return None
    names, radius = scenario.robots.names, scenario.robots.inflated_radius
    for other, bound in stage.parked:
        for name, goal in stage.step.goals.items():
            least = parked_clearance(radius[[scenario.index(name)]], radius[other], bound)
            if math.dist(goal, stage.start[other]) < least[0]:
                parked = f"{names[other]}, which is left out"
                return f"{name}'s goal at {point(goal)} is blocked by {parked}"
    return None
