"""Separation from walls: each robot must always be able to stop short of them."""

import numpy as np

from ..geometry.outlines import Outlines
from ..geometry.vectors import anyone, dot, length
from .bodies import Bodies
from .expiry import BASE_LAG
from .separation import Gaps, Situation, least_for_each

MARGIN = 0.01  # m that a robot's edge keeps from a wall
PASSING = 2.6  # radii of spare width that a robot needs to pass another between two walls
ASKEW = 0.1  # of its speed: how fast it may close on a wall that it means to drive along
_LAG_ERROR = 0.25  # of the learnt lag
_SWERVING = 0.4  # s of driving beyond its stopping path, within which a wall may rule out a detour
_BLIND = 1.0  # s of driving that an occupancy set may reach beyond the pose


def wall_range(bodies: Bodies, lifetime: float, longest_lag: float) -> np.ndarray:
    """The distance beyond which no wall slows or turns each robot."""
    stopping = _stopping(bodies, lifetime + BASE_LAG + _LAG_ERROR * longest_lag + _BLIND)
    return bodies.radius + MARGIN + _notice(bodies, stopping)


class WallLimit:
    """`gaps` are to the walls that could slow or turn a robot at this tick."""

    def __init__(self, here: Situation, walls: Outlines) -> None:
        bodies, base = here.bodies, here.base
        toward = walls.toward(here.position)
        distance = length(toward) + 1e-12
        gap = distance - (bodies.radius + here.error + MARGIN)
        reaction = here.lifetime + BASE_LAG + _LAG_ERROR * base.lag
        stopping = _stopping(bodies, reaction)
        notice = _notice(bodies, stopping)
        if overhang := here.overhang:
            notice = notice + length(overhang.offset) + overhang.spread
        # No wall limits a robot whose centre is off the floor. A real one is then held.
        near = (gap < notice) & walls.real & walls.contains(here.position)
        owner, normal = near.nonzero()[1], toward[:, near] / distance[near]
        self._robots, self._gap = len(reaction), gap[near]
        room = here.room(owner, normal, self._gap)
        # A base with a dead-band can only close the last of a gap at its least speed.
        least = base.least_speed[owner]
        creep = 1.2 * least * (room > least * reaction[owner] / 2)
        carried: np.ndarray | float = 0.0
        if here.drift is not None:
            carried = dot(normal, here.drift.take(owner, axis=1))
            carried = np.maximum(carried, -bodies.max_speed[owner])
        askew = ASKEW + here.askew()[owner]
        braking = bodies.max_acceleration[owner]
        self.gaps = Gaps(owner, normal, room, reaction[owner], braking, askew, carried, creep)
        self.is_binding = anyone(room < stopping[owner])

    def allowance(self, velocity: np.ndarray) -> np.ndarray:
        """The share of `velocity`, up to 1, at which each robot may drive."""
        gaps = self.gaps
        shares = gaps.shares(gaps.toward(velocity), length(velocity)[gaps.owner] + 1e-12)
        return least_for_each(gaps.owner, shares, self._robots, 1.0)

    def nearest_gap(self) -> np.ndarray:
        """From each robot's edge to the nearest of these walls, in m."""
        return least_for_each(self.gaps.owner, self._gap + MARGIN, self._robots, np.inf)


def _stopping(bodies: Bodies, reaction: np.ndarray | float) -> np.ndarray:
    """The room that top speed needs, even toward a wall that it meets at a slant."""
    braking_time = np.minimum(bodies.max_speed, 1e100) / bodies.max_acceleration  # both may be ∞
    return bodies.max_speed * (reaction + braking_time)


def _notice(bodies: Bodies, stopping: np.ndarray) -> np.ndarray:
    return np.maximum(stopping + bodies.max_speed * _SWERVING, PASSING * bodies.radius)
