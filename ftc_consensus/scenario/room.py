"""The floor that a fleet must stay on, and where on it a formation fits."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..control.outlines import Outlines

PLACE_MARGIN = 0.04  # m between a wall and the edge of a robot on its place


@dataclass(frozen=True, eq=False)
class Room:
    bounds: list[list[float]]  # as the file gives them

    @cached_property
    def corners(self) -> np.ndarray:
        """(corners, 2), in the file's order."""
        if len(self.bounds) > 2:
            return np.array(self.bounds, dtype=float)
        (left, bottom), (right, top) = np.sort(np.array(self.bounds, dtype=float), axis=0)
        return np.array([[left, bottom], [right, bottom], [right, top], [left, top]])

    @cached_property
    def walls(self) -> np.ndarray:
        """(walls, 2 ends, 2)."""
        return _edges(self.corners)

    def clearance(self, position: np.ndarray) -> np.ndarray:
        """From each of (2, n) points to the nearest wall; negative outside the room."""
        return Outlines([self.walls], [position.shape[1]]).depth(position)

    def floor(self, margin: float) -> Any:
        """The Shapely geometry of the points that are this far inside."""
        from shapely.geometry import Polygon  # slow to import, and most fleets have no room

        return Polygon(self.corners).buffer(-margin, 8)

    def meeting_area(self, offset: np.ndarray, radius: np.ndarray) -> np.ndarray:
        """The edges round all the meeting points at which these places fit; none if there are none.

        It is the overlap of each robot's floor, moved back by its offset.
        """
        from shapely.affinity import translate

        floors = {r: self.floor(r + PLACE_MARGIN) for r in set(radius.tolist())}
        area = None
        for (x, y), r in zip(offset.tolist(), radius.tolist(), strict=True):
            own = translate(floors[r], -x, -y)
            area = own if area is None else area.intersection(own)
        return outline(area)


def outline(area: Any) -> np.ndarray:
    """(edges, 2 ends, 2) of the polygons in a Shapely geometry."""
    parts = [part for part in getattr(area, "geoms", [area]) if part.area > 0]
    rings = [ring for part in parts for ring in (part.exterior, *part.interiors)]
    return np.concatenate([np.zeros((0, 2, 2)), *(_edges(np.array(r.coords)[:-1]) for r in rings)])


def _edges(corners: np.ndarray) -> np.ndarray:
    return np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
