"""Telling whether two robots run the same fleet."""

from __future__ import annotations

import hashlib
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from .model import Scenario


def fingerprint(scenario: Scenario) -> str:
    """A digest of all that the robots must agree on, however the file was laid out."""
    robots = scenario.robots
    arrays = [scenario.graph.edges, scenario.graph.weights, robots.start, robots.heading]
    arrays += [robots.weight, np.nan_to_num(robots.anchor, nan=np.inf), robots.radius]
    arrays += [robots.max_speed, robots.max_turn_rate, robots.max_acceleration]
    arrays += [] if scenario.formation else [robots.offset]
    shared = [
        scenario.topic(i, k) for i in range(scenario.size) for k in ("pose", "consensus_state")
    ]
    sections = filter(
        None, [scenario.protocol, scenario.control, scenario.goal, scenario.formation]
    )
    # As plain floats, so that a revised 20, 20.0 and NumPy's 20.0 are one value.
    settings = [
        value if value is None or isinstance(value, str) else np.add(value, 0.0).tolist()
        for section in sections
        for key, value in vars(section).items()
        if key not in ("parameters", "own")
    ]
    parts = [settings, robots.names, shared]
    parts += [robots.drive.tolist(), [(array + 0.0).tolist() for array in arrays]]
    # A robot reads another's tracker itself, so it must know how that one is mounted.
    parts += [
        [robot, (robots.mount[robot] + 0.0).tolist(), robots.up[robot]]
        for robot, source in enumerate(robots.pose_source)
        if source == "pose" and (robots.mount[robot].any() or robots.up[robot] != "z")
    ]
    parts += [robots.pose_error.tolist()] if robots.pose_error.any() else []
    parts += [scenario.room.digest] if scenario.room else []
    parts += [[step.to_dict() for step in scenario.mission]] if scenario.mission else []
    parts += [scenario.protocol.own.digest] if scenario.protocol.own else []
    if (heard := scenario.graph.heard) is not None:
        parts += [heard.tolist(), scenario.graph.spans, robots.leader.tolist()]
    if robots.velocity.any() or scenario.order == 2:
        parts += [(robots.velocity + 0.0).tolist(), repr(scenario.second_order)]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]
