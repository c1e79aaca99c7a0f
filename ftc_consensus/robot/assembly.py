"""From scenarios to the controller's arrays, for one robot, a fleet, or fleets side by side."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..control.agreement import Links
from ..control.bodies import Bodies
from ..control.collision_avoidance import braking_range
from ..control.controller import Controller
from ..control.convoy import Guide
from ..control.laws import Law
from ..control.traffic import sight_range
from ..scenario.course import course_of
from ..scenario.model import Scenario
from .floor_plans import floor_plan_for, meeting_area_for, meeting_edges
from .link_caps import link_caps


def controller_for(fleets: Sequence[Scenario], robot: int | None = None) -> Controller:
    """A controller for every robot of fleets that share a `batch_key`, or for one of a fleet."""
    rows = slice(None) if robot is None else slice(robot, robot + 1)
    first, protocol = fleets[0], fleets[0].protocol

    def gains(name: str) -> np.ndarray:
        return joined(fleets, lambda s: np.full(s.size, getattr(s.protocol, name) or 1.0))[rows]

    law = Law(
        name=protocol.name,
        step=1 / first.control.rate,
        max_delay=first.control.max_delay,
        anchored=first.feedback == "anchored",
        per_axis=protocol.coupling == "per_axis",
        gamma=protocol.gamma,
        d=protocol.d,
        exponent=protocol.exponent,
        **{name: gains(name) for name in ("lam", "rho", "omega", "mu", "gain")},
    )
    owner = directed_links(fleets)[0]
    mine = slice(None) if robot is None else owner == robot
    links = Links(
        owner=owner[mine] - (robot or 0),
        weight=joined(fleets, lambda s: s.graph.directed[2])[mine],
        cap=joined(fleets, link_caps)[mine],
    )
    shares, anchors = joined(fleets, lambda s: s.shares), joined(fleets, lambda s: s.anchors)
    bodies = _bodies(fleets, rows)
    plan, area = floor_plan_for(fleets, rows, bodies), meeting_area_for(fleets, rows)
    return Controller(law, links, bodies, shares[rows], anchors[:, rows], plan, area)


def begin_stage(
    controller: Controller,
    staged: Scenario,
    robot: int | None = None,
    first: int = 0,
    guide: Guide | None = None,
) -> None:
    """Put a staged fleet on its step, or one `robot` of it. Its rows begin at `first`."""
    own = slice(None) if robot is None else slice(robot, robot + 1)
    rows = slice(first, first + (staged.size if robot is None else 1))
    anchors = staged.anchors.T[:, own]
    controller.begin(rows, staged.robots.offset.T[:, own], anchors, guide or course_of(staged))
    if controller.meeting_area:
        controller.meeting_area.replace(rows, meeting_edges(staged))


def batch_key(scenario: Scenario) -> tuple[object, ...]:
    """Fleets with equal keys can step together. Robots, graphs, gains and seeds may differ."""
    protocol, simulation = scenario.protocol, scenario.simulation
    law = (protocol.name, scenario.feedback, protocol.coupling, protocol.gamma, protocol.d)
    links = (simulation.delay, simulation.loss, simulation.noise)
    shape = (scenario.dimensions, scenario.steps, scenario.has_radii, scenario.room is None)
    return (*law, protocol.exponent, scenario.control, *links, *shape, bool(scenario.mission))


def joined(fleets: Sequence[Scenario], column: Callable[[Scenario], np.ndarray]) -> np.ndarray:
    """One array for all the fleets, with the rows that `column` gives along its last axis."""
    return np.ascontiguousarray(np.concatenate([column(fleet) for fleet in fleets]).T)


def directed_links(fleets: Sequence[Scenario]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For all the fleets' links from both ends: the owner, the neighbour and the way back."""
    robots, links = np.array([(s.size, 2 * len(s.graph.edges)) for s in fleets]).T

    def shifted(part: int, counts: np.ndarray) -> np.ndarray:
        before = np.repeat(np.cumsum(counts) - counts, links)
        return joined(fleets, lambda s: s.graph.directed[part]) + before

    return shifted(0, robots), shifted(1, robots), shifted(3, links)


def _bodies(fleets: Sequence[Scenario], rows: slice) -> Bodies:
    def column(get: Callable[[Scenario], np.ndarray]) -> np.ndarray:
        return joined(fleets, get)[..., rows]

    return Bodies(
        offset=column(lambda s: s.robots.offset),
        ideal=column(lambda s: s.ideal),
        differential=column(lambda s: s.robots.drive == "differential"),
        max_speed=column(lambda s: s.top_speeds),
        max_turn_rate=column(lambda s: s.robots.max_turn_rate),
        max_acceleration=column(lambda s: s.robots.max_acceleration),
        max_turn_acceleration=column(lambda s: s.robots.max_turn_acceleration),
        half_track=column(half_tracks),
        lag=column(lambda s: np.nan_to_num(s.robots.lag) * ~s.ideal),
        drift=column(drifts),
        radius=column(lambda s: s.robots.radius),
        response=column(lambda s: s.response_times),
        tolerance=column(lambda s: np.full(s.size, s.goal.tolerance)),
        rest=column(_rest_radius),
    )


def half_tracks(scenario: Scenario) -> np.ndarray:
    robots = scenario.robots
    return np.nan_to_num(robots.track) / 2 * (robots.drive == "differential")


def drifts(scenario: Scenario) -> np.ndarray:
    """The greatest speed of each robot's disturbance."""
    speeds = np.zeros(scenario.size)
    for robot, disturbance in scenario.robots.disturbances.items():
        speeds[robot] = math.hypot(*disturbance.amplitude)
    return speeds


def range_of_sight(scenario: Scenario) -> float:
    control, robots = scenario.control, scenario.robots
    speeds, braking = scenario.top_speeds, robots.max_acceleration
    room = braking_range(1 / control.rate, control.max_delay, speeds, braking)
    return sight_range(robots.radius, speeds, room)


def _rest_radius(scenario: Scenario) -> np.ndarray:
    """Small enough that the spread is within the tolerance when everyone rests.

    Anchored, it is a robot's distance from its target. With pose feedback it is a link's length.
    """
    parts = 4 if scenario.feedback == "anchored" else scenario.dimensions**0.5 * scenario.graph.span
    return np.full(scenario.size, scenario.goal.tolerance / parts)
