"""What a controller tells of its law's workings, by name, for the trace and `ftc/law_state`.

Each quantity is (numbers, robots). One number is a column of the quantity's own name, and several
are columns that end in _x, _y and _z.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ..scenario.model import Scenario

TOPIC = "ftc/law_state"
QUANTITIES = ("theta", "eta", "cap_ratio", "velocity", "estimate")
LawState = Mapping[str, np.ndarray]


def state_rows(scenario: Scenario) -> int:
    """The numbers in θ, or in the state of a user's law. Messages have room for one at least."""
    if scenario.protocol.coupling == "per_axis" and not scenario.protocol.is_exact:
        return scenario.dimensions
    return max(scenario.protocol.own.state_size, 1) if scenario.protocol.own else 1


def at_rest(scenario: Scenario) -> dict[str, np.ndarray]:
    """All that a run of this scenario records, as it is before the first step."""
    protocol, rows = scenario.protocol, state_rows(scenario)
    adaptive = protocol.is_papers or bool(protocol.own and protocol.own.state_size)
    sizes = {"theta": rows * adaptive, "eta": rows * (protocol.name == "sliding"), "cap_ratio": 1}
    sizes |= dict.fromkeys(["velocity", "estimate"], scenario.dimensions * (scenario.order == 2))
    return {name: np.zeros((size, scenario.size)) for name, size in sizes.items() if size}


def columns_of(state: LawState) -> list[str]:
    return [
        name if len(state[name]) == 1 else f"{name}_{axis}"
        for name in QUANTITIES
        if name in state
        for axis in "xyz"[: len(state[name])]
    ]


def stacked(state: LawState) -> np.ndarray:
    """(columns, robots)"""
    return np.concatenate([state[name] for name in QUANTITIES if name in state])


def every_column() -> list[str]:
    return [f"{name}{axis}" for name in QUANTITIES for axis in ("", "_x", "_y", "_z")]


def places_of(columns: Sequence[str]) -> dict[str, list[int]]:
    """Where each quantity's numbers are among these columns."""
    found = {
        name: [k for k, column in enumerate(columns) if name in (column, column[:-2])]
        for name in QUANTITIES
    }
    return {name: places for name, places in found.items() if places}


class LawStates:
    """Gathers the law's quantities from each robot, and keeps the last that each has told."""

    def __init__(self, scenario: Scenario) -> None:
        state = at_rest(scenario)
        state.pop("velocity", None)  # no controller knows it
        self._columns, self._table = columns_of(state), stacked(state)
        self._places = places_of(self._columns)

    def note(self, robot: int, values: Sequence[float] | np.ndarray) -> bool:
        """False if they cannot be this fleet's."""
        if sound := len(values) == len(self._columns) and sum(map(abs, values)) < 1e300:
            self._table[:, robot] = values
        return sound

    def now(self) -> dict[str, np.ndarray]:
        """Each quantity as last told, with a column for each robot."""
        return {name: self._table[places] for name, places in self._places.items()}
