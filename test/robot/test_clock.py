"""/clock at every pace, read as a node reads it: after each message, and by a wall timer."""

from types import SimpleNamespace

import numpy as np
import pytest

from ftc_consensus.robot.command_topic import CommandTopic
from ftc_consensus.robot.messages import Output
from ftc_consensus.robot.timing.clock import Clock, Timer
from ftc_consensus.robot.timing.pacing import Pacer
from ftc_consensus.robot.watchdog import Watchdog

PERIOD = 0.05


def ticking(rate, step, seconds, wall=0.0, reading=7.0):
    """(wall time, reading) for so many simulated seconds."""
    return [(wall + k * step / rate, reading + k * step) for k in range(round(seconds / step) + 1)]


def wakes(readings, until=None):
    """(wall time, its own time, timing) for each wake of a core."""
    woken, clock = [], Clock(PERIOD)

    def wake(now, timing):
        woken.append((wall, now, timing))
        return Output(presence="said" if timing.presence else None)

    own = SimpleNamespace(pose=None, filter=None)
    core = SimpleNamespace(period=PERIOD, beat_period=0.5, own=own, wake=wake)
    pacer = Pacer(core, clock)
    polls = [(wall, None) for wall in np.arange(0.001, until or readings[-1][0], PERIOD / 4)]
    for wall, reading in sorted([*readings, *polls], key=lambda event: event[0]):
        if reading is not None:
            clock.on_reading(wall, reading)
        pacer.poll(wall)
    return woken


def faults(woken, after):
    return {timing.fault for wall, _, timing in woken if wall > after}


@pytest.mark.parametrize("rate", [0.05, 0.3, 1, 20])
@pytest.mark.parametrize("step", [0.001, 0.03, 0.05])
def test_at_any_pace_the_law_steps_by_the_clock_and_the_rest_by_the_wall(rate, step):
    woken = wakes(ticking(rate, step, 6))
    assert sum(timing.step for *_, timing in woken) == pytest.approx(6 / PERIOD, abs=1)
    assert faults(woken, after=2.01 * step / rate) == {None}
    for chore, most in [("heartbeat", 0.12), ("presence", 0.62)]:
        times = [wall for wall, _, timing in woken if getattr(timing, chore)]
        assert np.diff([0, *times, 6 / rate]).max() < most


@pytest.mark.parametrize("rate", [0.5, 1])
def test_a_clock_at_10_hz_is_filled_in(rate):
    woken = wakes(ticking(rate, 0.1, 10))
    steps = [wall for wall, _, timing in woken if timing.step and wall > 1]
    assert np.diff(steps) * rate == pytest.approx(PERIOD, abs=0.015)
    assert faults(woken, after=1) == {None}


def test_a_clock_that_the_computer_cannot_keep_up_with_is_a_fault_until_it_slows():
    woken = wakes(ticking(50, 0.2, 50) + ticking(1, 0.05, 2, wall=1.05, reading=57.05))
    assert "too fast" in next(timing.fault for wall, _, timing in woken if wall > 0.5)
    assert faults(woken, after=2) == {None}


@pytest.mark.parametrize(("rate", "step"), [(1, 0.001), (1, 0.1), (0.2, 0.05), (20, 0.05), (1, 1)])
def test_a_stop_is_seen_within_half_a_second(rate, step):
    woken = wakes(ticking(rate, step, 5), until=5 / rate + 2)
    assert faults(woken, after=5 / rate + 0.4) == {"/clock has stopped"}


def test_a_long_pause_takes_no_time_and_does_not_make_the_next_harder_to_see():
    woken = wakes(ticking(1, 0.01, 1) + ticking(1, 0.01, 0.02, wall=100, reading=8.01), until=101)
    assert woken[-1][1] == pytest.approx(1.03)
    assert next(timing.fault for wall, _, timing in woken if wall >= 100.01) is None
    assert faults(woken, after=100.4) == {"/clock has stopped"}


@pytest.mark.parametrize("by", [0.001, 0.4, 1.8])
def test_one_new_reading_does_not_end_a_stop(by):
    woken = wakes([*ticking(1, 0.01, 1), (2, 8 + by)], until=3)
    assert faults(woken, after=1.4) == {"/clock has stopped"}


def test_a_reading_just_before_each_wake_costs_no_step():
    clock, timer, due = Clock(PERIOD), Timer(PERIOD), []
    for k in range(20):
        for wall in (k * PERIOD - 0.0003 * (k % 2), k * PERIOD):
            clock.on_reading(wall, wall)
        due.append(timer.due(clock.now(wall)))
    assert all(due)


def test_a_clock_that_only_repeats_itself_has_not_begun():
    woken = wakes([(k / 10, 0.0) for k in range(20)])
    assert ["waiting for /clock" in fault for fault in faults(woken, after=0)] == [True]


@pytest.mark.parametrize("apart", [0.4, 100])
def test_two_clocks_on_one_topic_hold_the_robot(apart):
    woken = wakes(ticking(1, 0.02, 5) + ticking(1, 0.02, 5, wall=0.01, reading=7 + apart))
    assert all("jumped" in fault for fault in faults(woken, after=0.1))
    assert (np.diff([now for _, now, _ in woken]) >= 0).all()


def test_readings_that_are_a_little_out_of_order_are_no_jump():
    woken = wakes(ticking(1, 0.02, 5) + ticking(1, 0.02, 4, wall=0.05))
    assert faults(woken, after=0.1) == {None} and woken[-1][1] == pytest.approx(5)


@pytest.mark.parametrize(("wall", "simulated"), [(0.31, 0), (0.03, 0.31)])
def test_the_watchdog_counts_on_the_faster_clock(wall, simulated):
    watchdog = Watchdog(CommandTopic("/cmd_vel", "twist"))
    watchdog.on_heartbeat(50, "twist /cmd_vel", 5)
    assert not watchdog.check(50.29, 5.29)
    assert watchdog.check(50 + wall, 5 + simulated)
