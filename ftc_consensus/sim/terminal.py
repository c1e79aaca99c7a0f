"""The operator's terminal in virtual time: `ftc start` at 0 and after a hold, and `ftc stop`."""

import math
from collections.abc import Callable

from ..robot.messages import POLL_EVERY
from ..robot.orders import Order
from ..scenario.model import Fault, Scenario
from .excuses import RETRY_AFTER, needs_a_start
from .timeline import Timeline

_STOP_TIMEOUT = 5.0  # s for which `ftc stop` repeats itself, unless told otherwise
_WALL_CLOCK = 1.7e9  # s: any date will do


class Terminal:
    """`send` passes an order's text to one robot's controllers."""

    def __init__(
        self, scenario: Scenario, timeline: Timeline, send: Callable[[int, str], None]
    ) -> None:
        self._scenario, self._timeline, self._send = scenario, timeline, send
        self._order: Order | None = None
        self._start()
        timeline.at(0.0, self._poll)
        self._holding = [fault for fault in timeline.faults if needs_a_start(scenario, fault)]
        for fault in self._holding:
            timeline.at(fault.end + RETRY_AFTER, self._retry)

    def stop(self, fault: Fault) -> None:
        self._order = Order(self._scenario, "stop", self._timeline.now, _STOP_TIMEOUT)
        self._timeline.at(fault.end, self._resume)

    def on_presence(self, text: str) -> None:
        if self._order:
            self._order.on_presence(self._timeline.now, text)

    def _start(self) -> None:
        """A start that fails would be given again, so it never times out."""
        self._order = Order(self._scenario, "start", self._timeline.now, math.inf)

    def _resume(self) -> None:
        """As at a real prompt, `ftc start` waits until `ftc stop` has returned."""
        if self._order and self._order.word == "stop":
            self._timeline.at(self._timeline.now + POLL_EVERY, self._resume)
        elif not self._timeline.fault("stop"):
            self._start()

    def _retry(self) -> None:
        """The operator has put a fault right, and starts the fleet unless another is in force."""
        now = self._timeline.now
        if any(fault.at <= now < fault.end + RETRY_AFTER for fault in self._holding):
            return
        if not (self._timeline.fault("stop") or (self._order and self._order.word == "stop")):
            self._start()

    def _poll(self) -> None:
        now, order = self._timeline.now, self._order
        self._timeline.at(now + POLL_EVERY, self._poll)
        if order and (sendings := order.poll(now, _WALL_CLOCK + now)):
            for robot, text in sendings:
                self._send(robot, text)
            if order.over:
                self._order = None
