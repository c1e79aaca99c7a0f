"""Whether a lidar can be relied on, and whether the pose fits what it sees.

A robot runs this on its own lidar, and `ftc check --live` on each robot's.
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...scenario.model import Scenario
from .map_check import Fit, MapCheck, MapView
from .matching import Alignment
from .placing import Place, Sweep
from .scan import SECTORS, Returns, Scan, ScanMount, returns_of, sector_of, small_things

_STRAYS = 2  # points that a blind lidar may still give
_FULL = 0.3  # of its view: a scan with so many returns cannot empty at once
_SURELY_SEEN = 0.8  # of its range
_EXPECTED = 10  # sectors of wall, which cannot all be missed
_TWIN_RANGE = 1.2  # m within which a robot of its own size with a lidar cannot be missed
_SHARP = 0.1  # rad of turn during a scan, beyond which it is too skewed to compare
_OUT_OF_STEP = 0.3  # s by which scans and poses may differ in age
_GREATEST_SHIFT, _GREATEST_TURN = 0.3, 0.35  # m and rad of misfit with which a robot drives on
_VERDICTS = 3  # in a row, that begin or end a misfit
_KEPT_FOR = 3.0  # s for which a fit lasts while the scans are skewed


class Peer(NamedTuple):
    """Another robot as it was heard, in the shared frame."""

    robot: int
    point: complex
    spread: float  # m that it may have driven from there


class Problem(NamedTuple):
    """What is wrong. The `kind` is that of a finding of `ftc check --live`."""

    kind: str
    text: str
    fix: str


class Look(NamedTuple):
    """One scan, as it has been understood."""

    returns: Returns
    lidar: Place  # in the steady frame
    is_sharp: bool
    is_mapped: np.ndarray  # for each point
    is_at_a_wall: np.ndarray  # it is mapped, or so near to a wall that the map may just be off
    small: list[np.ndarray]  # the indices of each thing that may be a robot or a leg
    fixed: np.ndarray  # the other points


class ScanCheck:
    """`problem` is set for as long as the robot must not drive by this lidar."""

    def __init__(self, scenario: Scenario, robot: int) -> None:
        robots = scenario.robots
        self._topic, self._radius = scenario.topic(robot, "scan"), float(robots.radius[robot])
        self._widest = 2 * float(robots.radius.max()) + 0.05
        self._twins = {j for j in range(scenario.size) if scenario.has_lidar(j)}
        self._twins &= set(np.flatnonzero(robots.radius == self._radius).tolist())
        self._greatest_shift = _GREATEST_SHIFT + float(robots.pose_error[robot])
        self._map = MapCheck(scenario.room) if scenario.room else None
        self._earlier = np.zeros(0, dtype=complex)  # in the steady frame
        self._was_full = False
        self._fitted: tuple[float, Place] | None = None  # when, and the steady frame on the map
        self._misfit: Problem | None = None
        self._against = 0  # verdicts in a row that are at odds with that
        self.unshown_turn = 0.0  # rad that the robot may have turned, beyond what its pose shows
        self.problem: Problem | None = None
        self.is_sure = False  # of where `to_map` puts the robot
        self.scans = 0

    @property
    def has_a_verdict(self) -> bool:
        """Whether it has had enough scans to show a misfit."""
        return self.scans >= _VERDICTS

    def to_map(self, now: float) -> Place | None:
        """Where the scans put the steady frame on the map, if they have lately fitted it."""
        return self._fitted[1] if self._fitted and now - self._fitted[0] < _KEPT_FOR else None

    def look(
        self,
        now: float,
        scan: Scan,
        mount: ScanMount,
        sweep: Sweep,
        to_shared: Place,
        peers: Sequence[Peer],
    ) -> Look | None:
        """None for a scan that tells nothing. `to_shared` places the steady frame by the pose."""
        if not scan.is_sound:
            text = f"its lidar's scans on {self._topic} hold no measurement"
            self.problem = Problem("blind_lidar", text, "check its driver")
            return None
        lidar = sweep.middle.then(Place(mount.place, 0.0))
        returns = returns_of(scan, mount, self._radius, lidar.sees(self._earlier))
        self._earlier, posed = lidar.carry(returns.candidates), to_shared.then(lidar)
        guess = (self.to_map(now) or to_shared).then(lidar).point - posed.point
        view = self._map.view(*posed, guess) if self._map else None
        points = returns.points
        if len(points) <= _STRAYS and self._should_see_more(returns, view, posed, peers):
            text = f"its lidar on {self._topic} sees nothing, where there is something to see"
            self.problem = Problem("blind_lidar", text, "uncover it, and check that it spins")
            return None
        near = np.abs(points) < _SURELY_SEEN * returns.range_max
        self._was_full = bool(near.sum() > _FULL * returns.in_view.sum())
        small = small_things(points, self._widest)
        fixed = np.delete(points, np.concatenate([np.zeros(0, np.intp), *small]))
        is_sharp, fit = sweep.turn < _SHARP, None
        is_mapped = is_at_a_wall = np.zeros(len(points), dtype=bool)
        if view and is_sharp:
            fit = view.fit(fixed)
            self._weigh(now, fit, sweep, to_shared)
        if view:
            is_mapped, is_at_a_wall = view.explains(points, fit, sweep.turn)
        self.scans, self.problem = self.scans + 1, self._misfit
        return Look(returns, lidar, is_sharp, is_mapped, is_at_a_wall, small, fixed)

    def _should_see_more(
        self, returns: Returns, view: MapView | None, lidar: Place, peers: Sequence[Peer]
    ) -> bool:
        walls = view.surfaces.ranges if view else np.full(SECTORS, np.inf)
        in_range = (walls > returns.range_min) & (walls < _SURELY_SEEN * returns.range_max)
        twins = lidar.sees(np.array([peer.point for peer in peers if peer.robot in self._twins]))
        is_near = np.abs(twins) < min(_TWIN_RANGE, _SURELY_SEEN * returns.range_max)
        is_fine = returns.in_view.sum() > SECTORS / 3  # a few beams may all pass a robot
        should_see_a_twin = is_fine and (is_near & returns.in_view[sector_of(twins)]).any()
        return bool(
            self._was_full
            or np.count_nonzero(in_range & returns.in_view) >= _EXPECTED
            or (should_see_a_twin and not len(returns.points))
        )

    def _weigh(self, now: float, fit: Fit | None, sweep: Sweep, to_shared: Place) -> None:
        self._fitted = misfit = None
        if fit:
            velocity = sweep.velocity * cmath.exp(1j * to_shared.yaw)
            shift = _beyond_timing(fit.alignment.shift, velocity)
            misfit = self._misfit_of(fit.alignment._replace(shift=shift))
            if not misfit or (fit.is_sure and misfit.kind == "pose_off_map"):
                self._fitted = now, to_shared._replace(point=to_shared.point + shift)
            self.is_sure, misfit = fit.is_sure, misfit if fit.is_sure else None
        self._against = self._against + 1 if bool(misfit) != bool(self._misfit) else 0
        if self._against >= _VERDICTS:
            self._misfit, self._against = misfit, 0

    def _misfit_of(self, alignment: Alignment) -> Problem | None:
        if alignment.mirrored:
            text = "its scans fit the room only when mirrored, so its lidar may be upside down"
            return Problem("lidar_mount", text, "publish how it hangs on tf_static")
        turn = math.remainder(alignment.turn, math.tau)
        if abs(turn) > _GREATEST_TURN + self.unshown_turn:
            text = (
                f"its scans fit the room only when turned by {math.degrees(turn):.0f}°, so its "
                "lidar is turned or its heading is wrong"
            )
            return Problem("lidar_mount", text, "check `scan_mount`, and its localiser")
        if (shift := abs(alignment.shift)) > self._greatest_shift:
            text = f"its scans fit the room only {shift:.1f} m from its pose"
            return Problem("pose_off_map", text, "check its localiser or tracker, and the room")
        return None


def _beyond_timing(shift: complex, velocity: complex) -> complex:
    """The part of a shift that a difference in the ages of a scan and a pose cannot explain."""
    if not velocity:
        return shift
    seconds = (shift / velocity).real
    return shift - velocity * min(max(seconds, -_OUT_OF_STEP), _OUT_OF_STEP)
