"""Double integrators, their controller and their observer."""

import numpy as np
import pytest

from ftc_consensus import ScenarioError, ScenarioWarning, connect, drill, load, plan, simulate
from ftc_consensus.consensus.second_order import Differentiator
from rigs.second_order import continuous, widened
from rigs.simulated import changed, fleet, simulate_all, spread

BOUNDS = {"bound": 20, "rate_bound": 200}
PAIR = fleet(
    [[0, 0], [4, 2]],
    {"velocity": [[3, -1], None]},
    defaults={"drive": "double_integrator"},
    control={"rate": 200},
    simulation={"duration": 4},
)


@pytest.fixture(scope="module")
def runs():
    """At 10 kHz, from 1 to 10,000 times as wide."""
    sections = {"second_order": BOUNDS, "simulation": {"duration": 2.2}}
    return simulate_all(widened(10.0**power, **sections) for power in range(5))


def test_the_settling_time_levels_off_and_the_spread_stays_small(runs):
    times = [run.result.settling_time for run in runs]
    assert max(times) < 1.15 * times[0] and abs(times[4] - times[2]) < 0.02 * times[2]
    for run in runs:
        assert run.spread[run.trace.t > 1.5].max() < 1e-4
        assert run.result.final == pytest.approx([0], abs=1e-4) and run.result.expected == [0]


def test_the_estimate_is_the_true_disturbance_and_the_command_does_not_chatter(runs):
    for run in runs:
        late = run.trace.at(run.trace.t > 1.5)
        true = 10 * np.cos(10 * late.t) + 2 * np.sin(7 * late.t + 1.57)  # r1's d₁' + d₂
        np.testing.assert_allclose(late.estimate[:, 0, 0], true, atol=0.1)
        np.testing.assert_allclose(late.velocity[:, 0, 0], -np.sin(10 * late.t), atol=0.01)
        # To cancel δ, u must change by h|δ'| ≤ 0.0114 in a step.
        assert abs(np.diff(late.command, axis=0)).max() < 0.015


def test_the_sampled_laws_converge_to_a_stiff_solvers(runs):
    coarse = simulate(
        widened(1, second_order=BOUNDS, control={"rate": 2000}, simulation={"duration": 1})
    )
    exact = continuous(coarse.scenario, coarse.trace.t, BOUNDS.values())
    coarse_error = abs(coarse.trace.position[:, :, 0] - exact).max()
    fine_error = abs(runs[0].trace.position[:10_001:5, :, 0] - exact).max()
    assert fine_error < 0.005 * spread(coarse.trace.position[0])
    assert fine_error < coarse_error / 3  # first order would be a fifth


def test_the_agents_are_double_integrators():
    pushes = {
        "disturbance": {"amplitude": [1, 0]},
        "acceleration_disturbance": {"amplitude": [0, 2]},
    }
    trace = simulate(changed(PAIR, defaults=pushes)).trace
    step, acceleration = 1 / 200, trace.command[:-1] + np.array([0, 2])
    assert trace.velocity[0].tolist() == [[3, -1], [0, 0]]
    np.testing.assert_allclose(np.diff(trace.velocity, axis=0), step * acceleration, atol=1e-9)
    moved = step * (trace.velocity[:-1] + np.array([1, 0])) + step**2 / 2 * acceleration
    np.testing.assert_allclose(np.diff(trace.position, axis=0), moved, atol=1e-9)
    np.testing.assert_allclose(trace.position[-1], [[2, 1]] * 2, atol=1e-6)


@pytest.mark.parametrize("rate", [20, 1000])
def test_the_differentiator_recovers_from_any_error_in_one_time(rate):
    errors = 10.0 ** np.arange(0, 13, 3)
    observer = Differentiator(errors[None], np.ones(5), np.full(5, 10.0), 1 / rate)
    for t in np.arange(2 * rate) / rate:
        observer.step(np.full((1, 5), np.sin(t)), 0.0, 0.0)
    np.testing.assert_allclose(observer.rate, np.cos(t), atol=3 / rate)


def test_the_observer_is_what_removes_a_strong_disturbance():
    keys = PAIR | {"robots": dict(PAIR["robots"])}
    keys["robots"]["r1"] = {"start": [4, 2], "acceleration_disturbance": {"amplitude": [50, 0]}}
    assert simulate(keys).result.spread < 1e-6
    with pytest.warns(ScenarioWarning, match="second_order.bound: the disturbances reach 50"):
        load(changed(keys, second_order={"bound": 1}))
    # With no estimate, it stands off at least so far that ω² (e^⅓ + e³) = 50.
    [root] = [r.real for r in np.roots([1, *[0] * 7, 1, -0.5]) if abs(r.imag) < 1e-12]
    blind = simulate(changed(keys, second_order={"rate_bound": 0})).result
    assert blind.spread > root**3 and not blind.succeeded


@pytest.mark.parametrize("width", [1, 1e6])
def test_it_neither_diverges_nor_stalls_at_a_slow_rate_on_bad_links(width):
    links = {"delay": 0.1, "loss": 0.3, "duration": 25}
    keys = changed(PAIR, control={"rate": 20, "max_delay": 0.1}, simulation=links)
    keys["robots"] = {"r0": {"start": [0, 0], "velocity": [width, 0]}, "r1": {"start": [width, 2]}}
    result = simulate(keys).result
    assert result.succeeded and result.final == pytest.approx([width / 2, 1], abs=1e-3)


def test_they_follow_a_leader_that_keeps_its_velocity():
    keys = changed(PAIR, protocol={"name": "linear", "gain": 20})
    keys["robots"] = keys["robots"] | {"r0": keys["robots"]["r0"] | {"leader": True}}
    trace = simulate(keys).trace
    np.testing.assert_allclose(trace.position[-1, 0], [12, -4], atol=1e-3)
    np.testing.assert_allclose(trace.velocity[-1], [[3, -1]] * 2, atol=0.01)


def test_the_planner_chooses_gains_and_gives_no_first_order_bound():
    keys = changed(PAIR, goal={"deadline": 4}) | {"protocol": {"name": "average"}}
    found = plan(keys)
    assert found.feasible and found.proved_bound is found.published_bound is None
    assert [each.source for each in found.assumed_lag] == ["ideal"]
    assert simulate(found.scenario).result.on_time


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"defaults": {"max_speed": 9}}, "defaults.max_speed: does not go with"),
        ({"protocol": {"name": "sliding"}}, "commands a velocity"),
        ({"simulation": {"faults": []}}, "simulation.faults: does not go with"),
        ({"robots": {"r2": {"start": [1, 1], "drive": "point"}}}, "cannot mix"),
    ],
)
def test_what_an_ideal_agent_cannot_have_is_refused(change, cause):
    with pytest.raises(ScenarioError, match=cause):
        load(changed(PAIR, **change))


def test_other_drives_take_no_acceleration_disturbance():
    with pytest.raises(ScenarioError, match="only for a `double_integrator`"):
        load(fleet([0, 1], defaults={"acceleration_disturbance": {"amplitude": 1}}))


def test_they_never_run_as_real_robots():
    for call in (lambda: drill(PAIR, runs=1), lambda: connect(PAIR, simulated=True)):
        with pytest.raises(ScenarioError, match="a zero command would not stop it"):
            call()
