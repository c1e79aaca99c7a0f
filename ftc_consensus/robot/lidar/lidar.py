"""One robot's lidar: from its scans to the points that the safety kernel keeps it off.

Every point counts, whatever the map says. What a point is taken for only decides how politely the
robot treats it: it waits before a person, slides along a wall, and leaves a robot to the traffic.
"""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...background import BackgroundTask
from ...fleet.status import Cause, Code
from ...geometry.frames import Pose
from ...safety.scans import Kind, ScanPoints, sensing_range
from ...scenario.model import Scenario
from .course_check import CourseCheck
from .detours import Detours, Things
from .mounts import Mounts
from .placing import Place, Track
from .scan import Scan
from .scan_check import Look, Peer, ScanCheck

SCAN_TIMEOUT = 0.45  # s, which lets a lidar at 5 Hz lose a scan
_STANDOFF = 0.15  # m from its edge, at which it stops before something unknown
_MARGIN, _WALL_MARGIN = 0.03, 0.015  # m that its edge keeps from whatever it passes; from a wall
_BEYOND_BLIND = 0.01, 0.05  # m that the margin and the standoff reach past where the lidar is blind
_MISPLACED_PEER = 0.3  # m from where a robot was heard, within which a small thing is taken for it
_ON_A_PEER = 0.05  # m
_CELL = 0.01  # m between the remembered points of a wall
_REMEMBERED = 0.3  # s, since a lidar misses dark or thin things now and then
_SHOWN_WITHIN = 0.9  # s in which a pose shows a command, at any lag that allows full speed
_MAP_ERROR, _ERROR_MEMORY = 0.02, 2.0  # m of misfit that any map has; s for which more is kept


class _Points(NamedTuple):
    """One scan's near points, in the steady frame."""

    time: float
    points: np.ndarray
    clearance: np.ndarray
    kind: np.ndarray

    def only(self, which: np.ndarray) -> "_Points":
        return _Points(self.time, self.points[which], self.clearance[which], self.kind[which])


class Lidar:
    """Give it each pose and each scan. Its `detours` use `task` to make roadmaps."""

    def __init__(self, scenario: Scenario, robot: int, task: BackgroundTask) -> None:
        robots = scenario.robots
        self.topic, self.mounts = scenario.topic(robot, "scan"), Mounts(scenario, robot)
        self.detours = Detours(scenario, robot, task)
        self._radius, self._radii = float(robots.radius[robot]), robots.radius
        # How far each robot's body reaches from the middle of its lidar.
        self._reaches = robots.radius + np.hypot(*robots.scan_mount.T[:2])
        self._widest_reach = float(np.delete(self._reaches, robot).max())
        self._limits = float(scenario.top_speeds[robot]), float(robots.max_acceleration[robot])
        self._track, self._check, self._course = Track(), ScanCheck(scenario, robot), CourseCheck()
        self._mount = self.mounts.of("")
        self._position = 0j  # in the steady frame
        self._heard_at, self._has_seen_anything = -math.inf, False
        self._is_on_detour = False
        self._standoff, self._skew = _STANDOFF, 0.0
        self._recent: deque[_Points] = deque()
        self._too_near = _Points(0.0, np.zeros(0, complex), np.zeros(0), np.zeros(0, int))
        # From its pose to where its scans put it among the walls, if they fit those.
        self.map_shift: complex | None = None
        self._errors: deque[tuple[float, float]] = deque()
        self._turns: deque[tuple[float, float]] = deque()  # when each turn rate was commanded

    def on_pose(self, now: float, pose: Pose, steady: Pose) -> None:
        """Take a pose that is believed, and the same in the steady frame."""
        self._track.add(now, pose, steady)
        self._position = Place.of(steady).point
        self.map_shift = self._shift(now)
        if self.map_shift is not None and self._check.is_sure:
            self._errors.append((now, abs(self.map_shift)))
        while self._errors and self._errors[0][0] < now - _ERROR_MEMORY:
            self._errors.popleft()

    def on_command(self, now: float, turn_rate: float) -> None:
        """A scan may show a turn sooner than the pose does, which is no sign of a wrong mount."""
        self._turns.append((now, abs(turn_rate)))
        while self._turns[0][0] < now - _SHOWN_WITHIN:
            self._turns.popleft()

    def on_scan(self, now: float, scan: Scan, peers: Sequence[Peer]) -> None:
        """A scan that comes before any pose is of no use."""
        if not (sweep := self._track.sweep(now, scan.sweep)):
            return
        mount, to_shared = self.mounts.of(scan.frame), self._track.to_shared
        if mount != self._mount:  # tf may tell of it late
            self._mount, self._course = mount, CourseCheck()
        spans = pairwise(self._turns)
        self._check.unshown_turn = sum(rate * (end - start) for (start, rate), (end, _) in spans)
        if not (look := self._check.look(now, scan, mount, sweep, to_shared, peers)):
            return
        self._heard_at, self._skew = now, sweep.turn / 2
        self._has_seen_anything |= len(look.returns.points) > 0
        if look.is_sharp:
            self._course.observe(look.lidar, look.fixed)
        blind = max(scan.range_min, 0.0) + abs(mount.place) - self._radius
        self._standoff = max(_STANDOFF, blind + _BEYOND_BLIND[1])
        self._remember_too_near(look.lidar.point, scan.range_min)
        self._keep(now, look, max(_MARGIN, blind + _BEYOND_BLIND[0]), peers)

    def on_start(self) -> None:
        """`ftc start` lets a robot that drove askew try again."""
        if self._course.refutation:
            self._course = CourseCheck()

    def fault(self, now: float) -> Cause | None:
        """Why the robot must not drive by this lidar, if it must not."""
        problem, is_silent = self._check.problem, now - self._heard_at > SCAN_TIMEOUT
        if problem and (is_silent or problem.kind != "blind_lidar"):
            code = Code.LIDAR_FAILED if problem.kind == "blind_lidar" else Code.SCAN_MISFIT
            return Cause(code, f"{problem.text}: {problem.fix}")
        if is_silent or not self._check.has_a_verdict:
            return Cause(Code.LIDAR_FAILED, f"no scan from its lidar on {self.topic}")
        if shown := self._course.refutation:
            return Cause(Code.SCAN_MISFIT, f"its scans show it {shown}. `ftc start` tries again")
        return None

    def warning(self, now: float) -> Cause | None:
        """What stops the robot, or else that nothing shows its lidar to work."""
        if self._has_seen_anything:
            return self.detours.warning(now)
        return Cause(Code.LIDAR_UNPROVEN, "its lidar has seen nothing yet, so it may not work")

    @property
    def pose_error(self) -> float | None:
        """By how much the scans have lately shown the pose to be off, if they are sure of it."""
        return max(max(e for _, e in self._errors) - _MAP_ERROR, 0.0) if self._errors else None

    def update(self, now: float, is_stopped: bool, is_on_detour: bool) -> None:
        """At each tick, with whether what it sees stops the robot, and whether there is a way."""
        self._is_on_detour = is_on_detour
        to_map = self._check.to_map(now) or self._track.to_shared
        self.detours.update(now, is_stopped, to_map, to_map.then(Place(self._position, 0.0)).point)

    def seen(self) -> ScanPoints:
        """The latest points, those too near to be measured, and recent ones of unknown things."""
        *earlier, latest = self._recent
        every = [
            latest,
            self._too_near,
            *(each.only(each.kind == Kind.UNKNOWN) for each in earlier),
        ]
        return ScanPoints(
            _as_rows(self._track.to_shared.carry(np.concatenate([each.points for each in every]))),
            np.concatenate([each.clearance for each in every]),
            np.concatenate([each.kind for each in every]),
            self._standoff,
            askew=self._skew,
            is_in_doubt=self._course.is_in_doubt,
            map_shift=None if self.map_shift is None else _as_rows(np.array([self.map_shift])),
        )

    def _shift(self, now: float) -> complex | None:
        if not (to_map := self._check.to_map(now)):
            return None
        here = Place(self._position, 0.0)
        return to_map.then(here).point - self._track.to_shared.then(here).point

    def _remember_too_near(self, lidar: complex, range_min: float) -> None:
        """A wall is still there when the lidar has come too near to measure it."""
        known = [self._too_near, *list(self._recent)[-1:]]
        both = _Points(0.0, *map(np.concatenate, zip(*(each[1:] for each in known), strict=True)))
        both = both.only((both.kind == Kind.FIXED) & (np.abs(both.points - lidar) < range_min))
        self._too_near = both.only(np.unique(np.round(both.points / _CELL), return_index=True)[1])

    def _keep(self, now: float, look: Look, margin: float, peers: Sequence[Peer]) -> None:
        points = look.lidar.carry(look.returns.points)
        is_peer, hidden = self._peers_among(self._track.to_shared.carry(points), look, peers)
        is_wall = look.is_at_a_wall & ~is_peer & (hidden == 0)
        clearance = self._radius + np.where(is_wall, _WALL_MARGIN, margin + hidden)
        is_avoided = self.detours.avoids(points)
        is_fixed = look.is_at_a_wall | (is_avoided & self._is_on_detour)
        kind = np.select([is_peer, is_fixed], [Kind.ROBOT, Kind.FIXED], Kind.UNKNOWN)
        reach = sensing_range(*self._limits, self._standoff)
        near = np.abs(points - self._position) - clearance < reach
        while self._recent and now - self._recent[0].time > _REMEMBERED:
            self._recent.popleft()
        self._recent.append(_Points(now, points[near], clearance[near], kind[near]))
        if look.is_sharp:
            things = Things(points, clearance, np.full(len(points), now), is_avoided)
            self.detours.observe(look.lidar, look.returns, things.only(~(look.is_mapped | is_peer)))

    def _peers_among(
        self, points: np.ndarray, look: Look, peers: Sequence[Peer]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Whether each point is on another robot, and how much of a body may be hidden round it.

        A lidar may see no more of a robot than its head. So any small thing that is on no map
        stands for a whole body, even if no robot is heard to be there.
        """
        is_peer, hidden = np.zeros(len(points), dtype=bool), np.zeros(len(points))
        ends = np.array([points[run[[0, -1]]] for run in look.small]).reshape(-1, 2)
        reaches = [self._widest_reach * (look.is_mapped[run].mean() < 0.5) for run in look.small]
        for robot, point, spread in peers:
            is_on_it = np.abs(points - point) < self._radii[robot] + spread + _ON_A_PEER
            is_peer |= is_on_it & ~look.is_mapped
            gaps = np.abs(ends.mean(axis=1) - point)
            if gaps.min(initial=np.inf) < _MISPLACED_PEER + spread:
                nearest = int(gaps.argmin())
                is_peer[look.small[nearest]], reaches[nearest] = True, self._reaches[robot]
        for run, (first, last), reach in zip(look.small, ends.tolist(), reaches, strict=True):
            hidden[run] = max(reach - abs(first - last) / 2, 0.0)
        return is_peer, hidden


def _as_rows(points: np.ndarray) -> np.ndarray:
    return np.array([points.real, points.imag])
