"""Paths that are given as their points, in any number of dimensions."""

import numpy as np


def thinned(points: np.ndarray, tolerance: float) -> np.ndarray:
    """Few of the (n, dimensions) points, whose path passes within `tolerance` of all the others.

    It is Douglas and Peucker's method. Shapely's would flatten a path in space.
    """
    kept, stretches = {0, len(points) - 1}, [(0, len(points) - 1)]
    while stretches:
        first, last = stretches.pop()
        misses = _distances_from_chord(points[first : last + 1])
        if misses.max() > tolerance:
            kept.add(worst := first + int(misses.argmax()))
            stretches += [(first, worst), (worst, last)]
    return points[sorted(kept)]


def path_length(points: np.ndarray) -> float:
    """Along all of them."""
    return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())


def _distances_from_chord(points: np.ndarray) -> np.ndarray:
    """A path that doubles back along its chord is as far from it as it has come back."""
    chord, ways = points[-1] - points[0], points - points[0]
    shares = np.maximum.accumulate(np.clip(ways @ chord / (chord @ chord + 1e-300), 0.0, 1.0))
    return np.linalg.norm(ways - shares[:, None] * chord, axis=1)
