"""From a Scenario back to a document: as it is now, in its author's keys where they hold."""

from dataclasses import asdict
from typing import Any

import numpy as np

from ..consensus.graph import Graph
from ..scenario.build.faults import fault_keys
from ..scenario.build.links import build_graph, graph_keys
from ..scenario.build.robots import CHANNELS, KIND_OF, Document, actual_from, build_robots
from ..scenario.build.room import room_keys
from ..scenario.model import Scenario
from ..scenario.robots import Actual, Disturbance, Robots

_LIMITS = (
    "max_speed",
    "max_turn_rate",
    "max_acceleration",
    "max_turn_acceleration",
    "track",
    "lag",
)
_ARRAYS = (
    "heading",
    "offset",
    "weight",
    "anchor",
    "drive",
    *_LIMITS,
    "radius",
    "pose_error",
    "mount",
    "scan_mount",
    "detour_after",
    "leader",
    "velocity",
)


def to_dict(scenario: Scenario) -> Document:
    """The file's keys for a scenario as it would run, in plain types that are the caller's own."""
    protocol = vars(scenario.protocol) | {"parameters": scenario.protocol.parameters or None}
    del protocol["own"]
    gains = {
        "name": protocol.pop("name"),
        "lambda": protocol.pop("lam"),
        "rho": protocol.pop("rho"),
    }
    return _plain(
        {
            "version": 1,
            "protocol": gains | protocol,
            "second_order": asdict(scenario.second_order) if scenario.order == 2 else None,
            "control": asdict(scenario.control),
            "goal": asdict(scenario.goal),
            "graph": _graph(scenario),
            "formation": scenario.formation and asdict(scenario.formation),
            "room": scenario.room and room_keys(scenario.room),
            "mission": [step.to_dict() for step in scenario.mission] or None,
            **_fleet(scenario),
            "simulation": _simulation(scenario),
        }
    )


def _simulation(scenario: Scenario) -> Document:
    faults, names = scenario.simulation.faults, scenario.robots.names
    written = None if faults is None else [fault_keys(fault, names) for fault in faults]
    return vars(scenario.simulation) | {"faults": written}


def _plain(value: Any) -> Any:
    """A deep copy without NumPy's types, tuples, or keys whose value is None."""
    if type(value) is float or type(value) is str:
        return value
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _graph(scenario: Scenario) -> Document:
    names, graph, document = scenario.robots.names, scenario.graph, scenario.document
    same_fleet = tuple(document.get("robots", ())) == names
    leaders = scenario.robots.leader
    if same_fleet and _same_graph(build_graph(document["graph"], names, leaders), graph):
        return document["graph"]
    return graph_keys(graph, names)


def _same_graph(a: Graph, b: Graph) -> bool:
    return np.array_equal(a.edges, b.edges) and np.array_equal(a.all_heard, b.all_heard)


def _fleet(scenario: Scenario) -> Document:
    """`defaults` and `robots` as written, with each robot's changes as keys of its own."""
    robots, written = scenario.robots, scenario.document
    read = build_robots(written) if "robots" in written else None
    if read is None or not _can_override(scenario, read):
        origin = [0.0] * scenario.dimensions
        written = {"robots": {name: {"start": origin} for name in robots.names}}
        read = build_robots(written)
    rows = [
        {"start": start} | own | {"start": start}
        for own, start in zip(written["robots"].values(), robots.start.tolist(), strict=True)
    ]
    for key in _ARRAYS:
        if key == "offset" and scenario.formation:
            continue
        now, then = getattr(robots, key), getattr(read, key)
        changed = (now != then) & ((now == now) | (then == then))  # NaN anchors are equal
        for i in np.flatnonzero(changed.reshape(scenario.size, -1).any(axis=1)):
            rows[i][key] = "start" if key == "anchor" and np.isnan(now[i]).any() else now[i]
    for key in ("pose_source", "up", "frames", "command", "topics"):
        for row, now, then in zip(rows, getattr(robots, key), getattr(read, key), strict=True):
            if now != then:
                row[key] = now
    for channel in CHANNELS:
        before = getattr(read, f"{channel}s")
        for robot, disturbance in getattr(robots, f"{channel}s").items():
            if robot not in before or _keys(disturbance) != _keys(before[robot]):
                rows[robot][channel] = _keys(disturbance)
    for robot, actual in robots.actual.items():
        if actual != read.actual.get(robot):
            changes = _changes(actual, read.actual.get(robot) or actual_from({}))
            changes |= {"lag": actual.lag} if robots.lag[robot] > 0 else {}
            # An empty section would count as left out.
            rows[robot]["actual"] = rows[robot].get("actual", {}) | changes or {"lag": actual.lag}
    return {
        "defaults": written.get("defaults"),
        "robots": dict(zip(robots.names, rows, strict=True)),
    }


def _can_override(scenario: Scenario, read: Robots) -> bool:
    """A robot's own key can change what `defaults` or a profile gives, but not take it away."""
    robots, document = scenario.robots, scenario.document
    sections = [document.get("defaults", {}), *document["robots"].values()]
    return (
        read.names == robots.names
        and read.start.shape == robots.start.shape
        and not any(
            (np.isfinite(getattr(robots, k)) < np.isfinite(getattr(read, k))).any() for k in _LIMITS
        )
        and read.disturbances.keys() <= robots.disturbances.keys()
        and read.acceleration_disturbances.keys() <= robots.acceleration_disturbances.keys()
        and all(_only_adds(robots.actual.get(robot), then) for robot, then in read.actual.items())
        and (not read.actual or np.array_equal(read.drive, robots.drive))
        and all(a.keys() <= b.keys() for a, b in zip(read.topics, robots.topics, strict=True))
        and all(a.keys() <= b.keys() for a, b in zip(read.frames, robots.frames, strict=True))
        and not (scenario.formation and any("offset" in section for section in sections))
    )


def _only_adds(now: Actual | None, then: Actual) -> bool:
    return now is not None and (now == then or None not in _changes(now, then).values())


def _changes(now: Actual, then: Actual) -> Document:
    return {key: value for key, value in vars(now).items() if value != getattr(then, key)}


def _keys(disturbance: Disturbance) -> Document:
    kind = disturbance.kind
    return _plain({k: v for k, v in vars(disturbance).items() if KIND_OF.get(k, kind) == kind})
