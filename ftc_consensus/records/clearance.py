"""How near each robot has come to the walls of its room."""

from collections.abc import Sequence

import numpy as np

from ..control.outlines import Outlines
from ..robot.assembly import joined
from ..scenario.model import Scenario


class Clearances:
    """For fleets side by side, of which at least one has a room.

    `least` is from each robot's edge: negative outside its room, and infinite if it has none.
    """

    def __init__(self, fleets: Sequence[Scenario]) -> None:
        rooms = [(fleet.room.walls, fleet.size) for fleet in fleets if fleet.room]
        self._walls = Outlines([walls for walls, _ in rooms], [size for _, size in rooms])
        self._walled = np.flatnonzero(joined(fleets, lambda s: np.full(s.size, bool(s.room))))
        radius = joined(fleets, lambda s: s.robots.radius)
        self._radius, self.least = radius[self._walled], np.full(len(radius), np.inf)

    def add(self, position: np.ndarray) -> None:
        now = self._walls.depth(position.take(self._walled, axis=1)) - self._radius
        self.least[self._walled] = np.fmin(self.least[self._walled], now)
