"""The texts on a robot's `order` topic.

start, stop                     as a user may publish them
start SWITCH, stop SWITCH       from the operator, with what its order makes of the `Switch`
a `Directive`, as JSON          another step, or other robots

The operator's starts and directives have an `Expiry` on a second line, as JSON.
"""

import json
import math
from typing import Any, NamedTuple

from ..state import FleetState, Switch
from ..state_text import decode_state, encode_state

_COMPACT = (",", ":")


class Directive(NamedTuple):
    """An order that a robot must plan for. It has a `step`, or else it names the roster."""

    number: int  # the greater is the newer
    step: Any = None  # a step's keys, not yet checked
    without: tuple[str, ...] = ()
    fresh: bool = False

    def encode(self) -> str:
        """The text that `decode` reads."""
        return json.dumps(self._asdict(), separators=_COMPACT)


class Expiry(NamedTuple):
    """An order holds for one launch of one controller, until that one's clock reads `clock`."""

    session: str
    clock: float

    def allows(self, session: str, clock: float) -> bool:
        """Whether that controller may take the order up now."""
        return session == self.session and clock <= self.clock


def with_expiry(text: str, expiry: Expiry) -> str:
    """The text that `split_expiry` reads."""
    return f"{text}\n{json.dumps(expiry, separators=_COMPACT)}"


def split_expiry(text: str) -> tuple[str, Expiry | None]:
    """The order, and any expiry. One that is not sound has passed."""
    order, _, rest = text.strip().partition("\n")
    if not rest:
        return order, None
    try:
        session, clock = json.loads(rest)
        return order, Expiry(session, float(clock))
    except (ValueError, TypeError, OverflowError, RecursionError):
        return order, Expiry("", -math.inf)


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


def encode_switch(word: str, switch: Switch) -> str:
    """The operator's `start` or `stop`."""
    return f"{word} {json.dumps(encode_state(FleetState(switch)), separators=_COMPACT)}"


def decode_switch(text: str) -> Switch:
    """From what follows the word. Anything that is not sound gives a switch that says nothing."""
    try:
        return decode_state(json.loads(text)).switch
    except (ValueError, TypeError, RecursionError):
        return Switch()
