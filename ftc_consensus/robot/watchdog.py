"""The watchdog's logic: zeros are due for as long as the robot's controller does not beat.

A heartbeat gives the expiry of the last command, for which every stopping distance allows. It also
gives the controller's command type, topic and stamping, so remappings carry over.
`now` is wall time. Where the nodes follow /clock, `simulated` is its time, and silence counts on
whichever of the two runs faster.
"""

import math
import re
from typing import NamedTuple

from ..safety.expiry import TIMEOUT
from ..scenario.build.names import TOPIC
from ..scenario.read.limits import MAX_TOPIC
from .command_topic import KINDS, CommandTopic
from .messages import STOP, Twist

_ZERO_STAMPS = " zero_stamps"
_HEARTBEAT = re.compile(
    rf"({'|'.join(KINDS)}) ({TOPIC.pattern})({_ZERO_STAMPS})?(?: ([0-9]\.[0-9]{{3}}))?"
)


def heartbeat(base: CommandTopic, zero_stamps: bool, valid_for: float) -> str:
    """The watchdog is to send zeros if it hears no other within `valid_for` seconds."""
    return f"{base.kind} {base.name}{_ZERO_STAMPS if zero_stamps else ''} {valid_for:.3f}"


class Alarm(NamedTuple):
    """What the watchdog is to send while the controller is silent."""

    command: Twist
    news: str | None  # for the log, once for each silence


class Watchdog:
    """A `timeout` other than the usual one takes the place of the heartbeats' expiry."""

    def __init__(self, base: CommandTopic, timeout: float = TIMEOUT) -> None:
        self.base, self._timeout, self._valid_for = base, timeout, timeout
        self.zero_stamps = False
        self._beat_at = self._simulated_beat_at = -math.inf
        self._reported = True  # silence is no news until there has been a controller

    def on_heartbeat(self, now: float, text: str, simulated: float = 0.0) -> None:
        """Anything but a sound heartbeat is ignored."""
        said = _HEARTBEAT.fullmatch(text)
        if not said or len(said[2]) > MAX_TOPIC:
            return
        kind, topic, zero_stamps, valid_for = said.groups()
        if self._timeout == TIMEOUT:
            self._valid_for = min(float(valid_for or TIMEOUT), TIMEOUT)
        if (kind, topic) != (self.base.kind, self.base.name):
            self.base = CommandTopic(topic, kind)
        self.zero_stamps = bool(zero_stamps)
        self._beat_at, self._simulated_beat_at, self._reported = now, simulated, False

    def check(self, now: float, simulated: float = 0.0) -> Alarm | None:
        """None while the controller beats."""
        if (
            now - self._beat_at <= self._valid_for
            and simulated - self._simulated_beat_at <= self._timeout
        ):
            return None
        news = f"the controller is silent; sending zeros on {self.base.name}"
        reported, self._reported = self._reported, True
        return Alarm(STOP, None if reported else news)
