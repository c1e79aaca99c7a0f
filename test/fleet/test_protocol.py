"""The rules for orders, on real memberships and real texts, with no physics."""

import json
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ftc_consensus import load
from ftc_consensus.fleet import order_handler, presence
from ftc_consensus.fleet.orders.directives import Directive
from ftc_consensus.fleet.orders.start import StartOrder
from ftc_consensus.fleet.orders.stop import StopOrder
from ftc_consensus.fleet.roster import Roster
from ftc_consensus.fleet.state import FleetState
from ftc_consensus.fleet.status import Code
from ftc_consensus.fleet.straggler import straggler
from ftc_consensus.geometry.frames import Pose
from ftc_consensus.mission.course import course_of
from ftc_consensus.report.live.dispatcher import Dispatcher
from ftc_consensus.report.live.log import Log
from ftc_consensus.report.live.view import FleetView
from rigs import trio
from rigs.members import KEYS, Members
from rigs.simulated import changed

GO = {"form": {"at": [5, 2]}}
TRAVEL = {"travel": {"through": [[6, 2], [6, 5]], "turn": True}}
OTHER_FILE = changed(KEYS, goal={"tolerance": 0.07})


@pytest.fixture
def fleet():
    return Members()


def start(fleet, names="abc", **more):
    return fleet.carry_out(StartOrder(fleet.scenario, fleet.now, 5, **more), names)


def stop(fleet, names="abc", wall_time=1e9, **more):
    return fleet.carry_out(StopOrder(fleet.scenario, fleet.now, 5, **more), names, wall_time)


def assert_agree(fleet):
    (state,) = {fleet[name].roster.state for name in "abc"}
    assert state.is_planned and {fleet[name].roster.stage.key for name in "abc"} == {state.plan}


STOPS = {
    "raw": lambda fleet: fleet.order("a", "stop"),
    "loud": lambda fleet: fleet.order("a", " STOP now "),
    "an earlier release's": lambda fleet: fleet.order("a", "stop 2"),
    "its own": lambda fleet: fleet["a"].stop_fleet("its law failed"),
    "by a slow clock": lambda fleet: stop(fleet, "a", wall_time=5, terminal="another"),
}


@pytest.mark.parametrize("restarted", [False, True])
@pytest.mark.parametrize("give", STOPS.values(), ids=STOPS)
def test_a_stop_counts_though_its_robot_has_missed_a_stop_and_a_start(fleet, give, restarted):
    fleet.order("a", "stop")
    fleet.meet()
    start(fleet)
    stop(fleet, "bc")
    fleet.order("b", "start")
    fleet.meet("bc")
    assert fleet.driving() == "abc"
    if restarted:
        fleet.launch("a")
    give(fleet)
    fleet.meet()
    assert not fleet.driving()
    assert start(fleet).obeyed == ["a", "b", "c"] and fleet.driving() == "abc"


def test_a_stop_counts_though_its_computers_clock_was_set_back(fleet):
    stop(fleet)
    start(fleet)
    ((_, text), *_) = StopOrder(fleet.scenario, 0, 5).poll(0, wall_time=5)
    fleet.order("a", text)
    fleet.meet()
    assert not fleet.driving()


def test_a_start_does_not_release_a_stop_that_crossed_it_and_says_so(fleet):
    stop(fleet)
    order = StartOrder(fleet.scenario, 0, 5)
    for name in "abc":
        order.on_presence(0, fleet.presence(name))
    assert order.poll(0, 1e9)
    fleet["b"].stop_fleet("its law failed")
    obeyed, problems = fleet.carry_out(order)
    assert order.over and not obeyed and not fleet.driving()
    assert problems["b"] == "it was stopped again: its law failed"


def test_many_stops_and_starts_from_one_computer_do_not_lengthen_presence(fleet):
    for second in range(5):
        stop(fleet, wall_time=1e9 + second)
        start(fleet)
    assert len(fleet["a"].roster.state.switch.stops) == 1


def test_of_a_robot_with_another_file_only_a_stop_counts(fleet):
    fleet.launch("c", OTHER_FILE)
    fleet.order("c", "stop")
    fleet.meet()
    assert not fleet.driving()
    fleet.order("c", "start")
    fleet.meet()
    assert fleet.driving() == "c"


def test_a_robot_of_an_earlier_release_is_refused_but_its_stop_counts(fleet):
    fields = json.loads(fleet.presence("c"))
    del fields["fleet"]
    fleet.hear("a", json.dumps(fields | {"format": 1, "order": 4}))
    assert fleet.driving() == "bc"
    assert fleet["a"].inhibit(0, None, None).reason == "another release of ftc_consensus runs on c"


CROSSING = {
    "step": lambda number: Directive(number, GO),
    "roster": lambda number: Directive(number, None, ("c",)),
}


@pytest.mark.parametrize("kinds", [*permutations(CROSSING)], ids=str)
@pytest.mark.parametrize("numbers", [(7, 8), (7, 7)], ids=str)
@pytest.mark.parametrize("takers", ["ab", "ac", "ca"])
def test_a_step_and_a_roster_that_cross_both_take_effect(fleet, kinds, numbers, takers):
    for kind, number, name in zip(kinds, numbers, takers, strict=True):
        fleet.order(name, CROSSING[kind](number))
    fleet.meet()
    assert_agree(fleet)
    stage = fleet["b"].roster.stage
    assert (stage.step.at, stage.without, fleet.driving()) == ([5, 2], (2,), "ab")


@pytest.mark.parametrize(("number", "at"), [(6, None), (8, [5, 2])])
def test_a_fresh_run_replaces_only_the_steps_before_it(fleet, number, at):
    fleet.order("a", Directive(7, fresh=True))
    fleet.order("b", Directive(number, GO))
    fleet.meet()
    assert_agree(fleet)
    assert (fleet["c"].roster.stage.step.at, fleet["c"].roster.stage.run) == (at, 7)


def test_a_robot_is_out_as_soon_as_it_hears_the_roster_without_its_stage(fleet):
    fleet.order("a", Directive(7, None, ("c",)))
    fleet.hear("c", json.dumps(json.loads(fleet.presence("a")) | {"stage": None}))
    assert fleet["c"].left_out and not fleet["c"].roster.stage.without


def test_orders_that_cannot_both_be_carried_out_hold_the_fleet_with_the_cause(fleet, monkeypatch):
    def refusal(scenario, stage, ordered):
        return "give it a smaller shape" if stage.without and stage.step.at else None

    monkeypatch.setattr(order_handler, "refusal", refusal)
    fleet.order("c", Directive(7, None, ("b",)))
    fleet.order("a", Directive(8, GO))
    fleet.meet()
    for name in "ac":
        status = fleet[name].inhibit(0, None, None)
        assert status.code == Code.ORDER_REFUSED and "smaller shape" in status.reason
    fleet.order("a", Directive(9, {"form": {"shape": "line", "spacing": 0.5}}))
    fleet.meet()
    assert_agree(fleet)
    assert not fleet["a"].order_handler.conflict and fleet.driving() == "ac"


def test_a_goal_to_a_robot_that_does_not_know_it_is_left_out_moves_only_the_others(fleet):
    assert start(fleet, "ab", without=["c"]).obeyed == ["a", "b"]
    fleet["c"].order_handler.on_goal(0, Pose(5, 2, 0, 0), "map", "map")
    assert fleet["c"].roster.stage.is_gathering
    fleet.meet()
    assert_agree(fleet)
    assert fleet.driving() == "ab" and fleet["a"].roster.stage.step.at == [5, 2]


def test_the_pages_start_takes_no_robot_back_though_it_had_heard_only_that_one(fleet):
    start(fleet, "ab", without=["c"])
    stop(fleet, "ab")
    view = FleetView(fleet.scenario, Log())
    page = Dispatcher(fleet.scenario, view, lambda robot, text: fleet.order("abc"[robot], text))
    view.on_presence(0, fleet.presence("c"))
    page.on_request(0, 2e9, {"order": "start", "clock": 0})
    for _ in range(4):
        fleet.meet()
        for name in "abc":
            view.on_presence(0, fleet.presence(name))
        page.poll(0, 2e9)
    assert view.log.entries[-1].text == "Start: confirmed." and fleet.driving() == "ab"


def test_a_goal_to_a_robot_that_hears_no_other_is_refused_and_not_kept(fleet):
    fleet["c"].order_handler.on_goal(0, Pose(5, 2, 0, 0), "map", "map")
    fleet.now = 3.0
    assert presence.decode(fleet.presence("c")).refusal[1] == "no other robot is heard"
    fleet.meet()
    assert fleet["a"].roster.stage.is_gathering


@pytest.mark.parametrize(("step_at", "at"), [(0.0, [4, 3]), (1.2, [5, 2])])
def test_a_goal_that_is_kept_replaces_only_a_step_that_came_before_it(fleet, step_at, at):
    fleet["c"].order_handler.on_goal(1.0, Pose(4, 3, 0, 0), "map", "map")
    fleet.now = step_at
    fleet.order("a", Directive(10**12, GO))
    fleet.now = 1.4
    fleet.meet()
    assert_agree(fleet)
    assert fleet["b"].roster.stage.step.at == at


def timetable(fleet, name, keys):
    return course_of(load(keys).staged(fleet[name].roster.stage)).time


@pytest.mark.parametrize(
    "own", [{"lag": 0.9}, {"track": 1.5}, {"max_turn_acceleration": 0.2}], ids=str
)
@pytest.mark.parametrize("planner", [None, "a", "b"], ids=["first step", "a", "b"])
def test_files_that_differ_in_a_robots_dynamics_give_one_timetable(own, planner):
    keys = KEYS | {"formation": {"shape": "line", "spacing": 0.35}, "mission": [TRAVEL]}
    keys["robots"] = {name: {"start": list(start[:2])} for name, start in trio.STARTS.items()}
    theirs = keys | {"robots": keys["robots"] | {"b": keys["robots"]["b"] | own}}
    assert load(keys).fingerprint() == load(theirs).fingerprint()
    mixed, alike, unaware = Members(keys, b=theirs), Members(theirs), Members(keys)
    for fleet in (mixed, alike, unaware) if planner else ():
        fleet.order(planner, Directive(7, TRAVEL))
        fleet.meet()
    expected = timetable(alike, "a", theirs)
    assert expected[-1] > timetable(unaware, "a", keys)[-1] + 0.1
    np.testing.assert_array_equal(timetable(mixed, "a", keys), expected)
    np.testing.assert_array_equal(timetable(mixed, "b", theirs), expected)


def test_an_observer_forgets_what_a_relaunched_fleet_has_lost(fleet):
    observer = Roster(fleet.scenario)
    start(fleet, without=["c"])
    for name in "abcabcabc":
        observer.on_presence(0, fleet.presence(name))
    assert observer.state == fleet["a"].roster.state and observer.stage.without == (2,)
    for name in "abc":
        assert observer.left_out == ["c"]
        fleet.launch(name)
        observer.on_presence(0, fleet.presence(name))
    assert observer.state == FleetState() and not observer.stage


@pytest.mark.parametrize("without", [[3], [0, 1], [2, 2]], ids=str)
def test_a_presence_with_an_impossible_roster_is_dropped(fleet, without):
    fields = json.loads(fleet.presence("b"))
    fields["fleet"]["orders"] = [0, 9, [2]]
    assert fleet["a"].roster.read(json.dumps(fields))
    fields["fleet"]["orders"] = [0, 9, without]
    assert not fleet["a"].roster.read(json.dumps(fields))


parts = st.recursive(
    st.none() | st.booleans() | st.integers(-1, 3) | st.floats() | st.sampled_from(["", "a", "\0"]),
    lambda inner: st.lists(inner, max_size=7),
    max_leaves=9,
)


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(["starts", "stops", "plan", "orders"]), st.integers(0, 7), parts)
def test_a_mangled_state_is_dropped_or_can_be_passed_on(key, place, part):
    state = {"starts": 2, "stops": [["a", 2, 1]], "orders": [1, 4, [2]]}
    state["plan"] = [1, 1, 1, [], 0, False, "tag"]
    if isinstance(state[key], list) and place < len(state[key]):
        state[key][place] = part
    else:
        state[key] = part
    fleet = Members()
    fleet.hear("a", json.dumps(json.loads(fleet.presence("b")) | {"fleet": state}))
    fleet.order("a", f"start {json.dumps(state)}")
    assert presence.decode(fleet.presence("a")).fleet == fleet["a"].roster.state


@pytest.mark.parametrize(
    ("own", "distance"),
    [
        ({"stand": None}, 0.0),
        ({"stand": None, "halt": 1.0}, 0.0),
        ({"stand": [3.4, 1.8, 0.0, 0.0, 9.0]}, 0.1),
    ],
    ids=["unfinished", "halting", "on its target by its own word"],
)
def test_the_straggler_is_found_whatever_the_statuses_say(fleet, own, distance):
    reports = {}
    for robot, (name, (x, y)) in enumerate(trio.OFFSETS.items()):
        place = [3 + x, 2 + y, 0.0]
        fields = {"target": place, "stand": None if "halt" in own else [*place, 0.0, 9.0]}
        reports[robot] = presence.decode(
            fleet.presence(name, **fields | (own if robot == 1 else {}))
        )
    assert straggler(reports, fleet["a"].roster.stage) == (1, pytest.approx(distance))
