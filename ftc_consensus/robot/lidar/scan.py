"""From a LaserScan to points, without its driver's quirks, stray returns or the robot itself."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

SECTORS = 180  # directions, of which each keeps its nearest return
_SECTOR = math.tau / SECTORS
_SAME_SURFACE = 0.05  # m between the ranges of two beams, beside what its slant adds
_SLANT = 6.0  # the steepest change of range, over the distance between two beams
_SEEN_BEFORE = 0.06  # m
_JOINED = 0.05, 0.06  # between the points of one thing: in m, and as a share of their range
_ADJACENT = 3  # sectors


class Scan(NamedTuple):
    """The fields of a sensor_msgs/LaserScan that are read."""

    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    ranges: Sequence[float] | np.ndarray
    time_increment: float = 0.0
    frame: str = ""

    @property
    def is_sound(self) -> bool:
        """Whether it has beams, and says where they point and how far they reach."""
        size = abs(self.angle_min) + abs(self.angle_increment) + abs(self.range_min)
        has_beams = len(self.ranges) > 0 and self.angle_increment != 0
        return size < 1e6 and has_beams and self.range_max > self.range_min

    @property
    def sweep(self) -> float:
        """How long it took, in s."""
        seconds = abs(self.time_increment) * len(self.ranges)
        return seconds if seconds < 1 else 0.0


class ScanMount(NamedTuple):
    """Where a lidar sits, from the middle of the axle."""

    place: complex
    yaw: float
    upside_down: bool = False


class Returns(NamedTuple):
    """One scan's points, from the lidar and in the robot's axes, in the order of their bearings."""

    points: np.ndarray
    in_view: np.ndarray  # for each sector, whether any beam goes there
    range_min: float
    range_max: float
    candidates: np.ndarray  # the points, and the lone returns that the next scan may confirm


def sector_of(points: np.ndarray) -> np.ndarray:
    return np.rint(np.angle(points) / _SECTOR).astype(np.intp) % SECTORS


def returns_of(scan: Scan, mount: ScanMount, radius: float, earlier: np.ndarray) -> Returns:
    """Of a sound scan. `earlier` are the last scan's `candidates`, as seen from here.

    Drivers say that a beam found nothing with 0, NaN or +∞. By REP 117, −∞ is too near to measure.
    """
    with np.errstate(invalid="ignore"):  # a signalling NaN
        ranges = np.array(scan.ranges, dtype=float)
    ranges[ranges == -np.inf] = max(scan.range_min, 1e-3)
    found = (ranges >= scan.range_min) & (ranges > 0) & (ranges < scan.range_max)
    ranges[~found] = np.nan
    angles = scan.angle_min + scan.angle_increment * np.arange(len(ranges))
    beams = np.exp(1j * (-angles if mount.upside_down else angles)) * cmath.exp(1j * mount.yaw)
    points = ranges * beams
    found &= np.abs(points + mount.place) > radius  # it may see its own posts
    is_lone = _is_lone(ranges, abs(scan.angle_increment))
    sure, lone = (_nearest_in_sectors(points[found & kind]) for kind in (~is_lone, is_lone))
    # A thin leg gives one return in every scan, and a false return comes only once.
    confirmed = lone[distances_to(lone, earlier) < _SEEN_BEFORE]
    in_view = np.zeros(SECTORS, dtype=bool)
    in_view[sector_of(beams)] = True
    kept = _nearest_in_sectors(np.concatenate([sure, confirmed]))
    return Returns(kept, in_view, scan.range_min, scan.range_max, np.concatenate([sure, lone]))


def distances_to(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """From each point to the nearest of the others."""
    apart = points[:, None] - others
    return np.sqrt((apart.real**2 + apart.imag**2).min(axis=1, initial=np.inf))


def small_things(points: np.ndarray, widest: float) -> list[np.ndarray]:
    """The indices of each run of points that stands before its surroundings, and is no wider."""
    if not len(points):
        return []
    ranges, sectors = np.abs(points), sector_of(points)
    is_adjacent = (sectors - np.roll(sectors, 1) - 1) % SECTORS < _ADJACENT  # to the point before
    is_joined = is_adjacent & (
        np.abs(points - np.roll(points, 1)) < _JOINED[0] + _JOINED[1] * ranges
    )
    first = np.flatnonzero(~is_joined)
    after = np.roll(first, -1)
    is_hidden = is_adjacent[first] & (ranges[first - 1] < ranges[first])
    is_hidden |= is_adjacent[after] & (ranges[after] < ranges[after - 1])
    is_small = ~is_hidden & (np.abs(points[after - 1] - points[first]) <= widest)
    counts = (after - first - 1) % len(points) + 1
    runs = zip(first[is_small].tolist(), counts[is_small].tolist(), strict=True)
    return [
        (begin + np.arange(count)) % len(points) for begin, count in runs if count < SECTORS / 2
    ]


def _is_lone(ranges: np.ndarray, increment: float) -> np.ndarray:
    """Whether none of the two beams to each side has about the same range."""
    padded = np.resize(np.roll(ranges, 2), len(ranges) + 4)
    tolerance = _SAME_SURFACE + _SLANT * increment * ranges
    beside = [padded[shift : shift + len(ranges)] for shift in (0, 1, 3, 4)]
    return ~(np.abs(np.array(beside) - ranges) < tolerance).any(axis=0)


def _nearest_in_sectors(points: np.ndarray) -> np.ndarray:
    points = points[np.argsort(np.abs(points))]
    return points[np.unique(sector_of(points), return_index=True)[1]]
