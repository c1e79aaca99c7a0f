"""What must hold for any fleet."""

import math
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ftc_consensus import load, simulate
from ftc_consensus.assembly.controllers import controller_for
from ftc_consensus.consensus.agreement import TICK
from rigs.simulated import (
    BASELINES,
    PAPERS_LAWS,
    changed,
    fleet,
    random_adjacency,
    simulate_all,
    spread,
)

LAWS = PAPERS_LAWS + BASELINES
SEEDS = st.integers(0, 2**32)


def examples(count):
    return settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=[HealthCheck.too_slow],
    )


@st.composite
def fleets(draw, names=LAWS, couplings=("euclidean", "per_axis"), dimensions=(1, 2, 3), width=10):
    """The keys of ideal robots on a random weighted graph, with gains from gentle to wild."""
    rng, size = np.random.default_rng(draw(SEEDS)), draw(st.integers(2, 6))
    starts = width * rng.uniform(-0.5, 0.5, (size, draw(st.sampled_from(dimensions))))
    protocol = {
        "name": draw(st.sampled_from(names)),
        "coupling": draw(st.sampled_from(couplings)),
        "feedback": draw(st.sampled_from(["anchored", "pose"])),
        "gamma": draw(st.sampled_from([0, 1e-6, 0.01])),
        "lambda": draw(st.sampled_from([0.2, 2])),
        "rho": draw(st.sampled_from([2, 50, 1e6])),
        "gain": draw(st.sampled_from([1, 1e4])),
    }
    return fleet(
        starts,
        {"weight": rng.uniform(1, 4, size), "anchor": starts},
        graph={"adjacency": random_adjacency(rng, size)},
        protocol=protocol,
        simulation={"duration": 3, "seed": draw(SEEDS)},
    )


def moved(keys, move):
    robots = {
        name: robot | {key: move(np.array(robot[key])) for key in ("start", "anchor")}
        for name, robot in keys["robots"].items()
    }
    return keys | {"robots": robots}


class Network:
    """Steps an `Agreement` on its own references, with the test routing every message."""

    def __init__(self, keys):
        self.scenario = load(keys)
        self.agreement = controller_for([self.scenario]).agreement
        self.hearer, _, _, self._back = self.scenario.graph.ends
        self._post = defaultdict(list)

    @property
    def references(self):
        return self.agreement.reference.T

    def step(self, *copies):
        """Each copy of this tick's messages is a delay in ticks per link, or -1 for a loss."""
        agreement = self.agreement
        for packets, arrived in self._post.pop(agreement.tick, []):
            agreement.hear(packets, arrived)
        agreement.step(agreement.reference, agreement.heard[agreement.reference_rows])
        packets = agreement.packets()[:, self._back]
        for copy in copies:
            delays = np.broadcast_to(copy, self.hearer.shape)
            for delay in set(delays.tolist()) - {-1}:
                self._post[agreement.tick + delay].append((packets, delays == delay))

    def drain(self):
        """Deliver each robot's latest totals, and read the references with no new flow."""
        agreement = self.agreement
        agreement.hear(agreement.packets()[:, self._back], np.ones(len(self.hearer), dtype=bool))
        agreement.step(agreement.reference, np.full_like(agreement.totals, np.nan))


@examples(60)
@given(
    keys=fleets(names=LAWS[1:]),
    loss=st.floats(0, 1),
    delay=st.integers(0, 12),
    outage=st.tuples(st.integers(0, 30), st.integers(0, 60)),
    seed=SEEDS,
)
def test_the_weighted_mean_comes_back_after_any_loss_delay_repeat_or_outage(
    keys, loss, delay, outage, seed
):
    network, rng = Network(changed(keys, control={"max_delay": 0.1})), np.random.default_rng(seed)
    weights = network.scenario.robots.weight if keys["protocol"]["name"] == "weighted" else None
    mean, links = np.average(network.references, 0, weights), len(network.hearer)
    cut = rng.random(links) < 0.5  # each direction on its own
    for tick in range(70):
        lost = (rng.random((2, links)) < loss) | (cut & (0 <= tick - outage[0] < outage[1]))
        network.step(*np.where(lost, -1, rng.integers(0, delay + 1, (2, links))))
    network.drain()
    np.testing.assert_allclose(np.average(network.references, 0, weights), mean, atol=1e-12)


@examples(20)
@given(keys=fleets(names=("average", "weighted")), onset=st.integers(0, 10), deaf=st.integers(0, 5))
def test_a_robot_that_was_deaf_for_5_s_rejoins_without_a_leap(keys, onset, deaf):
    network = Network(changed(keys, control={"max_delay": 0.1}))
    first, cut = spread(network.references), network.hearer == deaf % network.scenario.size
    for tick in range(150):
        network.step(np.where(cut & (0 <= tick - onset < 100), -1, 2))
        assert spread(network.references) <= first * (1 + 1e-12)


def test_a_one_way_link_pauses_and_the_fleet_then_meets_at_the_same_point():
    network = Network(fleet([0, 3, 9], protocol={"rho": 1}))
    totals = []
    for _ in range(100):
        network.step(np.where(network.hearer == 2, -1, 0))
        totals.append(network.agreement.totals[0, 2])  # r1's, toward r2
    assert totals[10] == totals[-1] > 0
    assert network.agreement.two_way().tolist() == [True, True, False, False]
    for _ in range(200):
        network.step(0)
    np.testing.assert_allclose(network.references, 4, atol=1e-3)


def test_an_old_or_repeated_packet_is_dropped():
    network = Network(fleet([0, 3]))
    for _ in range(5):
        network.step(0)
    agreement = network.agreement
    heard = agreement.heard.copy()
    for age in (0, 1):
        packets = heard + 7
        packets[TICK] = heard[TICK] - age
        agreement.hear(packets, np.array([True, True]))
        assert np.array_equal(agreement.heard, heard)


def test_a_restart_resumes_from_the_totals():
    network = Network(fleet([0, 3, 9]))
    for _ in range(10):
        network.step(0)
    before, after = network.agreement, controller_for([network.scenario]).agreement
    after.resume(before.totals, before.heard, None)
    assert np.array_equal(after.reference, before.reference)
    after.resume(before.totals, before.heard, before.reference + 1)
    np.testing.assert_allclose(after.reference, before.reference + 1)


def test_links_far_slower_than_max_delay_stall_instead_of_diverging():
    run = simulate(fleet([0, 3, 9], simulation={"delay": 0.5, "duration": 5}))
    assert not run.result.settled
    np.testing.assert_allclose(run.trace.position[-1], run.trace.position[0])


@examples(50)
@given(
    keys=fleets(),
    rate=st.sampled_from([5, 7.5, 20, 50, 1000, 1e5]),
    ticks=st.floats(0, 8),
    share=st.sampled_from([0, 0.4, 1]),
    loss=st.sampled_from([0, 0.3, 0.9]),
)
def test_no_rate_diverges_while_the_delay_is_within_max_delay(keys, rate, ticks, share, loss):
    links = {"delay": share * ticks / rate, "loss": loss, "duration": 300 / rate}
    control = {"rate": rate, "max_delay": ticks / rate}
    spreads = spread(simulate(changed(keys, control=control, simulation=links)).trace.position)
    assert spreads.max() <= spreads[0] * (1 + 1e-9)


@examples(25)
@given(keys=fleets(), shift=st.floats(-1e3, 1e3))
def test_results_follow_translation(keys, shift):
    keys = changed(keys, simulation={"loss": 0.2})
    plain, shifted = simulate_all([keys, moved(keys, lambda x: x + shift)])
    np.testing.assert_allclose(shifted.trace.position - shift, plain.trace.position, atol=1e-6)


@examples(25)
@given(keys=fleets(couplings=["euclidean"], dimensions=[2, 3]), seed=SEEDS)
def test_euclidean_results_follow_rotation(keys, seed):
    size = load(keys).dimensions
    turn = np.linalg.qr(np.random.default_rng(seed).normal(size=(size, size)))[0]
    plain, turned = simulate_all([keys, moved(keys, lambda x: x @ turn)])
    np.testing.assert_allclose(turned.trace.position, plain.trace.position @ turn, atol=1e-6)


@examples(15)
@given(keys=fleets(couplings=["per_axis"], dimensions=[2, 3]))
def test_per_axis_is_one_scalar_law_for_each_axis(keys):
    whole, alone = simulate_all([keys, moved(keys, lambda x: x[-1:])])
    np.testing.assert_allclose(whole.trace.position[:, :, -1:], alone.trace.position, atol=1e-9)


@examples(25)
@given(keys=fleets(), seed=SEEDS)
def test_results_follow_relabelling(keys, seed):
    robots = list(keys["robots"].values())
    order = np.random.default_rng(seed).permutation(len(robots))
    relabelled = keys | {
        "robots": {f"other{i}": robots[old] for i, old in enumerate(order)},
        "graph": {"adjacency": keys["graph"]["adjacency"][np.ix_(order, order)]},
    }
    plain, other = simulate_all([keys, relabelled])
    np.testing.assert_allclose(other.trace.position, plain.trace.position[:, order], atol=1e-6)


@pytest.mark.parametrize("name", LAWS)
@examples(6)
@given(keys=fleets(width=0), place=st.floats(-1e6, 1e6), gamma=st.sampled_from([0, 1e-6]))
def test_equal_starts_give_zero_commands(name, keys, place, gamma):
    keys = changed(keys, protocol={"name": name, "gamma": gamma}, simulation={"loss": 0.3})
    with np.errstate(all="raise", under="ignore"):
        run = simulate(moved(keys, lambda x: x + place))
    assert not run.trace.command.any()
    assert run.result.settling_time == 0


@pytest.mark.parametrize("name", PAPERS_LAWS)
@examples(4)
@given(keys=fleets(width=1))
def test_starts_a_million_apart_stay_finite_and_settle(name, keys):
    keys = changed(keys, protocol={"name": name}, simulation={"duration": 60})
    scale = 1e6 / spread(load(keys).robots.start)
    with np.errstate(all="raise", under="ignore"):
        run = simulate(moved(keys, lambda x: x * scale))
    assert np.isfinite(run.trace.command).all()
    assert run.result.settled
    if name != "consensus":
        assert math.dist(run.result.final, run.result.expected) < 1e-3
