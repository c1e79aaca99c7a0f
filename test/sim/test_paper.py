"""The examples of Chen, Wang and Wang, and the slips that docs/explanations/paper.md lists."""

import json

import numpy as np
import pytest

from ftc_consensus import simulate
from rigs.simulated import ROOT, changed, fleet, simulate_all, spread, stays_from

EXPECTED = json.loads((ROOT / "config" / "expected.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def examples():
    return dict(zip(EXPECTED, simulate_all(EXPECTED), strict=True))


@pytest.mark.parametrize("name", EXPECTED)
def test_example_is_reproduced(examples, name):
    run, expected = examples[name], EXPECTED[name]
    result, trace = run.result, run.trace
    low, high = expected["settling_time"]
    assert result.succeeded and low <= result.settling_time <= high
    assert result.settling_time == stays_from(trace.t, spread(trace.position), 0.01)
    if "reaching_time" in expected:
        low, high = expected["reaching_time"]
        assert low <= result.reaching_time <= high
        assert result.reaching_time == stays_from(trace.t, abs(trace.s).max(axis=(1, 2)), 0.01)
    else:
        assert result.reaching_time is None
    if expected["final"] is None:
        assert result.expected is None
        assert trace.position[0].min() < result.final[0] < trace.position[0].max()
    else:
        assert result.expected == pytest.approx([expected["final"]])
        assert result.final == pytest.approx([expected["final"]], abs=1e-3)


def test_example_1_meets_where_gamma_and_the_step_take_it(examples):
    others = [
        changed("example1_case1", control={"rate": 1000}, protocol={"gamma": gamma})
        for gamma in (1e-6, 1e-2)
    ]
    fine = examples["example1_case1"].result.final[0]
    coarse, smooth = (run.result.final[0] for run in simulate_all(others))
    assert abs(coarse - fine) > 0.01
    assert abs(smooth - coarse) > 0.01
    assert -5 < min(coarse, smooth) < max(coarse, smooth) < 5


def test_example_3_meets_at_4_and_not_at_the_papers_2(examples):
    run, weights = examples["example3"], np.array([1, 1, 2, 2, 3, 3]) / 12
    assert run.trace.position[0, :, 0].tolist() == [12, -12, 6, 6, 4, 4]
    assert run.scenario.shares == pytest.approx(weights)
    assert run.trace.position[-1, :, 0] == pytest.approx([4] * 6)


def test_example_4_breaks_its_own_condition_and_peaks_near_74(examples):
    run = examples["example4"]
    protocol, kappa = run.scenario.protocol, run.scenario.graph.weights.min()
    assert (protocol.lam, protocol.rho, protocol.gamma) == (2, 0.4, 0.01)
    assert protocol.rho < run.scenario.size * protocol.lam**2 / (8 * kappa**2)
    assert run.result.peak_speed == abs(run.trace.command).max() == pytest.approx(74, abs=1)


def test_example_4_holds_the_manifold_without_chatter(examples):
    trace = examples["example4"].trace
    late = trace.t > 1.2
    assert abs(trace.s[late]).max() <= 1.01e-4  # h·d
    assert abs(np.diff(trace.command[late], axis=0)).max() < 0.01  # a sign would jump by 2d


def test_theorem_5_needs_the_weighted_lyapunov_function():
    # The light r1 is drawn away from the meeting point, toward r0, faster than r0 comes in.
    weights = np.array([10, 1, 10]) / 21
    run = simulate(
        fleet(
            [2, 1, -2],
            {"weight": weights},
            graph={"edges": [["r0", "r1"], ["r0", "r2"]]},
            protocol={"name": "weighted", "rho": 2, "feedback": "pose"},
            control={"rate": 4000},
            simulation={"duration": 0.6},
        )
    )
    x = run.trace.position[:, :, 0]
    squares = (x - weights @ x[0]) ** 2
    assert run.result.settled
    assert squares.sum(axis=1).max() > 1.05 * squares[0].sum()
    assert np.diff(squares @ weights).max() < 1e-12


@pytest.mark.parametrize("feedback", ["pose", "anchored"])
def test_a_disturbance_pushes_average_off_and_sliding_not(feedback):
    pushes = [{"amplitude": [0.6, -0.3]}, None, {"amplitude": [0.3, 0.6]}]
    average, sliding = simulate_all(
        fleet(
            [[0, 0], [3, 0], [0, 3]],
            {"disturbance": pushes},
            protocol={"name": name, "d": 1, "feedback": feedback},
            defaults={"anchor": "start"},
            control={"rate": 200},
            goal={"tolerance": 0.01},
            simulation={"duration": 3},
        )
        for name in ("average", "sliding")
    )
    # On poses the mean drifts with the mean push. Anchored, it stands off by five steps of it.
    off = np.array([0.3, 0.1]) * (3 if feedback == "pose" else 5 / 200)
    assert average.result.final == pytest.approx(1 + off)
    assert not average.result.settled
    assert sliding.result.settled
    assert sliding.result.final == pytest.approx(1 + np.array([0.3, 0.1]) / 200, abs=1e-6)


def test_the_papers_disturbances_shake_average_but_not_sliding(examples):
    average = simulate(changed("example4", protocol={"name": "average"}, control={"rate": 1000}))
    wander = [
        np.ptp(run.trace.position[run.trace.t > 1.2].mean(axis=1))
        for run in (average, examples["example4"])
    ]
    assert wander[0] == pytest.approx(2 * 2.3 * 2**0.5 / (6 * 10), rel=0.01)  # ∫ of the mean push
    assert wander[1] < 2e-4


def pushes_felt(disturbance, seed=0):
    """t, and the part of each robot's velocity that it was not told to have."""
    keys = fleet([[0, 0], [1, 0]], defaults={"disturbance": disturbance})
    trace = simulate(changed(keys, simulation={"duration": 20}), seed).trace
    return trace.t[:-1], np.diff(trace.position, axis=0) * 20 - trace.command[:-1]


@pytest.mark.parametrize(
    ("keys", "signal"),
    [
        ({}, np.ones_like),
        ({"angular_frequency": 3, "phase": 0.5}, lambda t: np.sin(3 * t + 0.5)),
        ({"time": 1.5}, lambda t: t >= 1.5),
    ],
    ids=["constant", "sine", "step"],
)
def test_a_disturbance_is_added_to_the_velocity(keys, signal):
    t, felt = pushes_felt({"amplitude": [0.2, -0.1], **keys})
    np.testing.assert_allclose(felt[:, 1], np.outer(signal(t), [0.2, -0.1]), atol=1e-10)


def test_a_random_disturbance_is_bounded_held_and_seeded():
    disturbance = {"amplitude": [0.2, 0.1], "period": 0.1}
    felt = pushes_felt(disturbance)[1] / [0.2, 0.1]
    np.testing.assert_allclose(felt[::2], felt[1::2], atol=1e-9)
    draws = felt[::2].reshape(-1, 4)
    assert -1 <= draws.min() < -0.95 and 0.95 < draws.max() <= 1
    np.testing.assert_allclose(3 * np.cov(draws.T), np.eye(4), atol=0.25)  # even, and independent
    assert np.array_equal(pushes_felt(disturbance)[1] / [0.2, 0.1], felt)
    assert not np.allclose(pushes_felt(disturbance, seed=1)[1] / [0.2, 0.1], felt)
