"""The latest that each neighbour has said, and which of the links work."""

import math

import numpy as np

from ...consensus.agreement import TICK, Agreement
from ...scenario.model import Scenario
from ..joining import TICK_GAP
from ..messages import StateMessage
from .state_links import StateLinks
from .wire import State

_PAUSED_AFTER = 1.5  # s
_LONGEST_RUN = 365 * 86400  # s: all that a link's first tick can be held against


class Neighbours:
    """One robot's links on one stage. `robots` are at their far ends."""

    def __init__(self, scenario: Scenario, robot: int, fingerprint: str | None = None) -> None:
        self.links = StateLinks(scenario, robot, fingerprint)
        self.robots = self.links.neighbours
        self.states: list[State | None] = [None] * len(self.robots)
        self._rate = scenario.control.rate
        self._heard_at = [-math.inf] * len(self.robots)
        self._two_way_at: np.ndarray | None = None

    def on_state(self, now: float, other: int, message: StateMessage, ticks: float) -> None:
        """`ticks` is how many this robot has made, and so more than any true echo."""
        if other not in self.robots:  # a link of the last roster
            return
        link, most = self.robots.index(other), self._rate * _LONGEST_RUN
        if before := self.states[link]:
            since = now - self._heard_at[link]
            most = before.packet[TICK] + 2 * self._rate * since + 10 * TICK_GAP
        if state := self.links.receive(link, message, most, ticks - 1):
            self.states[link], self._heard_at[link] = state, now

    def forget(self, other: int) -> None:
        """Its controller is a new process, so what the old one said no longer counts."""
        if other in self.robots:
            link = self.robots.index(other)
            self.states[link] = None
            self.links.forget(link)

    def tell(self, agreement: Agreement) -> None:
        """Hand the latest states to the law, which skips those that it has had."""
        if any(self.states):
            packets = [s.packet if s else agreement.heard[:, k] for k, s in enumerate(self.states)]
            agreement.hear(np.array(packets).T, np.ones(len(packets), dtype=bool))

    def note_echoes(self, now: float, agreement: Agreement) -> None:
        """After a tick: note which neighbours have shown that they hear this robot."""
        if self._two_way_at is None:
            self._two_way_at = np.full(len(self.robots), now)
        self._two_way_at[agreement.two_way()] = now

    def paused(self, now: float) -> list[int]:
        """Those who have not lately shown that they hear this robot."""
        if self._two_way_at is None:
            return []
        times = zip(self.robots, self._two_way_at.tolist(), strict=True)
        return [other for other, time in times if time <= now - _PAUSED_AFTER]
