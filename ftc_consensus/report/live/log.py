"""The live page's log of orders, refusals and faults. It lasts as long as the server does."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Entry(NamedTuple):
    """`time` is in seconds since 1970, and `level` is ok, warning or error."""

    time: float
    level: str
    text: str


class Log:
    """Entries are only ever added, so a page needs just those after the last that it has."""

    def __init__(self, wall_clock: Callable[[], float] = time.time) -> None:
        self._wall_clock = wall_clock
        self.entries: list[Entry] = []
        self._states: dict[object, object] = {}

    def add(self, level: str, text: str) -> None:
        """With the present time."""
        self.entries.append(Entry(self._wall_clock(), level, text))

    def add_change(self, subject: object, state: object, level: str, text: str) -> None:
        """Only if the subject's state differs from its last. Every subject begins with None."""
        if state != self._states.get(subject):
            self._states[subject] = state
            self.add(level, text)
