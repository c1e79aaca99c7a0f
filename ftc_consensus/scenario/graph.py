"""Undirected weighted graphs, as lists of links."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Graph:
    """`edges` is (links, 2) with the lower index first, sorted; `weights` is (links,)."""

    size: int
    edges: np.ndarray
    weights: np.ndarray
    shape: str | None = None  # if it was drawn from one

    @cached_property
    def directed(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Each link from both ends, by owner: owner, neighbour, weight, index of the way back."""
        owner, other = np.concatenate([self.edges, self.edges[:, ::-1]]).T
        order = np.lexsort((other, owner))
        back = np.roll(np.argsort(order), len(self.edges))[order]
        return owner[order], other[order], np.tile(self.weights, 2)[order], back

    @cached_property
    def degree(self) -> np.ndarray:
        return np.bincount(self.edges.ravel(), minlength=self.size)

    def neighbours(self, robot: int) -> list[int]:
        owner, other, _, _ = self.directed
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
        return Graph(self.size, self.edges[kept], self.weights[kept])

    def hops(self, source: int) -> np.ndarray:
        """The number of links from `source` to each robot, or -1 where there is no way."""
        other = self.directed[1].tolist()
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


def from_links(size: int, links: dict[tuple[int, int], float]) -> Graph:
    """`links` maps (lower index, higher index) to a weight."""
    edges = sorted(links)
    weights = np.array([links[edge] for edge in edges], dtype=float)
    return Graph(size, np.array(edges, dtype=np.intp).reshape(-1, 2), weights)


def from_shape(shape: str, size: int) -> Graph:
    if shape == "complete":
        edges = np.column_stack(np.triu_indices(size, 1))
        return Graph(size, edges, np.ones(len(edges)), shape)
    if shape == "star":
        pairs = [(0, j) for j in range(1, size)]
    else:
        pairs = [(i, i + 1) for i in range(size - 1)] + [(0, size - 1)] * (shape == "ring")
    return replace(from_links(size, dict.fromkeys(pairs, 1.0)), shape=shape)
