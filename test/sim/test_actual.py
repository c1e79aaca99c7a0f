"""Each `actual` property against its closed form, and what it does to a whole fleet."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ftc_consensus import load, simulate
from ftc_consensus.safety.kernel import Command
from ftc_consensus.sim.plant.bases import Bases
from rigs.fleets import random_fleet
from rigs.simulated import changed, fleet, simulate_all

STEP = 0.05
T = STEP * np.arange(41)


def pair(actual, dimensions=2, rate=None, noise=0, **keys):
    """r0 has the `actual` and r1 has none. Both start at the origin."""
    keys = {"drive": "differential" if dimensions == 2 else "holonomic"} | keys
    starts, each = np.zeros((2, dimensions)), {"actual": [actual, None]}
    return Bases([load(fleet(starts, each, defaults=keys, simulation={"noise": noise}))], rate)


def hold(bases, velocity, turn_rate=0.0, steps=40):
    """Drive both on one twist. Gives r0's poses, with the heading last, from now to the end."""
    poses = [[*bases.position[:, 0], bases.heading[0]]]
    for _ in range(steps):
        bases.drive(np.array([velocity, velocity], dtype=float).T, np.full(2, turn_rate), None)
        poses.append([*bases.position[:, 0], bases.heading[0]])
    return np.array(poses).T


def watch(bases, velocity, turn_rate=0.0, steps=40):
    """The same, but gives r0's readings, with time along the last axis."""
    readings = [bases.read()]
    for _ in range(steps):
        hold(bases, velocity, turn_rate, 1)
        readings.append(bases.read())
    return type(readings[0])(*(np.stack(f, -1)[..., 0, :] for f in zip(*readings, strict=True)))


def close(got, expected):
    assert_allclose(got, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("rate", [20, 130])
@pytest.mark.parametrize("lag", [0, 0.02, 0.15, 0.437, 1e15])
def test_a_command_acts_after_the_dead_time(lag, rate):
    acting = np.maximum(np.arange(rate + 1) / rate - lag, 0)
    close(hold(pair({"lag": lag}, rate=rate), [0.2, 0], steps=rate)[0], 0.2 * acting)
    close(hold(pair({"lag": lag}, rate=rate), [0, 0], 1.5, steps=rate)[2], 1.5 * acting)


@pytest.mark.parametrize(("lag", "tau"), [(0, 0.3), (0.12, 0.3), (0.12, 0.004)])
def test_motors_reach_their_speed_exponentially(lag, tau):
    acting = np.maximum(T - lag, 0)
    way = acting - tau * (1 - np.exp(-acting / tau))
    close(hold(pair({"lag": lag, "motor_lag": tau}), [0.2, 0])[0], 0.2 * way)
    close(hold(pair({"lag": lag, "motor_lag": tau}), [0, 0], -1)[2], -way)


def test_slip_shortens_the_arc_and_keeps_its_radius():
    angle = 0.75 * 0.8 * T
    circle = [0.25 * np.sin(angle), 0.25 * (1 - np.cos(angle)), angle]
    close(hold(pair({"slip": 0.25}), [0.2, 0.1], 0.8), circle)


def test_a_disturbance_neither_lags_nor_slips():
    bases = pair({"lag": 1, "slip": 0.5, "dead_band": 1})
    bases.drive(np.zeros((2, 2)), np.zeros(2), np.full((2, 2), 0.2))
    close(bases.position, 0.2 * STEP)


@pytest.mark.parametrize("sign", [1, -1])
def test_dead_bands_drop_small_commands_and_pass_the_rest_whole(sign):
    bands = {"dead_band": 0.02, "turn_dead_band": 0.1}
    close(hold(pair(bands), [sign * 0.019, 0], sign * 0.11), [0 * T, 0 * T, sign * 0.11 * T])
    close(hold(pair(bands), [sign * 0.021, 0], sign * 0.09), [sign * 0.021 * T, 0 * T, 0 * T])


def test_a_holonomic_dead_band_is_on_the_whole_speed():
    close(hold(pair({"dead_band": 0.049}, 3), [0, 0.03, 0.04])[:3, -1], [0, 0.06, 0.08])
    close(hold(pair({"dead_band": 0.051}, 3), [0, 0.03, 0.04]), 0)


@pytest.mark.parametrize("real", [0.5, None, 2])
def test_real_limits_replace_the_declared_ones(real):
    def bases(key):
        return pair({key: real} if real else {"slip": 0}, **{key: 1})

    limit = real or 1
    close(hold(bases("max_speed"), [9, 0])[0], limit * T)
    close(hold(bases("max_turn_rate"), [0, 0], -9)[2], -limit * T)
    close(np.diff(hold(bases("max_acceleration"), [9, 0])[0]) / STEP, limit * T[1:])


def test_the_turn_rate_ramps_up_and_down():
    bases = pair({"max_turn_acceleration": 2})
    close(np.diff(hold(bases, [0, 0], 1.5)[2]) / STEP, np.minimum(2 * T[1:], 1.5))
    close(np.diff(hold(bases, [0, 0], 0)[2]) / STEP, np.maximum(1.5 - 2 * T[1:], 0))


def test_the_outer_wheel_sets_the_pace_of_an_arc():
    angle = 2 * T * 0.2 / (0.2 + 2 * 0.08)
    circle = [0.1 * np.sin(angle), 0.1 * (1 - np.cos(angle)), angle]
    close(hold(pair({"track": 0.16}, max_speed=0.2), [0.2, 0], 2), circle)


def test_all_limits_hold_at_once_on_random_commands():
    bases = pair({"track": 0.5, "max_turn_acceleration": 6}, max_speed=0.4, max_acceleration=0.5)
    speeds, turns = [0], [0]
    for speed, turn in np.repeat(np.random.default_rng(0).uniform(-2, 2, (30, 2)), 15, axis=0):
        bases.position, bases.heading = np.zeros((2, 2)), np.zeros(2)
        x, _, angle = hold(bases, [speed, 0], turn, 1)[:, 1]
        speeds.append(x / np.sinc(angle / np.pi) / STEP)
        turns.append(angle / STEP)
    close(np.max(np.abs(speeds) + 0.25 * np.abs(turns)), 0.4)
    close(np.abs(np.diff([speeds, turns])).max(axis=1) / STEP, [0.5, 6])


@pytest.mark.parametrize("age", [0.02, 0.15, 0.437, 1e15])
def test_a_pose_shows_the_robot_as_it_was(age):
    then = np.maximum(T - age, 0)
    close(watch(pair({"pose_age": age}), [0.2, 0]).position[0], 0.2 * then)
    close(watch(pair({"pose_age": age}), [0, 0], 4).heading, 4 * then)


def test_poses_age_on_ticks_that_no_one_reads():
    bases = pair({"pose_age": 0.3})
    hold(bases, [0.2, 0])
    close(bases.read().position[0], [0.2 * 1.7, 0.2 * 2])


@pytest.mark.parametrize("pose_rate", [4, 7, 20, 33])
def test_poses_come_at_their_rate_and_are_held(pose_rate):
    number = np.arange(41) * pose_rate // 20
    seen = watch(pair({"pose_rate": pose_rate, "pose_age": 0.08}, noise=0.01), [0.2, 0])
    close(seen.true_position[0], 0.2 * np.maximum(number / pose_rate - 0.08, 0))
    assert_array_equal(seen.fresh, np.diff(number, prepend=-1) > 0)
    assert_array_equal(np.diff(seen.position[1]) != 0, seen.fresh[1:])


def test_a_mounted_frame_circles_a_robot_that_turns_on_the_spot():
    seen = watch(pair({"mount": [-0.03, 0.04, 0.2]}), [0, 0], 1)
    close(seen.position[0] + 1j * seen.position[1], (-0.03 + 0.04j) * np.exp(1j * T))
    close([seen.heading, seen.true_heading], [T + 0.2, T])
    close(seen.true_position, 0)


def test_noise_has_its_size_and_leaves_the_truth_alone():
    seen = watch(pair({"heading_noise": 0.03}, noise=0.002), [0, 0], steps=1000)
    samples = [*seen.position, seen.heading]
    assert_allclose(np.std(samples, axis=1), [0.002, 0.002, 0.03], rtol=0.08)
    assert_allclose(np.corrcoef(samples), np.eye(3), atol=0.1)
    assert not seen.true_heading.any() and not seen.true_position.any()


@pytest.mark.parametrize("actual", [None, {"heading_noise": 0.1, "pose_rate": 5}])
def test_a_tick_is_measured_once_and_a_moved_robot_is_seen_at_the_next_sample(actual):
    bases = pair(actual, noise=0.01)
    first = [field.copy() for field in bases.read()]
    bases.position[0] += 3
    np.testing.assert_equal(list(bases.read()), first)
    hold(bases, [0, 0], steps=4)
    close(bases.read().true_position, [[3, 3], [0, 0]])


@pytest.mark.parametrize("actual", [None, {"slip": 0}])
def test_a_twist_is_in_the_robots_own_frame(actual):
    close(hold(pair(actual, 3, heading=np.pi / 2), [1, 2, 3])[:3, -1], [-4, 2, 6])
    close(hold(pair(actual, 1, heading=0.7), [np.cos(0.7), -np.sin(0.7), 0])[0], T)


def test_a_turned_tracker_sends_the_robot_off_by_its_angle():
    bases = pair({"mount": [0, 0, 0.3]}, drive="holonomic", heading=1)
    bases.step(Command(np.array([[1.0, 1], [0, 0]]), np.zeros(2)), None)
    close(bases.position / STEP, [[np.cos(0.3), 1], [-np.sin(0.3), 0]])


def test_a_command_is_read_by_the_old_heading_that_it_was_made_for():
    bases = pair({"pose_age": 9})
    hold(bases, [0, 0], np.pi / 4)
    bases.step(Command(np.array([[1.0, 1], [0, 0]]), np.zeros(2)), None)
    close(bases.position / STEP, [[0, 0], [1, 0]])


def test_fleets_give_the_same_bits_alone_and_side_by_side():
    sensing = {"pose_age": 0.07, "pose_rate": 13, "heading_noise": 0.02, "mount": [0.01, 0, 0.1]}
    moving = {"lag": 0.33, "motor_lag": 0.1, "track": 0.16, "max_turn_acceleration": 4}
    fleets = [changed(random_fleet(seed), simulation={"duration": 3}) for seed in range(5)]
    fleets[1]["defaults"] = {"actual": sensing}
    fleets[2]["robots"]["r2"]["actual"] = moving
    fleets[3]["defaults"] = {"drive": "holonomic", "actual": sensing | {"lag": 0.06, "slip": 0.1}}
    fleets[4]["defaults"] = {"drive": "holonomic"}
    for keys, together in zip(fleets, simulate_all(fleets), strict=True):
        np.testing.assert_equal(vars(together.trace), vars(simulate(keys).trace))


def test_the_trace_holds_the_axle_while_the_controller_places_the_tracked_point():
    keys = fleet([[0, 0], [2, 0]], defaults={"actual": {"mount": [0, 0.3, 0]}})
    position = simulate(changed(keys, simulation={"duration": 10})).trace.position
    close(position[[0, -1]], [[[0, 0], [2, 0]], [[1, -0.3], [1, -0.3]]])
