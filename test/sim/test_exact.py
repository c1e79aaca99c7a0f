"""`exact`, against the weighted mean, NetworkX's graphs and the negative binomial distribution."""

import math

import networkx
import numpy as np
import pytest
from scipy.stats import nbinom

from ftc_consensus import ScenarioError, link_law, load, simulate
from ftc_consensus.assembly.controllers import controller_for, link_ends
from ftc_consensus.consensus.exact import time_bound
from ftc_consensus.consensus.graph import from_links, from_shape
from ftc_consensus.consensus.law_interface import DEFINITIONS
from ftc_consensus.planning.agreement_time import exact_bound, time_warnings
from ftc_consensus.sim.batched.loop import samples
from rigs import trio
from rigs.fleets import random_links
from rigs.virtual import Virtual, fault

EXACT = {"protocol": {"name": "exact"}}


def points(size, graph, seed=0, width=1.0, **simulation):
    rng = np.random.default_rng(seed)
    robots = {
        f"r{k}": {"start": (width * rng.normal(size=2)).tolist(), "weight": rng.uniform(0.1, 10)}
        for k in range(size)
    }
    return {
        "version": 1,
        **EXACT,
        "control": {"rate": 20, "max_delay": simulation.get("delay", 0)},
        "graph": graph,
        "robots": robots,
        "simulation": {"duration": 10, "seed": seed} | simulation,
    }


def mean_of(keys):
    starts, weights = zip(
        *((r["start"], r["weight"]) for r in keys["robots"].values()), strict=True
    )
    return np.average(starts, axis=0, weights=weights)


def exact_from(fleets):
    """For each fleet, the time from which every reference is its weighted mean."""
    means = np.array([mean_of(keys) for keys in fleets]).T[:, :, None]
    since, close = np.zeros(len(fleets)), 1e-12 * np.abs(means).max()
    for sample in samples([load(keys) for keys in fleets]):
        wrong = np.abs(sample.target.reshape(2, len(fleets), -1) - means).max(axis=(0, 2)) > close
        since[wrong] = sample.time + 0.05
    return since


@pytest.mark.parametrize("seed", range(20))
def test_the_tree_spans_the_graph_and_none_is_shallower(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 40))
    links = [tuple(sorted(link)) for link in random_links(rng, size)]
    tree = from_links(size, dict.fromkeys(links, 1.0)).tree
    ours = networkx.Graph(tree.edges.tolist())
    assert networkx.is_tree(ours) and len(ours) == size and {*map(tuple, tree.edges)} <= {*links}
    assert networkx.radius(ours) == networkx.radius(networkx.Graph(links))
    assert tree.tree_diameter == networkx.diameter(ours)


@pytest.mark.parametrize("width", [1, 1e6, 1e12])
def test_on_perfect_links_it_takes_a_tick_for_each_hop_from_any_start(width):
    [time] = exact_from([points(9, {"shape": "path"}, width=width, duration=1)])
    assert time == pytest.approx((8 + 1) * 0.05)


@pytest.mark.parametrize(("shape", "hops", "leaves"), [("path", 11, 2), ("star", 2, 11)])
def test_the_bound_holds_on_lossy_links_and_is_not_idle(shape, hops, leaves):
    fleets = [
        points(12, {"shape": shape}, seed, delay=0.1, loss=0.3, duration=4) for seed in range(300)
    ]
    losses = nbinom.ppf(1 - 0.01 / (leaves * (leaves - 1)), hops, 0.7)
    bound, times = exact_bound(load(fleets[0])), exact_from(fleets)
    assert bound == pytest.approx(hops * 0.15 + (losses + 1) * 0.05)
    assert (times > bound + 1e-9).sum() <= 8  # 3 are allowed for; over 8 has a chance under 0.4%
    assert times.max() > 0.75 * bound


def test_nothing_is_bounded_if_every_message_is_lost():
    assert time_bound(from_shape("path", 3), 0.05, 0.1, 1.0, 0.99) == math.inf


def test_a_fleet_whose_tree_is_cut_still_agrees_on_one_point():
    scenario = load(points(8, {"shape": "ring"}))
    agreement, (owner, other, back) = controller_for([scenario]).agreement, link_ends([scenario])
    cut = scenario.graph.tree.edges[2]
    works = ~(np.isin(owner, cut) & np.isin(other, cut))
    for _ in range(30):
        agreement.step(agreement.reference, agreement.heard[agreement.reference_rows])
        agreement.hear(agreement.packets()[:, back], works)
    assert np.ptp(agreement.reference, axis=1).max() < 1e-12 and agreement.theta.max() < 1


def test_it_crosses_a_schedule_of_graphs_none_of_which_is_connected():
    halves = [["r0", "r1"], ["r2", "r3"]], [["r1", "r2"]]
    keys = points(4, {"schedule": [{"edges": edges, "for": 0.5} for edges in halves]}, duration=3)
    assert 1.0 < exact_from([keys])[0] < 1.2  # r0's sum waits for the first graph to come again
    assert exact_bound(load(keys)) is None


def test_graphs_on_which_it_cannot_work_are_refused():
    keys = points(3, {"edges": [["r0", "r1"], ["r1", "r2"], ["r2", "r0"]], "directed": True})
    with pytest.raises(ScenarioError, match="links that go both ways"):
        load(keys)
    keys["graph"], keys["robots"]["r1"]["leader"] = {"shape": "ring"}, True
    with pytest.raises(ScenarioError, match="cannot follow a leader"):
        load(keys)


def test_a_users_law_of_that_name_still_runs(monkeypatch):
    monkeypatch.setitem(DEFINITIONS, "exact", None)  # so that it is forgotten again

    @link_law
    def exact(gap):
        return gap

    robots = {"a": {"start": [0]}, "b": {"start": [2]}}
    keys = points(2, {"shape": "path"}, duration=1) | {"robots": robots, "control": {"rate": 1000}}
    assert simulate(keys).result.spread == pytest.approx(2 * math.exp(-2), rel=0.01)


@pytest.mark.parametrize("restarted", ["b", "ab"])
def test_whole_robots_keep_the_point_through_restarts(restarted):
    kills = [fault("controller_killed", name, at=0.6, span=1) for name in restarted]
    fleet = Virtual(*kills, keys=trio.scenario() | EXACT, delay=0.05, loss=0.2)
    fleet.run_to(2)
    fleet.assert_formed()
    assert all(math.dist(fleet.reference(name), trio.CENTRE) < 0.01 for name in "abc")


def test_the_warning_tells_a_long_graph_from_a_long_drive():
    keys = points(14, {"shape": "path"}, delay=0.1, loss=0.2, duration=100) | {
        "protocol": {"name": "average", "lambda": 0.5, "rho": 1},
        "defaults": {"max_speed": 0.5},
        "robots": {f"r{k}": {"start": [0.1 * k, 0]} for k in range(14)},
    }
    [warning] = time_warnings(load(keys))
    assert "the graph sets the time" in warning and "exact" in warning and "rho" not in warning
    said = float(warning.split("about ")[1].split()[0])
    assert 0.8 < said / simulate(keys, until_settled=True).result.settling_time < 1.25
    assert not any(
        "graph:" in w for w in time_warnings(load(keys | {"graph": {"shape": "complete"}}))
    )
