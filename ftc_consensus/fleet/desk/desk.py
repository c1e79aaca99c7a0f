"""Orders from many callers at once, none of whom may hold up a stop."""

from collections.abc import Callable
from dataclasses import dataclass

from ...errors import UserError
from ...scenario.model import Scenario
from ...scenario.steps import Step
from ..operator import START_TIMEOUT, STEP_TIMEOUT, STOP_TIMEOUT
from ..orders import Order, Sendings, StartOrder, StepOrder, StopOrder
from ..roster import Roster


@dataclass
class Ticket:
    """One caller's order. `succeeded` is None until it is over, and `message` then says how."""

    what: str  # names it in a refusal
    succeeded: bool | None = None
    message: str = ""
    number: int | None = None  # of a step that the fleet has taken up

    @property
    def is_over(self) -> bool:
        """Whether the caller can be answered."""
        return self.succeeded is not None


class Desk:
    """Give `roster` the fleet's presence, and publish what `poll` returns, every `POLL_EVERY`.

    A stop goes out at once, and ends any start that is under way. Steps go out one at a time, so
    one that is refused never displaces the one before. Of those that wait, the newest is kept.
    """

    def __init__(
        self, scenario: Scenario, roster: Roster, terminal: str, on_refusal: Callable[[str], None]
    ) -> None:
        self._scenario, self._roster, self._terminal = scenario, roster, terminal
        self._on_refusal = on_refusal
        self._under_way: list[tuple[Ticket, Order]] = []
        self._next_step: tuple[Ticket, Step] | None = None
        self._last_message: tuple[object, Ticket] | None = None

    @property
    def has_a_step(self) -> bool:
        """Whether one is on its way to the fleet, or waits for its turn."""
        return bool(self._next_step or self._tickets(StepOrder))

    def stop(self, now: float) -> Ticket:
        """It succeeds once every robot has confirmed."""
        for ticket in self._tickets(StartOrder):
            self.refuse(ticket, "a stop came before the robots had confirmed")
        order = StopOrder(self._scenario, now, STOP_TIMEOUT, self._roster, self._terminal)
        self._under_way.append((ticket := Ticket("stop"), order))
        return ticket

    def start(self, now: float) -> Ticket:
        """Someone may be holding a robot that is left out, so it stays out."""
        if self._tickets(StopOrder):
            return self.refuse(Ticket("start"), "a stop has yet to be confirmed")
        order = StartOrder(self._scenario, now, START_TIMEOUT, without=None, roster=self._roster)
        self._under_way.append((ticket := Ticket("start"), order))
        return ticket

    def give_step(self, what: str, make: Callable[[], Step]) -> Ticket:
        """It succeeds once a robot has taken it up. `make` may refuse it with a `UserError`."""
        ticket = Ticket(what)
        try:
            step = make()
        except UserError as error:
            return self.refuse(ticket, str(error))
        if self._next_step:
            self._next_step[0].succeeded = False
            self._next_step[0].message = "the fleet was given a newer order"
        self._next_step = ticket, step
        return ticket

    def give_once(self, what: str, message: object, make: Callable[[], Step]) -> Ticket:
        """As `give_step`, unless the same message is still being carried out.

        A topic may repeat it, and a step that began again each time would never end.
        """
        last = self._last_message
        if not (last and last[0] == (what, message) and self._is_in_hand(last[1])):
            last = self._last_message = (what, message), self.give_step(what, make)
        return last[1]

    def refuse(self, ticket: Ticket, cause: str) -> Ticket:
        """End it as a failure, and report that."""
        ticket.succeeded, ticket.message = False, cause
        self._on_refusal(f"{ticket.what}: {cause}")
        return ticket

    def poll(self, now: float, wall_time: float) -> Sendings:
        """What to publish now, as `Order.poll` gives it."""
        if self._next_step and not self._tickets(StepOrder):
            (ticket, step), self._next_step = self._next_step, None
            order = StepOrder(self._scenario, step, now, STEP_TIMEOUT, self._roster)
            self._under_way.append((ticket, order))
        self._under_way = [each for each in self._under_way if not each[0].is_over]
        sendings: Sendings = []
        for ticket, each in self._under_way:
            sendings += each.poll(now, wall_time)
            self._settle(now, ticket, each)
        return sendings

    def _is_in_hand(self, ticket: Ticket) -> bool:
        state = self._roster.state
        is_done = bool(state.plan and state.plan.done)
        return not ticket.is_over or (ticket.number == state.orders.step and not is_done)

    def _tickets(self, kind: type[Order]) -> list[Ticket]:
        orders = self._under_way
        return [ticket for ticket, each in orders if isinstance(each, kind) and not ticket.is_over]

    def _settle(self, now: float, ticket: Ticket, order: Order) -> None:
        obeyed, problems = order.outcome(now)
        if isinstance(order, StepOrder) and obeyed:  # that robot tells the rest
            ticket.succeeded, ticket.number = True, order.number
        elif order.over and (order.refusal or problems):
            each = (f"{robot}: {problem}" for robot, problem in problems.items())
            self.refuse(ticket, order.refusal or "; ".join(each))
        elif order.over:
            notes = order.notes if isinstance(order, StartOrder) else []
            ticket.succeeded = True
            ticket.message = " ".join([f"Confirmed by {', '.join(obeyed)}.", *notes])
