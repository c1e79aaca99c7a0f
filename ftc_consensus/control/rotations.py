"""Turning (dimensions, robots) vectors about the vertical."""

import numpy as np


def rotated(vectors: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """The vectors turned to the left. On a line there is nowhere to turn."""
    if len(vectors) == 1:
        return vectors
    return np.concatenate([rotated_in_plane(vectors, np.cos(angle), np.sin(angle)), vectors[2:]])


def rotated_in_plane(vectors: np.ndarray, cosine: np.ndarray, sine: np.ndarray) -> np.ndarray:
    x, y = vectors[0], vectors[1]
    return np.array([cosine * x - sine * y, sine * x + cosine * y])
