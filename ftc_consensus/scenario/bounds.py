"""Settling-time bounds for the ideal laws: published, and proved in docs/explanations/paper.md.

Each has the form π / √(kρ − λ²/4), where the stiffness k depends on the law and the graph.
"""

import math

import numpy as np

from ..consensus.spectrum import potentials, slowest_mode, strengths
from .model import Scenario

THEOREMS = {"consensus": 3, "average": 4, "weighted": 5, "sliding": 6}


def published_bound(scenario: Scenario) -> float | None:
    """The paper's bound in s, which is no guarantee. None where its condition fails."""
    return _bound(scenario, published_stiffness(scenario), 1) if _has_bounds(scenario) else None


def proved_bound(scenario: Scenario) -> float | None:
    """The time within which the ideal law settles from any start. None where that is unproved."""
    if not _has_bounds(scenario):
        return None
    return _bound(scenario, proved_stiffness(scenario), scenario.size - 1)


def published_stiffness(scenario: Scenario) -> float:
    if scenario.protocol.name == "consensus":
        return 4.0
    size, kappa = scenario.size, float(scenario.graph.weights.min())
    if scenario.protocol.name == "weighted":
        return 2 * kappa**2 / float(scenario.shares.max() * size) ** 3
    return 2 * kappa**2 / size


def proved_stiffness(scenario: Scenario) -> float:
    graph = scenario.graph
    if scenario.protocol.name == "consensus":
        return 2 * slowest_mode(graph, strengths(graph)).rate
    return 4 * float(graph.weights.min()) * slowest_mode(graph, scenario.shares).rate


def theorem_warnings(scenario: Scenario) -> list[str]:
    """A sentence for each condition that the gains break, starting with its key."""
    protocol, found = scenario.protocol, []
    lam, rho, omega, mu = protocol.lam, protocol.rho, protocol.omega, protocol.mu
    if _is_the_papers_case(scenario) and lam and rho:
        damping = lam**2 / 4
        if rho <= (needed := damping / published_stiffness(scenario)):
            found.append(
                f"protocol.rho: {rho:g} breaks the condition of Theorem {THEOREMS[protocol.name]}, "
                f"ρ > {needed:.4g}, so the paper gives no bound; raise rho or lower lambda"
            )
        if rho <= (needed := damping / proved_stiffness(scenario)):
            if protocol.name == "consensus" and rho * _stretched_stiffness(scenario) <= damping:
                found.append(
                    "protocol.rho: on this graph `consensus` is only exponential from some "
                    f"starts, not fixed-time; raise rho above {needed:.4g} or lower lambda"
                )
            elif not found:
                found.append(
                    f"protocol.rho: {rho:g} meets the paper's condition, but on this graph a fixed "
                    f"time is proved only for ρ > {needed:.4g}, and settling may be only "
                    "exponential; raise rho or lower lambda"
                )
    if protocol.name == "sliding" and omega and mu and mu <= omega**2 / 4:
        found.append(
            f"protocol.mu: {mu:g} breaks the condition of Theorem 6, μ > {omega**2 / 4:.4g}, so "
            "the manifold may not be reached in a fixed time; raise mu or lower omega"
        )
    return found


def _has_bounds(scenario: Scenario) -> bool:
    """The theorems are about one gathering, and bound no travel, wait or change of step."""
    undecided = scenario.protocol.missing_gains()
    return _is_the_papers_case(scenario) and not (
        undecided or scenario.mission or scenario.order > 1
    )


def _is_the_papers_case(scenario: Scenario) -> bool:
    """One of its laws, on one undirected graph with no leader."""
    return scenario.protocol.name in THEOREMS and scenario.graph.heard is None


def _bound(scenario: Scenario, stiffness: float, stages: int) -> float | None:
    protocol = scenario.protocol
    assert protocol.lam and protocol.rho
    time = stages * _half_period(protocol.lam, stiffness * protocol.rho)
    if protocol.name == "sliding":
        assert protocol.omega and protocol.mu
        time += _half_period(protocol.omega, protocol.mu)
    return time if math.isfinite(time) else None


def _half_period(decay: float, growth: float) -> float:
    square = growth - decay**2 / 4
    return math.pi / math.sqrt(square) if square > 0 else math.inf


def _stretched_stiffness(scenario: Scenario) -> float:
    """The exact k of `consensus` when two far robots hold all the others in balance between them.

    Only those two dissipate, and the fleet shrinks without changing shape.
    """
    graph = scenario.graph
    shape = slowest_mode(graph, strengths(graph)).shape
    ends = int(shape.argmin()), int(shape.argmax())
    if (start := potentials(graph, *ends)) is None:
        return math.inf
    energy = graph.weights * np.diff(start[graph.edges])[:, 0] ** 2
    if not energy.any():
        return math.inf
    return float(2 * (energy * np.isin(graph.edges, ends).sum(axis=1)).sum() / energy.sum())
