"""Keeping off the walls: each robot must always be able to stop short of them."""

import numpy as np

from ..geometry.outlines import Outlines
from ..geometry.vectors import anyone, clipped, dot, indices, length
from .bodies import Bodies
from .identification.lag import LONGEST_LAG
from .identification.predictor import Predictor

MARGIN = 0.01  # m that a robot's edge keeps from a wall
PASSING = 2.6  # radii of spare width that a robot needs to pass another between two walls
_REACTION = 0.5  # s for which a robot whose pose or controller has failed may drive on
_SWERVING = 0.4  # s of driving beyond that, within which a wall may rule out a detour
_ASKEW = 0.1  # of its speed: how fast it may close on a wall that it means to drive along


def wall_range(bodies: Bodies) -> np.ndarray:
    """The distance beyond which no wall slows or turns each robot."""
    stopping = _stopping(bodies, _REACTION + LONGEST_LAG / 4)
    return bodies.radius + MARGIN + _notice(bodies, stopping)


def stopping_speed(room: np.ndarray, braking: np.ndarray, reaction: np.ndarray) -> np.ndarray:
    """The root c of c·reaction + c² / 2a = room, in a form that allows a = ∞."""
    half = reaction / 2
    return room / (half + np.sqrt(half * half + room / (2 * braking)))


def _stopping(bodies: Bodies, reaction: np.ndarray | float) -> np.ndarray:
    braking_time = np.minimum(bodies.max_speed, 1e100) / bodies.max_acceleration  # both may be ∞
    return bodies.max_speed * (reaction + braking_time)


def _notice(bodies: Bodies, stopping: np.ndarray) -> np.ndarray:
    return np.maximum(stopping + bodies.max_speed * _SWERVING, PASSING * bodies.radius)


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
        stopping = _stopping(bodies, reaction)
        # A robot that has been pushed out is free to come back.
        near = (room < _notice(bodies, stopping)) & walls.real & walls.contains(position)
        owner = self.owner = near.nonzero()[1]
        self.normal = toward[:, near] / distance[near]
        self.room = room[near]
        self._askew = _ASKEW + np.minimum(base.heading_doubt(), 1.0)[owner]
        self._braking, self._reaction = bodies.max_acceleration[owner], reaction[owner]
        # A base with a dead-band can only close the last of a gap at its least speed.
        least = base.least_speed[owner]
        self._creep = least * (self.room > least * self._reaction / 2)
        self._carried = 0.0 if drift is None else np.maximum(self._closing(drift), -top[owner])
        self.is_tight = anyone(self.room < stopping[owner])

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
        wanted[:, self.owner[worst]] -= self.normal[:, worst] * excess[worst]
        return wanted

    def _allowed(self, head_on: np.ndarray) -> np.ndarray:
        """The speed at which it may close on each wall. Only part of its braking is toward that."""
        braking = self._braking * np.minimum(head_on, 1.0)
        allowed = stopping_speed(np.maximum(self.room, 0.0), braking, self._reaction)
        return np.maximum(np.maximum(allowed, 1.2 * self._creep) - self._carried, 0.0)

    def _closing(self, velocity: np.ndarray) -> np.ndarray:
        return dot(self.normal, velocity.take(self.owner, axis=1))
