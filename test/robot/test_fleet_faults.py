"""What whole robots do when another robot, or the network between them, fails."""

import math

import pytest

from ftc_consensus.consensus.agreement import TICK
from ftc_consensus.robot.links.neighbours import Neighbours
from rigs import trio
from rigs.virtual import Virtual, fault


def test_no_robot_moves_until_the_last_is_ready_and_it_is_named():
    run = Virtual(fault("controller_killed", "c", span=6), fault("pose_silent", "c", span=9))
    run.all_say("no controller is heard from c", "ab")
    run.all_say("not ready: c", "ab")
    run.run_to(6)
    assert not run.ever_moved()
    run.assert_formed()


def test_robots_whose_files_disagree_refuse_to_start():
    run = Virtual(fault("file_differs", "c", span=8))
    run.all_say("refused: the scenario file of c differs", "ab")
    run.all_say("refused: the scenario file of a, b differs", "c")
    run.run_to(5)
    assert not run.ever_moved()
    run.assert_formed()


def test_two_controllers_for_one_robot_both_refuse():
    run = Virtual(fault("controller_twin", "a", span=8))
    run.run_to(4)
    twins = run.fleet.running[0]
    assert len(twins) == 2
    assert all("another controller is running" in twin.status.reason for twin in twins)
    assert not run.ever_moved()
    run.assert_formed()


def test_a_formation_is_assigned_from_measured_starts():
    keys = trio.scenario() | {"formation": {"shape": "line", "spacing": 0.6}}
    keys["robots"] = {name: {"start": [-i, 0]} for i, name in enumerate("abc")}
    carries = [
        fault("carried", name, -2.9, by=[x + i, y])
        for i, (name, (x, y, _)) in enumerate(trio.STARTS.items())
    ]
    run = Virtual(*carries, keys=keys)
    # From left to right they stand a, c, b, whatever the file says.
    places = {"a": (-0.6, 0), "c": (0, 0), "b": (0.6, 0)}
    run.until(
        lambda: all(math.dist(run.position(n), trio.CENTRE + places[n]) < 0.02 for n in "abc")
    )
    assert run.closest > 0.21


def test_stop_holds_until_the_next_start_and_reaches_a_robot_that_joins_later():
    run = Virtual(fault("stop", at=2, span=12), fault("controller_ended", "c", 4, 5))
    run.run_to(1.95)
    assert all(map(run.driving, "abc"))
    run.run_to(9.1)
    run.all_say("stopped")
    run.run_to(14)
    assert max(map(run.zero_since, "abc")) - run.ordered["stop"] < 0.5
    run.assert_formed()


@pytest.mark.parametrize("at", [0.07, 2])
def test_a_start_straight_after_a_stop_sets_the_fleet_off_again(at):
    run = Virtual(fault("stop", at=at, span=0.09), delay=0.1)
    run.all_say("stopped")
    run.assert_formed()


def test_a_stopped_robot_may_be_carried_off_and_its_pose_is_heard_only_while_it_is_near():
    places = {"a": ([1, 1], [-0.3, 0]), "b": ([3, 3], [0, 1]), "c": ([5, 1], [0.3, 0])}
    keys = trio.scenario()
    keys["robots"] = {name: {"start": s, "offset": o} for name, (s, o) in places.items()}
    run = Virtual(fault("stop", at=9, span=4), fault("carried", "c", 10, by=[3, 0]), keys=keys)
    run.until(lambda: run.driving("a"))
    assert 2 not in run.core("a").peers.wanted
    run.until(lambda: 2 in run.core("a").peers.wanted)
    assert run.now < 9 and run.position("c")[0] - run.position("a")[0] > 1.0
    run.until(lambda: 2 not in run.core("a").peers.wanted)
    run.assert_formed((3, 4 / 3))


def test_a_stop_outranks_an_older_start_from_beyond_a_partition():
    run = Virtual(
        fault("stop", at=1, span=1),
        fault("partition", at=4, span=6, robots=["b", "c"]),
        fault("controller_ended", "a", 4, 1),
        fault("stop", at=6),
    )
    run.run_to(9.9)
    assert [run.status(name).startswith("stopped") for name in "abc"] == [True, False, False]
    run.all_say("stopped")
    assert run.now < 12


def test_two_neighbours_that_restart_together_keep_the_meeting_point():
    # The leaf is back first: its one neighbour remembers nothing.
    run = Virtual(fault("controller_ended", "a", 5, 1), fault("controller_ended", "b", 5, 4))
    run.run_to(6)
    assert math.dist(run.position("a"), trio.STARTS["a"][:2]) > 0.5
    run.all_say("no controller is heard from b", "a")
    run.assert_formed()


def test_a_robot_rejoins_while_another_that_is_no_neighbour_is_dead():
    run = Virtual(fault("controller_ended", "a", 2, 4), fault("controller_ended", "c", 2))
    run.assert_stops("a", 2)
    run.until(lambda: run.driving("a"))
    assert run.now < 9


def test_a_dead_robot_in_the_way_is_driven_round():
    keys = trio.scenario()
    places = {"a": ([1, 1], [1.0, 0]), "b": ([2, 1], [0, 0.6]), "c": ([3, 2], [-1.0, -0.6])}
    keys["graph"] = {"edges": [["a", "c"], ["b", "c"]]}  # a and b are not neighbours
    keys["robots"] = {name: {"start": s, "offset": o} for name, (s, o) in places.items()}
    keys["robots"]["b"]["heading"] = math.pi / 2
    run = Virtual(fault("controller_killed", "b", 1.6), keys=keys)
    run.until(lambda: run.position("a")[0] > run.position("b")[0] + 0.5)
    assert 1.0 < run.position("b")[1] < 1.3 and run.closest > 0.21
    assert "no controller is heard from b" in run.status("a")


def test_robots_wait_for_one_that_could_be_anywhere():
    run = Virtual(fault("pose_silent", "b", 3, 9), fault("controller_ended", "b", 3, 9))
    run.all_say("blocked: b could be anywhere", "ac")
    run.run_to(run.now + 0.3)  # to brake
    run.run_to(12, lambda: not (run.driving("a") or run.driving("c")))
    run.assert_formed()


@pytest.mark.parametrize("kind", ["one_way_outage", "outage"])
def test_a_five_second_outage_heals(kind):
    keys = trio.scenario()
    keys["protocol"] |= {"lambda": 0.2, "rho": 0.02}  # slow, so that the outage meets live flows
    run = Virtual(fault(kind, "a", 2, 5, other="b"), keys=keys)
    run.run_to(7)
    assert "the link with b is paused" in run.status("a") or "heard from b" in run.status("a")
    assert run.values("a")["unheard"] == "b" and "a" in run.values("b")["unheard"]
    if kind == "one_way_outage":
        assert "the link with a is paused" in run.status("b")
    run.assert_formed()


def test_a_first_state_from_the_far_future_does_not_shut_out_the_true_ones():
    run = Virtual()
    run.run_to(2)
    core = run.core("b")
    true = core.neighbours.links.message(core._controller, core._controller.idle())
    false = true._replace(position=[true.position[0] + 1e12, *true.position[1:]])
    neighbours = Neighbours(run.scenario, 0)
    for state in (false, true):
        neighbours.on_state(2.0, 1, state, math.inf)
    assert neighbours.states[0].packet[TICK] == true.position[0]
    assert neighbours.links.counts()["dropped_out_of_order"] == "1"


def test_bad_states_are_dropped_and_counted():
    run = Virtual(fault("bad_states", "b", 1.5, 4))
    run.assert_formed()
    counts = [int(count) for why, count in run.values("a").items() if why.startswith("dropped_")]
    assert len(counts) == 4 and min(counts) > 0 and sum(counts) <= 4 * 20


@pytest.mark.parametrize("at", [0.15, 0.2, 0.25, 0.3, 0.35, 0.4])
def test_a_controller_that_is_killed_as_the_fleet_sets_off_keeps_the_meeting_point(at):
    # Its neighbour has joined, and has never heard a state from it.
    Virtual(fault("controller_killed", "a", at, 1), loss=0.3).assert_formed()


def test_a_controller_that_restarts_while_its_body_is_lost_waits_for_the_true_pose():
    run = Virtual(fault("controller_killed", "a", 3, 1), fault("pose_origin", "a", 3.5, 5))
    run.assert_stops("a", 3, lasting=4.9)
    assert "its pose is at the exact origin" in run.status("a")
    run.assert_formed()
