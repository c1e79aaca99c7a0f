"""A floor as a graph, on which robots are pebbles.

Its nodes are *spots*, far enough apart for a robot to stand on each. Two spots are linked if a robot
can drive from one to the other while all the rest are taken.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..geometry.floor import NUDGE, Floor, edges_of, rings

_PASSING = 1.15  # of the contact distance, that a robot keeps from the spots that it passes
# These are in contact distances too.
_PITCH = 1 / 3  # between samples of the floor
_LINKED_WITHIN = 0.55
_FIRST_DEPTHS = (0.1, 0.2)  # from the floor's edge, so that a corridor has samples near its middle


class Spots(NamedTuple):
    """The graph. Spots with the same `part` are joined by its links."""

    points: np.ndarray  # (spots, 2)
    neighbours: list[list[int]]
    part: np.ndarray


def spots_on(area: Any, contact: float, spacing: float, rng: np.random.Generator) -> Spots:
    """`area` is where a robot's centre may be. Two robots touch at the distance `contact`."""
    from scipy.sparse.csgraph import connected_components, dijkstra
    from scipy.spatial import cKDTree

    samples = _samples(area, contact, rng)
    tree = cKDTree(samples)
    chosen = _spread(samples, tree, spacing)
    pairs = tree.query_pairs(_LINKED_WITHIN * contact, output_type="ndarray")
    pairs = pairs[Floor(area).in_sight(*samples[pairs.T])]
    lengths = np.linalg.norm(samples[pairs[:, 0]] - samples[pairs[:, 1]], axis=1) + NUDGE
    fine = _matrix(pairs, lengths, len(samples))
    nearest = dijkstra(fine, False, chosen, return_predecessors=True, min_only=True)[2]

    # Each sample belongs to the spot with the shortest way to it. Spots are linked where their
    # samples meet, unless a robot on a third spot would be in the way there.
    spot_of = np.full(len(samples) + 1, -1)  # the last is for samples that reach no spot
    spot_of[chosen] = np.arange(len(chosen))
    ends = spot_of[np.maximum(nearest, -1)][pairs]
    is_border = ends[:, 0] != ends[:, 1]
    ends, crossings = ends[is_border], samples[pairs[is_border]].mean(axis=1)
    distance, near = cKDTree(samples[chosen]).query(crossings, k=3)
    is_third = (near != ends[:, :1]) & (near != ends[:, 1:])
    links = ends[~(is_third & (distance < _PASSING * contact)).any(axis=1)]
    graph = _matrix(links, np.ones(len(links)), len(chosen))
    neighbours = (graph + graph.T).tolil().rows.tolist()
    return Spots(samples[chosen], neighbours, connected_components(graph, directed=False)[1])


def _samples(area: Any, contact: float, rng: np.random.Generator) -> np.ndarray:
    """Points along ever deeper outlines of the area, the deepest first.

    A junction is deeper than the corridors that meet in it, so it is the first to get a spot.
    """
    loops = rings(area.buffer(-NUDGE))
    depths = [contact * depth for depth in _FIRST_DEPTHS]
    while inner := rings(area.buffer(-depths[0], 4)):
        loops += inner
        depths = depths[1:] or [depths[0] + _PITCH * contact]
    along = [_along(loop, _PITCH * contact) for loop in reversed(loops)]
    return np.concatenate([np.roll(each, rng.integers(len(each)), axis=0) for each in along])


def _along(loop: np.ndarray, pitch: float) -> np.ndarray:
    """Its corners, and points between them."""
    pieces = [
        np.linspace(start, end, math.ceil(math.dist(start, end) / pitch), endpoint=False)
        for start, end in edges_of(loop)
    ]
    return np.concatenate(pieces)


def _spread(samples: np.ndarray, tree: Any, spacing: float) -> list[int]:
    """Each sample in turn, unless it is within `spacing` of one that has been taken."""
    is_free, chosen = np.ones(len(samples), dtype=bool), []
    for index in range(len(samples)):
        if is_free[index]:
            chosen.append(index)
            is_free[tree.query_ball_point(samples[index], spacing)] = False
    return chosen


def _matrix(pairs: np.ndarray, values: np.ndarray, size: int) -> Any:
    from scipy.sparse import csr_matrix

    return csr_matrix((values, (pairs[:, 0], pairs[:, 1])), shape=(size, size))
