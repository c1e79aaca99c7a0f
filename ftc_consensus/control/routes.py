"""Each robot's way round the corners of its room."""

import math
from collections.abc import Generator, Sequence

import numpy as np

from ..geometry.roadmap import Bend, Roadmap, advanced
from ..geometry.vectors import clipped, indices, length
from ..safety.bodies import Bodies

_LOOK_EVERY = 0.3  # s, at most
_MOVED = 0.1  # of its distance: a target that moves so far needs new ways
_WORK = 100_000  # links that are searched in one tick, which takes a few ms
_MARGIN, _MARGIN_TIME = 0.015, 0.05  # m, and s of driving, kept from the floor's edge
_OFF_THE_FLOOR = 0.2  # m from which a way may still begin or end on a preferred roadmap

# One robot's roadmaps, the most preferred first. The last is None if its ways are all straight.
Choices = list[Roadmap | None]


class Routes:
    """Each robot takes the first of its roadmaps that has a way to its target."""

    def __init__(self, roadmaps: Sequence[Choices], bodies: Bodies, step: float) -> None:
        self._routes = [_Route(choices) for choices in roadmaps]
        self._step, self._speed = step, np.minimum(bodies.max_speed, 10.0)
        self._near = bodies.radius + 2 * _MARGIN
        self._margin = _MARGIN + _MARGIN_TIME * self._speed
        self._due = np.array([0.0 if any(choices) else np.inf for choices in roadmaps])
        self._bends = np.zeros(len(roadmaps), dtype=bool)
        self._corner, self._outward, self._end = np.zeros((3, 2, len(roadmaps)))
        self._onward = np.zeros(len(roadmaps))

    def routed(self, position: np.ndarray, gap: np.ndarray) -> np.ndarray:
        """`gap`, turned to pass the next corner on the way, and as long as the whole way."""
        end = position + gap
        self._due -= self._step
        distance = length(gap)
        far = distance > self._near  # or else there is no room for a wall between
        leapt = (length(end - self._end) > np.maximum(distance / 2, 0.1)) & (self._due < np.inf)
        self._bends &= far
        for robot in indices(far & (leapt | (self._due <= 0))).tolist():
            self._look(robot, position[:, robot], end[:, robot])
        leg = self._corner - position
        distance = length(leg) + 1e-12
        leg = leg / distance
        left = np.array([-leg[1], leg[0]])
        side = clipped(4 * (left * self._outward).sum(axis=0), -1.0, 1.0)
        leg = leg + left * (side * np.minimum(self._margin / distance, 0.3))
        return np.where(self._bends, leg * ((distance + self._onward) / (length(leg) + 1e-12)), gap)

    def in_use(self, robot: int) -> Roadmap | None:
        """The roadmap that this robot has last chosen."""
        return self._routes[robot].roadmap

    def _look(self, robot: int, start: np.ndarray, end: np.ndarray) -> None:
        route = self._routes[robot]
        bend = route.next_bend(start, end)
        self._end[:, robot], self._bends[robot], self._due[robot] = end, bool(bend), _LOOK_EVERY
        if bend:
            self._corner[:, robot], self._outward[:, robot], self._onward[robot] = bend
            self._due[robot] = min(
                math.dist(start, bend.point) / self._speed[robot] / 2, _LOOK_EVERY
            )
        self._due[robot] *= not route.search


class _Route:
    """One robot's way to its target. The search for it is spread over several ticks."""

    def __init__(self, choices: Choices) -> None:
        self._choices = choices
        self._use(None)

    def _use(self, roadmap: Roadmap | None) -> None:
        self.roadmap, self._end, self._ways = roadmap, np.full(2, np.inf), np.zeros(0)
        self.search: Generator[int, None, np.ndarray] | None = None  # the old ways serve meanwhile

    def next_bend(self, start: np.ndarray, end: np.ndarray) -> Bend | None:
        """None to drive straight."""
        *preferred, last = self._choices
        roadmap = next((each for each in preferred if each and _joins(each, start, end)), last)
        if roadmap is not self.roadmap:
            self._use(roadmap)
        if not roadmap:
            return None
        start, end = roadmap.floor.onto(np.array([start, end]))
        if roadmap.floor.in_sight(start, end)[0]:
            if self.search:
                self._end, self.search = np.full(2, np.inf), None
            return None
        if not (self.search or self._still_leads(roadmap, start, end)):
            self._end, self.search = end, roadmap.search(end)
        if self.search and (ways := advanced(self.search, _WORK)) is not None:
            self._ways, self.search = ways, None
        return roadmap.next_bend(start, self._ways) if len(self._ways) else None

    def _still_leads(self, roadmap: Roadmap, start: np.ndarray, end: np.ndarray) -> bool:
        """Whether the ways to an earlier end will do. They lead only until that is in sight."""
        if not math.dist(end, self._end) < _MOVED * math.dist(start, end):
            return False
        from_start, from_end = roadmap.floor.in_sight(np.array([start, end]), self._end)
        return bool(from_end and not from_start)


def _joins(roadmap: Roadmap, start: np.ndarray, end: np.ndarray) -> bool:
    """Whether it has a way between the two."""
    ends = np.array([start, end])
    on = roadmap.floor.onto(ends)
    first, last = roadmap.floor.chamber_of(on)
    return bool(first == last >= 0 and length((on - ends).T).max() < _OFF_THE_FLOOR)
