"""The places of a named formation, and who takes which.

Controllers assign places from their measured starts and may not import SciPy, so the matching is
written here. The tests check it against SciPy's.
"""

import math
from collections.abc import Callable

import numpy as np

_EXACT_UP_TO = 200
_UNREACHABLE = 1e5  # m that are added to the straight line


def _circle(count: int, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    angle = 2 * np.pi * np.arange(count) / count
    radius = spacing / (2 * math.sin(math.pi / count))
    return radius * np.cos(angle), radius * np.sin(angle)


def _line(count: int, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    return spacing * np.arange(count), np.zeros(count)


def _grid(count: int, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    row, column = np.divmod(np.arange(count), math.ceil(math.sqrt(count)))
    return spacing * column, spacing * row


def _wedge(count: int, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """It points along x, and its arms are 60° apart."""
    index = np.arange(count)
    rank, side = (index + 1) // 2, index % 2 - 0.5
    return -spacing * rank * math.sqrt(0.75), spacing * rank * side


# Each gives the x and the y of its places. No two may be nearer than `spacing`, since that is all
# that is checked against the robots' radii. read/schema.yaml lists the same names.
SHAPES = {"circle": _circle, "line": _line, "grid": _grid, "wedge": _wedge}


def places(shape: str, spacing: float, count: int, dimensions: int) -> np.ndarray:
    """(count, dimensions) places in the xy plane, with their mean at the origin."""
    x, y = SHAPES[shape](count, spacing)
    spots = np.column_stack([x, y, np.zeros(count)])[:, :dimensions]
    return spots - spots.mean(axis=0)


def assign_places(
    starts: np.ndarray,
    spots: np.ndarray,
    max_speed: np.ndarray,
    ways: Callable[[], np.ndarray] | None = None,
) -> np.ndarray:
    """The index of each robot's place. `ways` gives the drives' lengths, if any may bend.

    The longest drive, in seconds, is as short as it can be. Among such choices the sum of squared
    distances is least, which keeps paths from crossing. Large fleets are split by position
    instead, which is quick and not optimal.
    """
    if len(starts) > _EXACT_UP_TO:
        return _by_halves(starts, spots)
    # Rounded, so that robots with different processors break ties alike.
    distance = np.linalg.norm(starts[:, None] - spots, axis=2).round(9)
    if ways:
        distance = np.minimum(ways().round(6), distance + _UNREACHABLE)
    limited = np.isfinite(max_speed)
    speed = np.where(limited, max_speed, max_speed[limited].max() if limited.any() else 1.0)
    seconds = distance / speed[:, None]
    longest = seconds[np.arange(len(starts)), _match(seconds, bottleneck=True)].max()
    return _match(np.where(seconds <= longest, distance**2, np.inf), bottleneck=False)


def _match(cost: np.ndarray, bottleneck: bool) -> np.ndarray:
    """The column for each row with the least largest, or least total, cost.

    Rows join one by one, each along its cheapest augmenting path (Dijkstra's search).
    """
    size = len(cost)
    column_of, row_of = np.full(size, -1), np.full(size, -1)
    price = np.zeros(size)
    for first in range(size):
        reach, via, done = cost[first] - price, np.full(size, first), np.zeros(size, dtype=bool)
        while True:
            column = int(np.where(done, np.inf, reach).argmin())
            done[column] = True
            if (row := row_of[column]) < 0:
                break
            if bottleneck:
                onward = np.maximum(cost[row], reach[column])
            else:
                onward = reach[column] + cost[row] - price - (cost[row, column] - price[column])
            better = (onward < reach) & ~done
            reach[better], via[better] = onward[better], row
        if not bottleneck:
            price[done] += reach[done] - reach[column]
        while column >= 0:
            row = row_of[column] = via[column]
            column_of[row], column = column, column_of[row]
    return column_of


def _by_halves(starts: np.ndarray, spots: np.ndarray) -> np.ndarray:
    """Sort robots and places along the places' widest axis, halve both, and repeat.

    Each cut falls in a gap between places. One through a column of a grid would share that column
    out by chance, and send robots away from places that they already stand on.
    """
    size, spots = len(starts), spots.round(9)
    robots, taken, first = np.arange(size), np.arange(size), np.array([0])
    while len(first) < size:
        counts = np.diff(first, append=size)
        part = np.repeat(np.arange(len(first)), counts)
        width = np.maximum.reduceat(spots[taken], first) - np.minimum.reduceat(spots[taken], first)
        axis = width.argmax(axis=1)[part]
        robots = robots[np.lexsort((starts[robots, axis], part))]
        taken = taken[np.lexsort((spots[taken, axis], part))]
        before = np.arange(size) - first[part]
        gap = np.diff(spots[taken, axis], prepend=0).round(6) + 1e-9
        merit = gap * np.minimum(before, counts[part] - before)
        first = np.union1d(first, np.lexsort((-merit, part))[first])
    return taken[np.argsort(robots)]
