"""Giving corners a wide berth where there is room, and taking the middle of a gap where not."""

from typing import NamedTuple

import numpy as np

from ..geometry.vectors import clipped, length
from ..safety.robots import RobotLimit
from ..safety.separation import Gaps, least_for_each

_BERTH = 0.12  # m beyond what the kernel asks for
_NOTICE = 0.3  # m of room, from which a robot begins to turn
_FADING = 0.25  # of the way to go, so that a robot reaches a place beside a wall
_MOST_TURN = 0.7  # rad
_SKIRT = 1.2  # contact distances


class _Points(NamedTuple):
    """One entry for each pair of a robot, its `owner`, and something to pass."""

    owner: np.ndarray
    direction: np.ndarray
    distance: np.ndarray
    berth: np.ndarray  # at which it would like to pass
    is_near: np.ndarray


def berth_turn(
    wanted: np.ndarray, to_go: np.ndarray, gaps: Gaps, radius: np.ndarray, is_free: np.ndarray
) -> np.ndarray:
    """The angle to the left by which each robot turns from `wanted`, to pass what is near.

    One that is not free to, because it keeps a lane or needs all the floor in a jam, does not.
    """
    owner = gaps.owner
    distance = np.maximum(gaps.room + radius[owner], 1e-6)
    berth = radius[owner] + np.minimum(_BERTH, _FADING * to_go[owner])
    near = _Points(owner, gaps.normal, distance, berth, gaps.room < _NOTICE)
    return _turn_past(wanted, to_go, near) * is_free


def skirting_turn(wanted: np.ndarray, to_go: np.ndarray, others: RobotLimit) -> np.ndarray:
    """The same, for passing the other robots as if they stood."""
    distance = length(others.toward) + 1e-6
    is_near = distance < others.contact + _NOTICE
    near = _Points(
        others.owner, others.toward / distance, distance, _SKIRT * others.contact, is_near
    )
    return _turn_past(wanted, to_go, near)


def _turn_past(wanted: np.ndarray, to_go: np.ndarray, near: _Points) -> np.ndarray:
    owner, robots, (u, v) = near.owner, len(to_go), near.direction
    x, y = (wanted / (length(wanted) + 1e-300)).take(owner, axis=1)
    ahead, left = x * u + y * v, x * v - y * u
    # How far it could turn toward each point, before it would pass nearer than the berth.
    spare = np.arctan2(np.abs(left), ahead) - np.arcsin(np.minimum(near.berth / near.distance, 1.0))
    matters = near.is_near & (ahead * near.distance < to_go[owner])
    to_the_left, to_the_right = (
        least_for_each(owner, np.where(matters & side, spare, np.pi), robots, np.pi)
        for side in (left > 0, left <= 0)
    )
    is_tight = to_the_left + to_the_right < 0
    least_turn = clipped(np.zeros(robots), -to_the_right, to_the_left)
    turn = np.where(is_tight, (to_the_left - to_the_right) / 2, least_turn)
    return clipped(turn, -_MOST_TURN, _MOST_TURN)
