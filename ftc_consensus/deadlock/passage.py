"""A way out of a deadlock: each robot's path, and who passes each spot before whom.

It has no timetable. A robot is let on to a spot once the one before it has left, so any may be late.
"""

from collections import defaultdict

import numpy as np

from .lacam import Move

_LOOKAHEAD = 4  # spots
_STRAIGHT = 0.93  # the least ratio of a straight line to the stretch of path that it stands for


class Passage:
    """`visits` begins with each robot's first spot. `points` are where the spots lie."""

    def __init__(self, visits: list[Move], points: np.ndarray) -> None:
        spots: dict[int, list[int]] = defaultdict(list)
        # For each visit: the last robot on that spot, and how far along its path it must have got.
        self._after: dict[int, list[tuple[int, int]]] = defaultdict(list)
        leaving: dict[int, tuple[int, int]] = {}
        for robot, spot in visits:
            self._after[robot].append(leaving.get(spot, (robot, 0)))
            spots[robot].append(spot)
            leaving[spot] = robot, len(spots[robot])
        self._paths = {robot: points[path] for robot, path in spots.items()}
        self._reached = dict.fromkeys(spots, 0)

    @property
    def moves_left(self) -> int:
        """Of all the robots together."""
        return sum(len(path) - 1 - self._reached[robot] for robot, path in self._paths.items())

    def waypoints(self, position: np.ndarray) -> dict[int, np.ndarray]:
        """Note where the (robots, 2) are, and give each the furthest point that it may make for."""
        for robot, path in self._paths.items():
            allowed = path[self._reached[robot] : self._furthest(robot) + 1]
            self._reached[robot] += int(np.linalg.norm(allowed - position[robot], axis=1).argmin())
        return {robot: path[self._furthest(robot)] for robot, path in self._paths.items()}

    def _furthest(self, robot: int) -> int:
        path, first = self._paths[robot], self._reached[robot]
        way, last = 0.0, min(first + _LOOKAHEAD, len(path) - 1)
        for index in range(first + 1, last + 1):
            other, needed = self._after[robot][index]
            way += float(np.linalg.norm(path[index] - path[index - 1]))
            is_straight = np.linalg.norm(path[index] - path[first]) > _STRAIGHT * way
            if self._reached[other] < needed or not is_straight:
                return index - 1
        return last


def without_loops(visits: list[Move]) -> list[Move]:
    """Drop each trip that brings a robot back to a spot which no other has used meanwhile."""
    while True:
        by_robot: dict[int, list[int]] = defaultdict(list)
        by_spot: dict[int, list[int]] = defaultdict(list)
        for index, (robot, spot) in enumerate(visits):
            if by_spot[spot] and visits[last := by_spot[spot][-1]][0] == robot:
                while by_robot[robot][-1] != last:
                    dropped = by_robot[robot].pop()
                    by_spot[visits[dropped][1]].remove(dropped)
            else:
                by_robot[robot].append(index)
                by_spot[spot].append(index)
        kept = sorted(index for indices in by_robot.values() for index in indices)
        if len(kept) == len(visits):
            return visits
        visits = [visits[index] for index in kept]
