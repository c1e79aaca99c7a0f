"""From robots that are stuck on a floor to a `Passage`, by way of a graph of spots."""

from typing import Any

import numpy as np

from ..geometry.floor import Floor, parts
from ..geometry.roadmap import Roadmap
from ..scenario.model import Scenario
from .lacam import Move, solve
from .passage import Passage, without_loops
from .spots import Spots, spots_on

# Lengths are in contact distances. Each layout of spots has the next spacing and reach.
_SPACINGS = (1.4, 1.4, 1.25, 1.25)
_REACHES = (10, 15, 20, 40)  # round the robots that are not on their places
_BYSTANDER = 2.0  # a robot with no move stays as it is, if no other comes this near
_SEARCHES, _MOST_STEPS = 4, 2500  # on each layout


def find_passage(
    staged: Scenario, position: np.ndarray, places: np.ndarray, attempt: int
) -> Passage | None:
    """The shortest that is found on the first layout that has any. Each `attempt` has new layouts."""
    assert staged.room
    radius = float(staged.robots.inflated_radius[staged.active].max())
    floor = staged.room.area_round(radius, staged.parked_discs(radius))
    if not floor.area:
        return None
    roadmap, contact = Roadmap(Floor(floor)), 2 * radius
    is_astray = staged.active & (np.linalg.norm(places - position, axis=1) > staged.goal.tolerance)
    for layout, (spacing, reach) in enumerate(zip(_SPACINGS, _REACHES, strict=True)):
        rng = np.random.default_rng([attempt, layout])
        window = _window(floor, position[is_astray], reach * contact)
        if not window.buffer(-radius / 100).area:
            continue
        spots = spots_on(window, contact, spacing * contact, rng)
        is_near = _distances(position, spots.points).min(axis=1) < _BYSTANDER * contact
        robots = np.flatnonzero(staged.active & is_near)
        if visits := _visits(spots, roadmap, position[robots], places[robots], rng):
            visits = _of_those_involved(visits, spots.points, position[robots], contact)
            return Passage([(int(robots[k]), spot) for k, spot in visits], spots.points)
    return None


def _window(floor: Any, centres: np.ndarray, reach: float) -> Any:
    from shapely.geometry import MultiPoint, MultiPolygon

    return MultiPolygon(parts(floor.intersection(MultiPoint(centres.tolist()).buffer(reach, 4))))


def _visits(
    spots: Spots, roadmap: Roadmap, position: np.ndarray, places: np.ndarray, rng: Any
) -> list[Move] | None:
    """The robots' first spots, and then their moves."""
    starts = _assigned(_ways(roadmap, position, spots))
    if starts is None:
        return None
    in_reach = spots.part[list(starts), None] == spots.part
    to_places = _ways(roadmap, places, spots)
    # A place may lie beyond the window, but a part of the graph must not be cut off inside it.
    nearest = np.where(in_reach, to_places, np.inf).min(axis=1)
    if (nearest > to_places.min(axis=1) + _longest_link(spots)).any():
        return None
    if (goals := _assigned(np.where(in_reach, to_places, np.inf))) is None:
        return None
    seeds = rng.integers(2**32, size=_SEARCHES).tolist()
    found = (solve(spots.neighbours, starts, goals, seed, _MOST_STEPS) for seed in seeds)
    ways_out = [without_loops([*enumerate(starts), *moves]) for moves in found if moves is not None]
    return min(ways_out, key=len, default=None)


def _ways(roadmap: Roadmap, points: np.ndarray, spots: Spots) -> np.ndarray:
    """(points, spots): the length of the shortest drive."""
    return roadmap.lengths(spots.points, roadmap.floor.onto(points)).T


def _assigned(ways: np.ndarray) -> tuple[int, ...] | None:
    """A spot for each robot. The least sum of squares keeps robots in a corridor in their order."""
    from scipy.optimize import linear_sum_assignment

    costs = np.minimum(ways, 1e6) ** 2
    robots, spots = linear_sum_assignment(costs)
    is_whole = len(robots) == len(ways) and np.isfinite(ways[robots, spots]).all()
    return tuple(spots.tolist()) if is_whole else None


def _longest_link(spots: Spots) -> float:
    ends = [(a, b) for a, others in enumerate(spots.neighbours) for b in others] or [(0, 0)]
    first, second = spots.points[np.array(ends).T]
    return float(np.linalg.norm(first - second, axis=1).max())


def _of_those_involved(
    visits: list[Move], points: np.ndarray, position: np.ndarray, contact: float
) -> list[Move]:
    movers = {robot for robot, _ in visits[len(position) :]}
    if not movers:  # each need only step onto its own spot
        return visits
    used = points[[spot for robot, spot in visits if robot in movers]]
    is_passed = _distances(position, used).min(axis=1) < _BYSTANDER * contact
    return [(robot, spot) for robot, spot in visits if robot in movers or is_passed[robot]]


def _distances(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.linalg.norm(points[:, None] - others, axis=2)
