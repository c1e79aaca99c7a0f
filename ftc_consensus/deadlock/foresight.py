"""Whether robots will block each other, as far as can be told before they set off."""

import numpy as np

from ..geometry.floor import parts
from ..safety.robots import MARGIN
from ..scenario.room.room import PASSING_MARGIN
from .problem import Problem

_TOUCHING = 1.05  # times a disc's radius, since it is drawn as a polygon
# In radii of driving: how far each way is looked along, and how far behind a robot may fall.
_HORIZON, _SLACK = 100, 8
_OPPOSITE = -0.7  # the cosine between two robots' courses
_ACROSS = 1j * np.linspace(-2, 2, 25)  # radii to the left of a course


def foresees_a_jam(problem: Problem) -> bool:
    """For a room that is not convex."""
    return _shuts_a_way(problem) or _meet_in_single_file(problem)


def _shuts_a_way(problem: Problem) -> bool:
    """Whether robots on their places in doors and corridors would cut one off from its own."""
    from shapely.geometry import Point

    room, radius = problem.room, problem.largest_radius
    position, places = problem.position, problem.place
    reach = 2 * MARGIN * radius
    by_a_wall = places[room.clearance(places) < radius + PASSING_MARGIN + reach].tolist()
    floor = room.area_round(radius, ()) if by_a_wall else None
    between_two = tuple(
        (x, y, reach)
        for x, y in by_a_wall
        if len(parts(Point(x, y).buffer(reach, 4).difference(floor))) > 1
    )
    if not between_two:
        return False
    pieces = parts(room.area_round(radius, between_two))

    def beside(point: np.ndarray) -> set[int]:
        spot = Point(*point)
        return {k for k, piece in enumerate(pieces) if piece.distance(spot) < _TOUCHING * reach}

    is_away = np.linalg.norm(places - position, axis=1) > reach
    ways = zip(position[is_away], places[is_away], strict=True)
    return any(not beside(start) & beside(place) for start, place in ways)


def _meet_in_single_file(problem: Problem) -> bool:
    """Whether two robots would meet head-on, where there is no room to pass."""
    from scipy.spatial import cKDTree

    radius = problem.largest_radius
    ways = [_along_its_way(problem, row) for row in range(len(problem.robots))]
    point, course, time = map(np.concatenate, zip(*ways, strict=True))
    if not len(point):
        return False
    robot = np.repeat(np.arange(len(ways)), [len(way[0]) for way in ways])
    # Time is scaled so that the slack counts as much as the distance at which two touch.
    scaled_time = time * (2 * problem.speed.min() / _SLACK)
    tree = cKDTree(np.column_stack([point.real, point.imag, scaled_time]))
    a, b = tree.query_pairs(2 * radius, output_type="ndarray").T
    is_head_on = (robot[a] != robot[b]) & ((course[a] * course[b].conj()).real < _OPPOSITE)
    meetings = np.unique(a[is_head_on])
    return any(_is_single_file(problem, point[k], course[k]) for k in meetings.tolist())


def _along_its_way(problem: Problem, row: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points a radius apart, and its course and the time at each. Vectors are complex numbers."""
    radius, ends = problem.largest_radius, (problem.position[row], problem.place[row])
    roadmap = problem.room.roadmap(radius)
    assert roadmap  # the room has corners
    corners = roadmap.way(*ends) @ [1, 1j]
    reached = np.r_[0, np.abs(np.diff(corners)).cumsum()]
    driven = np.arange(0, min(reached[-1], _HORIZON * radius), radius)
    points = np.interp(driven, reached, corners)
    return points[1:], np.diff(points) / radius, driven[1:] / problem.speed[row]


def _is_single_file(problem: Problem, point: complex, course: complex) -> bool:
    """Whether a way has no room here for two robots abreast."""
    radius = problem.largest_radius
    middles = point + radius * course * _ACROSS  # of two robots abreast
    clearance = problem.room.clearance(np.column_stack([middles.real, middles.imag]))
    return bool(clearance.max() < (1 + MARGIN) * radius + PASSING_MARGIN)
