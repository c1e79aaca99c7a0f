"""What a law promises on a scenario's graph. docs/explanations/paper.md has the table."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..consensus.agreement import STRIDE, link_lag
from .wording import listed, point

if TYPE_CHECKING:
    from .model import Scenario

_MOST_ROOTS = 2000  # whose left eigenvector is worked out


def kept_point(scenario: Scenario) -> np.ndarray | None:
    """The promised point, or None if there is none or the feedback lets it move.

    Anchored robots and `sliding` track references, whose mean never moves. On poses, the other
    laws keep the mean only while every robot moves exactly as it is told.
    """
    if scenario.has_leaders:  # a fleet that is in shape is with its leader, wherever that is
        return None
    if scenario.feedback == "anchored" or scenario.protocol.name == "sliding":
        return scenario.expected
    pushed = any(any(push.amplitude) for push in scenario.robots.disturbances.values())
    hindered = pushed or scenario.robots.actual or scenario.simulation.faults is not None
    return scenario.expected if scenario.ideal.all() and not hindered else None


def roots_point(scenario: Scenario) -> np.ndarray | None:
    """With no link totals: where the roots agree, if that is known. No other robot moves them."""
    graph = scenario.graph
    if not graph.is_directed or scenario.leaders_move or scenario.is_containment:
        return None
    roots = scenario.anchors[graph.sources[0]]
    if len(roots) == 1 or not (scenario.protocol.is_users or np.ptp(roots, axis=0).any()):
        return roots[0]
    known = len(roots) <= _MOST_ROOTS and _is_exactly_linear(scenario)
    return graph.influence @ roots if known else None


def _is_exactly_linear(scenario: Scenario) -> bool:
    """Whether the sampled law is Euler's step of x' = −kLx. Late news would shift its point."""
    control, simulation, graph = scenario.control, scenario.simulation, scenario.graph
    if scenario.protocol.name != "linear" or graph.spans:
        return False
    late = control.max_delay or simulation.delay or simulation.loss
    strength = np.bincount(graph.ends[0], graph.end_weights[0])[graph.sources[0]].max()
    capped = scenario.protocol.gain * strength * link_lag(1 / control.rate, 0) > STRIDE
    return bool(scenario.ideal.all()) and simulation.faults is None and not (late or capped)


def promise(scenario: Scenario) -> str:
    """Where the fleet is to meet, in a sentence."""
    name, robots, expected = scenario.protocol.name, scenario.robots, scenario.law_point
    leaders = listed(robots.leaders)
    if scenario.is_containment:
        return f"The leaders {leaders} are to contain the others, so there is no meeting point."
    if leaders and scenario.shift:
        return f"The others are to meet {leaders}, once it is where the formation fits."
    if leaders and expected is not None:
        return f"The others are to meet {leaders}, at {point(expected)} unless something moves it."
    if leaders:
        return f"The others are to follow {leaders}, and will trail it for as long as it moves."
    if expected is None:
        return f"`{name}` promises no meeting point here."
    if scenario.keeps_mean:
        return f"`{name}` keeps the mean, so a fleet that agrees is at {point(expected)}."
    return f"On this directed graph, a fleet that agrees is at {point(expected)}."
