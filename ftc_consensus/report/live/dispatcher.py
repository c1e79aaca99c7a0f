"""Turns the live page's requests into orders, and tells what has come of each.

A request is a JSON object with an `id` of the page's choosing, and an `order`:

    stop    It is sent until every robot has confirmed.
    start   With any of `fresh`, and the names to `leaveOut` and to `takeBack`.
    step    With the keys of a `step`.

A start or a step also has `clock`: this server's time in the last frame that the page had when it
was pressed. It lapses `LIFETIME` after that, so its wait on the way here counts too.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from ...errors import ScenarioError, UserError
from ...fleet.desk.desk import Desk, Ticket
from ...fleet.desk.preview import Preview
from ...fleet.live_steps import live_step
from ...fleet.orders.lease import LIFETIME
from ...fleet.orders.stop import ANY_TERMINAL
from ...fleet.overview import described
from ...scenario.model import Scenario
from ...scenario.steps import Step
from ...scenario.wording import listed
from .view import FleetView
from .wording import capitalised, sentence

_TIMEOUT = 10.0  # s for which robots that have a start in hand may work on it
_USUAL_STOP = 0.7  # s within which a stop is confirmed, unless something is wrong
_REMEMBERED = 20  # answers, for the pages that asked

Request = dict[str, Any]


@dataclass
class _Pending:
    """An order under way, and the requests that it will answer."""

    ids: list[str]
    kind: str
    title: str
    ticket: Ticket
    since: float


class Dispatcher:
    """`publish` puts a text on a robot's `order` topic. Call `poll` every `POLL_EVERY`."""

    def __init__(
        self,
        scenario: Scenario,
        view: FleetView,
        publish: Callable[[int, str], None],
        terminal: str = ANY_TERMINAL,
    ) -> None:
        self._scenario, self._view, self._publish = scenario, view, publish
        self._roster, self._log = view.roster, view.log
        self._desk = Desk(scenario, view.roster, terminal, on_refusal=lambda text: None)
        self._pending: list[_Pending] = []
        self._answers: deque[dict[str, Any]] = deque(maxlen=_REMEMBERED)

    @property
    def unstopped(self) -> list[str]:
        """The robots that have yet to confirm a stop."""
        return [name for each in self._stops() for name in each.ticket.problems]

    def frame(self, now: float) -> dict[str, Any]:
        """The orders that are `pending`, the last `answers`, and who is `unstopped` for long."""
        is_overdue = any(now > stop.since + _USUAL_STOP for stop in self._stops())
        return {
            "clock": now,
            "pending": [{"ids": p.ids, "kind": p.kind, "title": p.title} for p in self._pending],
            "answers": list(self._answers),
            "unstopped": self.unstopped if is_overdue else [],
        }

    def on_request(self, now: float, wall_time: float, request: Request) -> None:
        """Whatever can be sent for it goes at once."""
        kind, ids = str(request.get("order")), [str(request.get("id"))[:40]]
        if not self._view.takes_orders:
            return
        if kind == "stop":
            for earlier in self._stops():  # a page asks again whenever it has reconnected
                earlier.ticket.succeeded = False  # so the desk drops it; the new stop answers both
                ids = [*earlier.ids, *ids][-_REMEMBERED:]
                self._pending.remove(earlier)
            title, ticket = "Stop", self._desk.stop(now, timeout=math.inf)
        else:
            title, ticket = self._give(now, request)
        self._pending.append(_Pending(ids, kind, title, ticket, now))
        self._log.add("ok", f"Ordered: {title}.")
        self.poll(now, wall_time)

    def poll(self, now: float, wall_time: float) -> None:
        """Publish the orders under way again, and log those that have ended."""
        for robot, text in self._desk.poll(now, wall_time):
            self._publish(robot, text)
        for order in [each for each in self._pending if each.ticket.is_over]:
            self._pending.remove(order)
            level, text = self._answer(order)
            self._answers.append({"ids": order.ids, "level": level, "text": text})
            self._log.add(level, text)
        for stop in self._stops():
            if now > stop.since + _USUAL_STOP:
                text = f"Stop not delivered to {', '.join(self.unstopped)}. It is still being sent."
                self._log.add_change("stop", (stop.since, self.unstopped), "error", text)

    def preview(self, now: float, request: Request) -> Callable[[], dict[str, Any]]:
        """A job, for any thread, which says where the robots would stand, and whether that fits."""
        previews = self._view.previews
        answer: dict[str, Any] = {"id": str(request.get("id")), "places": [], "way": []}
        try:
            if request.get("order") == "start":
                job = previews.of_start(now, self._without(request), bool(request.get("fresh")))
            else:
                job = previews.of_step(now, self._step(request))
        except UserError as error:
            answer["refusal"] = capitalised(sentence(_cause(error)))
            return lambda: answer
        return lambda: answer | _drawn(job())

    def _stops(self) -> list[_Pending]:
        return [each for each in self._pending if each.kind == "stop"]

    def _give(self, now: float, request: Request) -> tuple[str, Ticket]:
        title, clock = "An order", request.get("clock")
        lapses_at = min(clock, now) + LIFETIME if isinstance(clock, int | float) else -math.inf
        try:
            if request.get("order") == "start":
                changes_roster = request.get("leaveOut") or request.get("takeBack")
                without = self._without(request) if changes_roster else None
                title, fresh = _title_of_start(request), bool(request.get("fresh"))
                give = partial(self._desk.start, now, without, fresh, _TIMEOUT, lapses_at)
            else:
                step = self._step(request)
                title = capitalised(described(step))
                give = partial(self._desk.give_step, title, lambda: step, lapses_at)
            if not now < lapses_at:
                raise UserError("it was held up on its way from the page, and has expired")
        except UserError as error:
            return title, Ticket(title, succeeded=False, message=_cause(error))
        return title, give()

    def _step(self, request: Request) -> Step:
        keys = request.get("step")
        if not (request.get("order") == "step" and isinstance(keys, dict) and len(keys) == 1):
            raise UserError("an order is a stop, a start or one step")
        ((kind, given),) = keys.items()
        return live_step(self._scenario, kind, given)

    def _without(self, request: Request) -> list[str]:
        """Those that are out stay out, unless they are taken back by name."""
        names = [*self._roster.left_out, *_names(request, "leaveOut")]
        return [name for name in names if name not in _names(request, "takeBack")]

    def _answer(self, order: _Pending) -> tuple[str, str]:
        ticket, title = order.ticket, order.title
        notes = [sentence(note) for note in ticket.notes]
        if not ticket.succeeded:
            # A refusal is certain. Of an order that has only lapsed, the answer may have been lost.
            verdict = "not confirmed, and dropped" if ticket.is_unanswered else "refused"
            return "error", " ".join([f"{title}: {verdict}.", _as_cause(ticket), *notes])
        if order.kind == "step" and not self._roster.state.switch.is_running:
            notes.append("The fleet is stopped, and sets off on Start.")
        verdict = "confirmed"
        if order.kind == "stop" and self._roster.left_out:
            verdict += (
                f" by the robots that take part, which are all but {listed(self._roster.left_out)}"
            )
        return "warning" if notes else "ok", " ".join([f"{title}: {verdict}.", *notes])


def _names(request: Request, key: str) -> list[str]:
    given = request.get(key)
    return [*map(str, given)] if isinstance(given, list) else []


def _title_of_start(request: Request) -> str:
    if names := _names(request, "leaveOut"):
        return f"Go on without {listed(names)}"
    if names := _names(request, "takeBack"):
        return f"Take {listed(names)} back"
    return "Start afresh" if request.get("fresh") else "Start"


def _cause(error: UserError) -> str:
    """With the name of any field, but not that of the step, which the operator never typed."""
    if isinstance(error, ScenarioError):
        error = ScenarioError(error.cause, error.key[1:])
    return str(error)


def _as_cause(ticket: Ticket) -> str:
    text = sentence(ticket.message)
    return text if ticket.is_unanswered else capitalised(text)


def _drawn(preview: Preview) -> dict[str, Any]:
    stage, places = preview.stage, preview.places.round(3).tolist()
    return {
        "places": [place if stage.active[robot] else None for robot, place in enumerate(places)],
        "way": stage.path.round(3).tolist(),
        "refusal": preview.refusal and capitalised(sentence(preview.refusal)),
    }
