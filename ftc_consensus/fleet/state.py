"""The fleet's state: one frozen value, and one `merge`.

Each robot holds a copy, sends it in its presence, and merges every copy that it hears. So do the
programs that only watch. `merge` is commutative, associative and idempotent, so all who have heard
the same orders agree, in whatever sequence and however often they heard them.

    part            merged by
    the stops       the greater counts, for each giver
    the step        the greater number
    the run         the greater number
    the roster      the greater number
    the plan        the greater key

An order writes only its own part, so it cannot undo an order of another kind. A plan is in force
only if it was made for the present step, run and roster. If none is, any robot plans again.
"""

from typing import NamedTuple

from ..scenario.steps import Orders, PlanKey


class Stops(NamedTuple):
    """The stops of one giver, which is an operator's computer or one launch of a controller."""

    giver: str
    given: int  # the number of its newest stop
    released: int  # the number of the newest that a start has seen


class Switch(NamedTuple):
    """Whether the fleet may drive. A start releases only the stops that it has seen."""

    starts: int = 0  # grows with each start
    stops: tuple[Stops, ...] = ()  # sorted by giver

    @property
    def is_stopped(self) -> bool:
        """Whether any stop is in force."""
        return any(stops.given > stops.released for stops in self.stops)

    @property
    def is_running(self) -> bool:
        """Whether the fleet has been started, and no stop is in force."""
        return self.starts > 0 and not self.is_stopped

    def stops_of(self, giver: str) -> Stops:
        """With zeros for one who has given none."""
        return next((stops for stops in self.stops if stops.giver == giver), Stops(giver, 0, 0))

    def stopped_by(self, giver: str, least_number: int = 0) -> "Switch":
        """After a new stop. A giver that keeps no copy must number its stops by a clock."""
        number = max(self.stops_of(giver).given + 1, least_number)
        return _merge_switches(self, Switch(stops=(Stops(giver, number, 0),)))

    def started(self) -> "Switch":
        """After a new start."""
        released = tuple(stops._replace(released=stops.given) for stops in self.stops)
        return Switch(self.starts + 1, released)

    def stops_in_force(self) -> "Switch":
        """Only those, and no start."""
        return Switch(stops=tuple(stops for stops in self.stops if stops.given > stops.released))


class FleetState(NamedTuple):
    """All that a fleet has been told, and the plan that it is on. The default is that of a launch.

    The plan is given by its key. The `Stage` of that key, which holds the step, goes beside it.
    """

    switch: Switch = Switch()
    orders: Orders = Orders()
    plan: PlanKey | None = None

    @property
    def is_planned(self) -> bool:
        """Whether the plan was made for the present orders. With no order, none is needed yet."""
        return self.orders == (self.plan.orders if self.plan else Orders())

    def leaves_out(self, robot: int) -> bool:
        """A robot is out as soon as the roster says so, and until a plan has a place for it."""
        return robot in self.orders.without or bool(self.plan and robot in self.plan.orders.without)

    def with_plan(self, plan: PlanKey) -> "FleetState":
        """After a robot has made this plan, and so accepted any new order that it is for."""
        return merge(self, FleetState(orders=plan.orders, plan=plan))

    def without_plan(self) -> "FleetState":
        """What a robot can act on before the plan's stage has reached it."""
        return FleetState(
            self.switch, Orders(roster=self.orders.roster, without=self.orders.without)
        )


def merge(one: FleetState, other: FleetState) -> FleetState:
    """All that either of two copies knows."""
    if one == other:
        return one
    plans = [plan for plan in (one.plan, other.plan) if plan]
    return FleetState(
        _merge_switches(one.switch, other.switch),
        _merge_orders(one.orders, other.orders),
        max(plans, default=None),
    )


def _merge_switches(one: Switch, other: Switch) -> Switch:
    by_giver = {stops.giver: stops for stops in one.stops}
    for stops in other.stops:
        known = by_giver.get(stops.giver, stops)
        by_giver[stops.giver] = Stops(
            stops.giver, max(known.given, stops.given), max(known.released, stops.released)
        )
    return Switch(max(one.starts, other.starts), tuple(sorted(by_giver.values())))


def _merge_orders(one: Orders, other: Orders) -> Orders:
    roster, without = max((one.roster, one.without), (other.roster, other.without))
    return Orders(max(one.step, other.step), max(one.run, other.run), roster, without)
