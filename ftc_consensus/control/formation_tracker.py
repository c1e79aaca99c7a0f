"""Travelling in shape: the robots agree on their progress along a course, and keep to their lanes.

Progress is in seconds of the timetable. What a robot allows grows by a second each second, unless
it has fallen behind its place, and never outgrows what a neighbour allows. So time that one robot
loses is lost to all. docs/explanations/driving.md gives the rules.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ..consensus.agreement import Agreement
from ..consensus.sampling import Sampling
from ..geometry.floor import Floor
from ..geometry.vectors import anyone, clipped, dot, length
from ..safety.bodies import Bodies
from .courses import USUAL_SPEED, Course, Courses
from .identification.predictor import Predictor

_BEHIND = 0.12  # s of driving by which a robot may be behind its place before the fleet slows
_HALTING = 2.4  # times that way, at which the fleet stands
_ASTRAY = 0.432  # s of driving beyond that, at which the robot leaves its lane
GRACE = 0.3  # s of silence that count as lost messages
_RETURN = 3.0  # response times of driving, over which a steered robot returns to its lane
_AIMING = 1e-4  # m/s: enough to give a robot that is to stand its direction
_STANDING = 0.02  # of the full pace
_LANE_STRIDE = 0.05  # m between the points at which a lane is tried
_TRIED, _JUST_AHEAD, _WELL_BEYOND = 120, 12, 5  # strides
_STUCK = 0.3  # of the full pace, below which a robot tells the whole fleet to wait


class Guide(Protocol):
    """Leads a formation along a way that is not known beforehand, in place of `Courses`."""

    duration: np.ndarray

    def at(self, progress: np.ndarray, offset: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The shift and the velocity of each place at each `progress`. See `Courses.at`."""


class Lanes(NamedTuple):
    """What travelling in shape asks of each robot at one tick. A lane is the path of its place."""

    kept: np.ndarray  # who travels in shape. The others make for their places as in a gathering.
    under_way: np.ndarray  # those of them who are not waiting for the fleet
    gap: np.ndarray
    velocity: np.ndarray  # of the place
    wanted: np.ndarray


class FormationTracker:
    """Moves each robot's target along its fleet's course, at the progress that all agree on."""

    def __init__(self, sampling: Sampling, bodies: Bodies, agreement: Agreement) -> None:
        self._step, self._bodies, self._agreement = sampling.step, bodies, agreement
        self._guide: Guide = Courses(*bodies.offset.shape[::-1])
        speed = np.where(np.isfinite(bodies.max_speed), bodies.max_speed, USUAL_SPEED)
        self._slack = np.maximum(_BEHIND * speed, bodies.tolerance / 2)
        self._straying = _ASTRAY * speed
        self._return_way = _RETURN * speed * bodies.response
        # The pace eases off over this time, which is as quickly as the robot can brake.
        self._easing = np.maximum(2 * sampling.step, 0.75 * speed / bodies.max_acceleration)
        self.progress = np.zeros(len(speed))
        self.limit = np.inf  # on all progress, by a robot that is known to be held up
        self._stride = _LANE_STRIDE / speed
        self._rejoins_at = 0.0  # the progress until which one robot's lane is blocked
        self._is_in_lane = False  # as of the last step, for that one robot
        self.astray, self.holds_up = np.zeros((2, len(speed)), dtype=bool)

    @property
    def finished(self) -> np.ndarray:
        """Whether each robot's progress has reached the end of its course."""
        return self.progress >= self._guide.duration

    def begin(self, rows: slice, guide: Course | Guide) -> None:
        """Put the robots `rows` at the start of a timetable, or of a way that a guide gives."""
        if isinstance(guide, Course):
            assert isinstance(self._guide, Courses)
            self._guide.assign(rows, guide)
        else:
            self._guide = guide
        self.progress[rows] = self.astray[rows] = self._rejoins_at = 0

    def resume(self, progress: float) -> None:
        """Join a fleet that is on its way."""
        self.progress[:] = self._agreement.progress[:] = progress

    def displacement(self) -> np.ndarray:
        """Each robot's place, from where it will end."""
        return self._guide.at(self.progress[None], self._bodies.offset)[0][:, 0]

    def idle(self) -> None:
        """A tick on which the robots stand, so that they set off gently afterwards."""
        agreement = self._agreement
        self.holds_up = ~self.finished
        at_rest = np.minimum(agreement.progress, self.progress - self._easing)
        agreement.progress = np.where(self.holds_up, at_rest, agreement.progress + self._step)

    def skip_blocked_lane(self, end: np.ndarray, floor: Floor, is_obstructed: bool) -> None:
        """If one robot's lane to `end` is about to leave the floor, it goes round and rejoins it.

        Meanwhile its place moves on without it, and the fleet waits for it only there. So does one
        that is obstructed on its way back to a lane that is free.
        """
        progress = self.progress + self._stride * np.arange(_TRIED)[:, None]
        places = end + self._guide.at(progress, self._bodies.offset)[0][:, :, 0]
        blocked = np.flatnonzero(~floor.holds(places.T))
        if is_obstructed and self._is_in_lane:
            blocked = np.union1d(blocked, [_WELL_BEYOND])
        if len(blocked) and blocked[0] < _JUST_AHEAD:
            last = blocked[np.argmax(np.diff(blocked, append=2 * _TRIED) > 2 * _WELL_BEYOND)]
            beyond = self.progress[0] + self._stride[0] * (last + _WELL_BEYOND)
            self._rejoins_at = max(self._rejoins_at, min(beyond, self._guide.duration[0]))

    def step(self, gap: np.ndarray, base: Predictor | None, scatter: float) -> Lanes | None:
        """`gap` is from each predicted position to the last place. None once the course is over.

        The fleet does not wait for a robot whose pose has only leapt by its usual `scatter`.
        """
        agreement, on_way = self._agreement, ~self.finished
        self.holds_up, self._is_in_lane = self.holds_up & on_way, False
        if not anyone(on_way):
            agreement.progress = agreement.progress + self._step
            return None
        pace = clipped(1 + (agreement.progress - self.progress) / self._easing, 0.0, 1.0)
        if self._rejoins_at > self.progress[0]:
            return self._going_round(gap, pace)
        lag = base.lag if base else np.zeros(len(pace))
        response = base.response if base else self._bodies.response
        # A late base is steered for where its place will be when the command takes effect.
        ahead = np.array([0 * lag, lag / 2, lag, lag + 2 * response]) * pace
        places, velocities = self._guide.at(self.progress + ahead, self._bodies.offset)
        velocities = velocities * on_way
        driving = self.progress + ahead[2] < self._guide.duration
        gap = gap + (places[:, 0] + velocities[:, 1] * ahead[2]) * driving
        course = velocities[:, 2] + velocities[:, 3]
        forward = course / (length(course) + 1e-300)
        behind, distance = dot(gap, forward), length(gap)
        limit = _HALTING * self._slack + self._straying * ~self.astray
        self.astray = on_way & (distance > limit + scatter)
        kept = driving & ~self.astray & forward.any(axis=0)
        self._is_in_lane = bool(kept[0])
        self._advance(pace, (behind - scatter) * kept)
        velocity = velocities[:, 2] * (pace * kept)
        wanted = self._wanted(velocity + gap / response, gap, forward, pace > _STANDING)
        return Lanes(kept, kept & (pace > _STANDING), gap, velocity, wanted)

    def _going_round(self, gap: np.ndarray, pace: np.ndarray) -> Lanes:
        place = self._guide.at(np.full((1, 1), self._rejoins_at), self._bodies.offset)[0][:, 0]
        nobody = self.astray = np.zeros(1, dtype=bool)
        self._advance(pace, 0 * pace)
        return Lanes(nobody, nobody, gap + place, 0 * gap, 0 * gap)

    def _wanted(
        self, wanted: np.ndarray, gap: np.ndarray, forward: np.ndarray, under_way: np.ndarray
    ) -> np.ndarray:
        """A steered robot keeps facing along its lane, and waits if it is ahead of its place."""
        steered, behind = self._bodies.differential, dot(gap, forward)
        aim = forward * (self._return_way - behind) + gap
        aim *= np.maximum(dot(wanted, forward), _AIMING) / (length(aim) + 1e-300)
        off = np.where(steered, behind, length(gap)) > self._slack / 2
        return np.where(steered, aim, wanted) * (under_way | off)

    def _advance(self, pace: np.ndarray, behind: np.ndarray) -> None:
        agreement = self._agreement
        own = clipped((_HALTING - behind / self._slack) / (_HALTING - 1), 0.0, 1.0) * ~self.astray
        allowed = agreement.progress + self._step * own
        theirs = agreement.least_progress(GRACE)
        # A robot that is stuck only ever nears a pace of zero, as its place slows down with it.
        stuck = own < np.where(self.holds_up, 2 * _STUCK, _STUCK)
        self.holds_up = (stuck | (agreement.silent_for() > 2 * GRACE)) & ~self.finished
        agreement.progress = np.minimum(np.minimum(allowed, theirs), self.limit)
        self.progress = self.progress + self._step * pace
