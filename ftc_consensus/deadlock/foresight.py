"""Whether the order in which robots arrive matters, as it does in a dead end."""

import numpy as np

from ..geometry.floor import parts
from ..safety.robots import MARGIN
from ..scenario.room.room import PASSING_MARGIN
from .problem import Problem

_TOUCHING = 1.05  # times a disc's radius, since it is drawn as a polygon


def shuts_a_way(problem: Problem) -> bool:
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
