"""Writing a robot's `consensus_state`, and checking its neighbours'."""

import math
from collections import Counter

from ...assembly.law_state import state_rows
from ...consensus.agreement import ECHO, TICK
from ...control.controller import Controller
from ...safety.kernel import Command
from ...scenario.model import Scenario
from ..messages import StateMessage
from . import wire

_DROPS = ("malformed", "non_finite", "repeated", "out_of_order")


class StateLinks:
    """One robot's end of its links. A `link` is the place of a neighbour in `neighbours`."""

    def __init__(self, scenario: Scenario, robot: int, fingerprint: str | None = None) -> None:
        """A staged scenario needs its file's `fingerprint`."""
        names, stage = scenario.robots.names, scenario.stage
        self.neighbours = scenario.graph.neighbours(robot)
        self._name, self._file = names[robot], fingerprint or scenario.fingerprint()
        self._fingerprint = self._file + (stage.tag if stage else "")
        self._neighbour_names = [names[j] for j in self.neighbours]
        self._their_neighbour_names = [
            [names[k] for k in scenario.graph.neighbours(j)] for j in self.neighbours
        ]
        self._layout = wire.Layout(
            dimensions=scenario.dimensions,
            thetas=state_rows(scenario),
            least_theta=-math.inf if scenario.protocol.is_users else 0.0,
            is_staged=not stage.is_gathering if stage else bool(scenario.mission),
            is_exact=scenario.protocol.is_exact,
        )
        self._last_tick = [-1.0] * len(self.neighbours)
        self._dropped: Counter[str] = Counter()

    def message(self, controller: Controller, command: Command) -> StateMessage:
        """What to send after the tick that gave this command."""
        arrays = self._layout.encode(controller, command)
        return StateMessage(self._fingerprint, self._neighbour_names, *arrays)

    def receive(
        self, link: int, message: StateMessage, most_tick: float, most_echo: float = math.inf
    ) -> wire.State | None:
        """A sound and new message's state. Any other is counted, and gives None."""
        if message.fingerprint != self._fingerprint and message.fingerprint.startswith(self._file):
            return None  # the neighbour is on another step for a moment
        try:
            state = self._decode(link, message)
            tick = state.packet[TICK]
            if tick == self._last_tick[link]:
                raise wire.Dropped("repeated")
            # A tick from the future would shut out every true one after it.
            if not self._last_tick[link] < tick <= most_tick:
                raise wire.Dropped("out_of_order")
            if state.packet[ECHO] > most_echo:
                raise wire.Dropped("malformed")
        except wire.Dropped as why:
            self._dropped[str(why)] += 1
            return None
        self._last_tick[link] = tick
        return state

    def counts(self) -> dict[str, str]:
        """How many messages were dropped for each cause, as values for /diagnostics."""
        return {f"dropped_{why}": str(self._dropped[why]) for why in _DROPS}

    def forget(self, link: int) -> None:
        """Take any tick from this neighbour next, as its controller is a new one."""
        self._last_tick[link] = -1.0

    def _decode(self, link: int, message: StateMessage) -> wire.State:
        theirs = self._their_neighbour_names[link]
        if message.fingerprint != self._fingerprint or message.neighbours != theirs:
            raise wire.Dropped("malformed")
        return self._layout.decode(message, theirs.index(self._name))
