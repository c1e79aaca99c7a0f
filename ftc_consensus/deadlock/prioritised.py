"""Prioritised planning: each robot in turn takes the quickest way that the earlier ones leave it.

It is not complete, but its plans are far quicker to drive than LaCAM's. Each way is found by safe
interval path planning (Phillips and Likhachev). A robot holds a spot from setting off toward it
until it has reached the next.
"""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .lacam import Configuration, Move
from .spots import Spots

_HALF_TURN = 0.35  # m that a robot could drive in the time that it loses by turning round
_SETTING_OFF = 0.6  # m likewise, for which every robot may keep its first spot
_IN_VAIN = 6  # rounds that do not better a plan, after which it will do

Interval = tuple[float, float]


class _Visit(NamedTuple):
    """A robot sets off toward `spot`, and arrives on it."""

    arrives: float
    sets_off: float
    spot: int
    free_until: float
    last: "_Visit | None"


def solve(
    spots: Spots, starts: Configuration, goals: Configuration, speeds: list[float], rounds: int
) -> list[Move] | None:
    """The quickest plan of `rounds` orders, as moves in the order in which they begin.

    The longest drive comes first. After each round, a robot that failed or came last goes first.
    """
    to_goal = spots.distances_to(goals).tolist()
    links = _links(spots)
    order = sorted(range(len(starts)), key=lambda r: -to_goal[r][starts[r]] / speeds[r])
    best, best_time = None, math.inf
    tried: set[tuple[int, ...]] = set()
    while len(tried) < rounds and tuple(order) not in tried:
        tried.add(tuple(order))
        free = [[(0.0, math.inf)] for _ in links]
        for start, speed in zip(starts, speeds, strict=True):
            free[start] = [(_SETTING_OFF / speed, math.inf)]
        ways: dict[int, list[_Visit]] = {}
        for robot in order:
            start = starts[robot]
            free[start][0] = 0.0, free[start][0][1]  # with the time that has been kept for it
            way = _quickest(links, free, start, to_goal[robot], speeds[robot])
            if not way or way[-1].arrives >= best_time:
                break
            ways[robot] = way
            _reserve(free, way)
        else:
            robot = max(ways, key=lambda each: ways[each][-1].arrives)
            best, best_time = ways, ways[robot][-1].arrives
            rounds = min(rounds, len(tried) + _IN_VAIN)
        order.insert(0, order.pop(order.index(robot)))
    if best is None:
        return None
    moves = sorted((each.sets_off, r, each.spot) for r, way in best.items() for each in way[1:])
    return [(robot, spot) for _, robot, spot in moves]


def _links(spots: Spots) -> list[dict[int, complex]]:
    """From each spot, the vector to each of its neighbours."""
    points = (spots.points @ np.array([1, 1j])).tolist()
    return [{b: points[b] - points[a] for b in near} for a, near in enumerate(spots.neighbours)]


def _quickest(
    links: list[dict[int, complex]],
    free: list[list[Interval]],
    start: int,
    to_goal: list[float],
    speed: float,
) -> list[_Visit] | None:
    """By A*, to the goal at a time from which it stays free."""
    queue, done = [(0.0, 0, _Visit(0.0, 0.0, start, free[start][0][1], None))], set()
    count = 0
    while queue:
        here = heapq.heappop(queue)[2]
        if (here.spot, here.free_until) in done:
            continue
        done.add((here.spot, here.free_until))
        if not to_goal[here.spot] and here.free_until == math.inf:
            way = [here]
            while last := way[-1].last:
                way.append(last)
            return way[::-1]
        for visit in _onward(links, free, here, speed):
            if (visit.spot, visit.free_until) not in done:
                count += 1
                heapq.heappush(queue, (visit.arrives + to_goal[visit.spot] / speed, count, visit))
    return None


def _onward(
    links: list[dict[int, complex]], free: list[list[Interval]], here: _Visit, speed: float
) -> Iterator[_Visit]:
    """The earliest visit to each free interval of each neighbour."""
    came = links[here.last.spot][here.spot] if here.last else None
    for spot, link in links[here.spot].items():
        cosine = (link / came).real / abs(link / came) if came else 1.0
        seconds = (abs(link) + _HALF_TURN * (1 - cosine) / 2) / speed
        for since, until in free[spot]:
            sets_off = max(here.arrives, since)
            if sets_off + seconds <= min(here.free_until, until):
                yield _Visit(sets_off + seconds, sets_off, spot, until, here)


def _reserve(free: list[list[Interval]], way: list[_Visit]) -> None:
    """Each visit cuts a free interval in two. The first part stays, however short."""
    ends = [*(visit.arrives for visit in way[1:]), math.inf]
    for visit, left in zip(way, ends, strict=True):
        intervals = free[visit.spot]
        index = max(k for k, (since, _) in enumerate(intervals) if since <= visit.sets_off)
        since, until = intervals[index]
        rest = [(left, until)] if left < until else []
        intervals[index : index + 1] = [(since, visit.sets_off), *rest]
