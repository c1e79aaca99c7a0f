"""How simulated double integrators move: x' = v + d₁ and v' = u + d₂."""

from collections.abc import Sequence

import numpy as np

from ...assembly.controllers import joined
from ...assembly.law_state import LawState
from ...safety.kernel import Command
from ...scenario.model import Scenario
from .bases import Bases
from .disturbances import Disturbances


class DoubleIntegrators(Bases):
    """Their command is the acceleration u. A step is exact for inputs that are held during it."""

    def __init__(self, fleets: Sequence[Scenario]) -> None:
        super().__init__(fleets)
        self._velocity = joined(fleets, lambda s: s.robots.velocity)
        self._pushes = Disturbances(fleets, "acceleration_disturbances")

    @property
    def state(self) -> LawState:
        """The true velocities, to be recorded beside the law's own quantities."""
        return {"velocity": self._velocity}

    def step(self, command: Command, disturbance: np.ndarray | None) -> None:
        """Move on by one tick under the commanded acceleration. `disturbance` is d₁."""
        acceleration, before = command.velocity, self._velocity
        if self._pushes:
            acceleration = acceleration + self._pushes.at(self.tick * self._step)
        self._velocity = before + self._step * acceleration
        self._move((before + self._velocity) / 2, disturbance)


def bases_for(fleets: Sequence[Scenario]) -> Bases:
    return DoubleIntegrators(fleets) if fleets[0].order == 2 else Bases(fleets)
