"""From robots that are stuck on a floor to the visits of a `Passage`, by a graph of spots."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ..geometry.floor import NUDGE, Floor, parts
from ..geometry.roadmap import Roadmap
from ..scenario.room.room import Discs, Room
from . import exhaustive, lacam, prioritised
from .lacam import Configuration, Move
from .passage import Visit
from .problem import Problem
from .spots import Layout, Spots

# The roomy ones are quick to drive, and the tight ones fit where those do not.
_LAYOUTS = (
    Layout(1.4, 1.2),
    Layout(1.55, 1.3),
    Layout(1.3, 1.2),
    Layout(1.25, 1.14),
    *[Layout(1.3, 1.2, is_random=True), Layout(1.25, 1.14, is_random=True)] * 2,
)
# These are in contact distances.
_LARGE = 3000  # the area beyond which only a part of a floor is searched
_HORIZON, _REACH = 50, 12  # of that part: along each robot's way, and to each side of it
_MOST_ROUNDS = 30  # of prioritised planning
_FEW_CONFIGURATIONS = 400_000  # which take about a second to try
_SEARCHES, _MOST_STEPS = 4, 2500  # of LaCAM, on each layout


def find_visits(problem: Problem, attempt: int) -> list[Visit] | None:
    """Each `attempt` begins with a new layout of spots."""
    found = (_visits_for(variant, attempt) for variant in problem.variants())
    return next(filter(None, found), None)


def _visits_for(problem: Problem, attempt: int) -> list[Visit] | None:
    room, radius, discs = problem.room, problem.largest_radius, problem.barred
    area, contact = room.area_round(radius, discs), 2 * radius
    starts, ends = problem.position, problem.place
    if is_large := area.area > _LARGE * contact**2:
        roadmap = Roadmap(Floor(area)) if discs else room.roadmap(radius)
        area, ends = _near_their_ways(area, roadmap, starts, ends, contact)
    if not area.buffer(-NUDGE).area:
        return None
    for seed in range(attempt, attempt + len(_LAYOUTS)):
        layout = _LAYOUTS[seed % len(_LAYOUTS)]
        if is_large:
            spots = Spots(area, contact, layout, seed)
        else:
            spots = _all_spots(room, radius, discs, layout, seed)
        if moves := _moves_on(spots, starts, ends, problem.speed.tolist(), seed):
            x, y = spots.points.round(3).T.tolist()
            return [(int(problem.robots[robot]), x[spot], y[spot]) for robot, spot in moves]
    return None


@lru_cache(maxsize=len(_LAYOUTS))
def _all_spots(room: Room, radius: float, discs: Discs, layout: Layout, seed: int) -> Spots:
    """A plan asks for the same ones in each of its runs."""
    return Spots(room.area_round(radius, discs), 2 * radius, layout, seed)


def _near_their_ways(
    area: Any, roadmap: Roadmap | None, starts: np.ndarray, ends: np.ndarray, contact: float
) -> tuple[Any, np.ndarray]:
    """The part of the floor round the beginning of each robot's way, and where those end."""
    from shapely.geometry import LineString, MultiPolygon
    from shapely.ops import substring, unary_union

    ways = []
    for start, end in zip(starts, ends, strict=True):
        way = LineString(roadmap.way(start, end) if roadmap else [start, end + NUDGE])
        ways.append(substring(way, 0, _HORIZON * contact))
    near = unary_union([way.buffer(_REACH * contact, 4) for way in ways])
    return MultiPolygon(parts(area.intersection(near))), np.array([w.coords[-1] for w in ways])


def _moves_on(
    spots: Spots, position: np.ndarray, places: np.ndarray, speeds: list[float], seed: int
) -> list[Move] | None:
    """The robots' first spots, and then their moves."""
    starts, goals = (_assigned(spots.drives_from(points)) for points in (position, places))
    if not (starts and goals) or np.isinf(spots.distances_to(goals)[:, starts].diagonal()).any():
        return None
    moves = prioritised.solve(spots, starts, goals, speeds, min(3 * len(starts), _MOST_ROUNDS))
    if moves is None:
        moves = _complete_search(spots, starts, goals, seed)
    return None if moves is None else [*enumerate(starts), *moves]


def _complete_search(
    spots: Spots, starts: Configuration, goals: Configuration, seed: int
) -> list[Move] | None:
    if math.perm(len(spots.points), len(starts)) <= _FEW_CONFIGURATIONS:
        return exhaustive.solve(spots.neighbours, starts, goals)
    seeds = range(seed * _SEARCHES, (seed + 1) * _SEARCHES)
    found = (lacam.solve(spots.neighbours, starts, goals, k, _MOST_STEPS) for k in seeds)
    return min((moves for moves in found if moves is not None), key=len, default=None)


def _assigned(drives: np.ndarray) -> Configuration | None:
    """A spot for each robot. The least sum of squares keeps robots in a corridor in their order."""
    from scipy.optimize import linear_sum_assignment

    robots, spots = linear_sum_assignment(np.minimum(drives, 1e6) ** 2)
    is_whole = len(robots) == len(drives) and np.isfinite(drives[robots, spots]).all()
    return tuple(spots.tolist()) if is_whole else None
