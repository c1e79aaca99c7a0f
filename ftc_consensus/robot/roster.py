"""Listening to the fleet's presence: who is there, who is ready, and where they started."""

from collections.abc import Iterable

from ..scenario.model import Scenario
from . import presence
from .presence import Presence

_SILENT_AFTER = 5  # beats


class Roster:
    def __init__(self, scenario: Scenario) -> None:
        self._names = scenario.robots.names
        self._index = {name: robot for robot, name in enumerate(self._names)}
        self._when: dict[int, float] = {}
        self.fingerprint = scenario.fingerprint()
        self.patience = _SILENT_AFTER * presence.beat_period(scenario.size)
        self.last: dict[int, Presence] = {}  # also of robots that have since gone silent

    def read(self, text: str) -> tuple[int, Presence] | None:
        """The sender and its words; None if broken, or from another fleet in the same domain."""
        said = presence.decode(text)
        return (self._index[said.robot], said) if said and said.robot in self._index else None

    def note(self, now: float, robot: int, said: Presence) -> None:
        self.last[robot], self._when[robot] = said, now

    def on_presence(self, now: float, text: str) -> tuple[int, Presence] | None:
        """Read it and note it."""
        if heard := self.read(text):
            self.note(now, *heard)
        return heard

    def present(self, now: float) -> dict[int, Presence]:
        lately = now - self.patience
        return {robot: said for robot, said in self.last.items() if self._when[robot] > lately}

    def missing(self, now: float) -> list[int]:
        present = self.present(now)
        return [robot for robot in range(len(self._names)) if robot not in present]

    def disagreeing(self, now: float) -> list[int]:
        present = self.present(now)
        return [robot for robot, said in present.items() if said.fingerprint != self.fingerprint]

    def elapsed(self, now: float) -> float | None:
        """Seconds since the start, by the robot that joined first; None before that."""
        times = [
            said.elapsed + now - self._when[robot]
            for robot, said in self.present(now).items()
            if said.elapsed is not None
        ]
        return max(times, default=None)

    def origins(self, now: float) -> list[list[float]] | None:
        """Every robot's origin: as a robot that has joined lists them, or as each gives its own."""
        present = {
            i: said for i, said in self.present(now).items() if said.fingerprint == self.fingerprint
        }
        for said in present.values():
            if said.origins and len(said.origins) == len(self._names):
                return said.origins
        given = [said.origin for _, said in sorted(present.items()) if said.origin]
        return given if len(given) == len(self._names) else None

    def names(self, robots: Iterable[int]) -> str:
        return ", ".join(self._names[robot] for robot in sorted(robots))
