"""Giving corners a wide berth where there is room, and taking the middle of a gap where not."""

import numpy as np

from ..geometry.vectors import clipped, length
from ..safety.separation import Gaps, least_for_each

_BERTH = 0.12  # m beyond what the kernel asks for
_NOTICE = 0.3  # m of room, from which a robot begins to turn
_FADING = 0.25  # of the way to go, so that a robot reaches a place beside a wall
_MOST_TURN = 0.7  # rad


def berth_turn(
    wanted: np.ndarray, to_go: np.ndarray, gaps: Gaps, radius: np.ndarray, is_free: np.ndarray
) -> np.ndarray:
    """The angle to the left by which each robot turns from `wanted`, to pass what is near.

    One that is not free to, because it keeps a lane or needs all the floor in a jam, does not.
    """
    owner, robots = gaps.owner, len(to_go)
    x, y = (wanted / (length(wanted) + 1e-300)).take(owner, axis=1)
    ahead, left = x * gaps.normal[0] + y * gaps.normal[1], x * gaps.normal[1] - y * gaps.normal[0]
    distance = np.maximum(gaps.room + radius[owner], 1e-6)
    berth = radius[owner] + np.minimum(_BERTH, _FADING * to_go[owner])
    # How far it could turn toward each point, before it would pass nearer than the berth.
    spare = np.arctan2(np.abs(left), ahead) - np.arcsin(np.minimum(berth / distance, 1.0))
    matters = (gaps.room < _NOTICE) & (ahead * distance < to_go[owner])
    to_the_left, to_the_right = (
        least_for_each(owner, np.where(matters & side, spare, np.pi), robots, np.pi)
        for side in (left > 0, left <= 0)
    )
    is_tight = to_the_left + to_the_right < 0
    turn = np.where(
        is_tight, (to_the_left - to_the_right) / 2, clipped(0 * to_go, -to_the_right, to_the_left)
    )
    return clipped(turn, -_MOST_TURN, _MOST_TURN) * is_free
