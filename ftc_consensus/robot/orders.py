"""The operator's end of an order: what to send to start or stop a fleet, and who obeyed."""

from typing import NamedTuple

from ..scenario.model import Scenario
from . import presence
from .roster import Roster

UNHEARD = "no controller is heard"


class Outcome(NamedTuple):
    """`problems` maps each robot that did not confirm to the reason."""

    obeyed: list[str]
    problems: dict[str, str]


class Order:
    """Give it the fleet's presence, and send every robot what `poll` returns until it is `over`."""

    def __init__(self, scenario: Scenario, word: str, now: float, timeout: float) -> None:
        self._names, self.word, self._timeout = scenario.robots.names, word, timeout
        self._roster, self._give_up = Roster(scenario), now + timeout
        self._number: int | None = None
        self.over = False

    def on_presence(self, now: float, text: str) -> None:
        self._roster.on_presence(now, text)

    def poll(self, now: float, wall_time: float) -> str | None:
        if self._number is None and (number := self._choose_number(now, wall_time)):
            self._number, self._give_up = number, now + self._timeout
        if self._number is None:
            self.over = now > self._give_up or bool(self._roster.disagreeing(now))
            return None
        self.over = now > self._give_up or not self.outcome(now).problems
        return f"{self.word} {self._number}"

    def outcome(self, now: float) -> Outcome:
        if self._number is None:
            return Outcome([], self._unready(now) or dict.fromkeys(self._names, "interrupted"))
        present, obeyed, problems = self._roster.present(now), [], {}
        for robot, name in enumerate(self._names):
            if robot in present and self._obeys(present[robot].order):
                obeyed.append(name)
            else:
                problems[name] = "it did not obey" if robot in present else UNHEARD
        return Outcome(obeyed, problems)

    def _choose_number(self, now: float, wall_time: float) -> int | None:
        if self.word == "stop":
            # Numbered by the clock, so that it also outranks a start known only beyond a partition.
            return presence.after_stop(int(wall_time * 1000))
        # Nothing is sent until all are ready, so a start that fails leaves no robot armed.
        if self._unready(now):
            return None
        # Always a new number, so that a running fleet notices it and releases those who are held.
        latest = max(said.order for said in self._roster.last.values())
        return presence.after_start(latest + latest % 2)

    def _obeys(self, order: int) -> bool:
        assert self._number
        if self.word == "stop":
            return order >= self._number and not presence.is_started(order)
        return order == self._number

    def _unready(self, now: float) -> dict[str, str]:
        present, problems = self._roster.present(now), {}
        for robot, name in enumerate(self._names):
            if not (said := present.get(robot)):
                problems[name] = UNHEARD
            elif said.fingerprint != self._roster.fingerprint:
                problems[name] = "its scenario file differs from this one"
            elif not said.ready:
                problems[name] = said.reason
        return problems
