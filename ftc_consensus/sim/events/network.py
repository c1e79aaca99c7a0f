"""The Wi-Fi between whole robots: late by `delay`, lossy by `loss`, and cut by scripted faults."""

import math
import random
from collections.abc import Callable
from typing import Any

from ...robot.messages import StateMessage
from ...scenario.model import Fault, Simulation
from .timeline import Timeline

OPERATOR = -1
OUTAGES = ("outage", "one_way_outage", "partition")


class Network:
    """Delivers each message as a call on the timeline, unless it is lost."""

    def __init__(self, timeline: Timeline, simulation: Simulation, rng: random.Random) -> None:
        self._timeline, self._random = timeline, rng.random
        self._delay, self._loss = simulation.delay, simulation.loss
        self._outages = [fault for fault in timeline.faults if fault.kind in OUTAGES]

    def send(self, sender: int, hearer: int, deliver: Callable[..., object], *message: Any) -> None:
        """What stays on one robot is neither late nor lost."""
        now = self._timeline.now
        if sender == hearer:
            self._timeline.at(now, deliver, *message)
        elif self._random() >= self._loss and not self._is_cut(sender, hearer):
            self._timeline.at(now + self._delay, deliver, *message)

    def _is_cut(self, sender: int, hearer: int) -> bool:
        now = self._timeline.now
        return any(each.is_in_force(now) and _cuts(each, sender, hearer) for each in self._outages)


def _cuts(fault: Fault, sender: int, hearer: int) -> bool:
    if fault.kind == "partition":
        return (sender in fault.robots) != (hearer in fault.robots)
    if hearer == fault.robot and fault.other in (None, sender):
        return True
    return fault.kind == "outage" and sender == fault.robot and fault.other in (None, hearer)


def spoilt(state: StateMessage, rng: random.Random) -> StateMessage:
    """A copy that must be dropped: repeated, stale, from the future, not finite or malformed."""
    tick, *rest = state.position
    return rng.choice(
        [
            state,
            state._replace(position=[max(0.0, tick - 50), *rest]),
            state._replace(position=[tick + 0.5, *rest]),
            state._replace(position=[tick + 1, *rest[:-1], math.nan]),
            state._replace(position=[tick + 1, *rest[:-1], 1e200]),
            state._replace(position=[tick + 1]),
            state._replace(position=[tick + 1, *rest], fingerprint=""),
            state._replace(position=[tick + 1e12, *rest]),
        ]
    )
