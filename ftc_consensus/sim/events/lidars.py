"""Simulated lidars, which cast rays on the true room, the other robots and scripted obstacles."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...geometry.rays import NearEdges, ranges_round
from ...geometry.vectors import rotated, rotated_in_plane
from ...robot.lidar.scan import Scan
from ...scenario.model import Scenario
from .timeline import Timeline

_NOISE = 0.004, 0.003  # the standard deviation of a range: in m, and as a share of it
_DROPOUTS, _FALSE_RETURNS = 0.03, 0.001  # of the beams
_HEAD = 1 / 3  # of its radius: all that is seen of a robot that carries a lidar
_POSTS = 0.7 * np.array([[0.26, 0.26, -0.64, -0.64], [0.97, -0.97, 0.77, -0.77]])  # in radii
_POST_RADIUS = 0.005  # m
_RANGE = 8.0  # m beyond which nothing reflects
_PARTS, _RAYS = 3, 1440  # walls are seen from so many places in a sweep, and in so many directions
_FRAME = "laser"


class Driver(NamedTuple):
    """A make of lidar, as its ROS driver publishes it."""

    beams: range  # a scan has one of these counts
    period: float  # s, which a sweep takes
    range_min: float
    range_max: float
    no_return: float
    has_posts: bool = False  # whether it sits under a plate


DRIVERS = (
    Driver(range(360, 361), 0.2, 0.12, 3.5, 0.0),  # LDS-01
    Driver(range(720, 721), 0.15, 0.15, 12.0, math.inf, has_posts=True),  # RPLIDAR A1
    Driver(range(440, 461), 0.1, 0.02, 12.0, math.nan),  # LD19
)


class Lidars:
    """The robots have each of the `DRIVERS` in turn, from one that the seed chooses."""

    def __init__(self, scenario: Scenario, timeline: Timeline) -> None:
        self._scenario, self._timeline = scenario, timeline
        robots = scenario.robots
        self.robots = [robot for robot in range(scenario.size) if scenario.has_lidar(robot)]
        self._mounts = robots.scan_mount.T.copy()
        for robot, actual in robots.actual.items():
            self._mounts[:, robot] = actual.scan_mount or self._mounts[:, robot]
        self._has_head = np.isin(range(scenario.size), self.robots)
        surfaces = scenario.room.surfaces if scenario.room and self.robots else np.zeros((0, 2, 2))
        self._walls = {robot: NearEdges(surfaces, _RANGE) for robot in self.robots}
        self._rng = np.random.default_rng([scenario.simulation.seed, len(DRIVERS)])
        self._sweeps: dict[int, tuple[float, np.ndarray]] = {}  # when and where each began

    def driver(self, robot: int) -> Driver:
        """The make of this robot's lidar."""
        return DRIVERS[(self._scenario.simulation.seed + robot) % len(DRIVERS)]

    def scans(
        self, now: float, position: np.ndarray, heading: np.ndarray
    ) -> Iterator[tuple[int, Scan]]:
        """Those whose sweeps end with the robots at these true poses."""
        for robot in self.robots:
            pose = np.append(position[:, robot], heading[robot])
            began, first = self._sweeps.setdefault(robot, (now, pose))
            if now - began < self.driver(robot).period - 1e-6:
                continue
            self._sweeps[robot] = now, pose
            if not self._timeline.fault("scan_silent", robot):
                yield robot, self._scan(robot, first, pose, self._discs(robot, position, heading))

    def _discs(self, robot: int, position: np.ndarray, heading: np.ndarray) -> np.ndarray:
        """The x, y and radius of the other robots, and of the scripted obstacles."""
        centres = position + rotated(self._mounts[:2], heading) * self._has_head
        radius = self._scenario.robots.radius * np.where(self._has_head, _HEAD, 1.0)
        others = np.delete(np.vstack([centres, radius]), robot, axis=1)
        obstacles = [(*each.centre, each.radius) for each in self._timeline.in_force("obstacle")]
        return np.hstack([others, np.reshape(obstacles, (-1, 3)).T])

    def _scan(self, robot: int, first: np.ndarray, last: np.ndarray, discs: np.ndarray) -> Scan:
        """Each beam leaves from where the robot is by then."""
        driver, mount, rng = self.driver(robot), self._mounts[:, robot, None], self._rng
        count = int(rng.choice(driver.beams))
        share = np.arange(count) / count
        move = last - first
        move[2] = math.remainder(move[2], math.tau)
        poses = first[:, None] + move[:, None] * share
        own = _directions(mount[2] + math.tau * share)
        facing = _directions(poses[2])
        origins = poses[:2] + rotated_in_plane(mount, *facing)
        beams = rotated_in_plane(own, *facing)
        ranges = np.minimum(
            _to_edges(origins, beams, self._walls[robot].around(last[:2])),
            _to_discs(origins, beams, discs),
        )
        if driver.has_posts:
            posts = np.vstack([_POSTS * self._scenario.robots.radius[robot], [_POST_RADIUS] * 4])
            ranges = np.minimum(ranges, _to_discs(mount[:2], own, posts))
        ranges = np.where(ranges < _RANGE, ranges, np.nan)
        ranges += rng.normal(size=count) * (_NOISE[0] + _NOISE[1] * ranges)
        luck = rng.random(count)
        ranges = np.where(luck < _FALSE_RETURNS, rng.uniform(driver.range_min, 2.0, count), ranges)
        seen = (driver.range_min <= ranges) & (ranges <= driver.range_max) & (luck < 1 - _DROPOUTS)
        seen &= not self._timeline.fault("scan_blind", robot)
        ranges = np.where(seen, ranges, driver.no_return)
        step, reach = math.tau / count, (driver.range_min, driver.range_max)
        return Scan(0.0, step, *reach, ranges, driver.period / count, _FRAME)


def _directions(angles: np.ndarray) -> np.ndarray:
    return np.array([np.cos(angles), np.sin(angles)])


def _to_edges(origins: np.ndarray, beams: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The range along each beam to the nearest of (edges, 2 ends, 2)."""
    ends, places = edges @ np.array([1, 1j]), origins[0] + 1j * origins[1]
    rays = np.rint(np.arctan2(beams[1], beams[0]) / math.tau * _RAYS).astype(np.intp)
    parts = zip(np.array_split(places, _PARTS), np.array_split(rays, _PARTS), strict=True)
    return np.concatenate([ranges_round(ends - at.mean(), _RAYS)[own] for at, own in parts])


def _to_discs(origins: np.ndarray, beams: np.ndarray, discs: np.ndarray) -> np.ndarray:
    """The range along each beam to the nearest disc, of which each is a column: x, y and radius."""
    x, y, radius = discs[0, :, None] - origins[0], discs[1, :, None] - origins[1], discs[2, :, None]
    ahead, aside = x * beams[0] + y * beams[1], x * beams[1] - y * beams[0]
    ranges = ahead - np.sqrt(np.maximum(radius * radius - aside * aside, 0.0))
    return ranges.min(axis=0, where=(ranges > 0) & (np.abs(aside) < radius), initial=np.inf)
