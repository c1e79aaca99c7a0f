"""Rooms for the tests, and an independent measure of the distance to their walls."""

import numpy as np

from rigs.simulated import changed, fleet

BOX = [[0, 0], [4, 3]]
ELL = [[0, 0], [6, 0], [6, 2], [2, 2], [2, 6], [0, 6]]


def dumbbell(neck):
    """Squares of 3 m at x = 0 and x = 4, joined along y = 1.5 by a passage `neck` wide."""
    low, high = 1.5 - neck / 2, 1.5 + neck / 2
    south = [[0, 0], [3, 0], [3, low], [4, low], [4, 0], [7, 0]]
    return [*south, [7, 3], [4, 3], [4, high], [3, high], [3, 3], [0, 3]]


def in_room(bounds, starts, offsets=None, **sections):
    """Holonomic robots of radius 0.1 m. Without `offsets`, they form a line along x."""
    keys = fleet(
        starts,
        {"offset": offsets} if offsets else {},
        room={"bounds": bounds},
        defaults={"drive": "holonomic", "max_speed": 1, "radius": 0.1},
        simulation={"duration": 8},
    )
    line = {} if offsets else {"formation": {"shape": "line", "spacing": 0.5}}
    return changed(keys | line, **sections)


def depth(bounds, points):
    """From each of (..., 2) points to the walls, by Shapely; negative outside."""
    from shapely.geometry import Point, Polygon, box

    room = Polygon(bounds) if len(bounds) > 2 else box(*bounds[0], *bounds[1])
    spots = [Point(*spot) for spot in np.reshape(points, (-1, 2))]
    depths = [room.exterior.distance(spot) * (1 if room.contains(spot) else -1) for spot in spots]
    return np.reshape(depths, np.shape(points)[:-1])
