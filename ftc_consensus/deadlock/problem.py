"""What a passage is found for: who must get where, and what stands in their way."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..safety.robots import MARGIN
from ..scenario.room.room import Discs, Room


@dataclass(frozen=True)
class Problem:
    """Arrays have a row for each robot that takes part."""

    room: Room
    robots: np.ndarray  # their indices in the fleet
    position: np.ndarray
    place: np.ndarray
    radius: np.ndarray
    speed: np.ndarray
    obstacles: Discs  # on no map, each with its margin

    @property
    def largest_radius(self) -> float:
        """Every robot is given the room that the largest needs."""
        return float(self.radius.max())

    @property
    def barred(self) -> Discs:
        """The floor that the obstacles bar to a robot's centre."""
        return tuple((x, y, size + MARGIN * self.largest_radius) for x, y, size in self.obstacles)

    def only(self, moves: np.ndarray) -> "Problem":
        """For the robots of this mask. The others stand where they are, as obstacles."""
        standing = np.column_stack([self.position, MARGIN * self.radius])[~moves]
        return Problem(
            room=self.room,
            robots=self.robots[moves],
            position=self.position[moves],
            place=self.place[moves],
            radius=self.radius[moves],
            speed=self.speed[moves],
            obstacles=(*self.obstacles, *map(tuple, standing.tolist())),
        )

    def variants(self) -> Iterator["Problem"]:
        """To try in turn: on explored floor, on all of it, and round large robots in place."""
        for room in filter(None, (self.room.explored, self.room)):
            yield replace(self, room=room)
        is_away = np.linalg.norm(self.place - self.position, axis=1) > 2 * self.radius
        if 0 < (largest_away := self.radius[is_away].max(initial=0)) < self.largest_radius:
            yield self.only(self.radius <= largest_away)
