"""Finding two discs that overlap, quickly even when all of them do."""

import numpy as np

from .near_pairs import near_pairs

_FEW = 128  # near_pairs needs no SciPy for this many
_ROUNDING = 1 - 1e-9  # discs that only touch do not overlap


def overlapping_pair(centres: np.ndarray, radius: np.ndarray) -> tuple[int, int] | None:
    """Two of (n, dimensions) centres, lower index first, closer than the sum of their radii."""
    if not radius.any():
        return None
    if len(centres) <= _FEW:
        return _first(centres, radius, *near_pairs(centres.T, 2 * radius.max()))
    from scipy.spatial import cKDTree

    # A tree is quadratic in points that coincide, so keep only the largest disc at each centre.
    order = np.lexsort((-radius, *centres.T))
    if pair := _first(centres, radius, order[:-1], order[1:]):
        return pair
    rest = order[np.r_[True, np.diff(centres[order], axis=0).any(axis=1)]]
    # Discs are taken by size, the largest first, so one large disc never widens the search among
    # many small ones. Those of one size are known to be apart before their pairs are listed.
    while len(rest) > 1 and (largest := radius[rest].max()) > 0:
        large, rest = rest[radius[rest] > largest / 2], rest[radius[rest] <= largest / 2]
        tree = cKDTree(centres[large])
        if len(large) > 1:
            nearest = tree.query(centres[large], k=2)[1]
            if pair := _first(centres, radius, *large[nearest.T]):
                return pair
            if pair := _first(centres, radius, *large[near_pairs(centres[large].T, 2 * largest)]):
                return pair
        close = tree.sparse_distance_matrix(
            cKDTree(centres[rest]), 1.5 * largest, output_type="ndarray"
        )
        if pair := _first(centres, radius, large[close["i"]], rest[close["j"]]):
            return pair
    return None


def _first(
    centres: np.ndarray, radius: np.ndarray, a: np.ndarray, b: np.ndarray
) -> tuple[int, int] | None:
    distance = np.linalg.norm(centres[a] - centres[b], axis=1)
    hits = np.flatnonzero(distance < _ROUNDING * (radius[a] + radius[b]))
    if not len(hits):
        return None
    i, j = int(a[hits[0]]), int(b[hits[0]])
    return min(i, j), max(i, j)
