"""A way out of a deadlock: each robot's path, and who passes each spot before whom.

It has no timetable. A robot goes on to a spot once the one before it has left, so any may be late.
Each robot keeps a copy, and follows the others along their paths by their poses.
"""

import json
import math
import zlib
from collections import defaultdict
from itertools import pairwise

import numpy as np

Visit = tuple[int, float, float]  # a robot, and the x and y of a spot
_Wait = tuple[int, int]  # until this robot has got so far along its path

_LOOKAHEAD = 4  # spots
_STRAIGHT = 0.93  # the least ratio of a straight line to the stretch of path that it stands for
_CLEAR = 2.2  # contact distances from a robot's last spot, beyond which others may drive by


class Passage:
    """`visits` are in the order in which they may begin, with each robot's first spot first."""

    def __init__(self, visits: list[Visit], contact: float, now: float) -> None:
        self.visits, self.number = visits, zlib.crc32(json.dumps(visits).encode())
        paths: dict[int, list[complex]] = defaultdict(list)
        self._waits: dict[int, list[_Wait]] = defaultdict(list)  # before each spot of its path
        leaving: dict[complex, _Wait] = {}
        for robot, x, y in visits:
            self._waits[robot].append(leaving.get(spot := complex(x, y), (robot, 0)))
            paths[robot].append(spot)
            leaving[spot] = robot, len(paths[robot])
        self._paths, self._contact = dict(paths), contact
        self._has_begun = False  # it begins once every robot is by its first spot
        self._last_waits = _last_waits(self._paths, _CLEAR * contact)
        self.reached = dict.fromkeys(paths, 0)  # the index of the spot that each is nearest
        self._free_since = dict.fromkeys(paths, now)  # since when it could have got further

    @property
    def is_over(self) -> bool:
        """Whether every robot is on its last spot."""
        return all(map(self._is_on_last, self._paths))

    def longest_stall(self, now: float) -> float:
        """For how long a robot has been free to go on, and has not reached its next spot."""
        return now - min(self._free_since.values())

    def track(self, now: float, position: np.ndarray) -> None:
        """Note where the (robots, 2) are."""
        points = (position[:, 0] + 1j * position[:, 1]).tolist()
        is_by_first = []
        for robot, path in self._paths.items():
            allowed = range(self.reached[robot], self._furthest(robot) + 1)
            gap, index = min((abs(path[index] - points[robot]), index) for index in allowed)
            is_by_first.append(gap < self._contact)
            if gap < self._contact:
                self.note(now, robot, index)
            if len(allowed) == 1 and (self._has_begun or gap < self._contact):
                self._free_since[robot] = now
        self._has_begun |= all(is_by_first)

    def note(self, now: float, robot: int, index: int) -> None:
        """A robot has got at least so far."""
        if robot in self._paths and self.reached[robot] < index < len(self._paths[robot]):
            self.reached[robot], self._free_since[robot] = index, now
            self._has_begun = True

    def waypoint(self, robot: int) -> tuple[float, float]:
        """The furthest point that it may make for. NaN once it may go to its own place."""
        path = self._paths.get(robot)
        if not path or self._is_released(robot):
            return math.nan, math.nan
        spot = path[self._furthest(robot)]
        return spot.real, spot.imag

    def _is_on_last(self, robot: int) -> bool:
        return self._has_begun and self.reached[robot] == len(self._paths[robot]) - 1

    def _is_released(self, robot: int) -> bool:
        waits = self._last_waits[robot]
        return self._is_on_last(robot) and all(self.reached[other] >= k for other, k in waits)

    def _furthest(self, robot: int) -> int:
        path, first = self._paths[robot], self.reached[robot]
        way, last = 0.0, min(first + _LOOKAHEAD * self._has_begun, len(path) - 1)
        for index, (before, spot) in enumerate(pairwise(path[first : last + 1]), first + 1):
            other, needed = self._waits[robot][index]
            way += abs(spot - before)
            if self.reached.get(other, 0) < needed or abs(spot - path[first]) < _STRAIGHT * way:
                return index - 1
        return last


def _last_waits(paths: dict[int, list[complex]], clear: float) -> dict[int, list[_Wait]]:
    """A robot's place is beside its last spot, so it stays on that until all have gone by."""
    robots, waits = list(paths), defaultdict(list)
    ends = np.array([paths[robot][-1] for robot in robots])
    for other, path in paths.items():
        is_near = np.abs(np.array(path)[:, None] - ends) < clear
        last_near = len(path) - 1 - is_near[::-1].argmax(axis=0)
        for k in np.flatnonzero(is_near.any(axis=0)).tolist():
            waits[robots[k]].append((other, min(int(last_near[k]) + 1, len(path) - 1)))
    return waits
