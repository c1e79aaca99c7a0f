"""A floor as a graph, on which robots are pebbles.

Its nodes are *spots*, far enough apart for a robot to stand on each. Two spots are linked if a
robot can drive from one to the other while all the rest are taken.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..geometry.floor import NUDGE, Floor, edges_of, rings

# These are in contact distances.
_PITCH, _DEPTH = 1 / 3, 1 / 4  # between samples along an outline, and from one outline to the next
_LINKED_WITHIN = 0.55  # which spans the two depths between the sides of a corridor's last outline
_FIRST_DEPTHS = (0.1, 0.2)  # from the floor's edge, so that a corridor has samples near its middle
_OFF_THE_FLOOR = 1.5  # from which a robot can still get on to it


class Layout(NamedTuple):
    """How spots are laid out. Lengths are in contact distances."""

    spacing: float
    passing: float  # that a link keeps from every other spot
    is_random: bool = False  # if not, junctions get spots first, and then the middles of corridors


class Spots:
    """`area` is where a robot's centre may be, and two robots touch at the distance `contact`."""

    def __init__(self, area: Any, contact: float, layout: Layout, seed: int) -> None:
        from scipy.spatial import cKDTree

        self._contact, self._layout, rng = contact, layout, np.random.default_rng(seed)
        samples = _samples(area, contact, rng)
        samples = self._samples = rng.permutation(samples) if layout.is_random else samples
        self._tree = cKDTree(samples)
        self._chosen = _spread(samples, self._tree, layout.spacing * contact)
        self.points = samples[self._chosen]
        pairs = self._tree.query_pairs(_LINKED_WITHIN * contact, output_type="ndarray")
        # Most pairs are too far from the floor's edge for it to come between them.
        is_inland = Floor(area.buffer(-_LINKED_WITHIN * contact, 4)).holds(samples)
        is_linked = is_inland[pairs].all(axis=1)
        is_linked[~is_linked] = Floor(area).in_sight(*samples[pairs[~is_linked].T])
        pairs = pairs[is_linked]
        self._fine = _lengths(pairs, samples)
        self._graph = _lengths(self._links(pairs), self.points)
        self.neighbours: list[list[int]] = self._graph.tolil().rows.tolist()

    def drives_from(self, points: np.ndarray) -> np.ndarray:
        """(points, spots): the shortest way across the floor, or infinity, in m."""
        from scipy.sparse.csgraph import dijkstra

        off, nearest = self._tree.query(points)
        off = np.where(off < _OFF_THE_FLOOR * self._contact, off, np.inf)
        return (
            np.array([dijkstra(self._fine, indices=k)[self._chosen] for k in nearest])
            + off[:, None]
        )

    def distances_to(self, goals: tuple[int, ...]) -> np.ndarray:
        """(goals, spots): the shortest way along the links, or infinity, in m."""
        from scipy.sparse.csgraph import dijkstra

        return dijkstra(self._graph, indices=goals)

    def _links(self, pairs: np.ndarray) -> np.ndarray:
        """Each sample belongs to the spot with the shortest way to it. Two spots are linked where
        their samples meet, unless a robot on a third would be in the way.
        """
        from scipy.sparse.csgraph import dijkstra
        from scipy.spatial import cKDTree

        _, before, source = dijkstra(
            self._fine, indices=self._chosen, return_predecessors=True, min_only=True
        )
        spot_of = np.full(len(source) + 1, -1)  # the last is for samples that reach no spot
        spot_of[self._chosen] = np.arange(len(self._chosen))
        ends = spot_of[np.maximum(source, -1)][pairs]
        is_border = ends[:, 0] != ends[:, 1]
        ends, walk = ends[is_border], pairs[is_border]
        least = self._layout.passing * self._contact
        distance, near = cKDTree(self.points).query(self._samples, 3, distance_upper_bound=least)
        is_clear = np.ones(len(ends), dtype=bool)
        while True:  # from each side of the border, back to its spot
            is_third = (near[walk] != ends[:, :1, None]) & (near[walk] != ends[:, 1:, None])
            is_clear &= ~(is_third & (distance[walk] < least)).any(axis=(1, 2))
            if (before[walk] < 0).all():
                return np.unique(np.sort(ends[is_clear]), axis=0)
            walk = np.where(before[walk] < 0, walk, before[walk])


def _samples(area: Any, contact: float, rng: np.random.Generator) -> np.ndarray:
    """Points along ever deeper outlines of the area, the deepest first.

    A junction is deeper than the corridors that meet in it, so it is the first to get a spot.
    """
    loops = rings(area.buffer(-NUDGE))
    depths = [contact * depth for depth in _FIRST_DEPTHS]
    while inner := rings(area.buffer(-depths[0], 4)):
        loops += inner
        depths = depths[1:] or [depths[0] + _DEPTH * contact]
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


def _lengths(pairs: np.ndarray, points: np.ndarray) -> Any:
    """The sparse matrix of the graph that links these pairs both ways."""
    from scipy.sparse import csr_matrix

    first, second = np.vstack([pairs, pairs[:, ::-1]]).T
    lengths = np.linalg.norm(points[first] - points[second], axis=1) + NUDGE  # zero is no link
    return csr_matrix((lengths, (first, second)), shape=(len(points),) * 2)
