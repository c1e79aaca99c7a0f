"""Every interleaving of orders, gossip, planning and a restart among three robots.

Each robot is a real `FleetState`, which changes only as a controller changes it. Beside it, the
search notes which orders have reached that robot by any path, and judges the state against those.
The robots are alike, so a world is a sorted triple, and each is judged as the one that is left out.
"""

from functools import cache, reduce
from itertools import permutations
from typing import NamedTuple

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ftc_consensus.fleet.state import FleetState, Stops, Switch, merge
from ftc_consensus.scenario.steps import Orders, PlanKey

TAGS = ("x", "y")  # of robots that plan at the same moment
CARRIED = 2  # the robot that is left out
KINDS = ("stop", "start", "step", "fresh", "leave out", "take back")
RUNNING = FleetState(Switch().started()).with_plan(PlanKey(Orders(), 0, False, ""))


class Given(NamedTuple):
    """An order. Numbers grow with the operator's clock. A start notes the stops that it saw."""

    number: int
    kind: str
    saw: frozenset = frozenset()


class Robot(NamedTuple):
    state: FleetState
    reached_by: frozenset = frozenset()
    session: str = ""  # it needs one only once it gives a stop


def planned(state, orders, tag="x"):
    return state.with_plan(PlanKey(orders, 0, False, tag))


def ordered(robot, kind, number):
    """The robot after an order."""
    state, session, saw = robot.state, robot.session, frozenset()
    switch, orders = state.switch, state.orders
    if kind == "stop":
        session = session or str(number)
        state = state._replace(switch=switch.stopped_by(session))
    elif kind == "start":
        state = state._replace(switch=switch.started())
        saw = frozenset(order for order in robot.reached_by if order.kind == "stop")
    elif kind == "fresh":
        state = planned(state, Orders(number, number, number))
    elif not state.plan:  # it lets the order pass until it has learnt the fleet's stage
        return robot
    elif kind == "step":
        state = planned(state, orders._replace(step=number))
    else:
        without = (CARRIED,) if kind == "leave out" else ()
        state = planned(state, orders._replace(roster=number, without=without))
    return Robot(state, robot.reached_by | {Given(number, kind, saw)}, session)


def heard(merge, robot, other, with_stage):
    """The robot after a presence. A newer plan, with its step and run, must wait for its stage."""
    state, orders = other.state, other.reached_by
    is_newer = state.plan and not (robot.state.plan and robot.state.plan >= state.plan)
    if is_newer and not with_stage:
        state = state.without_plan()
        orders = {order for order in orders if order.kind != "step"}
        orders = {o._replace(kind="take back") if o.kind == "fresh" else o for o in orders}
    return Robot(merge(robot.state, state), robot.reached_by | orders, robot.session)


def newest(orders, *kinds):
    return max((order for order in orders if order.kind in kinds), default=Given(0, "none"))


def judge(state, orders):
    """What must hold of a state that these orders have reached."""
    stops = {order for order in orders if order.kind == "stop"}
    unreleased = stops.difference(*(order.saw for order in orders))
    assert not (unreleased and state.switch.is_running), "a stop was lost"
    assert unreleased or not state.switch.is_stopped, "a released stop came back"
    roster = newest(orders, "leave out", "take back", "fresh")
    if roster.kind == "leave out":
        assert state.leaves_out(CARRIED), "a robot that is left out may drive"
    expected = Orders(
        step=newest(orders, "step", "fresh").number,
        run=newest(orders, "fresh").number,
        roster=roster.number,
        without=(CARRIED,) if roster.kind == "leave out" else (),
    )
    assert state.orders == expected, "an order was undone"


class Search:
    """Each different robot gets a number, and what becomes of it is worked out only once."""

    def __init__(self, merge, kinds, most_orders):
        self._merge, self._kinds, self._most_orders = cache(merge), kinds, most_orders
        self._robots, self._numbers = [], {}
        self._after_orders = cache(self._after_orders)
        self._after_hearing = cache(self._after_hearing)
        self._judge_meeting = cache(self._judge_meeting)

    def run(self):
        """Returns the number of worlds."""
        running, launched = self._number(Robot(RUNNING)), self._number(Robot(FleetState()))
        first = (running,) * 3, 0, False
        seen, waiting = {first}, [first]
        while waiting:
            robots, orders, restarted = waiting.pop()
            self._judge_meeting(robots)
            a, b, c = robots
            for robot, others in ((a, (b, c)), (b, (a, c)), (c, (a, b))):
                moves = [(new, orders + 1, restarted) for new in self._after_orders(robot, orders)]
                for other in others:
                    moves += [(new, orders, restarted) for new in self._after_hearing(robot, other)]
                if not restarted:
                    moves.append((launched, orders, True))
                for new, *counts in moves:
                    world = tuple(sorted((new, *others))), *counts
                    if world not in seen:
                        seen.add(world)
                        waiting.append(world)
        return len(seen)

    def _number(self, robot):
        if robot not in self._numbers:
            judge(robot.state, robot.reached_by)
            self._numbers[robot] = len(self._robots)
            self._robots.append(robot)
        return self._numbers[robot]

    def _after_orders(self, number, given):
        kinds = self._kinds if given < self._most_orders else ()
        after = {self._number(ordered(self._robots[number], kind, given + 1)) for kind in kinds}
        return after - {number}

    def _after_hearing(self, number, sender):
        """It may hear the stage or not. If it has no plan in force, it may plan again instead."""
        robot, other = self._robots[number], self._robots[sender]
        after = {heard(self._merge, robot, other, with_stage) for with_stage in (True, False)}
        if robot.state.plan and not robot.state.is_planned:
            plans = (planned(robot.state, robot.state.orders, tag) for tag in TAGS)
            after |= {robot._replace(state=state) for state in plans}
        return {self._number(each) for each in after} - {number}

    def _judge_meeting(self, numbers):
        """If they all heard each other now, in any sequence, they would agree on one plan."""
        robots = [self._robots[number] for number in numbers]
        states = [robot.state for robot in robots]
        agreed, *others = {reduce(self._merge, sequence) for sequence in permutations(states)}
        assert not others, "they do not agree"
        judge(agreed, frozenset().union(*(robot.reached_by for robot in robots)))
        if not agreed.is_planned:
            again = planned(agreed, agreed.orders)
            assert reduce(self._merge, states, again).is_planned, "an old plan wins"


SEARCHES = [
    (KINDS, 2),
    (("stop", "start"), 3),
    (("step", "leave out", "take back"), 3),
]


@pytest.mark.parametrize(("kinds", "orders"), SEARCHES, ids=str)
def test_no_stop_is_lost_no_order_is_undone_and_all_agree(kinds, orders):
    assert Search(merge, kinds, orders).run() > 10_000


def last_start_wins(one, other):
    """As with one counter for starts and stops."""
    switch = max(one.switch, other.switch)
    return merge(one, other)._replace(switch=switch)


def one_register(one, other):
    """As with one number for steps and rosters."""
    orders = max(one.orders, other.orders, key=lambda orders: (orders.newest, orders))
    return merge(one, other)._replace(orders=orders)


def own_plan_first(one, other):
    return merge(one, other)._replace(plan=one.plan or other.plan)


def roster_only_in_plans(one, other):
    merged = merge(one, other)
    without = merged.plan.orders.without if merged.plan else ()
    return merged._replace(orders=merged.orders._replace(without=without))


@pytest.mark.parametrize(
    ("broken", "kinds", "finding"),
    [
        (last_start_wins, ("stop", "start"), "a stop was lost"),
        (one_register, ("step", "take back"), "an order was undone"),
        (roster_only_in_plans, ("leave out",), "left out may drive"),
        (own_plan_first, ("step",), "they do not agree"),
    ],
)
def test_the_search_catches_a_broken_merge(broken, kinds, finding):
    with pytest.raises(AssertionError, match=finding):
        Search(broken, kinds, 2).run()


small = st.integers(0, 2)
orders = st.builds(Orders, small, small, small, st.sampled_from([(), (0,), (1,), (0, 1)]))
stops = st.dictionaries(st.sampled_from("ab"), st.tuples(small, small)).map(
    lambda counts: tuple(Stops(giver, *counts[giver]) for giver in sorted(counts))
)
plans = st.none() | st.builds(PlanKey, orders, small, st.booleans(), st.sampled_from("xy"))
states = st.builds(FleetState, st.builds(Switch, small, stops), orders, plans)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(states, states, states)
def test_merging_is_commutative_associative_and_idempotent(a, b, c):
    assert merge(a, b) == merge(b, a)
    assert merge(merge(a, b), c) == merge(a, merge(b, c))
    assert merge(merge(a, b), b) == merge(a, b)
