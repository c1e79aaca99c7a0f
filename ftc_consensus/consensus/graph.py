"""Weighted graphs, as lists of links. They may be directed, or switch by a schedule."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

_MOST_SEARCHES = 100  # for a graph's centre; in a larger fleet, the best so far then serves


@dataclass(frozen=True, eq=False)
class Graph:
    """`edges` is (links, 2) with the lower index first, sorted; `weights` is (links,).

    They hold each pair of robots that is ever linked, either way. Unless the graph is one
    undirected graph with no leader, `weights` is only a guide, and the law's are in `heard`.
    """

    size: int
    edges: np.ndarray
    weights: np.ndarray
    shape: str | None = None  # if it was drawn from one
    heard: np.ndarray | None = None  # (graphs, 2, links): by each link's first end, and its second
    spans: tuple[float, ...] = ()  # s for which each graph of a schedule is in force

    @cached_property
    def ends(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Each link from both ends, by owner: owner, neighbour, weight, index of the way back."""
        owner, other = np.concatenate([self.edges, self.edges[:, ::-1]]).T
        order = np.lexsort((other, owner))
        back = np.roll(np.argsort(order), len(self.edges))[order]
        return owner[order], other[order], np.tile(self.weights, 2)[order], back

    @cached_property
    def end_weights(self) -> np.ndarray:
        """(graphs, ends): the weight with which each owner's law hears its neighbour."""
        owner, other, weight, _ = self.ends
        if self.heard is None:
            return weight[None]
        link = np.searchsorted(self._codes, _codes(owner, other, self.size))
        return self.heard[:, (owner > other).astype(int), link]

    @cached_property
    def is_directed(self) -> bool:
        """Whether some link is not heard alike by its two ends."""
        return self.heard is not None and not _is_even(self.heard)

    @cached_property
    def sources(self) -> list[np.ndarray]:
        """Of the linked robots, each group that hears all its members and no one else."""
        linked = self.degree > 0
        if self.heard is None:
            return [np.flatnonzero(linked)]
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import connected_components

        owner, other = (end[self.end_weights.any(axis=0)] for end in self.ends[:2])
        matrix = csr_matrix((np.ones(len(owner)), (owner, other)), shape=(self.size,) * 2)
        group = connected_components(matrix, connection="strong")[1]
        members = np.flatnonzero(
            linked & ~np.isin(group, group[owner][group[owner] != group[other]])
        )
        members = members[np.argsort(group[members], kind="stable")]
        found = np.split(members, np.flatnonzero(np.diff(group[members])) + 1)
        return sorted(found, key=lambda robots: robots[0])

    @cached_property
    def influence(self) -> np.ndarray:
        """The Laplacian's left null vector on the one source of one graph. It sums to 1."""
        [roots], (owner, other, _, _) = self.sources, self.ends
        inside = np.isin(owner, roots) & np.isin(other, roots)
        matrix = np.zeros((len(roots),) * 2)
        rows, columns = (np.searchsorted(roots, end[inside]) for end in (owner, other))
        matrix[rows, columns] = self.end_weights[0, inside]
        system = (np.diag(matrix.sum(axis=1)) - matrix).T
        system[0] = 1
        return np.linalg.solve(system, np.eye(1, len(roots))[0])

    @cached_property
    def _codes(self) -> np.ndarray:
        return _codes(self.edges[:, 0], self.edges[:, 1], self.size)

    @property
    def all_heard(self) -> np.ndarray:
        """`heard`, for any graph."""
        return np.tile(self.weights, (1, 2, 1)) if self.heard is None else self.heard

    def led_by(self, leaders: np.ndarray) -> "Graph":
        """A leader's law hears no one."""
        if not leaders.any():
            return self
        return replace(self, heard=self.all_heard * ~leaders[self.edges.T], shape=None)

    @cached_property
    def degree(self) -> np.ndarray:
        """How many links each robot has, whichever way they lead."""
        return np.bincount(self.edges.ravel(), minlength=self.size)

    def neighbours(self, robot: int) -> list[int]:
        """The robots that this one is ever linked to, either way, in order."""
        owner, other, _, _ = self.ends
        return other[owner == robot].tolist()

    def without(self, robots: tuple[int, ...]) -> "Graph":
        """With no links to these robots. A `shape` is drawn again over the rest."""
        if not robots:
            return self
        rest = np.setdiff1d(np.arange(self.size), robots)
        if self.shape and len(rest) > 1:
            drawn = from_shape(self.shape, len(rest))
            return Graph(self.size, rest[drawn.edges], drawn.weights)
        kept = np.isin(self.edges, rest).all(axis=1)
        heard = None if self.heard is None else self.heard[:, :, kept]
        return Graph(self.size, self.edges[kept], self.weights[kept], None, heard, self.spans)

    def hops(self, source: int) -> np.ndarray:
        """The number of links from `source` to each robot, or -1 where there is no way."""
        other = self.ends[1].tolist()
        first = [0, *np.cumsum(self.degree).tolist()]
        hops = [-1] * self.size
        hops[source] = 0
        queue = [source]
        for robot in queue:
            for neighbour in other[first[robot] : first[robot + 1]]:
                if hops[neighbour] < 0:
                    hops[neighbour] = hops[robot] + 1
                    queue.append(neighbour)
        return np.array(hops)

    @cached_property
    def span(self) -> int:
        """An upper bound on the number of links between any two robots."""
        return min(self.size - 1, 2 * int(self.hops(int(self.degree.argmax())).max()))

    @cached_property
    def tree(self) -> "Graph":
        """The spanning tree of least depth over the linked robots. Every robot finds the same."""
        depth, (owner, other, _, _) = self._hops_from_centre(), self.ends
        upward = np.flatnonzero(depth[other] < depth[owner])
        chosen = upward[np.unique(owner[upward], return_index=True)[1]]
        codes = np.sort(_codes(owner[chosen], other[chosen], self.size))
        return Graph(self.size, np.column_stack(np.divmod(codes, self.size)), np.ones(len(codes)))

    @cached_property
    def on_tree(self) -> np.ndarray:
        """Whether each of `ends` is on `tree`."""
        return np.isin(_codes(*self.ends[:2], self.size), self.tree._codes)

    @cached_property
    def tree_diameter(self) -> int:
        """Of a graph that is a tree: the most links between two robots."""
        end = int(self.hops(int(self.degree.argmax())).argmax())
        return int(self.hops(end).max())

    def _hops_from_centre(self) -> np.ndarray:
        """The centre is the robot whose farthest robot is nearest.

        Each search shows how far, at least, every robot is from its farthest. The robot for which
        that is least is tried next, until none could beat the best.
        """
        least = np.where(self.degree > 0, 0, self.size)
        best = hops = self.hops(int(self.degree.argmax()))
        for _ in range(_MOST_SEARCHES):
            least = np.maximum.reduce([least, hops, hops.max() - hops])
            least = np.maximum(least, self.hops(int(hops.argmax())))
            if least.min() >= best.max():
                break
            hops = self.hops(int(least.argmin()))
            best = hops if hops.max() < best.max() else best
        return best


def from_links(size: int, links: dict[tuple[int, int], float]) -> Graph:
    """`links` maps (lower index, higher index) to a weight."""
    edges = sorted(links)
    weights = np.array([links[edge] for edge in edges], dtype=float)
    return Graph(size, np.array(edges, dtype=np.intp).reshape(-1, 2), weights)


def from_arcs(size: int, hearer: np.ndarray, speaker: np.ndarray, weight: np.ndarray) -> Graph:
    """A directed graph. One whose links all go both ways with equal weights is undirected."""
    codes, link = np.unique(_codes(hearer, speaker, size), return_inverse=True)
    heard = np.zeros((1, 2, len(codes)))
    heard[0, (hearer > speaker).astype(int), link] = weight
    edges = np.column_stack(np.divmod(codes, size))
    return Graph(size, edges, heard[0].max(axis=0), None, None if _is_even(heard) else heard)


def scheduled(graphs: Sequence[Graph], spans: Sequence[float]) -> Graph:
    """These graphs in turn, each for its span, over and over."""
    if len(graphs) == 1:
        return graphs[0]
    size, codes = graphs[0].size, np.unique(np.concatenate([graph._codes for graph in graphs]))
    heard = np.zeros((len(graphs), 2, len(codes)))
    for each, graph in zip(heard, graphs, strict=True):
        each[:, np.searchsorted(codes, graph._codes)] = graph.all_heard[0]
    weights = np.average(heard.max(axis=1), axis=0, weights=spans)
    return Graph(size, np.column_stack(np.divmod(codes, size)), weights, None, heard, tuple(spans))


def _codes(a: np.ndarray, b: np.ndarray, size: int) -> np.ndarray:
    """A number for each pair, which rises in the order of `edges`."""
    return np.minimum(a, b) * size + np.maximum(a, b)


def _is_even(heard: np.ndarray) -> bool:
    return np.allclose(heard[:, 0], heard[:, 1], rtol=1e-12, atol=0)  # a computed one is rounded


def from_shape(shape: str, size: int) -> Graph:
    if shape == "complete":
        edges = np.column_stack(np.triu_indices(size, 1))
        return Graph(size, edges, np.ones(len(edges)), shape)
    if shape == "star":
        pairs = [(0, j) for j in range(1, size)]
    else:
        pairs = [(i, i + 1) for i in range(size - 1)]
        if shape == "ring":
            pairs.append((0, size - 1))
    return replace(from_links(size, dict.fromkeys(pairs, 1.0)), shape=shape)
