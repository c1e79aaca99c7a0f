"""A base with no `actual` is what its file declares: its wheels, its turning and its lag."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ftc_consensus import load, simulate, to_dict
from ftc_consensus.sim.plant.bases import Bases
from rigs.simulated import changed, fleet

STEP = 0.05
T = STEP * np.arange(1, 41)


def driven(twists, actual=None, **keys):
    """The speed and turn rate that a differential base makes of each twist."""
    defaults = {"drive": "differential", "actual": actual or {}} | keys
    bases, made = Bases([load(fleet(np.zeros((2, 2)), defaults=defaults))]), []
    for speed, turn in twists:
        position, heading = bases.position[:, 0] @ [1, 1j], bases.heading[0]
        bases.drive(np.array([[speed] * 2, [0, 0]]), np.full(2, turn), None)
        half = (bases.heading[0] - heading) / 2
        chord = (bases.position[:, 0] @ [1, 1j] - position) * np.exp(-1j * (heading + half))
        made.append([chord.real / np.sinc(half / np.pi), 2 * half])
    return np.array(made).T / STEP


def test_the_turn_rate_ramps_up_and_down():
    turn = driven([(0.0, 1.5)] * 40 + [(0.0, 0.0)] * 40, max_turn_acceleration=2)[1]
    assert_allclose(turn, np.r_[np.minimum(2 * T, 1.5), np.maximum(1.5 - 2 * T, 0)], atol=1e-9)


def test_the_outer_wheel_slows_the_whole_arc():
    share = 0.2 / (0.2 + 2 * 0.08)
    assert_allclose(driven([(0.2, 2.0)], track=0.16, max_speed=0.2)[:, 0], [0.2 * share, 2 * share])


def test_random_commands_are_limited_as_on_a_base_with_an_actual():
    limits = {"track": 0.5, "max_turn_acceleration": 6, "max_speed": 0.4, "max_acceleration": 0.5}
    twists = np.repeat(np.random.default_rng(0).uniform(-1, 1, (30, 2)) * [0.6, 2], 15, axis=0)
    speed, turn = driven(twists, **limits)
    assert np.max(abs(speed) + 0.25 * abs(turn)) == pytest.approx(0.4)
    assert_allclose(abs(np.diff([speed, turn])).max(axis=1) / STEP, [0.5, 6])
    assert_allclose([speed, turn], driven(twists, {"slip": 0}, **limits), atol=1e-9)


@pytest.mark.parametrize(
    ("actual", "dead_time"),
    [
        (None, 0.3),
        ({"dead_band": 0.01}, 0.3),
        ({"pose_age": 0.1}, 0.2),
        ({"pose_age": 0.5}, 0),
        ({"lag": 0.1}, 0.1),
        ({"lag": 0}, 0),
    ],
)
def test_a_base_has_its_declared_lag_unless_actual_says_otherwise(actual, dead_time):
    speed = driven([(0.2, 0.0)] * 40, actual, lag=0.3)[0]
    assert_allclose(speed, 0.2 * (dead_time + 1e-9 < T), atol=1e-9)


def test_a_declared_lag_is_simulated_and_saved_as_it_was_written():
    keys = fleet(
        [[0, 0], [2, 0]], defaults={"max_speed": 1, "lag": 0.3}, simulation={"duration": 2}
    )
    run, stated = simulate(keys), simulate(changed(keys, defaults={"actual": {"lag": 0.3}}))
    assert_allclose(run.trace.position, stated.trace.position)
    assert "actual" not in str(to_dict(run.scenario))
