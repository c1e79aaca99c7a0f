"""How near each robot has come to the walls of its room."""

from collections.abc import Sequence

import numpy as np

from ...assembly.controllers import joined
from ...geometry.outlines import Outlines
from ...scenario.model import Scenario
from ...scenario.room.room import ROUNDING


class Clearances:
    """For fleets side by side, that all have a room.

    `least` is from each robot's edge: it is negative outside its room.
    """

    def __init__(self, fleets: Sequence[Scenario]) -> None:
        walls = [fleet.room.walls for fleet in fleets if fleet.room]
        self._walls = Outlines(walls, [fleet.size for fleet in fleets])
        self._radius = joined(fleets, lambda s: s.robots.radius)
        self.least = np.full(len(self._radius), np.inf)

    def add(self, position: np.ndarray, absent: np.ndarray | None = None) -> None:
        """Lower `least` by one sample's positions. Robots that are `absent` do not count."""
        clearance = self._walls.depth(position) - self._radius
        if absent is not None:
            clearance[absent] = np.inf
        self.least = np.fmin(self.least, clearance)

    def crossed(self) -> list[int]:
        """The robots that have been outside."""
        return (self.least < -ROUNDING).nonzero()[0].tolist()
