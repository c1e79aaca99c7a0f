"""An order that could move robots expires, by real memberships whose clocks all differ."""

from concurrent.futures import Future

import pytest

from ftc_consensus.fleet.orders.start import StartOrder
from ftc_consensus.fleet.orders.step import StepOrder
from ftc_consensus.fleet.orders.stop import StopOrder
from ftc_consensus.scenario.steps import Step
from rigs.members import KEYS, Members
from rigs.simulated import changed

AHEAD = 5e4  # s by which the operator's clock leads the rig's
GO = Step("form", at=[5, 2])
ORDERS = {
    "start": lambda fleet, *when, **more: StartOrder(fleet.scenario, *when, **more),
    "fresh": lambda fleet, *when, **more: StartOrder(fleet.scenario, *when, fresh=True, **more),
    "roster": lambda fleet, *when, **more: StartOrder(fleet.scenario, *when, ["c"], **more),
    "step": lambda fleet, *when, **more: StepOrder(fleet.scenario, GO, *when, **more),
}
each_order = pytest.mark.parametrize("make", ORDERS.values(), ids=ORDERS)


class Finished:
    """An executor whose jobs are done at once, but are taken up only when a task is polled."""

    def submit(self, job):
        future = Future()
        future.set_result(job())
        return future


def stopped(**more):
    fleet = Members(**more)
    for name in "bc":  # so that their clocks begin at other times
        fleet.now += 100
        fleet.launch(name)
        fleet.meet()
    fleet.order("a", "stop")
    fleet.meet()
    return fleet


def poll(fleet, order, heard="abc"):
    for name in heard:
        order.on_presence(fleet.now + AHEAD, fleet.presence(name))
    return order.poll(fleet.now + AHEAD, 1e9)


def deliver(fleet, sendings, to="abc"):
    for robot, text in sendings:
        if "abc"[robot] in to:
            fleet.order("abc"[robot], text)
    fleet.meet(to)


def held_back(fleet, order, heard="abc"):
    """All that it sends until it is over, none of which arrives."""
    sent = poll(fleet, order, heard)
    while not order.over:
        fleet.now += 0.1
        sent += poll(fleet, order, heard)
    return sent


def orders_in_force(fleet):
    return {(fleet[name].roster.state.orders, fleet[name].started) for name in "abc"}


@each_order
@pytest.mark.parametrize(("delay", "is_taken"), [(1.95, True), (2.05, False), (20, False)])
def test_a_copy_lasts_two_seconds(make, delay, is_taken):
    fleet = stopped()
    before, sent = orders_in_force(fleet), poll(fleet, make(fleet, fleet.now + AHEAD, 60))
    fleet.now += delay
    deliver(fleet, sent)
    assert sent and (orders_in_force(fleet) != before) == is_taken


@each_order
def test_a_presence_that_was_held_up_does_not_lengthen_it(make):
    fleet = stopped()
    before, old = orders_in_force(fleet), [fleet.presence(name) for name in "abc"]
    fleet.now += 20
    order = make(fleet, fleet.now + AHEAD, 60)
    for text in old:
        order.on_presence(fleet.now + AHEAD, text)
    deliver(fleet, sent := poll(fleet, order, heard=""))
    assert sent and orders_in_force(fleet) == before


def test_a_copy_is_not_for_the_next_launch_whose_clock_is_younger():
    fleet = stopped()
    sent = poll(fleet, ORDERS["start"](fleet, fleet.now + AHEAD, 60))
    fleet.launch("a")
    deliver(fleet, sent, to="a")
    assert not fleet.driving()


@each_order
@pytest.mark.parametrize("ending", ["timeout", "interrupted", "lapsed"])
def test_nothing_is_taken_up_once_it_has_failed(make, ending):
    fleet = stopped()
    before, now = orders_in_force(fleet), fleet.now + AHEAD
    order = make(fleet, now, 5, **{"lapses_at": now + 2} if ending == "lapsed" else {})
    sent = poll(fleet, order)
    if ending == "interrupted":
        order.give_up(now)
    sent += held_back(fleet, order)
    assert fleet.now + AHEAD - now < (7 if ending == "timeout" else 4)
    assert not order.outcome(fleet.now + AHEAD).obeyed
    deliver(fleet, [each for each in sent if not each[1].startswith("stop")])
    assert orders_in_force(fleet) == before


@each_order
def test_it_keeps_trying_until_its_timeout(make):
    fleet = stopped()
    before, order = orders_in_force(fleet), make(fleet, fleet.now + AHEAD, 10)
    poll(fleet, order)
    fleet.now += 9
    deliver(fleet, poll(fleet, order))
    assert orders_in_force(fleet) != before


def test_a_start_that_one_robot_took_unheard_is_not_passed_on_after_its_failure():
    fleet = stopped()
    order = ORDERS["start"](fleet, fleet.now + AHEAD, 3)
    deliver(fleet, poll(fleet, order), to="c")
    assert fleet.driving() == "c"
    deliver(fleet, held_back(fleet, order, heard="ab"), to="ab")
    assert "a stop was sent" in order.notes[0]
    fleet.meet()
    assert not fleet.driving()


def test_a_start_that_fails_leaves_a_running_fleet_running():
    fleet = Members()
    deliver(fleet, held_back(fleet, ORDERS["start"](fleet, fleet.now + AHEAD, 3)))
    assert fleet.driving() == "abc"


def test_a_stop_never_expires():
    fleet = Members()
    sent = poll(fleet, StopOrder(fleet.scenario, AHEAD, 5))
    fleet.now += 1e4
    deliver(fleet, sent)
    assert not fleet.driving()


@pytest.mark.parametrize("is_renewed", [True, False])
def test_a_slow_plan_is_taken_up_only_while_its_sender_still_wants_it(is_renewed):
    fleet = Members(executor=Finished())
    order = ORDERS["step"](fleet, AHEAD, 10, lapses_at=AHEAD + 2)
    deliver(fleet, poll(fleet, order))
    for _ in range(8):
        fleet.now += 0.5
        deliver(fleet, poll(fleet, order) if is_renewed else [])
    assert [fleet[name].order_handler.task.poll(fleet.now) for name in "abc"].count(True) == 1
    fleet.meet()
    assert fleet["b"].roster.stage.step.at == (GO.at if is_renewed else None)


def test_it_gets_through_on_the_slowest_links_that_the_file_allows():
    fleet = stopped(keys=changed(KEYS, control={"max_delay": 1.5}))
    order, said = StartOrder(fleet.scenario, 0, 60), [fleet.presence(name) for name in "abc"]
    for text in said:
        order.on_presence(0, text)
    fleet.now += 2 * 1.5
    deliver(fleet, order.poll(0, 1e9))
    assert fleet.driving() == "abc"


@pytest.mark.parametrize("expiry", ["soon", "[]", '["launch 1",null]', '["launch 1",NaN]'])
def test_an_expiry_that_cannot_be_read_has_passed_but_for_a_stop(expiry):
    fleet = Members()
    fleet.order("a", f"stop\n{expiry}")
    fleet.order("a", f"start\n{expiry}")
    assert fleet.driving() == "bc"
