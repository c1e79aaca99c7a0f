"""Moving simulated fleets on to their next steps, as real robots do through their presence."""

from collections.abc import Sequence

import numpy as np

from ...assembly.controllers import begin_stage
from ...consensus.agreement import link_lag
from ...control.controller import Controller
from ...control.dwell import LEAST_STAY
from ...geometry.vectors import indices
from ...mission.advance import has_ended
from ...mission.stages import first_stage, next_stage
from ...scenario.model import Scenario
from ...scenario.steps import Stage

Changes = tuple[tuple[int, Stage], ...]


class Sequencer:
    """For fleets side by side, that all have a mission."""

    def __init__(self, fleets: Sequence[Scenario]) -> None:
        self._fleets, control = fleets, fleets[0].control
        self._first = np.cumsum([0, *(fleet.size for fleet in fleets)])
        self.stages = [first_stage(fleet) for fleet in fleets]
        self._open = np.ones(len(fleets), dtype=bool)
        # The last robot's news must reach the others, and then the next step must.
        self._latency = link_lag(1 / control.rate, control.max_delay)

    def begin(self, controller: Controller, changes: Changes, robot: int | None = None) -> Changes:
        """Put a controller of all the fleets, or of one `robot`, on these stages."""
        for index, stage in changes:
            if not stage.done:
                begin_stage(
                    controller, self._fleets[index].staged(stage), robot, self._first[index]
                )
        return changes

    def on_stands(self, stands: Sequence[Sequence[float]]) -> Changes:
        """`step` for one fleet, from each robot's stand as its `consensus_state` gives it."""
        table = np.array(stands).T
        return self.step(table[: self._fleets[0].dimensions], table[3], table[4])

    @property
    def current(self) -> Changes:
        """Every fleet's present stage."""
        return tuple(enumerate(self.stages))

    def step(self, position: np.ndarray, yaw: np.ndarray, there_for: np.ndarray) -> Changes:
        """The stages that follow from every robot's stand."""
        stays = np.minimum.reduceat(there_for, self._first[:-1]) - self._latency
        changes = []
        for index in indices(self._open & (stays >= LEAST_STAY)).tolist():
            fleet, stage = self._fleets[index], self.stages[index]
            rows = slice(*self._first[index : index + 2])
            if has_ended(fleet, stage, position[:, rows].T, stays[index]):
                stage = next_stage(fleet, stage, position[:, rows].T.copy(), yaw[rows].copy())
                self.stages[index], self._open[index] = stage, not stage.done
                changes.append((index, stage))
        return tuple(changes)
