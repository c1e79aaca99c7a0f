"""Separation from all that a lidar sees, whatever the pose and the map say. It is for one robot."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..geometry.vectors import length
from .expiry import BASE_LAG, EXPIRY
from .separation import Gaps, Situation, stopping_speed

_SCAN_AGE = 0.1  # s
_ASKEW = 0.05  # rad by which any robot may drive off its course
_LEAST = 0.02  # m/s, below which it stops rather than creep
_CREEP = 0.06  # m/s, which a base's dead-band does not swallow
_BRAKING = 0.7  # of its limit


class Kind(IntEnum):
    """What a point is taken for. The rule of separation holds for all alike."""

    FIXED = 0  # a wall, or something that the robot goes round
    ROBOT = 1
    UNKNOWN = 2  # perhaps a person, so it stops well short


class ScanPoints(NamedTuple):
    """What a lidar has lately seen."""

    points: np.ndarray  # (2, n), in the shared frame as the robot's pose places them
    clearance: np.ndarray  # m that the robot's centre keeps from each
    kind: np.ndarray
    standoff: float  # m that its edge stops short of an unknown point in its way
    askew: float = 0.0  # rad by which a turn has put their bearings off
    is_in_doubt: bool = False  # whether they may lie in any direction, for all that it knows yet
    map_shift: np.ndarray | None = None  # (2, 1), from the pose to where the scan fits the map


def sensing_range(speed: float, braking: float, standoff: float) -> float:
    """The room beyond which nothing slows a robot whose lag is under a second."""
    reaction = EXPIRY + BASE_LAG + _SCAN_AGE + 1
    return standoff + speed * (reaction + speed / (2 * _BRAKING * braking))


class ScanLimit:
    """The points move with the pose that places them, so a wrong pose does not hide them."""

    is_binding = True

    def __init__(self, here: Situation, scanned: ScanPoints, in_lane: bool) -> None:
        base, self._scanned = here.base, scanned
        self._lifetime = here.lifetime  # the standoff is a courtesy, and need not outlast a crash
        self._toward = scanned.points - here.position
        self._to_go = np.inf if in_lane else here.to_go[0]
        distance = length(self._toward) + 1e-12
        unseen_lag = base.lag_doubt()[0] + base.lag[0] / 4
        each = np.ones(len(distance))
        self._gaps = Gaps(
            owner=np.zeros(len(distance), dtype=np.intp),
            normal=self._toward / distance,
            room=distance - scanned.clearance,
            reaction=each * (here.lifetime + BASE_LAG + _SCAN_AGE + unseen_lag),
            braking=each * _BRAKING * here.bodies.max_acceleration[0],
            askew=each * (here.askew()[0] + _ASKEW),
        )

    def gaps_to(self, *kinds: Kind) -> Gaps:
        """To the points of these kinds."""
        return self._gaps.only(np.isin(self._scanned.kind, kinds))

    def allowance(self, velocity: np.ndarray) -> np.ndarray:
        """The share of `velocity`, up to 1, at which the robot may drive."""
        speed = length(velocity) + 1e-12
        allowed = self._speeds(velocity).min()
        return np.minimum(allowed / speed, 1.0) if allowed > min(_LEAST, speed[0]) else np.zeros(1)

    def obstruction(self, wanted: np.ndarray, velocity: np.ndarray) -> np.ndarray:
        """The points, on no robot, that bar the `wanted` way of a robot that all but stands."""
        bars = self._speeds(wanted) < min(_CREEP, length(wanted)[0] / 2)
        bars &= (self._scanned.kind != Kind.ROBOT) & (length(velocity)[0] < _CREEP)
        return self._scanned.points[:, bars]

    def nearest_gap(self) -> np.ndarray:
        """The room before the nearest point, in m."""
        return self._gaps.room.min(keepdims=True)

    def _speeds(self, velocity: np.ndarray) -> np.ndarray:
        """The speed in this direction that each point allows."""
        gaps, scanned = self._gaps, self._scanned
        x, y = velocity[:, 0] / (length(velocity)[0] + 1e-100)
        ahead, left = np.array([[x, y], [-y, x]]) @ self._toward
        toward, unit = x * gaps.normal[0] + y * gaps.normal[1], np.ones(len(ahead))
        speeds = gaps._replace(askew=gaps.askew + scanned.askew).shares(toward, unit)
        if scanned.is_in_doubt:  # it must creep at least, to find out
            speeds = np.minimum(speeds, np.maximum(gaps.closing_speed(unit), _CREEP))
        run = ahead - np.sqrt(np.maximum(scanned.clearance**2 - left * left, 0.0))
        in_the_way = (ahead > 0) & (np.abs(left) < scanned.clearance) & (run < self._to_go)
        room = np.maximum(run - scanned.standoff, 0.0)
        before = stopping_speed(room, gaps.braking, gaps.reaction - self._lifetime)
        return np.minimum(
            speeds, np.where(in_the_way & (scanned.kind == Kind.UNKNOWN), before, np.inf)
        )
