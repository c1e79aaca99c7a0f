"""Simulated robots with limits and radii, on bad Wi-Fi. Every run is judged from its trace."""

import math

import numpy as np
import pytest

from ftc_consensus import load, simulate
from ftc_consensus.control.traffic.avoidance import Traffic
from ftc_consensus.scenario.build.profiles import PROFILES
from ftc_consensus.sim.plant.actual import ActualColumns
from ftc_consensus.sim.plant.trackers import Trackers
from rigs.fleets import random_fleet
from rigs.simulated import PAPERS_LAWS, changed, fleet, simulate_all, spread, stays_from

BURGER = {"profile": "turtlebot3_burger"}
BALL = {"drive": "holonomic", "radius": 0.1, "max_speed": 0.3, "max_acceleration": 1}
SLIDING = {"name": "sliding", "omega": 1, "mu": 1, "d": 0.05}


def on_wifi(starts, offsets, body=BURGER, duration=30, **each):
    return fleet(
        starts,
        {"offset": np.asarray(offsets, dtype=float).tolist(), **each},
        protocol={"lambda": 0.2, "rho": 0.1},
        control={"max_delay": 0.1},
        defaults=body,
        graph={"shape": "ring"},
        simulation={"duration": duration, "delay": 0.1, "loss": 0.3, "noise": 0.002},
    )


def circle(size, radius):
    angle = 2 * np.pi * np.arange(size) / size
    return radius * np.column_stack([np.cos(angle), np.sin(angle)]), angle


def seeded(source, count):
    scenario = load(source)
    return [scenario.revised(simulation={"seed": seed}) for seed in range(count)]


def measured_headings(run):
    """Those by which each command became a `cmd_vel`."""
    scenario, trace = run.scenario, run.trace
    if not scenario.robots.actual:
        return trace.heading
    trackers = Trackers([scenario], ActualColumns([scenario]), scenario.control.rate)
    poses = enumerate(zip(trace.position, trace.heading, strict=True))
    return np.array([trackers.step(at.T, heading, tick).heading for tick, (at, heading) in poses])


def assert_within_limits(run):
    robots, trace, step = run.scenario.robots, run.trace, 1 / run.scenario.control.rate
    assert (np.linalg.norm(trace.command, axis=2) <= robots.max_speed).all()
    assert (abs(trace.turn_rate) <= robots.max_turn_rate).all()
    own = trace.command.copy()  # as cmd_vel has it
    if (steered := robots.drive == "differential").any():
        x, y = np.moveaxis(trace.command[:, steered], 2, 0)
        turned = (x + 1j * y) * np.exp(-1j * measured_headings(run)[:, steered])
        assert abs(turned.imag).max() < 1e-12
        own[:, steered] = np.stack([turned.real, turned.imag], axis=2)
    change = np.linalg.norm(np.diff(own, axis=0, prepend=0), axis=2)
    assert (change <= robots.max_acceleration * step).all()
    if not robots.disturbances:
        moved = np.linalg.norm(np.diff(trace.position, axis=0), axis=2)
        assert (moved <= robots.max_speed * step + 1e-12).all()


def assert_figures_match_the_trace(run):
    robots, trace, result = run.scenario.robots, run.trace, run.result
    centred = trace.position - robots.offset
    spreads = spread(centred)
    assert result.settling_time == stays_from(trace.t, spreads, run.scenario.goal.tolerance)
    assert result.spread == pytest.approx(spreads[-1])
    assert result.final == pytest.approx(centred[-1].mean(axis=0))
    assert result.peak_speed == pytest.approx(np.linalg.norm(trace.command, axis=2).max())
    drives = np.linalg.norm(centred[-1].mean(axis=0) - centred[0], axis=1) / robots.max_speed
    assert result.travel_limit == (pytest.approx(drives.max()) if drives.any() else None)
    if robots.radius.any():
        a, b = np.triu_indices(len(robots.names), 1)
        least = np.linalg.norm(trace.position[:, a] - trace.position[:, b], axis=2).min(axis=0)
        assert result.min_distance == pytest.approx(least.min())
        assert result.contacts == (least < robots.radius[a] + robots.radius[b]).sum()
    else:
        assert result.min_distance is None and result.contacts is None


def formed(sources, within=0.01):
    """The runs, each of which must settle in place, untouched and within its limits."""
    runs = simulate_all(sources)
    for run in runs:
        assert_within_limits(run)
        assert_figures_match_the_trace(run)
        assert run.result.settled and run.result.succeeded and not run.result.contacts, run.result
        if within and run.result.protocol != "consensus":
            robots = run.scenario.robots
            weights = robots.weight if run.result.protocol == "weighted" else None
            promised = np.average(robots.start - robots.offset, 0, weights)
            assert math.dist(run.result.final, promised) <= within, run.result
    return runs


def ratios(runs):
    return [run.result.settling_time / run.result.travel_limit for run in runs]


@pytest.mark.parametrize(
    ("name", "most"), [("rendezvous_lossy", 1.05), ("hexagon_turtlebots", 1.15)]
)
def test_a_bundled_fleet_meets_its_target(name, most):
    assert max(ratios(formed(seeded(name, 20), within=0.005))) <= most


def test_200_random_fleets_meet_their_target():
    fleets = (changed(random_fleet(seed), simulation={"duration": 45}) for seed in range(200))
    times = ratios(formed(fleets))
    assert np.median(times) <= 1.2
    assert max(times) <= 2


def test_every_profile_forms_up_alone_and_in_mixed_fleets():
    kinds = [(profile,) for profile in PROFILES] + [tuple(PROFILES)] * 3
    formed(random_fleet(4 * i + j, kind) for i, kind in enumerate(kinds) for j in range(4))


def test_drives_can_be_mixed():
    places, _ = circle(6, 1.5)
    drives = ["point", "holonomic", "differential"] * 2
    runs = formed(seeded(on_wifi(places, -places, drive=drives), 4))
    assert not runs[0].trace.turn_rate[:, [0, 1, 3, 4]].any()


def test_ideal_robots_can_join_slow_ones():
    formed([on_wifi([[0, 0], [2, 1], [1, 3]], np.zeros((3, 2)), {}, max_speed=[0.2, None, 0.5])])


@pytest.mark.parametrize(("rate", "duration"), [(5, 90), (10, 60), (50, 35)])
def test_other_rates(rate, duration):
    sections = {"control": {"rate": rate}, "simulation": {"duration": duration}}
    formed(changed(random_fleet(seed), **sections) for seed in range(8))


@pytest.mark.parametrize("feedback", ["anchored", "pose"])
@pytest.mark.parametrize("name", PAPERS_LAWS)
def test_every_protocol_drives_turtlebots(name, feedback):
    keys = changed(
        "hexagon_turtlebots",
        protocol=SLIDING | {"name": name, "feedback": feedback},
        defaults={"anchor": "start"},
        simulation={"duration": 45},
    )
    keys["robots"]["r1"]["weight"] = 3
    # On poses, limits and detours move the meeting point.
    formed(seeded(keys, 4), within=0.01 if feedback == "anchored" or name == "sliding" else None)


def test_settled_robots_rest_under_noise():
    places, _ = circle(5, 1)
    sources = [on_wifi(places, -places, body, duration=60) for body in (BURGER, BALL)]
    sources += [changed(sources[0], protocol=SLIDING, defaults={"anchor": "start"})]
    sources += [changed(sources[0], protocol={"feedback": "pose"})]
    for run in formed([s for source in sources for s in seeded(source, 4)], within=None):
        late = run.trace.t > run.result.settling_time + 10
        assert late.sum() > 200
        assert not run.trace.command[late].any()
        assert not run.trace.turn_rate[late].any()


@pytest.mark.parametrize("perfect", [True, False], ids=["exact symmetry", "bad Wi-Fi"])
def test_head_on_and_symmetric_meetings_do_not_deadlock(perfect):
    sources = []
    for size in (2, 3, 4, 8):
        places, angle = circle(size, 1.2)
        sources += [on_wifi(places, -places, b, heading=angle + np.pi) for b in (BURGER, BALL)]
    links = {"delay": 0, "loss": 0, "noise": 0} if perfect else {}
    runs = formed(changed(keys, simulation=links) for keys in sources)
    assert max(ratios(runs)) <= 2
    assert runs[0].trace.position[:, 0, 1].max() > 0.1  # r0 drives west, and keeps to its right


def test_parked_robots_make_way_for_one_that_they_wall_out(monkeypatch):
    ring, _ = circle(6, 0.3)  # gaps of 0.09 m, for a robot 0.21 m wide
    offsets = np.vstack([ring, [0, 0]])
    keys = on_wifi(np.vstack([ring, [1.2, 0.1]]), offsets, duration=50, anchor=np.zeros((7, 2)))
    keys = changed(keys, protocol=SLIDING | {"d": 0})  # anchored at 0, so the ring starts in place
    for run in formed(seeded(keys, 4), within=None):
        aside = np.linalg.norm(run.trace.position[:, :6] - ring, axis=2).max(axis=0)
        assert aside.max() > 0.07 and (aside < 0.04).sum() >= 3  # only those in the way
        np.testing.assert_allclose(run.trace.position[-1], offsets, atol=0.02)
    monkeypatch.setattr(Traffic, "step", lambda self, own, around, walls: own.wanted)
    assert not simulate(keys).result.settled


def test_tight_grids_form_from_shuffled_places():
    grid = 0.3 * np.array([[x, y] for x in (-1, 0, 1) for y in (-1, 0, 1)])
    shuffles = [np.random.default_rng(seed).permutation(grid) for seed in range(8)]
    formed(on_wifi(3 * starts, grid, duration=90) for starts in shuffles)


def test_radii_in_one_dimension():
    formed([on_wifi([-2, 0.5, 3], [-0.3, 0, 0.3], BALL)])
    blocked = simulate(on_wifi([-1, 1], [0.5, -0.5], BALL))  # there is no way past on a line
    assert_figures_match_the_trace(blocked)
    assert not blocked.result.settled
    assert blocked.result.contacts == 0


def test_radii_in_three_dimensions():
    axes = np.vstack([np.eye(3), -np.eye(3)])
    swaps = [on_wifi(axes, -axes, BALL), on_wifi(axes[2::3], -axes[2::3], BALL)]
    formed(swaps + [changed(keys, simulation={"loss": 0, "noise": 0}) for keys in swaps])


def test_radii_with_no_speed_limit():
    places, _ = circle(4, 1)
    formed(seeded(on_wifi(places, -places, {"radius": 0.1}), 4))


@pytest.mark.parametrize("name", ["hexagon_turtlebots", "rendezvous_lossy"])
def test_sliding_holds_against_drift_that_pushes_average_off(name):
    drift = {"actual": {}, "anchor": "start", "disturbance": {"amplitude": [0.03, -0.04]}}
    keys = changed(name, defaults=drift, simulation={"duration": 45})
    held = formed(seeded(changed(keys, protocol=SLIDING), 4), within=0.005)[0]
    late = held.trace.t > 35
    assert np.linalg.norm(held.trace.s[late], axis=2).max() < 0.01
    pushed = simulate(keys).result
    assert math.dist(pushed.final, pushed.expected) > 0.01


def test_contacts_are_counted_and_fail_the_run():
    gales = [{"amplitude": [1, 0]}, None, None]  # r0 is blown through r1, and passes r2 by
    places = [[-1, 0], [0, 0], [0, 3]]
    run = simulate(on_wifi(places, places, duration=3, disturbance=gales))
    assert_figures_match_the_trace(run)
    assert run.result.contacts == 1
    assert not run.result.succeeded


def test_a_differential_robot_moves_along_the_arc_that_it_is_told():
    exact = changed("hexagon_turtlebots", defaults={"actual": {}}, simulation={"duration": 5})
    trace = simulate(exact).trace
    speed = (trace.command @ [1, 1j] * np.exp(-1j * trace.heading)).real[:-1]
    turn = trace.turn_rate[:-1] / 20
    headings = trace.heading[:-1] + turn * (np.arange(200)[:, None, None] + 0.5) / 200
    arcs = speed / 20 * np.exp(1j * headings).mean(axis=0)
    np.testing.assert_allclose(np.diff(trace.heading, axis=0), turn, atol=1e-12)
    np.testing.assert_allclose(np.diff(trace.position @ [1, 1j], axis=0), arcs, atol=1e-9)
