"""Finding the points that are near each other, without comparing all with all."""

import numpy as np

_FEW = 128  # comparing this many is quicker than importing SciPy, which controllers must not


def near_pairs(points: np.ndarray, reach: float, group: np.ndarray | None = None) -> np.ndarray:
    """(2, pairs) indices, lower first, of (dimensions, n) points of one group within `reach`."""
    if group is not None:
        points = np.vstack([points, group * (2.0 * reach + 1)])
    if points.shape[1] <= _FEW:
        squares = ((points[:, :, None] - points[:, None, :]) ** 2).sum(axis=0)
        return np.array(np.nonzero(np.triu(squares <= reach * reach, 1)))
    from scipy.spatial import cKDTree

    tree = cKDTree(points.T, balanced_tree=False, compact_nodes=False)
    return np.ascontiguousarray(tree.query_pairs(reach, output_type="ndarray").T)


def closest_distance(points: np.ndarray) -> float:
    """The least distance between any two of (dimensions, n) points."""
    if points.shape[1] <= _FEW:
        squares = ((points[:, :, None] - points[:, None, :]) ** 2).sum(axis=0)
        np.fill_diagonal(squares, np.inf)
        return float(np.sqrt(squares.min()))
    from scipy.spatial import cKDTree

    distinct = np.unique(points.T, axis=0)  # a tree is quadratic in points that coincide
    if len(distinct) < points.shape[1]:
        return 0.0
    return float(cKDTree(distinct).query(distinct, k=2)[0][:, 1].min())


class NearPairs:
    """A Verlet list: a superset of the near pairs, renewed only when points have moved far."""

    def __init__(self, group: np.ndarray, skin: float) -> None:
        self._group, self._skin = group, skin
        self._listed_at: np.ndarray | None = None
        self.pairs = np.zeros((2, 0), dtype=np.intp)

    def update(self, points: np.ndarray, reach: float) -> bool:
        """Make `pairs` hold all within `reach`, which must not grow. True if the list is new."""
        if self._listed_at is not None:
            moved = points - self._listed_at
            if (moved * moved).sum(axis=0).max() <= (self._skin / 2) ** 2:
                return False
        self._listed_at = points.copy()
        self.pairs = near_pairs(points, reach + self._skin, self._group)
        return True
