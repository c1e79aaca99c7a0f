"""A room as the controller knows it: its walls, and the ways round its corners."""

from collections.abc import Mapping

import numpy as np

from .bodies import length
from .outlines import Outlines
from .routes import Corners, Route


class FloorPlan:
    """`floors` holds each robot's centre, clear of `walls`. `corners` has only the robots that may
    need to go round any.
    """

    def __init__(self, walls: Outlines, floors: Outlines, corners: Mapping[int, Corners]) -> None:
        self.walls, self._floors = walls, floors
        self._routes = {robot: Route(own) for robot, own in corners.items()}

    def on_floor(self, position: np.ndarray, gap: np.ndarray) -> np.ndarray:
        """`gap`, ending at the nearest point that is clear of the walls."""
        return gap + self._floors.way_in(position + gap)

    def routed(self, position: np.ndarray, gap: np.ndarray) -> np.ndarray:
        """`gap`, turned to the next corner on the way, and as long as the whole way."""
        if not self._routes:
            return gap
        start, target, gap = position + self._floors.way_in(position), position + gap, gap.copy()
        for robot, route in self._routes.items():
            if found := route.next_corner(start[:, robot], target[:, robot]):
                leg = found[0] - position[:, robot]
                gap[:, robot] = leg * (1 + found[1] / (length(leg) + 1e-12))
        return gap
