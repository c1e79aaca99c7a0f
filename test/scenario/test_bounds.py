"""The bounds, against closed forms and a stiff solution of the continuous laws."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ftc_consensus import load, sweep
from ftc_consensus.consensus.graph import from_links, from_shape
from ftc_consensus.consensus.spectrum import potentials, slowest_mode
from ftc_consensus.scenario.bounds import proved_bound, published_bound, theorem_warnings
from rigs.fleets import random_links


def fleet(name, starts, lam=2, rho=2, edges=None, weights=None, **protocol):
    weights = np.ones(len(starts)) if weights is None else weights
    links = [[f"r{a}", f"r{b}", weight] for a, b, weight in edges or []]
    return load(
        {
            "version": 1,
            "protocol": {"name": name, "lambda": lam, "rho": rho, **protocol},
            "graph": {"edges": links} if links else {"shape": "path"},
            "robots": {
                f"r{i}": {"start": np.atleast_1d(start).tolist(), "weight": float(weight)}
                for i, (start, weight) in enumerate(zip(starts, weights, strict=True))
            },
        }
    )


def solve(scenario, end, gamma=1e-7, tolerance=0.01):
    """The paper's equations, until the spread falls to `tolerance`: the time and the positions."""
    protocol, (size, axes) = scenario.protocol, scenario.robots.start.shape
    (a, b), weight = scenario.graph.edges.T, scenario.graph.weights[:, None]
    incidence = np.eye(size)[:, a] - np.eye(size)[:, b]
    ends = np.abs(incidence)

    def square(v):
        return v * v if protocol.coupling == "per_axis" else (v * v).sum(axis=1, keepdims=True)

    def slope(_, state):
        x, theta = np.split(state.reshape(size, -1), 2, axis=1)
        gap = x[b] - x[a]
        if protocol.name == "consensus":
            error = incidence @ (weight * gap)
            u = theta * error / (square(error) + gamma)
        else:
            u = incidence @ (weight * (theta[a] + theta[b]) * gap / (square(gap) + gamma))
        growth = ends @ (weight * square(gap))
        change = protocol.rho * growth - protocol.lam * theta
        return np.hstack([u / scenario.shares[:, None], change]).ravel()

    def settled(_, state):
        return np.linalg.norm(np.ptp(state.reshape(size, -1)[:, :axes], axis=0)) - tolerance

    settled.terminal = True
    first = np.hstack([scenario.robots.start, np.zeros((size, axes))]).ravel()
    # On a long path the Jacobian is a narrow band, for any law but `consensus`.
    band = 2 * axes * (int(abs(a - b).max()) + 1) - 1
    banded = {"method": "LSODA", "lband": band, "uband": band}
    options = banded if size > 20 and protocol.name != "consensus" else {"method": "BDF"}
    found = solve_ivp(slope, (0, end), first, events=settled, rtol=1e-5, atol=1e-7, **options)
    assert found.success
    time = found.t[-1] if found.status == 1 else math.inf
    return time, found.y[:, -1].reshape(size, -1)[:, :axes]


def first_zero(lam, growth):
    omega = math.sqrt(growth - lam**2 / 4)
    return (math.pi - math.atan(2 * omega / lam)) / omega


def test_published_bounds_are_the_papers():
    assert published_bound(load("example1_case1")) == pytest.approx(1.19, abs=0.005)
    assert published_bound(fleet("average", range(6), rho=8)) == pytest.approx(
        math.pi / math.sqrt(2 * 8 / 6 - 1)
    )
    # The paper's remark on Theorem 5: equal weights give π / √(2κ²ρ − λ²/4).
    assert published_bound(fleet("weighted", range(5))) == pytest.approx(math.pi / math.sqrt(3))
    sliding = fleet("sliding", range(6), rho=6, omega=4, mu=8)
    assert published_bound(sliding) == pytest.approx(math.pi / 2 + math.pi)


@pytest.mark.parametrize(("name", "stiffness"), [("average", 8), ("consensus", 4)])
def test_the_proved_stiffness_is_exact_for_two_robots(name, stiffness):
    pair = fleet(name, [0, 10])
    assert solve(pair, 2)[0] == pytest.approx(first_zero(2, stiffness * 2), abs=1e-3)
    assert proved_bound(pair) == pytest.approx(math.pi / math.sqrt(stiffness * 2 - 1))


def test_sliding_adds_the_reaching_time():
    sliding = fleet("sliding", range(4), omega=4, mu=8)
    assert proved_bound(sliding) == pytest.approx(
        proved_bound(fleet("average", range(4))) + math.pi / 2
    )
    assert proved_bound(fleet("sliding", range(4), omega=4, mu=4)) is None


@pytest.mark.parametrize(("size", "time"), [(3, 1.21), (4, 1.73), (6, 3.21), (8, 7.36)])
def test_theorem_3_is_false_on_evenly_spaced_paths(size, time):
    path = fleet("consensus", np.linspace(0, 10, size))
    measured, _ = solve(path, 10)
    assert measured > published_bound(path)
    assert measured == pytest.approx(time, abs=0.01)
    assert measured == pytest.approx(first_zero(2, 4 * 2 / (size - 1)), rel=0.01)


def test_consensus_on_a_long_path_is_only_exponential():
    path = fleet("consensus", np.linspace(0, 10, 12))
    slow, fast = np.sort(-np.roots([1, 2, 8 / 11]))
    for time in 4, 8:
        energy = (fast * math.exp(-slow * time) - slow * math.exp(-fast * time)) / (fast - slow)
        assert np.ptp(solve(path, time)[1]) == pytest.approx(10 * energy**0.5, rel=0.01)
    assert proved_bound(path) is None


def merging_time(starts, lam, rho, contact=1e-3):
    """`average` with γ = 0 on a path of rising starts. Neighbours that meet move on as one."""
    size, time = len(starts), 0.0
    gaps, theta = np.diff(starts), np.zeros(size)
    while len(links := np.flatnonzero(gaps > 2 * contact)):
        masses = np.diff(np.r_[-1, links, size - 1])

        def slope(_, state, links=links, masses=masses):
            theta, gap = state[:size], state[size:]
            pull, growth = np.zeros(len(links) + 2), np.zeros(size)
            pull[1:-1] = (theta[links] + theta[links + 1]) / gap
            growth[links] += gap**2
            growth[links + 1] += gap**2
            return np.concatenate([rho * growth - lam * theta, np.diff(np.diff(pull) / masses)])

        def met(_, state):
            return state[size:].min() - contact

        met.terminal = True
        first = np.r_[theta, gaps[links]]
        found = solve_ivp(slope, (time, 100), first, events=met, rtol=1e-6, atol=1e-9)
        assert found.status == 1
        time, theta, gaps = found.t[-1], found.y[:size, -1], np.zeros(size - 1)
        gaps[links] = found.y[size:, -1]
    return time


def test_the_merging_solver_meets_the_closed_form():
    assert merging_time([0, 10], 2, 2) == pytest.approx(first_zero(2, 16), abs=1e-4)


def shape_keeping_path(size):
    """Starts and link weights from which `average` shrinks a path without changing its shape.

    Each link's a Δ² is chosen first. Its Δ then follows from the pull that the link must carry.
    """
    gaps = np.sin(np.pi * np.arange(1, size) / size)
    energy = gaps**2
    drive = energy * np.convolve(energy, [1, 2, 1], "same")
    for _ in range(100):
        starts = np.r_[0, np.cumsum(gaps)]
        gaps = np.cbrt(drive / np.cumsum(starts.mean() - starts)[:-1])
    weights = energy / gaps**2
    return starts - starts.mean(), weights / weights.min()


@pytest.mark.parametrize(("size", "growth"), [(100, 1.354), (150, 0.903)])
def test_theorem_4_is_false_for_the_ideal_law(size, growth):
    """θ stays in proportion to q, so that V'' + λV' + growth · V = 0 exactly."""
    starts, weights = shape_keeping_path(size)
    gaps = np.diff(starts)
    q = np.r_[0, weights * gaps**2] + np.r_[weights * gaps**2, 0]
    velocity = np.diff(np.r_[0, weights * (q[:-1] + q[1:]) / gaps, 0])
    rate = -velocity[0] / starts[0]
    assert velocity == pytest.approx(-rate * starts, rel=1e-8)
    assert 2 * rate * size == pytest.approx(growth, abs=0.001)
    assert weights.max() == pytest.approx(1.31, abs=0.005)
    if size == 100:
        assert first_zero(2, 2 * rate * size) == pytest.approx(4.38, abs=0.005)
    else:
        assert 2 * rate * size < 2**2 / 4  # so V has no zero
    edges = [(i, i + 1, float(weight)) for i, weight in enumerate(weights)]
    assert published_bound(fleet("average", starts, 2, size, edges)) == pytest.approx(math.pi)


def test_theorem_5_with_equal_weights_is_theorem_4_with_rho_n_times_as_large():
    starts = [0, 1, 5, 6, 10]
    weighted, average = fleet("weighted", starts, rho=1), fleet("average", starts, rho=5)
    assert published_bound(weighted) == pytest.approx(published_bound(average))
    np.testing.assert_allclose(solve(weighted, 0.3)[1], solve(average, 0.3)[1], atol=1e-3)
    assert np.ptp(solve(average, 0.3)[1]) < 9


def test_the_proved_stiffness_is_exact_for_two_robots_of_unequal_weights():
    pair, stiffness = fleet("weighted", [0, 10], weights=[1, 3]), 4 / (0.25 * 0.75)
    assert solve(pair, 2)[0] == pytest.approx(first_zero(2, stiffness * 2), abs=1e-3)
    assert proved_bound(pair) == pytest.approx(math.pi / math.sqrt(stiffness * 2 - 1))


def test_theorem_4_is_false_with_gamma_but_the_same_start_is_on_time_without():
    starts = np.linspace(-10, 10, 100)
    path = fleet("average", starts, rho=100)
    assert np.ptp(solve(path, published_bound(path), gamma=0.01)[1]) == pytest.approx(9, abs=2)
    assert merging_time(starts, 2, 100) == pytest.approx(1.6, abs=0.2)


def test_neighbours_that_start_together_can_part():
    """So the proof may count a link as locked only once one of its ends has θ > 0."""
    _, x = solve(fleet("average", [0, 0, 0, 10]), 0.1, gamma=1e-12)
    assert x[1, 0] - x[0, 0] > 0.01


@pytest.mark.parametrize("coupling", ["euclidean", "per_axis"])
@pytest.mark.parametrize("name", ["average", "weighted", "consensus"])
def test_the_proved_bound_holds_on_random_graphs(name, coupling):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        size = int(rng.integers(3, 7))
        edges = [(a, b, rng.uniform(0.5, 2)) for a, b in random_links(rng, size)]
        starts = rng.normal(size=(size, 1 + seed % 3)) * 10
        starts[: seed // 2 * 2] = starts[0]
        scenario = fleet(name, starts, 0.5, 2, edges, rng.uniform(1, 4, size), coupling=coupling)
        bound = proved_bound(scenario)
        assert solve(scenario, bound, gamma=1e-5, tolerance=0.1)[0] < bound


@pytest.mark.parametrize("feedback", ["pose", "anchored"])
def test_sliding_keeps_its_proved_bound_under_disturbances(feedback):
    gains = {"rho": 40.0, "gamma": 1e-6, "feedback": feedback}
    scenario = load("example4").revised(protocol=gains, control={"rate": 1000})
    bound = proved_bound(scenario)
    (result,) = sweep(scenario.revised(simulation={"duration": 1.2 * bound}), workers=1)
    assert result.reaching_time < math.pi / math.sqrt(10 - 4**2 / 4)
    assert result.settling_time < bound


@pytest.mark.parametrize("size", [8, 9, 300])
def test_consensus_is_called_exponential_exactly_where_it_is(size):
    """On a path the stretched start has kρ = 4ρ / (n − 1), which must pass λ²/4 = 1."""
    for factor, exponential in (0.99, True), (1.01, False):
        found = theorem_warnings(fleet("consensus", range(size), rho=factor * (size - 1) / 4))
        assert any("is only exponential" in warning for warning in found) == exponential


def test_each_broken_condition_is_named():
    assert theorem_warnings(load("hexagon_turtlebots")) == []
    assert theorem_warnings(load("hexagon_deadline")) == []
    assert "Theorem 4, ρ > 3," in theorem_warnings(load("example2_low_gain"))[0]
    assert "Theorem 5" in theorem_warnings(load("example3"))[0]
    assert "Theorem 6, ρ > 3," in theorem_warnings(load("example4"))[0]
    assert "μ > 4," in theorem_warnings(fleet("sliding", range(3), rho=9, omega=4, mu=4))[0]
    assert "proved only for" in theorem_warnings(fleet("average", range(100), rho=100))[0]
    assert theorem_warnings(fleet("linear", range(9), rho=1e-3)) == []


@pytest.mark.parametrize(
    ("shape", "rate"),
    [
        ("path", 4 * math.sin(math.pi / 4e4) ** 2),
        ("ring", 4 * math.sin(math.pi / 2e4) ** 2),
        ("star", 1),
    ],
)
def test_a_large_graphs_connectivity_needs_no_square_array(shape, rate):
    graph = from_shape(shape, 20_000)
    tracemalloc.start()
    try:
        assert slowest_mode(graph, np.ones(graph.size)).rate == pytest.approx(rate, rel=1e-4)
        assert tracemalloc.get_traced_memory()[1] < graph.size**2 / 4
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("size", [20, 200, 1500])
def test_the_spectrum_matches_a_dense_solver(size):
    rng = np.random.default_rng(size)
    graph = from_links(size, {link: rng.uniform(0.5, 2) for link in random_links(rng, size)})
    masses, matrix = rng.uniform(1, 3, size), np.zeros((size, size))
    matrix[tuple(graph.edges.T)] = -graph.weights
    matrix += matrix.T
    matrix -= np.diag(matrix.sum(axis=1))
    rate = np.linalg.eigvalsh(matrix / np.sqrt(np.outer(masses, masses)))[1]
    assert slowest_mode(graph, masses).rate == pytest.approx(rate, rel=1e-4)
    current = matrix @ potentials(graph, 0, size - 1)
    assert current == pytest.approx(np.r_[1, np.zeros(size - 2), -1], abs=1e-4)
