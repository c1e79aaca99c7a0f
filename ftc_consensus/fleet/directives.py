"""The orders that give a fleet another step or other robots, as text on a robot's `order` topic."""

import json
from typing import Any, NamedTuple


class Directive(NamedTuple):
    """The greater `number` is the newer. It has a `step`, or else it names the roster."""

    number: int
    step: Any = None  # a step's keys, not yet checked
    without: tuple[str, ...] = ()
    fresh: bool = False

    def encode(self) -> str:
        return json.dumps(self._asdict(), separators=(",", ":"))


def decode(text: str) -> Directive | None:
    """None for anything that is not a sound directive."""
    try:
        given = Directive(**json.loads(text))
        sound = type(given.number) is int and 0 < given.number < 2**52 and type(given.fresh) is bool
        sound &= isinstance(given.without, list | tuple)
        sound &= all(type(name) is str for name in given.without)
    except (ValueError, TypeError, RecursionError):
        return None
    return given._replace(without=tuple(given.without)) if sound else None
