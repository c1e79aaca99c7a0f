"""Laying a scan's points over the surfaces that should be there."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from .scan import SECTORS, sector_of

DIRECTIONS = np.exp(1j * math.tau * np.arange(SECTORS) / SECTORS)
_ABOUT = 3  # sectors to each side, that are in about the same direction
_UNBROKEN = 0.05, 0.5  # the length of four sectors of one surface: in m, and over its range
_GATES = (0.3, 0.15, 0.08, 0.05)  # m from a surface within which a point counts, round by round
_WIDENING = 0.2  # of a gate, for each m of range
_PRIOR = 0.5  # points' worth of pull, which settles any direction that no surface does


class Alignment(NamedTuple):
    """A turn about the lidar, and then a shift."""

    shift: complex = 0j
    turn: float = 0.0
    mirrored: bool = False  # the points' order was reversed first

    def applied(self, points: np.ndarray) -> np.ndarray:
        """Where it puts these points."""
        return (points.conj() if self.mirrored else points) * cmath.exp(1j * self.turn) + self.shift


class Surfaces:
    """What is seen from the origin. `points` has one for each sector, which is NaN for nothing."""

    def __init__(self, points: np.ndarray) -> None:
        self._points, self.ranges = points, np.nan_to_num(np.abs(points), nan=np.inf)
        chord = np.roll(points, -2) - np.roll(points, 2)
        length = np.abs(chord) + 1e-12
        is_unbroken = length < _UNBROKEN[0] + _UNBROKEN[1] * self.ranges
        self._normals = np.where(is_unbroken, 1j * chord * (1 / length), np.nan)

    @classmethod
    def of_ranges(cls, ranges: np.ndarray) -> "Surfaces":
        """From the range in each sector, which is infinite for nothing."""
        return cls(np.where(np.isfinite(ranges), ranges, np.nan) * DIRECTIONS)

    @classmethod
    def of_returns(cls, points: np.ndarray) -> "Surfaces":
        """From a scan's points."""
        table = np.full(SECTORS, np.nan, dtype=complex)
        table[sector_of(points)] = points
        return cls(table)

    @property
    def points(self) -> np.ndarray:
        """Of the sectors in which there is something."""
        return self._points[np.isfinite(self.ranges)]

    def falls_short(self, points: np.ndarray, by: float, blur: float = 0.0) -> np.ndarray:
        """Whether each point is nearer than every surface in about its direction.

        That direction may be off by `blur`, in rad.
        """
        return np.abs(points) + by < self._ranges_about(points, blur).min(axis=0)

    def overshoots(self, points: np.ndarray, by: float) -> np.ndarray:
        """Whether each point lies beyond them all."""
        return np.abs(points) - by > self._ranges_about(points).max(axis=0)

    def hold(self, points: np.ndarray, within: float = _GATES[-1]) -> np.ndarray:
        """Whether each point lies on a surface. `points` may have any shape."""
        return np.abs(self._residuals(points)[0]) < within * (1 + _WIDENING * np.abs(points))

    def is_smooth_at(self, points: np.ndarray) -> np.ndarray:
        """Whether each point's direction is clear of the surfaces' edges, and can be judged."""
        is_open = np.isinf(self._ranges_about(points)).all(axis=0)
        return np.isfinite(self._normals[sector_of(points)]) | is_open

    def align(self, points: np.ndarray, guess: Alignment, prior: complex) -> Alignment:
        """The alignment near `guess` that lays the points on the surfaces, by point-to-line ICP.

        Along a bare wall, where any shift would do, it is that of `prior`.
        """
        for gate in _GATES:
            moved = guess.applied(points)
            residuals, normals = self._residuals(moved)
            near = np.abs(residuals) < gate * (1 + _WIDENING * np.abs(points))
            normals, swing = normals[near], 1j * (moved[near] - guess.shift)
            slopes = np.array([normals.real, normals.imag, (swing * normals.conj()).real])
            pull = _PRIOR * (guess.shift - prior)
            gradient = slopes @ residuals[near] + [pull.real, pull.imag, 0.0]
            x, y, turn = np.linalg.solve(slopes @ slopes.T + _PRIOR * np.eye(3), -gradient).tolist()
            guess = Alignment(guess.shift + complex(x, y), guess.turn + turn, guess.mirrored)
        return guess

    def spread_of_normals(self, points: np.ndarray) -> float:
        """Of the surfaces at these points: 0 if all are parallel, and 1 if they face every way."""
        return 1 - float(np.abs(np.mean(self._normals[sector_of(points)] ** 2)))

    def _ranges_about(self, points: np.ndarray, blur: float = 0.0) -> np.ndarray:
        each_side = _ABOUT + round(min(blur, 1.0) / math.tau * SECTORS)
        sectors = sector_of(points) + np.arange(-each_side, each_side + 1)[:, None]
        return self.ranges[sectors % SECTORS]

    def _residuals(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each point stands before the surface in its direction, and that one's normal."""
        sectors = sector_of(points)
        normals = self._normals[sectors]
        return ((points - self._points[sectors]) * normals.conj()).real, normals
