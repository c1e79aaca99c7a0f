"""Doors and corridors in which two robots cannot pass, and backing out of them."""

import numpy as np

from ...geometry.vectors import clipped, dot, indices
from ...safety.separation import Gaps
from ...safety.walls import PASSING

_OPPOSITE = -0.5  # the cosine between two walls' normals
_PROBE = 1.0  # s of driving
_AWAY = 0.6  # how much it counts to drive straight away, beside a clear way
_ANGLES = np.arange(32) * (np.pi / 16)
_DIRECTIONS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])


def is_narrow(walls: Gaps, radius: np.ndarray) -> np.ndarray:
    """Whether each robot is between two walls that leave no room for another of its size."""
    owner, nearest = walls.owner, np.zeros(len(radius), dtype=np.intp)
    order = np.argsort(-walls.room, kind="stable")
    nearest[owner[order]] = order  # the last for a robot counts
    first = nearest[owner]
    opposite = dot(walls.normal, walls.normal.take(first, axis=1)) < _OPPOSITE
    tight = walls.room + walls.room[first] < PASSING * radius[owner]
    return np.bincount(owner, opposite & tight, len(radius)) > 0


def way_out(walls: Gaps, pushed: np.ndarray, top: np.ndarray, who: np.ndarray) -> np.ndarray:
    """The velocity with which each robot backs out, as it is `pushed` in a direction.

    It takes the clearest way that does not lead against the push, so it follows a bend.
    """
    out = np.zeros(pushed.shape)
    for robot in indices(who).tolist():
        near = indices(walls.owner == robot)
        closing = walls.normal[:, near].T @ _DIRECTIONS * (top[robot] * _PROBE)
        runs = (np.maximum(walls.room[near, None], 0.0) + 2e-3) / np.maximum(closing, 1e-12)
        away = pushed[:, robot] @ _DIRECTIONS
        merit = clipped(runs, 0.0, 1.0).min(axis=0, initial=1.0) + _AWAY * away - (away < -0.3)
        out[:, robot] = top[robot] * _DIRECTIONS[:, merit.argmax()]
    return out
