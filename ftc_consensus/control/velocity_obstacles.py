"""Choosing a way round the robots in sight. Safety rests on collision_avoidance.py instead."""

import numpy as np

from .bodies import Bodies, length
from .collision_avoidance import ADRIFT, MARGIN, Surroundings
from .deadlock import DeadlockResolver

# Tuned on random fleets (test/rigs/fleets.py).
_PARKED_BERTH, _BERTH = 1.15, 1.25  # the distance to pass at, over the sum of the radii
_LOOKAHEAD = 3.0  # s of driving
_KEEP_RIGHT, _KEEP_SIDE = 0.8, 0.3  # rad by which the other way round must be shorter
_SHARE = 0.8  # of the other's velocity that a detour allows for
_SQUEEZE = 0.35  # rad by which a gap may have closed and still be taken
_ASIDE, _ALONGSIDE, _HANG_BACK = 0.5, 0.4, 0.3  # rad off course; shares of the wanted speed
_SWEEPS = 3


def sight_range(radius: np.ndarray, speed: np.ndarray, braking_range: float) -> float:
    """The distance beyond which no robot of this fleet turns or slows for another."""
    return float(max(_lookahead(speed, radius).max(), braking_range) + 2 * _BERTH * radius.max())


def passage(radius: float, drift: float) -> float:
    """How far apart two robots must stand for a third to pass between them without a detour."""
    return 4.4 * _BERTH * radius + 2 * ADRIFT * drift


class VelocityObstacles:
    def __init__(self, bodies: Bodies, jams: DeadlockResolver) -> None:
        self._bodies, self._jams = bodies, jams
        self._turn = np.zeros(len(bodies.radius))

    def forget(self) -> None:
        """Note a tick with no one in sight."""
        self._turn = np.zeros_like(self._turn)

    def step(self, wanted: np.ndarray, distance: np.ndarray, around: Surroundings) -> np.ndarray:
        """`wanted`, turned just enough to pass whoever is in the way within `distance`.

        Moving robots pass on the right, which breaks head-on and symmetric meetings, and a robot
        keeps to the side that it has chosen.
        """
        if len(wanted) == 1:
            return wanted
        bodies, jams, distances = self._bodies, self._jams, length(around.toward) + 1e-12
        speed = length(wanted)
        forward = wanted / (speed + 1e-300)
        sideways = _left_of(forward)
        # Far robots can hide a gap that is wide enough, so a robot that is held up looks only near.
        horizon = np.where(
            jams.held_up, bodies.radius / 2, _lookahead(bodies.max_speed, bodies.radius)
        )
        horizon = np.minimum(distance, horizon)
        horizon[speed == 0] = -np.inf
        near = np.flatnonzero(distances - _BERTH * around.contact < horizon[around.owner])
        owner, apart, contact = around.owner[near], distances[near], around.contact[near]
        axes = np.array([forward, sideways]).take(owner, axis=2)
        ahead, left = (axes * around.toward.take(near, axis=1)).sum(axis=1)
        along, across = (axes * around.velocity.take(near, axis=1)).sum(axis=1)
        reach, top_speed = distance[owner], bodies.max_speed[owner]

        # A robot that is parked, or near the target, gets a narrower berth, or gaps would close.
        moving = np.minimum(2 * np.hypot(along, across) / top_speed, 1.0)
        from_target = np.sqrt(np.maximum(apart**2 - 2 * reach * ahead + reach**2, 0.0))
        berth = contact * (_PARKED_BERTH + (_BERTH - _PARKED_BERTH) * moving) + around.slack
        berth = np.clip(0.98 * from_target, MARGIN * contact, berth)
        flat = ahead * ahead + left * left + 1e-24
        section = np.maximum(berth**2 - (apart**2 - flat), 0.0)  # of a sphere, by the turn's plane
        half_width = np.arcsin(np.sqrt(np.minimum(section / flat, 1.0)))
        half_width += np.maximum(1 - apart / berth, 0.0)  # too close already: edge outward
        # A robot whose place stays taken waits beside it, rather than circle it for ever.
        waits = jams.given_up[owner] & (from_target < berth)
        half_width *= (ahead < reach) & ~waits

        # Aim behind a robot that crosses (a velocity obstacle), trusting it to do its part.
        edges = np.arctan2(left, ahead) + np.array([-half_width, half_width])
        drift = (across * np.cos(edges) - along * np.sin(edges)) / np.maximum(
            speed[owner], top_speed / 2
        )
        edges += np.arcsin(np.clip(_SHARE * drift, -0.9, 0.9))

        to_left, to_right = _free_turns(owner, edges[0], edges[1], self._turn)
        traffic = np.zeros(len(speed))
        blocks = (edges[0] < 0) & (edges[1] > 0)
        np.maximum.at(traffic, owner, moving * blocks)
        handicap = 0.05 + _KEEP_RIGHT * traffic - _KEEP_SIDE * np.sign(self._turn)
        turn = self._turn = np.where(to_left + handicap < to_right, to_left, -to_right)
        # Two who try to pass each other while going the same way would drive on side by side for
        # ever, so the one on the left hangs back.
        own = turn[owner]
        abreast = (
            blocks
            & (own > _ASIDE)
            & (along * np.cos(own) + across * np.sin(own) > _ALONGSIDE * speed[owner])
        )
        speed[owner[abreast]] *= _HANG_BACK
        turned = speed * (np.cos(turn) * forward + np.sin(turn) * sideways)
        return np.where(turn == 0, wanted, turned)


def _lookahead(speed: np.ndarray, radius: np.ndarray) -> np.ndarray:
    return np.minimum(speed * _LOOKAHEAD, 6 * radius + speed * 0.5)


def _left_of(forward: np.ndarray) -> np.ndarray:
    """A unit vector square to `forward` that flips with it, so that two who meet pass."""
    if len(forward) == 2:
        return np.array([-forward[1], forward[0]])
    x, y, z = forward
    side = np.where(np.abs(z) < 0.9, [-y, x, 0 * z], [0 * x, z, -y])
    return side / (length(side) + 1e-300)


def _free_turns(
    owner: np.ndarray, start: np.ndarray, end: np.ndarray, last: np.ndarray
) -> np.ndarray:
    """The least turns to the left and to the right that leave every sector from `start` to `end`.

    On the side of its `last` turn a robot keeps to a gap that has just closed, or noise would
    open and close it, and the robot would dither.
    """
    turns = np.zeros((2, len(last)))
    for turn, low, high, side in zip(
        turns, (start, -end), (end, -start), (last, -last), strict=True
    ):
        squeeze = _SQUEEZE * (side[owner] >= 0)
        for sweep in range(_SWEEPS):
            inside = np.flatnonzero(
                (low + squeeze * (sweep > 0) < turn[owner]) & (turn[owner] < high)
            )
            if not len(inside):
                break
            np.maximum.at(turn, owner[inside], high[inside])
    return turns
