"""From scenarios to the controller's arrays, for one robot, a fleet, or fleets side by side."""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from ..consensus.agreement import Agreement, Links
from ..consensus.exact import ExactAgreement
from ..consensus.law_agreement import Caps, LawAgreement
from ..consensus.law_interface import DEFINITIONS, instance
from ..consensus.laws import Reaching
from ..consensus.leaders import Leaders
from ..consensus.sampled_law import SampledLaw
from ..consensus.sampling import Sampling
from ..consensus.second_order import SecondOrder
from ..control.controller import Controller, Options
from ..control.formation_tracker import Guide
from ..control.traffic.avoidance import sight_range
from ..mission.course import course_of
from ..safety.bodies import Bodies
from ..safety.robots import braking_range
from ..scenario.checks.dynamics import push_bounds
from ..scenario.model import Scenario
from .floor_plans import floor_plan_for, meeting_area_for, meeting_edges
from .law_state import state_rows
from .link_caps import law_caps


def controller_for(fleets: Sequence[Scenario], robot: int | None = None) -> Controller:
    """A controller for every robot of fleets that share a `batch_key`, or for one of a fleet."""
    rows = slice(None) if robot is None else slice(robot, robot + 1)
    bodies = _bodies(fleets, rows)
    plan, area = floor_plan_for(fleets, rows, bodies), meeting_area_for(fleets, rows)
    return Controller(_agreement(fleets, rows), bodies, _options(fleets, rows), plan, area)


def _agreement(fleets: Sequence[Scenario], rows: slice) -> Agreement:
    first, owner = fleets[0], link_ends(fleets)[0]
    mine = slice(None) if rows.start is None else owner == rows.start
    links = Links(
        owner=owner[mine] - (rows.start or 0),
        weight=joined(fleets, lambda s: s.graph.end_weights.T)[:, mine],
        switches=tuple(accumulate(first.graph.spans)),
    )
    anchors = joined(fleets, lambda s: s.anchors)[:, rows]
    if first.protocol.is_exact:
        on_tree = joined(fleets, lambda s: s.graph.on_tree)[mine]
        shares = joined(fleets, lambda s: s.shares / s.shares[s.active].sum())[rows]
        return ExactAgreement(_sampling(first), links, on_tree, shares, anchors)
    caps = Caps(
        gain=joined(fleets, lambda s: law_caps(s).T)[:, mine],
        least_gap=joined(fleets, lambda s: np.full(s.size, s.goal.tolerance / 10))[owner[mine]],
    )
    law, shares = _sampled_law(fleets, rows), joined(fleets, lambda s: s.shares)[rows]
    return LawAgreement(law, links, caps, shares, anchors, has_totals=first.keeps_mean)


def _sampling(scenario: Scenario) -> Sampling:
    return Sampling(
        step=1 / scenario.control.rate,
        max_delay=scenario.control.max_delay,
        anchored=scenario.feedback == "anchored",
        per_axis=scenario.protocol.coupling == "per_axis",
        d=scenario.protocol.d,
    )


def _gains(fleets: Sequence[Scenario], rows: slice, name: str) -> np.ndarray:
    return joined(fleets, lambda s: np.full(s.size, getattr(s.protocol, name) or 1.0))[rows]


def _sampled_law(fleets: Sequence[Scenario], rows: slice) -> SampledLaw:
    first, protocol, pace = fleets[0], fleets[0].protocol, _gains(fleets, rows, "gain")
    shape = _sampling(first), first.dimensions, state_rows(first)
    if own := protocol.own:
        return SampledLaw(own.made(), *shape, pace, own.name, own.biased)
    keywords: dict[str, Any] = {} if protocol.name == "linear" else {"exponent": protocol.exponent}
    if protocol.is_papers:
        lam, rho = (np.tile(_gains(fleets, rows, k), shape[2])[:, None] for k in ("lam", "rho"))
        keywords, pace = {"lam": lam, "rho": rho, "gamma": protocol.gamma}, np.ones_like(pace)
    return SampledLaw(instance(DEFINITIONS[protocol.name], keywords), *shape, pace)


def _options(fleets: Sequence[Scenario], rows: slice) -> Options:
    def column(get: Callable[[Scenario], np.ndarray]) -> np.ndarray:
        return joined(fleets, get)[..., rows]

    first, step = fleets[0], 1 / fleets[0].control.rate
    reaching = leaders = second_order = None
    if first.protocol.name == "sliding":
        omega, mu = _gains(fleets, rows, "omega"), _gains(fleets, rows, "mu")
        reaching = Reaching(omega, mu, first.protocol.d, step, state_rows(first))
    if first.has_leaders:
        velocity = column(lambda s: s.robots.velocity * s.robots.leader[:, None])
        leaders = Leaders(column(lambda s: s.robots.passive), velocity, step)
    if first.order == 2:
        pace, *bounds = column(lambda s: np.tile(_second_order_gains(s), (s.size, 1)))
        second_order = SecondOrder(column(lambda s: s.robots.velocity), pace, bounds, step)
    return Options(reaching, leaders, second_order)


def _second_order_gains(scenario: Scenario) -> list[float]:
    settings = scenario.second_order
    pairs = zip((settings.bound, settings.rate_bound), push_bounds(scenario), strict=True)
    return [settings.pace, *(max(own, 1.0) if given is None else given for given, own in pairs)]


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
    yaws = staged.stage.step.yaws if staged.stage else {}
    controller.end_facing(rows, np.array([yaws.get(n, np.nan) for n in staged.robots.names[own]]))
    if controller.meeting_area:
        controller.meeting_area.replace(rows, meeting_edges(staged))


def batch_key(scenario: Scenario) -> tuple[object, ...]:
    """Fleets with equal keys can step together. Robots, graphs, gains and seeds may differ."""
    protocol, simulation = scenario.protocol, scenario.simulation
    law = (protocol.name, scenario.feedback, protocol.coupling, protocol.gamma, protocol.d)
    links = (simulation.delay, simulation.loss, simulation.noise)
    shape = (scenario.dimensions, scenario.steps, scenario.has_radii, scenario.room is None)
    graph = (scenario.graph.spans, scenario.keeps_mean, scenario.has_leaders, scenario.order)
    own = protocol.own and (protocol.own.definition, protocol.own.digest)
    settings = (protocol.exponent, own, scenario.control, bool(scenario.mission))
    return (*law, *links, *shape, *graph, *settings)


def joined(fleets: Sequence[Scenario], column: Callable[[Scenario], np.ndarray]) -> np.ndarray:
    """One array for all the fleets, with the rows that `column` gives along its last axis."""
    return np.ascontiguousarray(np.concatenate([column(fleet) for fleet in fleets]).T)


def link_ends(fleets: Sequence[Scenario]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For all the fleets' links from both ends: the owner, the neighbour and the way back."""
    robots, links = np.array([(s.size, 2 * len(s.graph.edges)) for s in fleets]).T

    def shifted(part: int, counts: np.ndarray) -> np.ndarray:
        before = np.repeat(np.cumsum(counts) - counts, links)
        return joined(fleets, lambda s: s.graph.ends[part]) + before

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
        drift_bound=column(drift_bounds),
        tracked=column(lambda s: np.array([s.robots.is_tracked(i) for i in range(s.size)])),
        radius=column(lambda s: s.robots.inflated_radius),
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


def drift_bounds(scenario: Scenario) -> np.ndarray:
    """`drifts`, or the disturbance that `sliding` is set to reject if that is greater."""
    rejected = scenario.protocol.d if scenario.protocol.name == "sliding" else 0.0
    return np.maximum(drifts(scenario), rejected)


def range_of_sight(scenario: Scenario) -> float:
    control, robots = scenario.control, scenario.robots
    speeds, braking = scenario.top_speeds, robots.max_acceleration
    room = braking_range(1 / control.rate, control.max_delay, speeds, braking)
    return sight_range(robots.inflated_radius, speeds, room)


def _rest_radius(scenario: Scenario) -> np.ndarray:
    """Small enough that the spread is within the tolerance when everyone rests.

    Anchored, it is a robot's distance from its target. With pose feedback it is a link's length.
    """
    parts = 4 if scenario.feedback == "anchored" else scenario.dimensions**0.5 * scenario.graph.span
    return np.full(scenario.size, scenario.goal.tolerance / parts)
