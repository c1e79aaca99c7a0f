"""The shortest ways across a floor, by a visibility graph.

A shortest way bends only at corners that jut into the floor, and only grazes them. So those corners
are the nodes, and a link is a clear line that grazes both its ends. On a large floor a link has a
limited range, and posts along the walls and across open ground carry a way from corner to corner.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from .floor import NUDGE, Floor

_ALL_PAIRS = 1500  # corners, of which any two may be linked
_IN_RANGE = 150  # corners that are in range of a usual one, where there are more
_POSTS_IN_RANGE = 2.5  # in a row
_GRAZING = 0.03  # rad by which a line may seem to cut a corner, since nodes stand off it
_ROUND = 500  # links that take as long as a round of a search does without any
_AT_ONCE = 500  # nodes


class Bend(NamedTuple):
    """The next corner on a way."""

    point: np.ndarray
    outward: np.ndarray  # a unit vector away from the wall; zero at a post
    onward: float  # m from there to the end


class Roadmap:
    """Points are (n, 2), and must be on the floor. Lengths are infinite where there is no way."""

    def __init__(self, floor: Floor) -> None:
        from scipy.spatial import cKDTree  # slow to import, and only needed to go round corners

        self.floor = floor
        corners, sides = _jutting(floor.rings)
        self._range = _range_for(corners)
        posts = _posts(floor, corners, self._range / _POSTS_IN_RANGE)
        self._sides = np.concatenate([sides, np.zeros((len(posts), 2, 2))])
        self._outward = _unit(_left(sides[:, 1] - sides[:, 0]))
        self._outward = np.concatenate([self._outward, np.zeros(posts.shape)])
        self._nodes = np.concatenate([corners, posts]) + NUDGE * self._outward
        self._tree = cKDTree(self._nodes)
        links = np.hstack(
            [self._links(first) for first in range(0, len(self._nodes) + 1, _AT_ONCE)]
        )
        first, second = np.hstack([links, links[::-1]])
        order = np.lexsort((second, first))
        self._to = second[order]
        self._lengths = np.hypot(*(self._nodes[first] - self._nodes[second]).T)[order]
        self._rows = np.r_[0, np.bincount(first, minlength=len(self._nodes)).cumsum()]

    def lengths(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Of the shortest way from each start to each end."""
        table = np.linalg.norm(starts[:, None] - ends, axis=2)
        views: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        for column, end in enumerate(ends):
            if not (hidden := np.flatnonzero(~self.floor.in_sight(starts, end)).tolist()):
                continue
            views |= {row: self._seen_from(starts[row]) for row in hidden if row not in views}
            onward = advanced(
                self.search(end, np.hstack([views[row][0] for row in hidden])), math.inf
            )
            assert onward is not None
            for row in hidden:
                nodes, first = views[row]
                table[row, column] = (first + onward[nodes]).min(initial=np.inf)
        return table

    def search(
        self, end: np.ndarray, only: np.ndarray | None = None
    ) -> Generator[int, None, np.ndarray]:
        """Returns the length of the shortest way from each node. It yields the work done meanwhile.

        It is Dijkstra's search, a band of distances at a time. SciPy's cannot be paused for a tick.
        With `only`, it ends once the ways from those nodes are known.
        """
        ways = np.full(len(self._nodes), np.inf)
        front, last = self._seen_from(end)
        ways[front] = last
        while len(front):
            least = ways[front].min()
            if only is not None and ways[only].max(initial=0.0) < least:
                break
            due = ways[front] <= least + self._range / 2
            nodes, waiting = front[due], front[~due]
            counts = self._rows[nodes + 1] - self._rows[nodes]
            links = np.arange(counts.sum()) + np.repeat(
                self._rows[nodes + 1] - counts.cumsum(), counts
            )
            to, through = self._to[links], np.repeat(ways[nodes], counts) + self._lengths[links]
            better = np.flatnonzero(through < ways[to])
            better = better[np.argsort(-through[better])]  # the last for a node counts
            ways[to[better]] = through[better]
            front = np.union1d(waiting, to[better])
            yield len(links) + _ROUND
        return ways

    def next_bend(self, start: np.ndarray, onward: np.ndarray) -> Bend | None:
        """On the shortest way from `start`, given what a `search` for its end has found."""
        nodes, first = self._seen_from(start)
        # The slight discount lets a robot that stands on a corner choose the next.
        total = 0.999 * first + onward[nodes]
        if not total.min(initial=np.inf) < np.inf:
            return None
        node = nodes[total.argmin()]
        return Bend(self._nodes[node], self._outward[node], float(onward[node]))

    def way(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The corners of the shortest way, with both ends. It is straight if there is none."""
        first, last = self.floor.onto(np.array([start, end]))
        corners, onward = [first], advanced(self.search(last), math.inf)
        assert onward is not None
        while not self.floor.in_sight(corners[-1], last)[0] and len(corners) <= len(onward):
            if not (bend := self.next_bend(corners[-1], onward)):
                break
            corners.append(bend.point)
        return np.array([*corners, last + NUDGE / 100])  # so that the ends differ

    def _seen_from(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nodes that a shortest way from this point may pass first, and their distances."""
        for reach in (self._range, 3 * self._range, 10 * self._range, math.inf):
            nodes = np.arange(len(self._nodes))
            if reach < math.inf:
                nodes = np.array(self._tree.query_ball_point(point, reach), dtype=np.intp)
            ways = self._nodes[nodes] - point
            nodes = nodes[self._grazes(nodes, ways) | (np.abs(ways).max(axis=1) < 50 * NUDGE)]
            nodes = nodes[self.floor.in_sight(point, self._nodes[nodes])]
            if len(nodes) or reach == math.inf:
                break
        return nodes, np.hypot(*(self._nodes[nodes] - point).T)

    def _links(self, start: int) -> np.ndarray:
        """(2, links), from a lot of nodes to those that come after them."""
        lot = type(self._tree)(self._nodes[start : start + _AT_ONCE])
        pairs = lot.sparse_distance_matrix(self._tree, self._range, output_type="ndarray")
        pairs = pairs[pairs["i"] + start < pairs["j"]]
        first, second = pairs["i"] + start, pairs["j"]
        ways = self._nodes[second] - self._nodes[first]
        kept = np.flatnonzero(self._grazes(first, ways))
        kept = kept[self._grazes(second[kept], ways[kept])]
        first, second = first[kept], second[kept]
        return np.array([first, second])[:, self.floor.in_sight(*self._nodes[[first, second], :])]

    def _grazes(self, nodes: np.ndarray, ways: np.ndarray) -> np.ndarray:
        """Whether both walls that meet at each node lie on one side of its line."""
        sides = self._sides[nodes]
        before, after = (sides[..., 0] * ways[:, 1:] - sides[..., 1] * ways[:, :1]).T
        leeway = _GRAZING * np.hypot(*ways.T) + 2 * NUDGE
        return (np.minimum(before, after) >= -leeway) | (np.maximum(before, after) <= leeway)


def advanced(search: Generator[int, None, np.ndarray], work: float) -> np.ndarray | None:
    """Carry a search on by about this many links. None if it has further to go."""
    try:
        while work > 0:
            work -= next(search)
    except StopIteration as end:
        return end.value
    return None


def _jutting(rings: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The corners at which a ring turns right, and the unit vectors to the two next to each."""
    corners = np.concatenate([np.zeros((0, 2)), *rings])
    sides = np.zeros((len(corners), 2, 2))
    for side, step in enumerate((1, -1)) if rings else ():
        sides[:, side] = _unit(np.concatenate([np.roll(r, step, axis=0) for r in rings]) - corners)
    jutting = (_left(sides[:, 0]) * sides[:, 1]).sum(axis=1) > 1e-9
    return corners[jutting], sides[jutting]


def _range_for(corners: np.ndarray) -> float:
    from scipy.spatial import cKDTree

    if len(corners) <= _ALL_PAIRS:
        return math.inf
    sample = corners[:: len(corners) // _ALL_PAIRS]
    return float(np.median(cKDTree(corners).query(sample, [_IN_RANGE])[0]))


def _posts(floor: Floor, corners: np.ndarray, spacing: float) -> np.ndarray:
    """Points of the floor, this far apart, wherever a way between corners may lead."""
    if spacing == math.inf:
        return np.zeros((0, 2))
    low, high = corners.min(axis=0) - spacing, corners.max(axis=0) + spacing
    pitch = max(spacing, float((high - low).max()) / 300)
    posts = [np.mgrid[low[0] : high[0] : pitch, low[1] : high[1] : pitch].reshape(2, -1).T]
    along = floor.edges[:, 1] - floor.edges[:, 0]
    counts = np.minimum(np.hypot(*along.T) // spacing, 1000).astype(int)
    for edge in np.flatnonzero(counts).tolist():
        shares = np.linspace(0, 1, counts[edge] + 2)[1:-1, None]
        inward = NUDGE * _unit(_left(along[edge, None]))
        posts.append(floor.edges[edge, 0] + shares * along[edge] + inward)
    every = np.concatenate(posts)
    every = every[((low <= every) & (every <= high)).all(axis=1)]
    return every[floor.holds(every)]


def _left(vectors: np.ndarray) -> np.ndarray:
    return np.column_stack([-vectors[:, 1], vectors[:, 0]])


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / (np.hypot(*vectors.T)[:, None] + 1e-300)
