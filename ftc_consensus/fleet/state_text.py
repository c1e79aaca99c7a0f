"""The fleet's state as JSON's types. A part that is as it was at the launch is left out.

    starts   the count
    stops    [giver, given, released] for each giver
    plan     [step, run, roster, without, mission index, done, tag]
    orders   [run, roster, without], if the plan was made for others. A step comes only in a plan.

The readers raise ValueError or TypeError for anything else.
"""

from typing import Any

from ..scenario.steps import Orders, PlanKey
from .state import FleetState, Stops, Switch, merge

_LARGEST = 2**53  # so that every JSON reader keeps a number exact


def encode_state(state: FleetState) -> dict[str, Any]:
    """The keys that `decode_state` reads."""
    keys: dict[str, Any] = {}
    if state.switch.starts:
        keys["starts"] = state.switch.starts
    if state.switch.stops:
        keys["stops"] = state.switch.stops
    if plan := state.plan:
        keys["plan"] = [*plan.orders, plan.mission_index, plan.done, plan.tag]
    if not state.is_planned:
        keys["orders"] = [state.orders.run, state.orders.roster, state.orders.without]
    return keys


def decode_state(keys: Any) -> FleetState:
    """From parsed JSON."""
    if type(keys) is not dict:
        raise TypeError(keys)
    switch = Switch(_number(keys.get("starts", 0)), _stops(keys.get("stops", ())))
    state = FleetState(switch)
    if "plan" in keys:
        step, run, roster, without, *rest = keys["plan"]
        plan = _plan(_orders(step, run, roster, without), *rest)
        state = FleetState(switch, plan.orders, plan)
    if "orders" in keys:
        state = merge(state, FleetState(orders=_orders(0, *keys["orders"])))
    return state


def decode_format_1(keys: dict[str, Any]) -> FleetState:
    """The stop and the plan in an earlier release's presence.

    Its `order` counts starts and stops together, and is even while the fleet is stopped. Its `step`
    is [order, mission index, done, tag], with one number for orders of every kind.
    """
    count, switch = _number(keys["order"]), Switch()
    if count % 2:
        switch = switch.started()
    elif count:
        switch = switch.stopped_by("format 1", count)
    if not keys.get("step"):
        return FleetState(switch)
    number, *rest = keys["step"]
    return FleetState(switch).with_plan(_plan(Orders(_number(number)), *rest))


def _stops(given: Any) -> tuple[Stops, ...]:
    by_giver = {}
    for giver, newest, released in given:
        if not _number(released) <= _number(newest):
            raise ValueError(given)
        by_giver[giver] = Stops(_word(giver), newest, released)
    return tuple(sorted(by_giver.values()))


def _orders(step: Any, run: Any, roster: Any, without: Any) -> Orders:
    return Orders(_number(step), _number(run), _number(roster), tuple(map(_number, without)))


def _plan(orders: Orders, mission_index: Any, done: Any, tag: Any) -> PlanKey:
    if type(done) is not bool:
        raise TypeError(done)
    return PlanKey(orders, _number(mission_index), done, _word(tag))


def _number(given: Any) -> int:
    if type(given) is not int or not 0 <= given < _LARGEST:
        raise ValueError(given)
    return given


def _word(given: Any) -> str:
    if type(given) is not str or not given.isprintable():
        raise ValueError(given)
    return given
