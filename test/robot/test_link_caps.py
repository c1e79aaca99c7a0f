"""The cap on a link's gain: stable on any graph, and raised only where that saves time."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from ftc_consensus import load, sweep
from ftc_consensus.assembly.link_caps import capped_rate, link_caps
from rigs.simulated import fleet, simulate_all

GRAPHS = {
    "pair": [(0, 1)],
    "star": [(0, i) for i in range(1, 12)],
    "path": [(i, i + 1) for i in range(7)],
    "ring": [(i, (i + 1) % 10) for i in range(10)],
    "two stars": [(0, 1), *((i % 2, i) for i in range(2, 12))],
    "bipartite": list(itertools.product(range(4), range(4, 8))),
    "dumbbell": [*itertools.combinations(range(4), 2), (3, 4), (4, 5), (4, 6), (5, 6)],
}


def always_capped(graph, max_delay=0.1, name="average", **simulation):
    """Quick robots, with gains so high that every link stays at its cap."""
    edges, rng = GRAPHS[graph], np.random.default_rng(len(graph))
    size = np.max(edges) + 1
    weights = {"weight": rng.uniform(1, 5, size).tolist()} if name == "weighted" else {}
    return fleet(
        rng.uniform(-3, 3, (size, 2)),
        weights,
        defaults={"max_speed": 100},
        protocol={"name": name, "lambda": 0.01, "rho": 1000},
        graph={"edges": [[f"r{a}", f"r{b}"] for a, b in edges]},
        control={"rate": 20, "max_delay": max_delay},
        goal={"tolerance": 0.02},
        simulation={"duration": 60} | simulation,
    )


@pytest.mark.parametrize(
    ("max_delay", "delay", "loss"),
    [(0, 0, 0.5), (0, 0.1, 0), (0.1, 0.1, 0.3)],
)
def test_every_graph_agrees_on_lossy_links_and_on_those_that_are_too_slow(max_delay, delay, loss):
    fleets = [
        always_capped(graph, max_delay, name, delay=delay, loss=loss)
        for graph in GRAPHS
        for name in ("average", "weighted")
    ]
    assert [result.succeeded for result in sweep(fleets, workers=1)] == [True] * len(fleets)


@pytest.mark.parametrize(
    ("graph", "cap"),
    [
        ("pair", 1 / 2 / 0.2),  # quick enough as it is
        ("bipartite", 1 / 5 / 0.2),
        ("star", 2 / 11 / 0.225),  # as far as the hub's step allows
        ("ring", 1 / 2 / 0.225),  # as far as is stable
    ],
)
def test_the_caps_are_those_of_the_manual(graph, cap):
    assert link_caps(load(always_capped(graph))) == pytest.approx(cap)


def test_a_bridge_gets_the_share_of_the_pairs_that_it_joins():
    """36 pairs cross it, and 11 each of a hub's five other links."""
    assert link_caps(load(always_capped("two stars"))).max() == pytest.approx(36 / 91 / 0.225)


def test_a_robot_that_is_left_out_does_not_count():
    path = load(always_capped("path"))
    rest = replace(path, graph=path.graph.without((0,)))
    keys = always_capped("path")
    del keys["robots"]["r0"], keys["graph"]["edges"][0]
    assert link_caps(rest) == pytest.approx(link_caps(load(keys)))


def test_ideal_robots_and_pose_feedback_keep_the_cap_that_never_overshoots():
    keys = always_capped("star")
    assert link_caps(load(keys | {"defaults": {}})) == pytest.approx(1 / 12 / 0.2)
    keys["protocol"]["feedback"] = "pose"
    assert link_caps(load(keys)) == pytest.approx(1 / 12 / (0.2 + 0.25))


def test_a_thin_graph_agrees_far_sooner_on_robots_with_limits():
    keys = always_capped("star", delay=0.1, loss=0.3)
    limited, ideal = simulate_all([keys, keys | {"defaults": {}}])
    assert capped_rate(limited.scenario) == pytest.approx(2 / 11 / 0.225)  # a star's λ₂ is 1
    assert limited.result.settling_time < 0.7 * ideal.result.settling_time
    assert limited.result.final == pytest.approx(limited.result.expected, abs=0.005)


def growth(scenario, late):
    """The most by which a disagreement grows in a tick, if states take `late` ticks to be heard.

    It is the largest root of the linear recurrence that the running totals give, apart from the 1
    of agreement.
    """
    size, (owner, other, *_) = scenario.size, scenario.graph.ends
    gains = np.zeros((size, size))
    gains[owner, other] = link_caps(scenario) / scenario.shares[owner] / scenario.control.rate / 2
    terms = np.zeros((2 * late, size, size))  # by the age of the references
    terms[0] = np.eye(size)
    for age in (0, 2 * late - 1):
        terms[age] -= np.diag(gains.sum(axis=1))
    for age in (late - 1, late):
        terms[age] += gains
    companion = np.eye(2 * late * size, k=-size)
    companion[:size] = np.hstack(terms)
    roots = np.linalg.eigvals(companion)
    return abs(np.delete(roots, abs(roots - 1).argmin())).max()


@pytest.mark.parametrize("ticks", [0, 1, 1.02, 2, 6])
def test_the_caps_are_stable_at_every_delay_that_a_link_accepts(ticks):
    for graph, name in itertools.product(GRAPHS, ("average", "weighted")):
        scenario = load(always_capped(graph, ticks / 20, name))
        assert max(growth(scenario, late) for late in (1, math.ceil(ticks) + 3)) < 1
