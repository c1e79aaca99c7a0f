"""A robot's lidar: whether it works, and what it sees that is neither on the map nor a robot."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..fleet.peers import Peers
from ..geometry.frames import Pose
from ..geometry.vectors import rotated
from ..safety.scans import ScanPoints, sensing_range
from ..scenario.model import Scenario

SCAN_TIMEOUT = 0.45  # s, which lets a lidar at 5 Hz lose a scan
_STANDOFF, _BLIND = 0.15, 0.05  # m from its edge, and at least this beyond where the lidar is blind
_ERROR, _ASKEW = 0.04, 0.06  # m and rad by which a known thing may seem out of place
_SWEEP = 0.2  # s in which a scan is taken, while other robots drive on
_REMEMBERED = 0.3  # s, since a lidar misses dark or thin things now and then


class Scan(NamedTuple):
    """The fields of a sensor_msgs/LaserScan that are read."""

    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    ranges: Sequence[float] | np.ndarray


class Lidar:
    """Turns one robot's scans into the points that the safety kernel must keep it off."""

    def __init__(self, scenario: Scenario, robot: int) -> None:
        robots, self._room = scenario.robots, scenario.room
        self.topic = scenario.topic(robot, "scan")
        self._mount, self._radius = robots.scan_mount[robot], float(robots.radius[robot])
        self._limits = float(scenario.top_speeds[robot]), float(robots.max_acceleration[robot])
        self._heard_at, self._broken = -math.inf, False
        self._standoff = _STANDOFF
        self._unknown: deque[tuple[float, np.ndarray]] = deque()

    def on_scan(self, now: float, scan: Scan, pose: Pose | None, peers: Peers) -> None:
        """Keep the near points that no wall or robot explains. Without a `pose`, it keeps none."""
        ranges = _ranges(scan)
        self._broken = ranges is None
        if ranges is None or not pose:
            return
        self._heard_at, blind = now, max(scan.range_min, 0.0) + math.hypot(*self._mount[:2])
        self._standoff = max(_STANDOFF, blind + _BLIND - self._radius)
        beams = np.flatnonzero(np.isfinite(ranges))
        angle = self._mount[2] + scan.angle_min + scan.angle_increment * beams
        own = self._mount[:2, None] + ranges[beams] * np.array([np.cos(angle), np.sin(angle)])
        distance = np.hypot(*own)
        reach = sensing_range(self._radius, *self._limits, self._standoff)
        near = (distance > self._radius) & (distance < reach)  # it may see parts of itself
        points = rotated(own[:, near], np.array(pose.yaw)) + np.array(pose[:2])[:, None]
        known = self._known(now, points, _ERROR + _ASKEW * distance[near], peers)
        while self._unknown and now - self._unknown[0][0] > _REMEMBERED:
            self._unknown.popleft()
        if not known.all():
            self._unknown.append((now, points[:, ~known]))

    def fault(self, now: float) -> str | None:
        """Why the lidar cannot be relied on, or None if a usable scan has lately come."""
        if now - self._heard_at <= SCAN_TIMEOUT:
            return None
        if self._broken:
            return f"its lidar's scans on {self.topic} hold no measurement"
        return f"no scan from its lidar on {self.topic}"

    @property
    def seen(self) -> ScanPoints | None:
        """The recent points that nothing explains, if there are any."""
        if not self._unknown:
            return None
        return ScanPoints(np.hstack([points for _, points in self._unknown]), self._standoff)

    def _known(self, now: float, points: np.ndarray, error: np.ndarray, peers: Peers) -> np.ndarray:
        """The other safety limits keep it off these."""
        known = np.zeros(len(error), dtype=bool)
        for x, y, radius in peers.discs(now, _SWEEP):
            known |= np.hypot(points[0] - x, points[1] - y) < radius + error
        if self._room and not known.all():
            known[~known] = self._room.clearance(points.T[~known]) < error[~known]
        return known


def _ranges(scan: Scan) -> np.ndarray | None:
    """Infinite for a beam that found nothing or failed. None if the scan says nothing at all."""
    with np.errstate(invalid="ignore"):  # a signalling NaN
        ranges = np.array(scan.ranges, dtype=float)
    frame = abs(scan.angle_min) + abs(scan.angle_increment) + abs(scan.range_min)
    if not (frame < 1e6 and scan.range_max > scan.range_min and scan.angle_increment):
        return None
    ranges[ranges == -np.inf] = max(scan.range_min, 1e-3)  # too near to measure, by REP 117
    if not (sound := (ranges >= scan.range_min) & (ranges > 0)).any():
        return None
    return np.where(sound & (ranges < scan.range_max), ranges, np.inf)
