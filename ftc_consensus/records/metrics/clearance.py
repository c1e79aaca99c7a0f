"""How near each robot has come to the walls of its room, and which have touched obstacles."""

from collections.abc import Sequence

import numpy as np

from ...assembly.controllers import joined
from ...geometry.outlines import Outlines
from ...scenario.model import Fault, Scenario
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


class ObstacleContacts:
    """The pairs of a robot and a scripted obstacle that have touched, in the order of that."""

    def __init__(self, fleet: Scenario) -> None:
        self._obstacles, self._radius = fleet.scripted("obstacle"), fleet.robots.radius
        self.pairs: dict[tuple[int, Fault], None] = {}

    @property
    def count(self) -> int | None:
        """None if no obstacle is scripted."""
        return len(self.pairs) if self._obstacles else None

    def add(self, time: float, position: np.ndarray) -> None:
        """Take one sample's positions."""
        for obstacle in (each for each in self._obstacles if each.is_in_force(time)):
            gaps = np.linalg.norm(position.T - obstacle.centre, axis=1) - self._radius
            for robot in np.flatnonzero(gaps < obstacle.radius).tolist():
                self.pairs[robot, obstacle] = None
