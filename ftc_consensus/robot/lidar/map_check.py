"""Comparing a scan with the room: which points are its walls, and whether the pose fits them.

This corrects no pose. Points beyond the walls prove nothing, since those may be only lines on the
floor. Nor do points before them, which may be furniture. So a pose is surely off only if the scan
has both, and another pose explains them all.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ...geometry.rays import NearEdges, ranges_round
from ...scenario.room.room import Room
from .matching import DIRECTIONS, Alignment, Surfaces
from .scan import SECTORS, distances_to

RANGE = 6.0  # m, beyond which a scan is not compared
_ON_THE_MAP = 0.05  # m before a wall, within which a point is a part of it
_BESIDE = 0.15  # m from a wall, within which a point may be a part that the map has wrong
_FEWEST = 15  # points
_FITS, _FITS_WELL = 0.4, 0.75  # of the points
_NOTICEABLE, _SLIGHT_TURN = 0.03, 0.1  # m and rad
_EVIDENCE = 0.08  # of the points: so many before the walls, and so many beyond, refute a pose
_ROUGHLY = 0.12  # m
_SAMPLE = 48  # points, with which every alignment is tried
_TURNS = DIRECTIONS[::2, None]
_SHIFTS = (np.arange(-1, 1.01, 0.125) + 1j * np.arange(-1, 1.01, 0.125)[:, None]).reshape(-1, 1)


class Fit(NamedTuple):
    """How a scan must be moved to lie on the room. The shift is in the shared frame."""

    alignment: Alignment
    is_sure: bool  # neither unmapped furniture nor walls beyond the bounds could account for it


class MapView(NamedTuple):
    """The room as it should look from `guess` beyond the lidar's place, in the robot's axes."""

    surfaces: Surfaces
    facing: complex
    guess: complex  # in the shared frame

    def fit(self, points: np.ndarray) -> Fit | None:
        """None if these points do not show where the robot is in the room."""
        surfaces, as_posed = self.surfaces, -self.guess / self.facing
        if len(points := points[np.abs(points) < RANGE - 1]) < _FEWEST:
            return None
        best = surfaces.align(points, Alignment(), as_posed)
        if (share := self._share(best, points)) < _FITS_WELL:
            other = surfaces.align(points, self._search(points), as_posed)
            if (better := self._share(other, points)) >= _FITS_WELL:
                best, share = other, better
        posed = points[surfaces.hold(best.applied(points))] + as_posed
        best = best._replace(shift=(best.shift - as_posed) * self.facing)
        by = max(_NOTICEABLE, abs(best.shift) / 2)
        short, beyond = surfaces.falls_short(posed, by).sum(), surfaces.overshoots(posed, by).sum()
        is_slight = abs(best.shift) < _NOTICEABLE and abs(best.turn) < _SLIGHT_TURN
        is_slight &= not best.mirrored
        if share < _FITS or len(posed) < _FEWEST or not (is_slight or short > 2):
            return None
        is_proven = is_slight or min(short, beyond) > _EVIDENCE * len(points)
        return Fit(best, bool(is_proven and share >= _FITS_WELL))

    def explains(
        self, points: np.ndarray, fit: Fit | None, blur: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Whether each point is on a wall or beyond one, and whether it is at least beside one.

        Its bearing may be off by `blur`.
        """
        if fit:
            shift = (fit.alignment.shift - self.guess) / self.facing
            points = fit.alignment._replace(shift=shift).applied(points)
        is_mapped = ~self.surfaces.falls_short(points, _ON_THE_MAP, blur)
        is_beside = is_mapped.copy()
        is_beside[~is_mapped] = distances_to(points[~is_mapped], self.surfaces.points) < _BESIDE
        return is_mapped, is_beside

    def _share(self, alignment: Alignment, points: np.ndarray) -> float:
        moved = alignment.applied(points)
        held, judged = self.surfaces.hold(moved), self.surfaces.is_smooth_at(moved)
        return int(held.sum()) / max(int(judged.sum()), len(points) / 2)

    def _search(self, points: np.ndarray) -> Alignment:
        """The best of every turn, mirrored or not, and every shift of up to a metre."""
        few = points[:: math.ceil(len(points) / _SAMPLE)]
        tried = np.concatenate([few * _TURNS, few.conj() * _TURNS, few + _SHIFTS])
        best = int(np.count_nonzero(self.surfaces.hold(tried, _ROUGHLY), axis=1).argmax())
        mirrored, turn = divmod(best, len(_TURNS))
        if mirrored < 2:
            return Alignment(0j, cmath.phase(_TURNS[turn, 0]), bool(mirrored))
        return Alignment(complex(_SHIFTS[best - 2 * len(_TURNS), 0]))


class MapCheck:
    """Gives the views of one robot in its room."""

    def __init__(self, room: Room) -> None:
        self._edges = NearEdges(room.surfaces, RANGE)

    def view(self, place: complex, yaw: float, guess: complex = 0j) -> MapView:
        """From a lidar that its pose puts at `place`, and that is thought to be `guess` beyond."""
        origin, facing = place + guess, cmath.exp(1j * yaw)
        edges = self._edges.around(np.array([origin.real, origin.imag])) @ np.array([1, 1j])
        ranges = ranges_round((edges - origin) / facing, SECTORS)
        return MapView(Surfaces.of_ranges(np.where(ranges < RANGE, ranges, np.inf)), facing, guess)
