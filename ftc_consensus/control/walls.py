"""Keeping off the walls: each robot must always be able to stop short of them."""

import numpy as np

from .bodies import Bodies, anyone, clipped, dot, indices, length
from .outlines import Outlines
from .predictor import Predictor

MARGIN = 0.01  # m that a robot's edge keeps from a wall
_DETOUR_MARGIN = 0.03  # m, likewise, on a way round another robot
_REACTION = 0.5  # s for which a robot whose pose or controller has failed may drive on
_ASKEW = 0.1  # of its speed: how fast it may close on a wall that it means to drive along

Sectors = tuple[np.ndarray, np.ndarray, np.ndarray]  # of headings: the owner, the start and the end


class NearWalls:
    """The walls that could matter at one tick, pair by pair, and the speeds that they allow."""

    def __init__(
        self,
        walls: Outlines,
        position: np.ndarray,
        bodies: Bodies,
        base: Predictor,
        drift: np.ndarray | None,
    ) -> None:
        toward = walls.toward(position)
        distance = length(toward) + 1e-12
        room = distance - (bodies.radius + MARGIN)
        top, reaction = bodies.max_speed, _REACTION + base.lag / 4
        stopping = top * (reaction + top / bodies.max_acceleration)
        # A robot that has been pushed out is free to come back.
        near = (room < stopping + 6 * bodies.radius) & walls.real & walls.contains(position)
        owner = self.owner = near.nonzero()[1]
        self._normal = toward[:, near] / distance[near]
        self._room = room[near]
        self._askew = _ASKEW + np.minimum(base.heading_doubt(), 1.0)[owner]
        self._braking, self._reaction = bodies.max_acceleration[owner], reaction[owner]
        # A base with a dead-band can only close the last of a gap at its least speed.
        least = base.least_speed[owner]
        self._creep = least * (self._room > least * self._reaction / 2)
        self._carried = 0.0 if drift is None else np.maximum(self._closing(drift), -top[owner])
        self.is_tight = anyone(self._room < stopping[owner])

    def allowance(self, velocity: np.ndarray) -> np.ndarray:
        """The share of `velocity`, up to 1, at which each robot may drive."""
        speed = length(velocity)[self.owner] + 1e-12
        closing = clipped(self._closing(velocity) + self._askew * speed, 1e-12, speed)
        shares = (self._allowed(closing / speed) + 1e-12) / closing
        share = np.ones(velocity.shape[1])
        np.minimum.at(share, self.owner, shares)
        return share

    def deflected(self, wanted: np.ndarray) -> np.ndarray:
        """`wanted`, bent along any wall that would otherwise stop the robot."""
        speed = length(wanted)[self.owner]
        closing = self._closing(wanted) + 2 * _ASKEW * speed
        excess = closing - 2 * self._allowed(clipped(closing / (speed + 1e-12), 1e-12, 1.0))
        most = np.zeros(wanted.shape[1])
        np.maximum.at(most, self.owner, excess)
        worst = indices((excess > 0) & (excess == most[self.owner]))
        wanted = wanted.copy()
        wanted[:, self.owner[worst]] -= self._normal[:, worst] * excess[worst]
        return wanted

    def blocked_headings(self, axes: np.ndarray, probe: np.ndarray) -> Sectors:
        """The sectors in which a drive of `probe` would end at a wall.

        `axes` are each robot's forward and left, and the angles are from the first.
        """
        room = np.maximum(self._room + (MARGIN - _DETOUR_MARGIN), 0.0)
        near = indices(room < probe[self.owner])
        owner = self.owner[near]
        ahead, left = np.add.reduce(axes.take(owner, axis=2) * self._normal[:, near], 1)
        middle, half = np.arctan2(left, ahead), np.arccos(room[near] / probe[owner])
        return owner, middle - half, middle + half

    def _allowed(self, head_on: np.ndarray) -> np.ndarray:
        """The root c of c·reaction + c² / 2a = room, where a is the braking toward the wall."""
        room, half = np.maximum(self._room, 0.0), self._reaction / 2
        braking = self._braking * np.minimum(head_on, 1.0)
        allowed = room / (half + np.sqrt(half * half + room / (2 * braking)))
        return np.maximum(np.maximum(allowed, 1.2 * self._creep) - self._carried, 0.0)

    def _closing(self, velocity: np.ndarray) -> np.ndarray:
        return dot(self._normal, velocity.take(self.owner, axis=1))
