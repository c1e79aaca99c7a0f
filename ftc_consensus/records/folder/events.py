"""A run's events, and reading events.csv."""

import csv
import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from .tables import Table, as_text, number


class Event(NamedTuple):
    """A change in a robot's state, or in the fleet's if `robot` is empty."""

    t: float
    robot: str
    level: str  # ok, warning or error
    message: str


def event_row(event: Event) -> tuple[str, ...]:
    return f"{event.t:.3f}", event.robot, event.level, as_text(event.message)


def events_text(events: Sequence[Event]) -> str:
    """The whole file, as a run writes it."""
    text = io.StringIO()
    csv.writer(text).writerows([Event._fields, *map(event_row, events)])
    return text.getvalue()


def read_events(path: Path) -> tuple[Event, ...]:
    if not (path.is_file() and path.stat().st_size):
        return ()
    table, events = Table(path, Event._fields), []
    for t, robot, level, text in table:
        try:
            time = number(t)
        except ValueError as error:
            raise table.refusal(str(error)) from None
        if not math.isfinite(time):
            raise table.refusal("this event has no time")
        events.append(Event(time, robot.strip(), level.strip().lower(), text.removeprefix("'")))
    return tuple(events)
