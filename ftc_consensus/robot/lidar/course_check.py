"""Whether a robot's scans show it moving the way that its pose says. This needs no map.

If they do not, its lidar is turned or upside down, or its wheels are reversed. It would then look
out in the wrong direction. So until they do, what it sees counts in every direction.
"""

import cmath
import math

import numpy as np

from .matching import Alignment, Surfaces
from .placing import Place

_STEP = 0.08, 0.3  # m between two scans that are compared: at least, and at most
_TURN = 0.4  # rad between them, that shows which way it turns
_FEWEST = 20  # points
_FITS, _FITS_WELL = 0.6, 0.8  # of them
_VARIED = 0.15  # the spread of the surfaces' normals, from which a move shows in every direction
_CONFIRMS, _REFUTES = 0.45, 0.85  # rad between the two courses
_TRIES = 4  # steps that show nothing, as in an empty hall, after which the lidar is trusted


class CourseCheck:
    """`refutation` says what the scans have shown, if that is not what the pose has."""

    def __init__(self) -> None:
        self.refutation: str | None = None
        self._drives_right = self._turns_right = False
        self._steps = 0
        self._earlier: tuple[Place, Surfaces] | None = None

    @property
    def is_in_doubt(self) -> bool:
        """Whether what the lidar sees must count in every direction."""
        return not self._drives_right and self._steps < _TRIES

    def observe(self, place: Place, points: np.ndarray) -> None:
        """Take the lidar's place in the steady frame, and the fixed things in a sharp scan."""
        if self.refutation or (self._drives_right and self._turns_right):
            return
        if self._earlier:
            move, earlier = place.seen_from(self._earlier[0]), self._earlier[1]
            has_driven, has_turned = abs(move.point) > _STEP[0], abs(move.yaw) > _TURN
            if not (has_driven or has_turned):
                return
            self._steps += has_driven
            if len(points) >= _FEWEST and abs(move.point) < _STEP[1]:
                seen, held = _aligned(earlier, points, move.yaw)
                if has_turned and not self._turns_right:
                    self._judge_turn(earlier, points, move.yaw, len(held) / len(points))
                if has_driven and not self._drives_right and len(held) > _FITS * len(points):
                    posed = earlier.align(points, Alignment(move.point, move.yaw), move.point)
                    ratios = seen.shift / move.point, posed.shift / move.point
                    self._judge_drive(*ratios, earlier.spread_of_normals(held))
        self._earlier = place, Surfaces.of_returns(points)

    def _judge_turn(self, earlier: Surfaces, points: np.ndarray, turn: float, share: float) -> None:
        reversed_share = len(_aligned(earlier, points, -turn)[1]) / len(points)
        self._turns_right = share > _FITS and reversed_share < share / 2
        if reversed_share > _FITS_WELL and share < reversed_share / 2:
            self.refutation = "turning the other way, so its lidar may be upside down"

    def _judge_drive(self, ratio: complex, kindest: complex, spread: float) -> None:
        """`ratio` is of the move that was seen to the pose's. A bare wall shows only part of it.

        `kindest` is the same, with the pose's word for whatever the surfaces leave open.
        """
        angle, is_whole = abs(cmath.phase(ratio)), spread > _VARIED and abs(ratio) > 0.5
        self._drives_right = is_whole and angle < _CONFIRMS
        is_askew = is_whole and angle > _REFUTES and abs(cmath.phase(kindest)) > _CONFIRMS
        if ratio.real < -0.4 or is_askew:
            self.refutation = (
                f"driving {math.degrees(angle):.0f}° off its course, so its lidar may be turned "
                "(`scan_mount`), its wheels reversed, or its heading wrong"
            )


def _aligned(earlier: Surfaces, points: np.ndarray, turn: float) -> tuple[Alignment, np.ndarray]:
    """How the points lie on an earlier scan after about this turn, and those that do."""
    seen = earlier.align(points, Alignment(turn=turn), prior=0j)
    moved = seen.applied(points)
    return seen, moved[earlier.hold(moved)]
