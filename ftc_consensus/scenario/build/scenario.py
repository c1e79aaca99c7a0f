"""From a document that fits the schema to a Scenario, with the checks that a schema cannot make."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...consensus.law_interface import EXACT
from ...errors import ScenarioError
from ...geometry.overlap import overlapping_pair
from ...safety.robots import MARGIN
from ..checks.dynamics import check_double_integrators, check_exact, check_leaders
from ..checks.room import check_room
from ..model import Control, Goal, Scenario, SecondOrderSettings, Simulation
from ..own_law import own_law
from ..protocol import Protocol
from ..read.limits import MAX_STEPS
from ..read.parsing import Key
from ..read.schema import defaults
from ..steps import Formation
from ..wording import clearance, listed, rounded_up, shown
from .faults import build_faults
from .law_sources import definition_of, is_defined
from .links import build_graph
from .names import check_frames, check_robot_names, check_topics
from .robots import TURNING, Document, build_robots, origin, require_dimensions
from .room import build_room
from .steps import build_step


def build(document: Document, name: str, folder: Path, with_law: bool) -> Scenario:
    """A map is looked for from `folder`. A user's law is sought and tried only `with_law`."""

    def section(key: str) -> Document:
        given = {**defaults(key), **document.get(key, {})}
        return {k: float(v) if type(v) is int and k != "seed" else v for k, v in given.items()}

    protocol = section("protocol")
    protocol["lam"] = protocol.pop("lambda", None)
    check_robot_names(document["robots"])
    robots = build_robots(document)
    simulation = section("simulation")
    if "faults" in simulation:
        simulation["faults"] = build_faults(simulation["faults"], robots)
    elif any(real.odometry_scale or real.scan_mount for real in robots.actual.values()):
        simulation["faults"] = ()  # only whole robots have odometry and lidars
    scenario = Scenario(
        name=name,
        protocol=_with_law(Protocol(**protocol), robots.start.shape[1], with_law),
        control=Control(**section("control")),
        goal=Goal(**section("goal")),
        graph=build_graph(document["graph"], robots.names, robots.leader),
        formation=Formation(**section("formation")) if "formation" in document else None,
        robots=robots,
        simulation=Simulation(**simulation),
        second_order=SecondOrderSettings(**section("second_order")),
        document=document,
        room=build_room(document.get("room", {}), folder),
        mission=tuple(
            build_step(keys, robots, ("mission", index))
            for index, keys in enumerate(document.get("mission", ()))
        ),
    )
    _check_duration(scenario)
    _check_gains(scenario)
    _check_arena(scenario)
    _check_drives(scenario)
    if with_law and scenario.protocol.is_exact:  # a recorded run's `exact` may be a user's law
        check_exact(scenario)
    check_leaders(scenario)
    check_double_integrators(scenario)
    _check_lidars(scenario)
    _check_actual(scenario)
    check_topics(scenario)
    check_frames(scenario)
    if scenario.formation:
        _check_formation(scenario, scenario.formation)
    elif not ((scenario.mission or scenario.is_containment) and scenario.is_shapeless):
        _check_offsets(scenario)
    check_room(scenario)
    return scenario.placed(robots.start)


def with_own_law(protocol: Protocol, dimensions: int) -> Protocol:
    """The protocol with the user's law that it names, if any. A user's `exact` comes first."""
    is_users = is_defined(EXACT) if protocol.name == EXACT else protocol.is_users
    if not is_users:
        return replace(protocol, own=None)
    name, per_axis = protocol.name, protocol.coupling == "per_axis"
    own = own_law(name, definition_of(name), protocol.parameters, dimensions, per_axis)
    return replace(protocol, own=own)


def _with_law(protocol: Protocol, dimensions: int, wanted: bool) -> Protocol:
    if wanted:
        return with_own_law(protocol, dimensions)
    if not protocol.name.isidentifier():
        raise ScenarioError(f"no law can be named {shown(protocol.name)}", ("protocol", "name"))
    return protocol


def _check_duration(scenario: Scenario) -> None:
    if scenario.steps > MAX_STEPS:
        timed = "duration" in scenario.document.get("simulation", {})
        raise ScenarioError(
            f"{scenario.simulation.duration:g} s at {scenario.control.rate:g} Hz is "
            f"{scenario.steps:,} steps, more than the limit of {MAX_STEPS:,} steps; "
            "lower simulation.duration or control.rate",
            ("simulation", "duration") if timed else ("control", "rate"),
        )


def _check_gains(scenario: Scenario) -> None:
    timed = scenario.goal.deadline or any(step.deadline for step in scenario.mission)
    if (missing := scenario.protocol.missing_gains()) and not timed:
        steps = " or a step's `deadline`" if scenario.mission else ""
        raise ScenarioError(
            f"`{scenario.protocol.name}` needs {listed([f'`{gain}`' for gain in missing])}; "
            f"give gains, or a goal.deadline{steps} for `ftc plan` to choose them from",
            ("protocol",),
        )


def _check_arena(scenario: Scenario) -> None:
    if (arena := scenario.goal.arena) is None:
        return
    for index, corner in enumerate(arena):
        require_dimensions(corner, scenario.dimensions, ("goal", "arena", index))
    for axis, low, high in zip("xyz", *arena, strict=False):
        if low > high:
            cause = f"the arena is inverted: {axis} runs from {low:g} down to {high:g}"
            raise ScenarioError(f"{cause}; write [[xmin, ymin], [xmax, ymax]]", ("goal", "arena"))


def _check_drives(scenario: Scenario) -> None:
    wheeled = scenario.robots.drive == "differential"
    if scenario.dimensions != 2 and wheeled.any():
        document, name = scenario.document, scenario.robots.names[wheeled.argmax()]
        raise ScenarioError(
            f"a differential drive moves in 2-D, but {name} starts in {scenario.dimensions}-D; "
            "give starts as [x, y], or choose another `drive`",
            origin(document, name, "drive") or origin(document, name, "profile") or (),
        )


def _check_lidars(scenario: Scenario) -> None:
    robots = scenario.robots
    for robot in filter(scenario.has_lidar, range(scenario.size)):
        name = robots.names[robot]
        key = origin(scenario.document, name, "topics", "scan") or ()
        if scenario.dimensions != 2:
            cause = f"a lidar scans a floor in 2-D, but {name} starts in {scenario.dimensions}-D"
            raise ScenarioError(cause, key)
        if not robots.radius[robot]:
            raise ScenarioError(f"{name} needs a `radius`, to know what is in its way", key)


def _check_actual(scenario: Scenario) -> None:
    robots, document = scenario.robots, scenario.document
    turns = robots.drive == "differential"
    shared = document.get("defaults", {}).get("actual", {})
    _check_actual_keys(shared, ("defaults",), turns.any(), scenario.dimensions)
    for robot, actual in robots.actual.items():
        name = robots.names[robot]
        if own := document["robots"][name].get("actual"):
            _check_actual_keys(own, ("robots", name), turns[robot], scenario.dimensions)
        if actual.track and not actual.max_speed and math.isinf(robots.max_speed[robot]):
            raise ScenarioError(
                f"holds each wheel to `max_speed`, but {name} has none; give it one",
                origin(document, name, "actual", "track") or (),
            )


def _check_actual_keys(given: Document, owner: Key, turns: bool, dimensions: int) -> None:
    for key in given:
        if key in TURNING and not turns:
            who = "no robot has one" if owner == ("defaults",) else f"{owner[1]} has another"
            cause = f"is only for a `differential` drive, and {who}; remove it, or set `drive`"
            raise ScenarioError(cause, (*owner, "actual", key))
        if key in ("mount", "heading_noise") and dimensions == 1:
            cause = "needs 2-D or 3-D starts, since a robot in 1-D does not steer by a heading"
            raise ScenarioError(cause, (*owner, "actual", key))


def _check_formation(scenario: Scenario, formation: Formation) -> None:
    robots = scenario.robots
    for name in robots.names:
        if key := origin(scenario.document, name, "offset"):
            raise ScenarioError("`formation` sets every offset; remove one or the other", key)
    if scenario.dimensions == 1 and formation.shape != "line":
        cause = f"a {formation.shape} needs 2-D or 3-D starts; in 1-D, use `line`"
        raise ScenarioError(cause, ("formation", "shape"))
    # Places are assigned again from measured starts, so any two robots may end up side by side.
    radius = robots.inflated_radius
    a, b = np.argsort(-radius, kind="stable")[:2]
    needed = MARGIN * (radius[a] + radius[b])
    if formation.spacing < needed * (1 - 1e-9):
        raise ScenarioError(
            f"{robots.names[a]} and {robots.names[b]} would overlap at {formation.spacing:g} m "
            f"apart; make the spacing at least {clearance(needed)}{robots.inflation_note}",
            ("formation", "spacing"),
        )


def _check_offsets(scenario: Scenario) -> None:
    robots, document, radius = scenario.robots, scenario.document, scenario.robots.inflated_radius
    if (pair := overlapping_pair(robots.offset, MARGIN * radius)) is None:
        return
    a, b = pair
    first, second = robots.names[a], robots.names[b]
    if not np.ptp(robots.offset, axis=0).any():
        spacing = rounded_up(2 * MARGIN * radius.max() * 1.5)
        shape = "circle" if scenario.dimensions > 1 else "line"
        name = first if radius[a] else second
        raise ScenarioError(
            "robots with a radius would overlap if they all met at one point; add "
            f"`formation: {{shape: {shape}, spacing: {spacing:g}}}`, or give each its own `offset`",
            origin(document, name, "radius") or origin(document, name, "profile") or (),
        )
    raise ScenarioError(
        f"{first} and {second} would overlap: their places are "
        f"{np.linalg.norm(robots.offset[a] - robots.offset[b]):.4g} m apart; move their offsets "
        f"apart to at least {clearance(MARGIN * (radius[a] + radius[b]))}{robots.inflation_note}",
        origin(document, second, "offset") or ("robots", second),
    )
