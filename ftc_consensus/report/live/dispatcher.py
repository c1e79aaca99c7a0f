"""Turns the live page's requests into orders, one at a time, and tells what came of each."""

import json
import math
from collections.abc import Callable
from typing import Any

from ...errors import UserError
from ...fleet.orders import ANY_TERMINAL, Order, StartOrder, StepOrder, StopOrder
from ...fleet.roster import Roster
from ...scenario.build.steps import read_step
from ...scenario.model import Scenario
from .view import Notice

# Short, so that no start takes effect long after its click.
_TIMEOUT = 5.0  # s
_SHOWN_FOR = {"ok": 5.0, "warning": 30.0, "error": 30.0}  # s
# What is said while an order is under way, when it has succeeded, and when it has failed.
_WORDS = {
    "stop": ("Stopping…", "Stopped.", "These robots have not confirmed, and may be driving:"),
    "start": ("Starting…", "Started.", "These robots have not started:"),
    "send": ("Sending…", "Sent.", "These robots have not been sent:"),
}


class Dispatcher:
    """`publish` puts a text on a robot's `order` topic. Call `poll` every `POLL_EVERY`."""

    def __init__(
        self,
        scenario: Scenario,
        roster: Roster,
        publish: Callable[[int, str], None],
        terminal: str = ANY_TERMINAL,
    ) -> None:
        self._terminal = terminal
        self._scenario, self._roster, self._publish = scenario, roster, publish
        self._word = ""
        self._order: Order | None = None
        self._notice, self._noted_at = Notice("ok", ""), -math.inf

    def notice(self, now: float) -> Notice:
        """It fades, since an order from elsewhere may have made it untrue."""
        if self._order:
            return Notice("warning", _WORDS[self._word][0])
        lasts = now - self._noted_at < _SHOWN_FOR[self._notice.level]
        return self._notice if lasts else Notice("ok", "")

    def on_request(self, now: float, wall_time: float, text: str) -> None:
        """It replaces the order under way, unless that is a stop, and is sent at once."""
        try:
            request = json.loads(text)
            word = request["order"]
        except (ValueError, TypeError, KeyError, RecursionError):
            return
        if word != "stop" and self._order and self._word == "stop":
            return
        try:
            self._order, self._word = self._make(now, word, request.get("at")), word
        except UserError as error:
            self._note(now, Notice("error", f"Refused: {error}."))
        self.poll(now, wall_time)

    def poll(self, now: float, wall_time: float) -> None:
        """Publish the order under way again, or say how it has ended."""
        if not (order := self._order):
            return
        for robot, text in order.poll(now, wall_time):
            self._publish(robot, text)
        if order.over:
            self._order = None
            self._note(now, self._verdict(now, order))

    def _make(self, now: float, word: Any, at: Any) -> Order:
        scenario, roster = self._scenario, self._roster
        if word == "stop":
            return StopOrder(scenario, now, _TIMEOUT, roster, self._terminal)
        if word == "start":
            # Someone may be holding a robot that is left out, so only `ftc start` takes it back.
            return StartOrder(scenario, now, _TIMEOUT, without=None, roster=roster)
        if word == "send" and at:
            step = read_step({"form": {"at": at}}, scenario.size, scenario.dimensions)
            return StepOrder(scenario, step, now, _TIMEOUT, roster)
        raise UserError("an order is `start`, `stop`, or `send` with a point")

    def _verdict(self, now: float, order: Order) -> Notice:
        _, success, failure = _WORDS[self._word]
        if order.refusal:
            return Notice("error", f"Refused: {order.refusal}.")
        outcome = order.outcome(now)
        if outcome.problems:
            names: dict[str, list[str]] = {}
            for name, problem in outcome.problems.items():
                names.setdefault(problem, []).append(name)
            lines = [f"{', '.join(robots)}: {problem}" for problem, robots in names.items()]
            return Notice("error", "\n".join([failure, *lines]))
        if self._word == "send" and not self._roster.state.switch.is_running:
            return Notice("warning", f"{success} The fleet is stopped, and sets off on Start.")
        if isinstance(order, StartOrder) and order.notes:
            return Notice("warning", "\n".join([success, *order.notes]))
        return Notice("ok", success)

    def _note(self, now: float, notice: Notice) -> None:
        self._notice, self._noted_at = notice, now
