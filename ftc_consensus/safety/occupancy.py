"""Containment: where each robot's body may be, given its poses and its commands.

Either the pose is right, and the body is where that predicts. Or the pose has stopped following the
body, which is then where the commands have taken it since a pose last confirmed them. The occupancy
set is a capsule round both places. The robot's `pose_error` is a part of its radius.
"""

import math
from typing import NamedTuple

import numpy as np

from ..geometry.vectors import anyone, dot, length, wrapped
from .bodies import Bodies

UNLOCALISED = 1e9  # m: the bound of a robot whose pose may not be its own at all
GREATEST_GAIN = 1.15  # what wrong wheel sizes may make of a command
USUAL_LAG = 0.9  # s that any base is allowed, from a command to seeing it in the pose
SPARE_LAG = 0.3  # s more than a longer lag that is known
GREATEST_LAG = 2.4  # s that is ever allowed for
_KNOT = 0.1  # s between the odometer readings that are kept
_ANY_DIRECTION = 2.0  # the length between two unit vectors, at most


class Poses(NamedTuple):
    """As measured, and as predicted for the moment at which the next command takes effect."""

    measured: np.ndarray  # (dimensions, robots)
    measured_heading: np.ndarray
    predicted: np.ndarray
    predicted_heading: np.ndarray


class Evidence(NamedTuple):
    """What a real robot's latest pose shows of its commands."""

    position: bool  # it is confirmed: the pose follows the body
    heading: bool  # likewise
    dead_band: float  # m/s: its base seems to ignore commands that are slower than this
    resolution: float  # m: the shortest move that stands out of the noise
    error: float = 0.0  # m by which it has lately been seen to be wrong, beyond `pose_error`


NO_EVIDENCE = Evidence(position=False, heading=False, dead_band=0.0, resolution=math.inf)


class Overhang(NamedTuple):
    """How far each robot's occupancy set reaches beyond its body at the predicted pose."""

    offset: np.ndarray  # (dimensions, robots), to the capsule's other end
    spread: np.ndarray  # m, in every direction
    askew: np.ndarray  # rad by which its heading may be off

    def along(self, owner: np.ndarray, normal: np.ndarray) -> np.ndarray:
        """In m, toward each of the `owner`s' obstacles. `normal` is (dimensions, pairs)."""
        ahead = dot(normal, self.offset.take(owner, axis=1))
        return np.maximum(ahead, 0.0) + self.spread[owner]


class Unseen(NamedTuple):
    """Commanded travel that no pose has shown yet, in m."""

    in_flight: np.ndarray  # so recent that the lag may explain that
    overall: np.ndarray


class Occupancy:
    """Each tick: `weigh` any evidence, `locate` the set, and `record` the command.

    Until it is first given evidence, it takes every pose to confirm the commands.
    """

    def __init__(self, bodies: Bodies, step: float) -> None:
        self._bodies, self._step = bodies, step
        self._odometer = _Odometer(len(bodies.radius), step)
        self._lag = bodies.lag
        self._evidence: Evidence | None = None
        self._none, self._nowhere = np.zeros(len(bodies.radius)), np.zeros(bodies.offset.shape)
        # The pose as first predicted after it was last confirmed.
        self._position: np.ndarray | None = None
        self._heading: np.ndarray | None = None
        # The commands since then.
        self._driven, self._turned = self._nowhere, self._none
        # What a heading that may be wrong adds.
        self._spread = self._askew = self._none
        self.unconfirmed_travel = 0.0  # the most of any robot, in m

    @property
    def error(self) -> float:
        """By how much the set is wider all round, because the pose has been seen to be wrong."""
        return self._evidence.error if self._evidence else 0.0

    def weigh(self, evidence: Evidence) -> None:
        """Shrink the set by what the pose confirms."""
        self._evidence = evidence
        was_all_in_dead_band = evidence.dead_band and not self.unconfirmed_travel
        if evidence.position or was_all_in_dead_band:
            self._position = self._heading = None
            self._driven, self.unconfirmed_travel = self._nowhere, 0.0
            self._turned = self._spread = self._askew = self._none
            self._odometer.mark()
        elif evidence.heading:  # it has not strayed from the line that its heading showed
            self._heading, self._turned, self._spread = None, self._none, self._none
            self._measure()

    def widen(self, bound: float) -> None:
        """Take on what the fleet remembers of this robot from before its restart, in m.

        Its direction is lost, so it counts as spread, which a heading that follows a turn clears.
        """
        self._spread = self._spread + bound
        self._measure()

    def locate(self, poses: Poses, lag: np.ndarray) -> Overhang | None:
        """The set as seen from these poses. None if it is only the body at the predicted pose."""
        self._lag = lag
        if not self._evidence:
            return None
        if self._heading is None:
            self._heading = poses.predicted_heading
        if self._position is None:
            self._position = poses.predicted
            if not self.unconfirmed_travel:
                return None
        unshown_turn = self._heading + self._turned - poses.predicted_heading
        self._askew = np.minimum(np.abs(wrapped(unshown_turn)), _ANY_DIRECTION)
        offset = self._position + GREATEST_GAIN * self._driven - poses.predicted
        return Overhang(offset, self._spread, self._askew)

    def record(self, velocity: np.ndarray, turn_rate: np.ndarray) -> None:
        """One tick's command."""
        speed = length(velocity)
        self._odometer.add(speed * self._step)
        if self._evidence:
            self._turned = self._turned + turn_rate * self._step
            self._drive(velocity, speed, self._step)

    def coast(self, velocity: np.ndarray, seconds: np.ndarray) -> None:
        """Travel that no tick has recorded."""
        if self._evidence:
            self._drive(velocity, length(velocity), seconds)

    def unseen_travel(self, poses: Poses) -> Unseen:
        """How far each robot may be from its predicted pose, if its direction is not known."""
        in_flight = self._odometer.within(self._allowed_lag())
        travel = np.maximum(in_flight, self.radius()) if self.unconfirmed_travel else in_flight
        # The prediction leads the way that the robot was told, which may be the wrong one.
        return Unseen(in_flight, travel + length(poses.predicted - poses.measured))

    def radius(self) -> np.ndarray:
        """Of a disc round the last confirmed pose that holds the body's centre, in m."""
        in_flight = self._odometer.within_of_mark(self._allowed_lag())
        return self.error + in_flight + GREATEST_GAIN * length(self._driven) + self._spread

    def _drive(self, velocity: np.ndarray, speed: np.ndarray, seconds: np.ndarray | float) -> None:
        """A robot that leans against a disturbance, or creeps in its dead-band, goes nowhere."""
        assert self._evidence
        if not anyone(counts := speed > self._evidence.dead_band):
            return
        travel = np.maximum(speed - self._bodies.drift_bound, 0.0) * counts * seconds
        self._driven = self._driven + velocity * (travel / (speed + 1e-300))
        self._spread = self._spread + travel * self._askew
        self._measure()

    def _measure(self) -> None:
        travel = GREATEST_GAIN * length(self._driven) + self._spread
        self.unconfirmed_travel = max(travel.tolist())

    def _allowed_lag(self) -> np.ndarray:
        return np.minimum(np.maximum(self._lag + SPARE_LAG, USUAL_LAG), GREATEST_LAG)


class _Odometer:
    """The length of each robot's commanded path, with its recent readings."""

    def __init__(self, robots: int, step: float) -> None:
        self._stride = max(1, round(_KNOT / step))
        self._interval, self._ticks = self._stride * step, 0
        self._total, self._robots = np.zeros(robots), np.arange(robots)
        depth = math.ceil(GREATEST_LAG / self._interval) + 1
        self._readings = (self._total,) * depth  # the newest first
        self.mark()

    def add(self, travel: np.ndarray) -> None:
        self._total, self._ticks = self._total + travel, self._ticks + 1
        if self._ticks % self._stride == 0:
            self._readings = (self._total, *self._readings[:-1])

    def mark(self) -> None:
        self._marked = self._total, self._readings

    def within(self, seconds: np.ndarray) -> np.ndarray:
        """The travel of at least the last `seconds`."""
        return self._travel(self._total, self._readings, seconds)

    def within_of_mark(self, seconds: np.ndarray) -> np.ndarray:
        """`within`, as it was at the last `mark`."""
        return self._travel(*self._marked, seconds)

    def _travel(
        self, total: np.ndarray, readings: tuple[np.ndarray, ...], seconds: np.ndarray
    ) -> np.ndarray:
        back = np.ceil(seconds / self._interval - 1e-9).astype(np.intp)
        return total - np.array(readings[: back.max() + 1])[back, self._robots]
