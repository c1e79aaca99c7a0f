"""Bases that are late, slow, tracked off the axle or deaf to small commands, and never say so."""

import itertools
import math

import numpy as np
import pytest

from ftc_consensus import load, sweep
from ftc_consensus.assembly.controllers import controller_for
from ftc_consensus.control.identification.lag import LagEstimator
from ftc_consensus.geometry.vectors import rotated
from ftc_consensus.scenario.build.profiles import PROFILES
from ftc_consensus.sim.batched import loop as batched_loop
from rigs.fleets import crowd, crowded_fleet, lagged, random_fleet
from rigs.simulated import changed, fleet, simulate_all

BURGER = "turtlebot3_burger"


@pytest.fixture
def learnt(monkeypatch):
    """Runs fleets side by side, and gives the runs and what all their robots have learnt."""

    def run(fleets):
        made = []
        monkeypatch.setattr(
            batched_loop, "controller_for", lambda f: made.append(controller_for(f)) or made[0]
        )
        return simulate_all(fleets), made[0].predictor

    return run


def pair(actual, profile=BURGER, duration=30, **keys):
    """Two who face away from each other, and must turn and drive 1.5 m each to their places."""
    return fleet(
        [[-2, 0.2], [2, -0.2]],
        {"offset": [[-0.5, 0], [0.5, 0]], "heading": [2.5, -1.0]},
        protocol={"lambda": 0.2, "rho": 0.1},
        control={"max_delay": 0.1},
        defaults={"profile": profile, "actual": actual, **keys},
        simulation={"duration": duration, "delay": 0.1, "loss": 0.3, "noise": 0.002},
    )


def rests(run, seconds=3):
    late = run.trace.t > run.trace.t[-1] - seconds
    return not (run.trace.command[late].any() or run.trace.turn_rate[late].any())


def assert_all_form_and_rest(runs):
    outcomes = [(run.result.settled, rests(run), run.result.contacts) for run in runs]
    assert outcomes == [(True, True, 0)] * len(runs)


def test_the_learnt_lag_is_the_dead_time_plus_the_age_of_the_pose(learnt):
    cases = [(0, 0), (0.25, 0), (0, 0.4), (0.33, 0.32), (1, 0.2)]
    profiles = (BURGER, "jackal", "dingo_o")
    fleets = [pair({"lag": a, "pose_age": b}, profile) for profile in profiles for a, b in cases]
    runs, known = learnt(fleets)
    truth = np.repeat([a + b for a, b in cases] * len(profiles), 2)
    np.testing.assert_allclose(known.lag, truth, atol=0.07)
    assert_all_form_and_rest(runs)


def test_the_learnt_lag_includes_the_time_constant_of_the_motors(learnt):
    cases = [(0, 0.25), (0, 0.6), (0.2, 0.4), (0.4, 0.15)]
    runs, known = learnt([pair({"lag": a, "motor_lag": b}) for a, b in cases])
    np.testing.assert_allclose(known.lag, np.repeat(np.sum(cases, axis=1), 2), atol=0.12)
    assert_all_form_and_rest(runs)


def test_a_wrong_first_guess_is_unlearnt(learnt):
    runs, known = learnt([pair({"lag": 0}, lag=0.8), pair({"lag": 0.6}, lag=0.1)])
    np.testing.assert_allclose(known.lag, [0, 0, 0.6, 0.6], atol=0.07)
    assert_all_form_and_rest(runs)


def test_late_fleets_form_up_and_rest_without_contact():
    most = dict.fromkeys(PROFILES, 0.4) | {BURGER: 0.65}
    fleets = [lagged(random_fleet(seed, (p,)), most[p]) for p in PROFILES for seed in range(4)]
    assert_all_form_and_rest(simulate_all(changed(f, simulation={"duration": 65}) for f in fleets))


def test_without_learning_the_same_lag_causes_contacts(monkeypatch):
    late = {"defaults": {"actual": {"lag": 0.65}}, "simulation": {"duration": 15}}
    fleets = [changed(crowded_fleet(seed), **late) for seed in range(6)]
    assert not any(run.result.contacts for run in simulate_all(fleets))
    monkeypatch.setattr(LagEstimator, "_choose", lambda self, telling: None)
    assert any(run.result.contacts for run in simulate_all(fleets))


def test_a_long_lag_slows_a_robot_and_a_longer_one_holds_it(learnt):
    (slowed, held), known = learnt([pair({"lag": 1.6}, duration=20), pair({"lag": 3}, duration=20)])
    speed = np.linalg.norm(slowed.trace.command[slowed.trace.t > 10], axis=2)
    assert speed.max() == pytest.approx(0.21 * (0.8 / 1.6) ** 2, rel=0.15)
    assert not known.pace[2:].any() and rests(held, seconds=15)
    assert np.linalg.norm(held.trace.position - held.trace.position[0], axis=2).max() < 0.3


def test_a_slow_base_is_not_taken_for_a_late_one(learnt):
    (run,), known = learnt([pair({"max_speed": 0.05}, duration=45)])
    assert known.lag.max() < 0.3 and not known.mount.any()
    assert run.result.settling_time < 1.25 * 1.5 / 0.05


def test_slow_motors_are_not_taken_for_a_mount_or_a_dead_band(learnt):
    slow = {"defaults": {"actual": {"motor_lag": 0.6}}, "simulation": {"duration": 50}}
    runs, known = learnt([changed(random_fleet(seed), **slow) for seed in range(6)])
    assert abs(known.mount).max() < 0.025 and np.mean(known.least_speed > 0) < 0.1
    assert_all_form_and_rest(runs)


@pytest.mark.parametrize("lag", [0, 0.3])
def test_a_robot_tracked_off_its_axle_comes_to_rest_with_its_axle_in_place(learnt, lag):
    angles = np.arange(8) * np.pi / 4
    mounts = [[size * np.cos(a), size * np.sin(a)] for size in (0.01, 0.05) for a in angles]
    runs, known = learnt([pair({"mount": [*mount, 0], "lag": lag}) for mount in mounts])
    np.testing.assert_allclose(known.mount.T, np.repeat(mounts, 2, axis=0), atol=0.015)
    assert_all_form_and_rest(runs)


def test_a_likely_tracked_point_is_kept_when_the_lag_turns_out_to_be_shorter(learnt):
    _, known = learnt([pair({"mount": [0.05, 0, 0]}, duration=5)])
    for lag in (0.6, 0.2):
        known._mount._note_lag(np.full(2, lag))
    np.testing.assert_allclose(known.mount.T, [[0.05, 0]] * 2, atol=0.015)


def test_a_robot_comes_to_rest_in_place_despite_a_dead_band():
    bands = [{"dead_band": speed, "turn_dead_band": 4 * speed} for speed in (0.02, 0.05, 0.08)]
    fleets = [pair(band | {"lag": lag}, duration=40) for band in bands for lag in (0, 0.2, 0.6)]
    assert_all_form_and_rest(simulate_all(fleets))


@pytest.mark.parametrize("profile", [BURGER, "create3", "dingo"])
def test_commands_obey_the_wheels_and_the_turn_acceleration(profile):
    keys = [changed(random_fleet(seed, (profile,)), simulation={"duration": 15}) for seed in (0, 1)]
    base = PROFILES[profile]
    for run in simulate_all(keys):
        speed, turn = np.linalg.norm(run.trace.command, axis=2), run.trace.turn_rate
        outer_wheel = speed + abs(turn) * base.get("track", 0) / 2
        assert 0.9 * base["max_speed"] < outer_wheel.max() <= base["max_speed"] + 1e-12
        change = abs(np.diff(turn, axis=0, prepend=0)).max() * 20
        assert change <= base.get("max_turn_acceleration", np.inf)


def test_sliding_holds_its_place_against_a_drift_when_it_is_late():
    keys = pair({"lag": 0.6}, anchor="start", disturbance={"amplitude": [0.04, 0.03]}, duration=40)
    (run,) = simulate_all([changed(keys, protocol={"name": "sliding", "d": 0.05})])
    # Left out of the prediction, the drift would hold it off by 0.05 m/s × 0.6 s.
    assert (
        np.linalg.norm((run.trace.position - run.trace.target)[-100:].mean(axis=0), axis=1).max()
        < 0.01
    )


def test_a_profile_keeps_working_with_another_drive():
    assert load(pair({}, "dingo", drive="holonomic")).robots.drive[0] == "holonomic"


def test_a_crowd_keeps_apart_before_it_has_learnt_its_lag():
    crowds = [lagged(crowded_fleet(seed), 0.65) for seed in (189, 273, 289)]  # late and close pairs
    for run in simulate_all([changed(keys, simulation={"duration": 5}) for keys in crowds]):
        assert run.result.min_distance > 2 * 0.0925 + 0.01


def test_robots_that_set_off_together_allow_for_what_they_cannot_see_yet():
    late = {"defaults": {"actual": {"lag": 0.65}}, "simulation": {"duration": 6}}
    crowds = [changed(crowded_fleet(seed), **late) for seed in (265, 282, 285, 289)]
    assert not any(run.result.contacts for run in simulate_all(crowds))


def test_noise_does_not_choose_a_long_lag_before_the_pose_answers():
    predictor = controller_for([load(crowd(100, "create3"))]).predictor
    rng, forward, turn = np.random.default_rng(0), np.outer([0.1, 0], np.ones(100)), np.ones(100)
    for moving in [True] * 3 + [False] * 50 + [True] * 10:  # a stop just after the start
        if moving:
            poses = predictor.step(rng.normal(0, 0.002, (2, 100)), rng.normal(0, 0.005, 100))
            heading = poses.predicted_heading
            predictor.record(rotated(forward, heading), heading, turn)
        else:
            predictor.idle(0 * forward, 0 * turn, 0 * turn)
    assert predictor.lag.min() > 0.3 and predictor.lag.max() < 1.2


def test_late_robots_still_learn_a_tracked_point_that_is_5_cm_off():
    """Without it, about half of these fleets would rest outside their tolerance."""
    fleets = [random_fleet(seed) for seed in range(100, 120)]
    for seed, keys in enumerate(fleets):
        for robot, angle in zip(keys["robots"].values(), itertools.count(seed, 2.4)):
            robot["actual"] = {"mount": [0.05 * math.cos(angle), 0.05 * math.sin(angle), 0]}
        keys["simulation"]["duration"] = 35
    results = sweep([lagged(keys, 0.65) for keys in fleets], workers=1)
    assert sum(result.settled for result in results) >= 17
