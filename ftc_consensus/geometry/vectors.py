"""Arrays of vectors, stored axis first as (dimensions, n)."""

import numpy as np

# For one robot, the cost of a step is that of its NumPy calls. The functions below skip the Python
# layer of `sum`, `any`, `flatnonzero` and `clip`, which takes longer than the work itself.


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    parts = a * b
    return parts[0] + parts[1] if len(parts) == 2 else np.add.reduce(parts, 0)


def anyone(mask: np.ndarray) -> bool:
    return bool(np.count_nonzero(mask))


def indices(mask: np.ndarray) -> np.ndarray:
    return mask.nonzero()[0]


def length(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(vectors, vectors))


def clipped(values: np.ndarray, low: np.ndarray | float, high: np.ndarray | float) -> np.ndarray:
    return np.minimum(np.maximum(values, low), high)


def shortened(vectors: np.ndarray, limit: np.ndarray | float) -> np.ndarray:
    """The vectors, cut to a length of at most `limit`."""
    size = length(vectors) + 1e-300
    return vectors * (np.minimum(size, limit) / size)


def rotated(vectors: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """The vectors turned to the left. On a line there is nowhere to turn."""
    if len(vectors) == 1:
        return vectors
    flat = rotated_in_plane(vectors, np.cos(angle), np.sin(angle))
    return flat if len(vectors) == 2 else np.concatenate([flat, vectors[2:]])


def rotated_in_plane(vectors: np.ndarray, cosine: np.ndarray, sine: np.ndarray) -> np.ndarray:
    x, y = vectors[0], vectors[1]
    return np.array([cosine * x - sine * y, sine * x + cosine * y])


def padded(vector: np.ndarray) -> list[float]:
    return [*vector.tolist(), 0.0, 0.0][:3]


def wrapped(angle: np.ndarray) -> np.ndarray:
    """The same angles, from −π to π."""
    return (angle + np.pi) % (2 * np.pi) - np.pi
