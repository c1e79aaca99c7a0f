"""Orders from many callers at once, none of whom may hold up a stop."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from ...errors import UserError
from ...scenario.model import Scenario
from ...scenario.steps import Step
from ..operator import START_TIMEOUT, STEP_TIMEOUT, STOP_TIMEOUT
from ..orders.order import SUPERSEDED, Order, Sendings
from ..orders.start import StartOrder
from ..orders.step import StepOrder
from ..orders.stop import StopOrder
from ..roster import Roster


@dataclass
class Ticket:
    """One caller's order. `succeeded` is None until it is over, and `message` then says how."""

    what: str  # names it in a refusal
    succeeded: bool | None = None
    message: str = ""
    number: int | None = None  # of a step that the fleet has taken up
    problems: dict[str, str] = field(default_factory=dict)  # of those that have yet to confirm
    notes: list[str] = field(default_factory=list)  # sentences for the operator
    is_unanswered: bool = False  # it failed for lack of confirmations, and was not refused

    @property
    def is_over(self) -> bool:
        """Whether the caller can be answered."""
        return self.succeeded is not None


class _QueuedStep(NamedTuple):
    """A step that waits until the one before it has been taken up or refused."""

    ticket: Ticket
    step: Step
    lapses_at: float


class Desk:
    """Give `roster` the fleet's presence, and publish what `poll` returns, every `POLL_EVERY`.

    A stop goes out at once, and ends any start that is under way. Steps go out one at a time, so
    one that is refused never displaces the one before. Of those that wait, the newest is kept.
    An order with a `lapses_at` is dropped unless a robot has it in hand by then.
    """

    def __init__(
        self, scenario: Scenario, roster: Roster, terminal: str, on_refusal: Callable[[str], None]
    ) -> None:
        self._scenario, self._roster, self._terminal = scenario, roster, terminal
        self._on_refusal = on_refusal
        self._under_way: list[tuple[Ticket, Order]] = []
        self._next_step: _QueuedStep | None = None
        self._last_message: object = None  # that `give_once` took
        self._last_ticket: Ticket | None = None  # of that message

    @property
    def has_a_step(self) -> bool:
        """Whether one is on its way to the fleet, or waits for its turn."""
        return self._next_step is not None or self._is_sending_a_step()

    def stop(self, now: float, timeout: float = STOP_TIMEOUT) -> Ticket:
        """It succeeds once every robot has confirmed."""
        for start in self._open_orders():
            if isinstance(start, StartOrder):
                start.refuse(now, "a stop came before the robots had confirmed")
        ticket = Ticket("stop")
        order = StopOrder(self._scenario, now, timeout, self._roster, self._terminal)
        self._under_way.append((ticket, order))
        return ticket

    def start(
        self,
        now: float,
        without: list[str] | None = None,
        fresh: bool = False,
        timeout: float = START_TIMEOUT,
        lapses_at: float = math.inf,
    ) -> Ticket:
        """Someone may be holding a robot that is left out, so with no `without` it stays out."""
        ticket = Ticket("start")
        stops = [order for order in self._open_orders() if isinstance(order, StopOrder)]
        for stop in stops:
            if awaited := stop.outcome(now).problems.keys() - (without or ()):
                who = self._roster.names(map(self._scenario.index, awaited))
                return self.refuse(ticket, f"a stop has yet to be confirmed by {who}")
        try:
            order = StartOrder(
                self._scenario, now, timeout, without, fresh, self._roster, lapses_at
            )
        except UserError as error:
            return self.refuse(ticket, str(error))
        self._under_way.append((ticket, order))
        return ticket

    def give_step(self, what: str, make: Callable[[], Step], lapses_at: float = math.inf) -> Ticket:
        """It succeeds once a robot has taken it up. `make` may refuse it with a `UserError`."""
        ticket = Ticket(what)
        try:
            step = make()
        except UserError as error:
            return self.refuse(ticket, str(error))
        if self._next_step:
            self._next_step.ticket.succeeded = False
            self._next_step.ticket.message = SUPERSEDED
        self._next_step = _QueuedStep(ticket, step, lapses_at)
        return ticket

    def give_once(self, what: str, message: object, make: Callable[[], Step]) -> Ticket:
        """As `give_step`, unless the same message is still being carried out.

        A topic may repeat it, and a step that began again each time would never end.
        """
        last = self._last_ticket
        if last and (what, message) == self._last_message and self._is_in_hand(last):
            return last
        self._last_message, self._last_ticket = (what, message), self.give_step(what, make)
        return self._last_ticket

    def refuse(self, ticket: Ticket, cause: str) -> Ticket:
        """End it as a failure, and report that."""
        ticket.succeeded, ticket.message = False, cause
        self._on_refusal(f"{ticket.what}: {cause}")
        return ticket

    def poll(self, now: float, wall_time: float) -> Sendings:
        """What to publish now, as `Order.poll` gives it."""
        if self._next_step and not self._is_sending_a_step():
            (ticket, step, lapses_at), self._next_step = self._next_step, None
            order = StepOrder(self._scenario, step, now, STEP_TIMEOUT, self._roster, lapses_at)
            self._under_way.append((ticket, order))
        self._under_way = [(ticket, each) for ticket, each in self._under_way if not ticket.is_over]
        sendings: Sendings = []
        for ticket, each in self._under_way:
            sendings += each.poll(now, wall_time)
            self._settle(now, ticket, each)
        return sendings

    def _is_in_hand(self, ticket: Ticket) -> bool:
        state = self._roster.state
        is_done = bool(state.plan and state.plan.done)
        return not ticket.is_over or (ticket.number == state.orders.step and not is_done)

    def _open_orders(self) -> list[Order]:
        """Those whose callers have yet to be answered."""
        return [order for ticket, order in self._under_way if not ticket.is_over]

    def _is_sending_a_step(self) -> bool:
        return any(isinstance(order, StepOrder) for order in self._open_orders())

    def _settle(self, now: float, ticket: Ticket, order: Order) -> None:
        obeyed, ticket.problems = order.outcome(now)
        ticket.notes = order.notes if isinstance(order, StartOrder) else []
        if isinstance(order, StepOrder) and obeyed:  # that robot tells the rest
            ticket.succeeded, ticket.number = True, order.number
        elif order.over and (order.refusal or ticket.problems):
            ticket.is_unanswered = not order.refusal
            self.refuse(ticket, order.refusal or _by_problem(ticket.problems))
        elif order.over:
            ticket.succeeded = True
            ticket.message = " ".join([f"Confirmed by {', '.join(obeyed)}.", *ticket.notes])


def _by_problem(problems: dict[str, str]) -> str:
    """Each problem once, after the robots that have it."""
    robots: dict[str, list[str]] = {}
    for name, problem in problems.items():
        robots.setdefault(problem, []).append(name)
    return "; ".join(f"{', '.join(names)}: {problem}" for problem, names in robots.items())
