"""The watchdog's logic: zeros are due for as long as the robot's controller does not beat.

A heartbeat gives the controller's command type, topic and stamping, so remappings carry over.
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
_HEARTBEAT = re.compile(rf"({'|'.join(KINDS)}) ({TOPIC.pattern})({_ZERO_STAMPS})?")


def heartbeat(base: CommandTopic, zero_stamps: bool) -> str:
    return f"{base.kind} {base.name}" + _ZERO_STAMPS * zero_stamps


class Alarm(NamedTuple):
    command: Twist
    news: str | None  # for the log, once for each silence


class Watchdog:
    def __init__(self, base: CommandTopic, timeout: float = TIMEOUT) -> None:
        self.base, self._timeout = base, timeout
        self.zero_stamps = False
        self._beat_at = self._simulated_beat_at = -math.inf
        self._reported = True  # silence is no news until there has been a controller

    def on_heartbeat(self, now: float, text: str, simulated: float = 0.0) -> None:
        said = _HEARTBEAT.fullmatch(text)
        if not said or len(said[2]) > MAX_TOPIC:
            return
        kind, topic, zero_stamps = said.groups()
        if (kind, topic) != (self.base.kind, self.base.name):
            self.base = CommandTopic(topic, kind)
        self.zero_stamps = bool(zero_stamps)
        self._beat_at, self._simulated_beat_at, self._reported = now, simulated, False

    def check(self, now: float, simulated: float = 0.0) -> Alarm | None:
        """None while the controller beats."""
        if max(now - self._beat_at, simulated - self._simulated_beat_at) <= self._timeout:
            return None
        news = f"the controller is silent; sending zeros on {self.base.name}"
        reported, self._reported = self._reported, True
        return Alarm(STOP, None if reported else news)
