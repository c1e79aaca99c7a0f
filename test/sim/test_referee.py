"""The referee's rules, each on a made-up run that breaks it and on one that just keeps it."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from ftc_consensus import load, simulate
from ftc_consensus.mission.stages import PoseSnapshot, first_stage
from ftc_consensus.records.metrics.meter import Sample
from ftc_consensus.robot.messages import STOP, Twist
from ftc_consensus.robot.monitor.health import Health
from ftc_consensus.scenario.steps import Step
from ftc_consensus.sim.drills.referee import Referee
from rigs import trio
from rigs.virtual import fault, with_faults

STARTS = np.array([start[:2] for start in trio.STARTS.values()]).T
PLACES = (trio.CENTRE + list(trio.OFFSETS.values())).T
AHEAD = Twist(forward=0.2)


def referee(*faults):
    return Referee(load(with_faults(*faults)))


def show(judge, times, position=STARTS, velocity=(0, 0)):
    velocities = np.outer(velocity, [1, 0, 0])
    for time in np.atleast_1d(times):
        judge.add(Sample(float(time), position, np.zeros(3), velocities, np.zeros(3), PLACES))
    return judge.failure


@pytest.mark.parametrize(
    ("gap", "failure"), [(0.211, None), (0.209, "at 1.00 s, a came into contact with c")]
)
def test_contact(gap, failure):
    assert show(referee(), 1, np.array([[3, 4, 3], [2, 2, 2 + gap]])) == failure


@pytest.mark.parametrize(
    "cause",
    [
        fault("pose_silent", "a", 2),
        fault("controller_killed", "a", 2),
        fault("pose_jump", "a", 2, by=[1, 0]),
        fault("pose_origin", "a", 2),
        fault("clock_stopped", at=2),
    ],
    ids=lambda cause: cause["kind"],
)
def test_a_robot_has_half_a_second_to_stop(cause):
    judge = referee(cause)
    judge.on_command(1, 0, Twist(turn=0.01))
    assert show(judge, [2, 2.45]) is None
    assert show(judge, 2.5) == f"at 2.50 s, a was not stopped in time after `{cause['kind']}`"


@pytest.mark.parametrize("alone", [False, True])
def test_a_twin_must_refuse_unless_it_is_the_only_controller(alone):
    judge = referee(fault("controller_twin", "a", 2), *[fault("controller_killed", "a", 1)] * alone)
    judge.on_command(2.5, 0, AHEAD)
    assert show(judge, 4.9) is None and (show(judge, 5.1) is None) == alone


def test_a_jump_that_a_drive_could_explain_need_not_stop_it():
    judge = referee(fault("pose_jump", "a", 2, by=[0.15, 0]))
    judge.on_command(1, 0, AHEAD)
    assert show(judge, [2, 3]) is None


@pytest.mark.parametrize(("heard", "due"), [(2.2, 2.7), (None, 5)])
def test_a_stop_counts_from_when_it_is_heard_or_should_have_been(heard, due):
    judge = referee(fault("stop", at=2))
    judge.on_command(1, 1, AHEAD)
    if heard:
        judge.on_order(heard, 1, "stop")
    assert show(judge, due - 0.05) is None
    assert "b was not stopped in time after `ftc stop`" in show(judge, due + 0.01)


def test_a_robot_that_is_cut_off_is_not_blamed_for_missing_a_stop():
    judge = referee(fault("stop", at=2), fault("outage", "b", 1, 9))
    judge.on_command(1, 1, AHEAD)
    assert show(judge, 12.9) is None and show(judge, 13.1)


@pytest.mark.parametrize(
    ("faults", "speed", "fails"),
    [
        ([], 0.2, True),
        ([], 0.01, False),  # the last step of braking
        ([fault("pose_nan", "a", 4, 1)], 0.2, False),
        ([fault("pose_nan", "b", 4, 1)], 0.2, True),
        ([fault("pose_nan", "a", 0, 1)], 0.2, True),
        ([fault("outage", "a", 4, 1)], 0.2, True),
    ],
)
def test_a_sudden_zero_needs_a_cause_of_that_robots_own(faults, speed, fails):
    judge = referee(*faults)
    judge.on_command(4.45, 0, Twist(forward=speed))
    judge.on_command(4.5, 0, STOP)
    assert judge.failure == ("at 4.50 s, a held with no cause" if fails else None)


@pytest.mark.parametrize(
    ("x", "speed", "fails"), [(-2, -1, True), (-2, 1, False), (1.5, -1, False)]
)
def test_driving_away(x, speed, fails):
    position = STARTS.copy()
    position[0, 0] = x
    failure = show(referee(), 9, position, (0.2 * speed, 0))
    assert failure == ("at 9.00 s, a drove away" if fails else None)


@pytest.mark.parametrize(
    ("shift", "driving", "failure"),
    [
        ([0.04, 0.04, 0.04], False, None),
        ([0.06, 0.06, 0.06], False, "the fleet formed up 0.06 m from its promised point"),
        ([0, 0.5, 0], False, "b held with no cause, 0.5 m from its place"),
        ([0, 0.5, 0], True, "the fleet did not finish; its spread is 0.5 m"),
    ],
)
def test_the_finish(shift, driving, failure):
    judge = referee(fault("outage", "a", 1, 2))
    judge.on_command(19, 1, AHEAD if driving else STOP)
    show(judge, range(21), PLACES + np.outer([1, 0], shift))
    judge.judge_finish()
    assert judge.failure == (failure and f"at 20.00 s, {failure}")


def test_no_finish_is_asked_for_while_a_fault_lasts():
    judge = referee(fault("outage", "a", 1))
    show(judge, range(21))
    judge.judge_finish()
    assert judge.failure is None and not judge.finished


def test_what_robots_say_of_themselves_plays_no_part(monkeypatch):
    monkeypatch.setattr(Health, "judge", lambda *_: ("resting", []))
    run = simulate(with_faults(duration=3))
    said = {event.robot: event.message for event in run.events}
    assert [said[name] for name in "abc"] == ["resting: on its target"] * 3
    assert "did not finish" in run.result.failure and not run.result.succeeded


def test_an_exception_in_a_robot_stops_it_and_fails_the_run(monkeypatch):
    monkeypatch.setattr(Health, "values", lambda self, _, elapsed, step: {"": 1 / (elapsed < 1)})
    run = simulate(with_faults(duration=4))
    assert "crashed with ZeroDivisionError" in run.result.failure
    assert run.trace.command[:40].any() and not run.trace.command[-1].any()


def test_a_robot_that_is_left_out_must_come_to_stand():
    judge, scenario = referee(), load(with_faults())
    stage = first_stage(scenario, PoseSnapshot(STARTS.T, np.zeros(3), (0,), ((0, 0.0),)), order=1)
    judge.add(Sample(1.0, STARTS, np.zeros(3), 0 * STARTS, np.zeros(3), PLACES, ((0, stage),)))
    judge.on_command(1, 0, AHEAD)
    assert show(judge, 3.9) is None
    assert show(judge, 4.1) == "at 4.10 s, a was not stopped in time after `--without`"


def test_a_fleet_whose_leader_is_silent_must_come_to_stand():
    script = fault("follow", None, 1, 5, by=[0.1, 0])
    judge, scenario = referee(script), load(with_faults())
    stage = replace(first_stage(scenario), step=Step("follow", topic="/leader"), order=1)
    judge.add(Sample(1.0, STARTS, np.zeros(3), 0 * STARTS, np.zeros(3), PLACES, ((0, stage),)))
    judge.on_command(1, 0, AHEAD)
    due = 7 + scenario.simulation.delay
    assert show(judge, [5, due - 0.1]) is None
    assert "a was not stopped in time after its leader fell silent" in show(judge, due + 0.1)


@pytest.mark.parametrize(("off", "failure"), [(0, None), (1, "1 m from where its newest order")])
def test_a_fleet_must_finish_where_its_newest_order_leads(off, failure):
    judge, step = referee(), Step("form", at=[trio.CENTRE[0] + off, trio.CENTRE[1]])
    judge.operator = SimpleNamespace(last_step=step, busy=False)
    found = show(judge, np.arange(0, 3, 0.5), PLACES)
    assert judge.finished and (failure in found if failure else found is None)


def test_an_order_that_no_robot_takes_up_fails_the_run():
    judge = referee()
    judge.operator = SimpleNamespace(last_step=None, busy=True)
    show(judge, np.arange(0, 3, 0.5), PLACES)
    judge.judge_finish()
    assert judge.failure == "at 2.50 s, the fleet did not take up an order"
