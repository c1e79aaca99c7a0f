"""Whole robots that follow a /clock which jumps, stops or never begins. Their bases move on."""

import numpy as np
import pytest

from ftc_consensus.sim.events.timeline import Timeline
from rigs import trio
from rigs.misled import lagging, spread_trio
from rigs.virtual import Virtual, fault


@pytest.mark.parametrize("by", [-100, -0.5, 100, 1.7e9])
@pytest.mark.parametrize("at", [-1, 3])
def test_a_jump_holds_the_fleet_for_a_moment_and_is_left_out_of_its_time(at, by):
    run = Virtual(fault("clock_jump", at=at, by=by))
    run.run_to(max(at, 0) + 0.3)
    if at > 0:
        word = "back" if by < 0 else "forward"
        assert all(f"/clock jumped {word}" in run.status(name) for name in "abc")
        assert max(map(run.zero_since, "abc")) < at + 0.1
    run.assert_formed()
    assert run.now - 3 < float(run.values("a")["time"]) < run.now


def test_after_a_jump_back_robots_still_keep_apart():
    keys = trio.scenario(a={"offset": [0.9, -0.2]}, b={"offset": [-0.9, -0.2]})  # they must cross
    run = Virtual(fault("clock_jump", at=-1, by=-100), keys=keys)
    run.assert_formed()
    assert run.closest < 0.5


def test_a_reset_that_puts_the_robots_back_on_their_starts_begins_the_drive_again():
    first = Virtual()
    first.run_to(6)
    back = {name: np.subtract(trio.STARTS[name][:2], first.position(name)) for name in "abc"}
    assert min(map(np.linalg.norm, back.values())) > 0.5
    carried = [fault("carried", name, 6, by=way.tolist()) for name, way in back.items()]
    run = Virtual(fault("clock_jump", at=6, by=-6), *carried)
    run.run_to(6.9)
    assert np.allclose(run.core("a").peers.last_seen(1)[:2], run.position("b"), atol=0.01)
    run.assert_formed()


def reset_simulator(run):
    """Put the robots back on their starts, with their odometry at zero."""
    bases, robots = run.fleet._motors.bases, run.scenario.robots
    bases.position, bases.heading = robots.start.T.copy(), robots.heading.copy()
    bases._readings = None
    for robot in range(run.scenario.size):
        run.fleet._sensors.reset_odometry(robot)


def on_odometry(**own):
    keys = trio.scenario(**own)
    keys["defaults"] |= {"pose_source": "odometry", "actual": {"lag": 0.04}}
    return keys


@pytest.mark.parametrize("start", [[2.0, 1.0], [0.0, 0.0]])
@pytest.mark.parametrize("clock_at", [5.9, 6.01, 6.2])
def test_on_odometry_a_reset_of_the_simulator_begins_the_drive_again(start, clock_at):
    run = Virtual(fault("clock_jump", at=clock_at, by=-6), keys=on_odometry(a={"start": start}))
    run.run_to(6)
    assert np.linalg.norm(run.position("a") - start) > 0.5
    reset_simulator(run)
    run.assert_formed(run.scenario.expected, within=0.03)


def test_odometry_that_is_reset_as_the_clock_jumps_forward_is_not_believed():
    faults = fault("clock_jump", at=6, by=100), fault("odometry_reset", "a", 6.2)
    run = Virtual(*faults, keys=on_odometry())
    run.run_to(10)
    assert "its pose jumped" in run.status("a") and run.zero_since("a") < 6.5


def stall(run, seconds):
    """Wall time passes for the controllers, while the simulator and its /clock stand."""
    for _ in range(round(seconds / 0.05)):
        for node in run.fleet.controllers:
            node._epoch += 0.05
            node._work()
    for node in run.fleet.controllers:  # a real node is also polled at each message on /clock
        run.fleet.timeline.at(run.now + 0.001, node._work)


def drive_with_stalls(keys, every, seconds, until):
    """The run, and each of a's statuses in turn, on a /clock that stalls `every` so often."""
    run, statuses = Virtual(fault("clock_stopped", at=80, span=1), keys=keys), []
    for time in np.arange(0.15, until, every):
        run.run_to(time)
        stall(run, seconds)
        if seconds:
            assert not any(any(run.commands[name][-1][1]) for name in "abc")
        statuses.append(run.status("a"))
    return run, statuses


@pytest.mark.parametrize(("every", "seconds"), [(0.15, 0.35), (0.5, 0.35), (0.25, 1.5)])
@pytest.mark.parametrize(("profile", "until"), [("turtlebot3_burger", 5), ("jackal", 3)])
def test_a_clock_that_keeps_stalling_costs_no_simulated_time_and_warns_once(
    profile, until, every, seconds
):
    keys = spread_trio(profile, 0, **lagging(0.2))
    (smooth, _), (run, statuses) = (drive_with_stalls(keys, every, s, until) for s in (0, seconds))
    assert sum("/clock" in status for status in statuses) == 1
    start = run.scenario.robots.start[0]
    driven = [np.linalg.norm(each.position("a") - start) for each in (smooth, run)]
    assert driven[1] > 0.95 * driven[0] > 0.3
    run.assert_formed(run.scenario.expected, within=0.03)


def test_after_brief_stalls_a_long_pause_is_reported_and_a_stop_is_obeyed():
    run, _ = drive_with_stalls(trio.scenario(), 0.5, 0.35, until=3)
    run.run_to(3)
    stall(run, 2.5)
    assert run.status("a") == "waiting: /clock has stopped"
    for time in (3.5, 4.0):
        run.run_to(time)
        stall(run, 0.35)
    run.core("a").on_order(run.fleet.controllers[0].now(), "stop")
    run.run_to(5, throughout=lambda: not any(run.commands["a"][-1][1]))


def test_a_pose_that_falls_silent_in_a_second_stall_is_not_driven_on():
    stalls = [fault("clock_stopped", at=at, span=0.6) for at in (1, 4)]
    run = Virtual(*stalls, fault("pose_silent", "a", 4, 2))
    run.assert_stops("a", 4, lasting=1.4)
    run.assert_formed()


def test_a_base_that_drives_on_through_a_second_stall_is_stopped_and_named():
    run = Virtual(*(fault("clock_stopped", at=at, span=0.6) for at in (1, 4)))
    run.assert_stops("a", 4, lasting=0.5)
    assert run.status("a") == "waiting: /clock had stopped while the robot moved"
    run.assert_formed()


def test_a_reset_that_turns_a_driving_robot_is_no_fault_of_its_tracker():
    run = Virtual(fault("clock_jump", at=3, by=-3))
    run.run_to(3)
    assert run.driving("a")
    bases = run.fleet._motors.bases
    bases.heading = bases.heading + np.array([1.5, 0, 0])
    run.run_to(5)
    assert run.status("a").startswith("moving")


@pytest.mark.parametrize("span", [2, 30])
def test_a_stopped_clock_stops_the_robots_until_it_runs_again(span):
    run = Virtual(fault("clock_stopped", at=3, span=span))
    run.assert_stops("a", 3)
    assert {run.status(name) for name in "abc"} == {"waiting: /clock has stopped"}
    run.run_to(3 + span, throughout=lambda: not any(map(run.driving, "abc")))
    run.assert_formed()
    assert float(run.values("a")["time"]) < run.now - span
    assert not any("no controller" in said or "holding" in said for said in run.said["a"])


@pytest.mark.parametrize(("rate", "within"), [(1e-5, 0.5), (0.003, 1.5), (0.1, 2)])
def test_bases_that_outrun_a_crawling_clock_are_stopped(monkeypatch, rate, within):
    def crawl(timeline):
        return 100 + timeline.now - (1 - rate) * np.clip(timeline.now - 2, 0, 5)

    monkeypatch.setattr(Timeline, "clock", crawl)
    run = Virtual(fault("clock_stopped", at=80, span=1))  # which puts the nodes on /clock
    run.run_to(2)
    assert run.driving("a")
    run.run_to(6.9)
    assert run.zero_since("a") < 2 + within and "/clock" in run.status("a")
    run.assert_formed()


def test_a_clock_that_begins_late_is_waited_for():
    run = Virtual(fault("clock_stopped", span=10))
    run.run_to(5)
    assert all("waiting for /clock" in run.status(name) for name in "abc")
    assert not run.ever_moved()
    run.assert_formed()


def test_a_stop_given_while_the_clock_stands_holds_when_it_runs_again():
    run = Virtual(fault("clock_stopped", at=3, span=5), fault("stop", at=4, span=8))
    run.run_to(11.9)
    assert max(map(run.zero_since, "abc")) < 3.5
    assert all(run.status(name).startswith("stopped") for name in "abc")
    run.assert_formed()


def test_a_controller_that_is_killed_as_the_clock_stops_is_stopped_by_its_watchdog():
    run = Virtual(fault("clock_stopped", at=3, span=4), fault("controller_killed", "a", 3, 2))
    run.assert_stops("a", 3)
    run.all_say("waiting for /clock", "a")
    run.assert_formed()


@pytest.mark.parametrize("at", [0.9, 3])
def test_what_a_base_does_while_the_clock_stands_is_not_held_against_it(at):
    keys = spread_trio("create3", 0, **lagging(0.2))  # b and c turn on the spot at first
    run = Virtual(fault("clock_stopped", at=at, span=3), keys=keys)
    run.run_to(at + 3)
    run.assert_formed(run.scenario.expected)
    assert not any(said.startswith("holding") for name in "abc" for said in run.said[name])
    speeds = [twist.forward for time, twist in run.commands["a"] if time > at + 1]
    assert np.diff(speeds).max() <= 0.9 / run.scenario.control.rate


def test_a_controller_that_thaws_while_the_clock_stands_does_not_drive():
    run = Virtual(fault("controller_frozen", "a", 3, 2), fault("clock_stopped", at=4, span=4))
    run.assert_stops("a", 3, lasting=4)
    run.assert_formed()


def test_a_pose_that_fell_silent_while_the_clock_stood_is_not_driven_on():
    run = Virtual(fault("clock_stopped", at=2, span=1), fault("pose_silent", "a", 2, 2.2))
    run.assert_stops("a", 2, lasting=1.6)
    run.assert_formed()
