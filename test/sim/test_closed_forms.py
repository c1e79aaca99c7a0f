"""The cases that can be solved by hand."""

import math
from itertools import accumulate

import numpy as np
import pytest

from ftc_consensus import scalar_law, simulate
from ftc_consensus.consensus.laws import LeakyIntegrator
from rigs.simulated import damped_cosine, first_zero, fleet, simulate_all, spread, stays_from


def pair(gap, protocol, weight=1, duration=1, **sections):
    return fleet(
        [0, gap],
        graph={"edges": [["r0", "r1", weight]]},
        protocol={"gamma": 0, "feedback": "pose", **protocol},
        control={"rate": 5000},
        goal={"tolerance": abs(gap) * 1e-3},
        simulation={"duration": duration},
        **sections,
    )


@pytest.mark.parametrize(("rho", "zero"), [(2, 2.3562), (8, 0.7303)])
@pytest.mark.parametrize("start", [-1e-3, 1, 1e6])
def test_the_scalar_law_stops_at_the_first_zero_from_any_start(start, rho, zero):
    t, x, theta = scalar_law(start, 2, rho, duration=zero + 0.2, rate=2000)
    assert first_zero(2, rho) == pytest.approx(zero, abs=1e-4)
    assert stays_from(t, abs(x), 0) == pytest.approx(zero, abs=2e-3)
    assert zero < math.pi / math.sqrt(rho - 1)  # Theorem 1's bound stands
    np.testing.assert_allclose(x / start, damped_cosine(t, 2, rho), atol=1e-3)
    assert theta[-1] / theta[-201] == pytest.approx(math.exp(-2 * 0.1))


def test_theorem_1_prints_the_sine_twice_too_large():
    t, x, _ = scalar_law(1, 2, 2, duration=2, rate=2000)
    printed = np.exp(-t) * (np.cos(t) + 2 * np.sin(t))  # λ/ω, with ω = 1
    np.testing.assert_allclose(printed - x, np.exp(-t) * np.sin(t), atol=1e-3)


def test_the_scalar_law_is_only_exponential_when_overdamped():
    t, x, _ = scalar_law(1, 3, 2, duration=5, rate=1000)
    np.testing.assert_allclose(x, 2 * np.exp(-t) - np.exp(-2 * t), rtol=5e-3)


@pytest.mark.parametrize(
    "wrong",
    [
        {"start": math.nan},
        {"lam": 0},
        {"rho": -1},
        {"duration": math.inf},
        {"rate": 0},
        {"duration": 1e9},
    ],
    ids=str,
)
def test_the_scalar_law_names_a_wrong_argument(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        scalar_law(**{"start": 1, "lam": 2, "rho": 2, "duration": 1, **wrong})


@pytest.mark.parametrize("step", [1e-3, 0.5, 100])
def test_theta_is_stepped_exactly(step):
    theta = LeakyIntegrator(2.0, 8.0, step)
    values = list(accumulate([3.0] * 5, theta.stepped, initial=0.0))[1:]
    assert values == pytest.approx(12 * (1 - np.exp(-2 * step * np.arange(1, 6))))


@pytest.mark.parametrize(
    ("name", "stiffness"),
    [
        ("average", lambda a: 8 * a * a),
        ("consensus", lambda a: 4),
        ("weighted", lambda a: 16 * a * a),
    ],
)
def test_two_robots_follow_a_damped_cosine_from_any_gap(name, stiffness):
    cases = [(gap, a) for gap in (-0.01, 1, 1e4) for a in (1, 1.5)]
    runs = simulate_all(pair(gap, {"name": name, "rho": 2}, a, 0.8) for gap, a in cases)
    for (gap, a), run in zip(cases, runs, strict=True):
        rho, trace = 2 * stiffness(a), run.trace
        squares = (spread(trace.position) / gap) ** 2
        np.testing.assert_allclose(squares, damped_cosine(trace.t, 2, rho), atol=5e-3)
        assert run.result.settling_time == pytest.approx(first_zero(2, rho), abs=5e-3)
        assert run.result.final == pytest.approx([gap / 2])


def test_the_reaching_law_is_the_scalar_law():
    run = simulate(pair(1e-9, {"name": "sliding"}, duration=1.2, defaults={"anchor": 5}))
    np.testing.assert_allclose(
        run.trace.s[:, 0, 0], -5 * damped_cosine(run.trace.t, 4, 10), atol=3e-3
    )
    assert run.result.reaching_time == pytest.approx(first_zero(4, 10), abs=2e-3)


@pytest.mark.parametrize(
    ("name", "gap_at"),
    [
        ("linear", lambda t: 9 * np.exp(-6 * t)),
        ("finite_time", lambda t: np.maximum(9**0.75 - 0.75 * 6 * t, 0) ** (1 / 0.75)),
        (
            "power_fixed_time",
            lambda t: np.tan(np.maximum(np.arctan(9**0.75) - 0.75 * 6 * t, 0)) ** (1 / 0.75),
        ),
    ],
)
def test_two_robots_under_a_baseline(name, gap_at):
    # The gap closes at 2ak = 6 times Δ, Δ^α or Δ^α + Δ^(2−α), with 1 − α = 0.75.
    trace = simulate(pair(9, {"name": name, "gain": 2, "exponent": 0.25}, 1.5, 1.3)).trace
    np.testing.assert_allclose(spread(trace.position), gap_at(trace.t), atol=0.01, rtol=0.02)


def test_effort_peak_and_chatter_of_the_linear_law():
    result = simulate(pair(2, {"name": "linear", "gain": 5})).result
    # Each robot's speed jumps to kΔ = 10, and decays as e^(−2kt).
    assert result.peak_speed == pytest.approx(10, rel=0.01)
    assert result.effort == pytest.approx(2 * 100 / 20, rel=0.01)
    assert result.chatter == pytest.approx(2 * 2 * 10, rel=0.01)


def test_the_laws_rescale_in_time():
    quick, slow = simulate_all(
        fleet(
            [3, -1, 4, 1],
            protocol={"lambda": 2 / k, "rho": 8 / k**2},
            control={"rate": 200 / k},
            simulation={"duration": k},
        )
        for k in (1, 10)
    )
    np.testing.assert_allclose(quick.trace.position, slow.trace.position, atol=1e-9)


def test_the_cap_adds_the_same_time_for_each_tenfold_width():
    runs = simulate_all(
        fleet([0, 10.0**power], protocol={"rho": 1e6}, simulation={"duration": 6})
        for power in (2, 4, 6)
    )
    # With w = 1/4h, and the far end's total a tick old, the gap is g' = g − (g + g before) / 4.
    shrink = abs(np.roots([4, -3, 1])).max()
    extra = np.diff([run.result.settling_time for run in runs])
    assert extra == pytest.approx([0.05 * math.log(100) / -math.log(shrink)] * 2, abs=0.05)
