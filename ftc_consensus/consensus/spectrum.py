"""A graph's slowest mode, and its potentials, with no n × n array for a large graph."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from .graph import Graph

_DENSE_UP_TO = 128  # a matrix this small is quicker than importing SciPy
_MOST_FILL = 30_000_000  # entries in the band of a Laplacian that may be factorised
_ROUNDS, _ITERATIONS, _ACCURACY = 12, 25, 1e-4


class Mode(NamedTuple):
    """The pattern of disagreement that dies away most slowly on a graph, and how fast it does."""

    rate: float  # λ₂; it errs low where the iteration stopped short
    shape: np.ndarray  # a value per robot


def slowest_mode(graph: Graph, masses: np.ndarray) -> Mode:
    """The least λ₂ > 0 with L v = λ₂ diag(masses) v, and its v."""
    scale = masses**-0.5
    if graph.size <= _DENSE_UP_TO:
        values, vectors = np.linalg.eigh(scale[:, None] * _dense(graph) * scale)
        # Weights many orders apart leave λ₂ to rounding.
        rate, shape = values[1] - 1e-15 * values[-1], vectors[:, 1] * scale
    else:
        rate, shape = _iterated(graph, scale)
    # Mohar's bound, λ₂ ≥ 4 / (n · diameter), is a floor.
    floor = 4 * graph.weights.min() / (graph.size * graph.span * masses.max())
    return Mode(float(max(rate, floor)), shape * np.copysign(1, shape[0]))


def potentials(graph: Graph, source: int, sink: int) -> np.ndarray | None:
    """x with L x zero at every robot but these two, or None if the iteration stopped short."""
    current = np.zeros(graph.size)
    current[[source, sink]] = 1, -1
    if graph.size <= _DENSE_UP_TO:
        return np.linalg.lstsq(_dense(graph), current, rcond=None)[0]
    from scipy.sparse.linalg import LinearOperator, cg

    laplacian = _sparse(graph)
    inverse = LinearOperator(laplacian.shape, _rough_solver(laplacian), dtype=float)
    values, failed = cg(laplacian, current, M=inverse, maxiter=_ROUNDS * _ITERATIONS, atol=0.0)
    return None if failed else values


def strengths(graph: Graph) -> np.ndarray:
    """The sum of each robot's link weights."""
    return np.bincount(graph.edges.ravel(), np.repeat(graph.weights, 2), graph.size)


def _dense(graph: Graph) -> np.ndarray:
    laplacian = np.diag(strengths(graph))
    a, b = graph.edges.T
    laplacian[a, b] = laplacian[b, a] = -graph.weights
    return laplacian


def _sparse(graph: Graph) -> Any:
    from scipy import sparse

    links = sparse.csr_matrix((graph.weights, tuple(graph.edges.T)), shape=(graph.size,) * 2)
    return (sparse.diags(strengths(graph)) - links - links.T).tocsr()


def _rough_solver(laplacian: Any) -> Any:
    """Nearly solves L x = b.

    Long thin graphs, on which iteration is slow, factorise cheaply. Well-mixed ones would fill
    their factors to n × n, so only their heaviest spanning tree is factorised.
    """
    from scipy import sparse
    from scipy.sparse.csgraph import minimum_spanning_tree, reverse_cuthill_mckee
    from scipy.sparse.linalg import splu

    place = np.argsort(reverse_cuthill_mckee(laplacian, symmetric_mode=True))
    band = place - np.minimum.reduceat(place[laplacian.indices], laplacian.indptr[:-1])
    links = sparse.triu(laplacian, 1).tocsr()
    if band.sum() > min(_MOST_FILL, 100 * laplacian.nnz):
        links = minimum_spanning_tree(links)  # the entries are the weights, negated
    matrix = sparse.diags(laplacian.diagonal() * (1 + 1e-12)) + links + links.T
    # COLAMD sets a hub's row aside, where minimum degree would take quadratic time over it.
    hub = np.diff(laplacian.indptr).max() > 10 * len(place) ** 0.5
    order = "COLAMD" if hub else "MMD_AT_PLUS_A"
    factors = splu(matrix.tocsc(), order, diag_pivot_thresh=0, options={"SymmetricMode": True})

    def solve(right: np.ndarray) -> np.ndarray:
        values = factors.solve(right - right.mean(axis=0))
        return values - values.mean(axis=0)

    return solve


def _iterated(graph: Graph, scale: np.ndarray) -> tuple[float, np.ndarray]:
    from scipy.sparse import diags
    from scipy.sparse.linalg import LinearOperator, lobpcg

    laplacian, column = _sparse(graph), scale[:, None]
    matrix, solve = diags(scale) @ laplacian @ diags(scale), _rough_solver(laplacian)
    inverse = LinearOperator(
        matrix.shape, lambda v: solve(v.reshape(-1, 1) / column) / column, dtype=float
    )
    still = 1 / column / np.linalg.norm(1 / column)
    vector = inverse @ np.random.default_rng(0).normal(size=column.shape)
    for _ in range(_ROUNDS):
        vector = vector - still * (still * vector).sum()
        vector /= np.linalg.norm(vector)
        rate = float((vector * (matrix @ vector)).sum())
        error = float(np.linalg.norm(matrix @ vector - rate * vector))
        if error <= _ACCURACY * rate:
            return rate, vector[:, 0] * scale
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of stopping short, which the next round sees to
            wanted = _ACCURACY * rate / 10
            vector = lobpcg(
                matrix, vector, M=inverse, Y=still, tol=wanted, maxiter=_ITERATIONS, largest=False
            )[1]
    return rate - error, vector[:, 0] * scale
