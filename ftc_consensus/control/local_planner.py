"""From the velocity that a robot prefers to one that gets past what is near it.

This only chooses the way. The kernel then has the last word.
"""

import numpy as np

from ..geometry.vectors import anyone, rotated
from ..safety.bodies import Bodies
from ..safety.kernel import Command, Limits
from ..safety.occupancy import Poses
from ..safety.robots import RobotLimit
from ..safety.scans import Kind
from ..safety.separation import Gaps
from .berth import berth_turn, skirting_turn
from .steering import along_walls
from .tracking import Demand, Preferred
from .traffic.avoidance import Preferences, Traffic

_UNOBSTRUCTED = np.zeros((2, 0))


class LocalPlanner:
    """`has_corners` are the robots whose rooms have corners to drive round."""

    def __init__(self, bodies: Bodies, step: float, has_corners: np.ndarray) -> None:
        self._bodies, self._has_corners = bodies, has_corners
        self.traffic = Traffic(bodies, step)
        self.obstruction = _UNOBSTRUCTED  # (2, n), the lidar's points that stop a real robot

    @property
    def is_obstructed(self) -> bool:
        """Whether what its lidar sees stops it."""
        return self.obstruction.size > 0

    def idle(self) -> None:
        """Note a tick on which the robots must stand."""
        self.traffic.idle()
        self.obstruction = _UNOBSTRUCTED

    def step(
        self,
        demand: Demand,
        preferred: Preferred,
        poses: Poses,
        limits: Limits,
        last: Command,
        pace: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The velocity to steer for, and how far it leads, since a short way may be reversed.

        `pace` is the share of its top speed that each may use. One with none cannot give way.
        """
        walls = limits.gaps_to(Kind.FIXED)
        velocity, gap = self._clearing_corners(demand, preferred, limits, walls)
        own = Preferences(
            position=poses.predicted,
            heading=poses.predicted_heading,
            velocity=last.velocity,
            wanted=velocity,
            gap=gap,
            pace=pace,
            in_lane=demand.lanes.under_way if demand.lanes else np.zeros_like(demand.has_turn),
            has_turn=demand.has_turn,
        )
        velocity = self.traffic.step(own, limits.robots, walls)

        # While it disagrees with a neighbour its target will move on, so it must not back up.
        to_go = np.maximum(preferred.to_go, demand.disagreement)
        if demand.lanes:  # nor in its lane
            to_go = np.where(demand.lanes.kept, np.inf, to_go)
        scan = limits.scan
        self.obstruction = scan.obstruction(velocity, last.velocity) if scan else _UNOBSTRUCTED
        if limits.robots and anyone(demand.has_turn):
            skirting = rotated(velocity, skirting_turn(velocity, to_go, limits.robots))
            velocity = np.where(demand.has_turn, skirting, velocity)
        velocity = _sliding_past(velocity, limits)
        if demand.drift is not None:
            velocity, to_go = _escaping(velocity, to_go, limits.robots)
            velocity = velocity - demand.drift * ~preferred.is_still
        return velocity if demand.push is None else velocity + demand.push, to_go

    def _clearing_corners(
        self, demand: Demand, preferred: Preferred, limits: Limits, walls: Gaps | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The preferred velocity and gap, both turned to give corners a berth."""
        velocity, gap = preferred.velocity, preferred.gap
        if not (walls and anyone(is_free := self._may_give_berth(demand, limits))):
            return velocity, gap
        turn = berth_turn(velocity, preferred.to_go, walls, self._bodies.radius, is_free)
        return rotated(velocity, turn), rotated(gap, turn)

    def _may_give_berth(self, demand: Demand, limits: Limits) -> np.ndarray:
        """Who has corners to pass, and is neither in its lane nor in a jam."""
        has_corners = self._has_corners | bool(limits.scan)
        is_free = has_corners & (self.traffic.right_of_way.claim == 0)
        return is_free & ~demand.lanes.kept if demand.lanes else is_free


def _sliding_past(velocity: np.ndarray, limits: Limits) -> np.ndarray:
    """`velocity`, turned to run along the walls and the scanned robots that would stop it."""
    is_binding = limits.scan or (limits.walls and limits.walls.is_binding)
    near = limits.gaps_to(Kind.FIXED, Kind.ROBOT) if is_binding else None
    return along_walls(velocity, near) if near else velocity


def _escaping(
    velocity: np.ndarray, to_go: np.ndarray, others: RobotLimit | None
) -> tuple[np.ndarray, np.ndarray]:
    """A robot that drifts into another flees instead. With nothing to go, it may reverse."""
    if others is None:
        return velocity, to_go
    away = others.escape()
    escaping = away.any(axis=0)
    return np.where(escaping, away, velocity), np.where(escaping, 0.0, to_go)
