"""Keeping clear of other robots: the speed limit that makes any detour safe.

Each robot has a stretch of floor on which it could stop, braking straight. No two stretches may
meet, so while it reacts, a robot may use only half of the floor that is left between its own and
another's. The limit only ever slows, so it can always be obeyed. docs/traffic.md lists what it
assumes.
"""

from typing import NamedTuple

import numpy as np

from ..consensus.sampling import Sampling
from ..geometry.vectors import clipped, dot, indices, length
from .bodies import Bodies, Sightings
from .identification.predictor import Predictor
from .walls import stopping_speed

MARGIN = 1.1  # the least distance between centres, over the sum of the radii
ADRIFT = 0.7  # s for which a turning robot cannot fight a disturbance
_BASE_LAG = 0.1  # s that a base may take to act on a command
_SIGHT_LAG = 0.5  # s of learnt lag that the range of sight allows for
_UNSEEN, _LEAST_UNSEEN = 0.7, 0.2  # of its lag, that a nimble robot adds to its reaction; in a lane
_LOST = 0.5  # s by which a pose is overdue when its robot could be anywhere around it
_LEAVING = 0.2  # of its top speed, at which another robot is surely driving away
_SWERVE = 0.3  # how far off course a robot may be, over the way it has driven since it was heard


def usual_age(step: float, max_delay: float) -> float:
    """The age that a pose may reach on a working link: the delay and a few losses."""
    return max_delay + 5 * step + 0.05


def braking_range(step: float, max_delay: float, speed: np.ndarray, braking: np.ndarray) -> float:
    """The room beyond which no robot of this fleet slows for another that it hears as usual."""
    reaction = usual_age(step, max_delay) + 2 * step + _BASE_LAG + _SIGHT_LAG
    stopping = speed * reaction + speed * speed / (2 * braking)
    return float(3 * stopping.max() + speed.max() * _LOST)


def following_speed(
    room: np.ndarray,
    cosine: np.ndarray,
    step: float,
    delay: float,
    lag: float,
    top: float,
    braking: float,
) -> np.ndarray:
    """The speed at which two robots can travel together before the one behind is slowed.

    `room` is what the margin leaves between them, and `cosine` is of their bearing from the way.
    """
    stale = (delay + step + lag) * (cosine + _SWERVE)
    reaction = 2 * step + _BASE_LAG + lag * min(max(top / braking, _LEAST_UNSEEN), 1.0)
    return stopping_speed(room, braking / (cosine + 1e-12), stale + reaction * cosine)


class _Gaps(NamedTuple):
    """From each robot to the stretch of floor on which another could stop."""

    nearest: np.ndarray  # (dimensions, pairs)
    distance: np.ndarray
    room: np.ndarray  # what is left of the distance after the radii and all doubt
    lost: np.ndarray  # the other has been silent for so long that it could be right here


class Surroundings:
    """The robots in sight at one tick, pair by pair, and the speeds that they allow."""

    def __init__(
        self,
        position: np.ndarray,
        seen: Sightings,
        bodies: Bodies,
        sampling: Sampling,
        drift: np.ndarray | None,
        to_go: np.ndarray,
        base: Predictor,
        in_lane: np.ndarray | None = None,
    ) -> None:
        """`position` is predicted, so beside it the others' poses are older by the owner's lag.

        `in_lane` are the robots that travel in shape.
        """
        owner = self.owner = seen.owner
        heard = np.minimum(seen.age, usual_age(sampling.step, sampling.max_delay))
        lag = base.lag[owner]
        age = heard + lag
        as_heard = seen.position - position.take(owner, axis=1)
        self.seen, self._robots = seen, len(to_go)
        self.toward = as_heard + seen.velocity * age
        self.contact = bodies.radius[owner] + seen.radius
        if base.off_axle:  # the others' tracked points may be as far off, and are heard as they are
            self.contact += np.minimum(length(base.mount), to_go / 2)[owner]
        self.slack = 0.0 if drift is None else ADRIFT * sampling.d
        gaps = _gaps(as_heard, seen, age, seen.age - heard, self.contact)
        self.lost = gaps.lost
        # The slack fades near the target, or a tight formation could not close.
        slack = 0.0 if drift is None else np.minimum(self.slack, to_go[owner] / 4)
        room = gaps.room - slack
        top, braking = bodies.max_speed[owner], bodies.max_acceleration[owner]
        # Meanwhile the other may have sped up unseen, which matters for as long as that takes.
        least = _UNSEEN if in_lane is None else np.where(in_lane[owner], _LEAST_UNSEEN, _UNSEEN)
        unseen = lag * clipped(top / braking, least, 1.0)
        unseen = np.maximum(unseen, base.lag_doubt()[owner])
        reaction = heard + (2 * sampling.step + _BASE_LAG) + unseen
        # One that drives away must stop before it can come back, so it needs no half of the floor.
        leaving = dot(seen.velocity, gaps.nearest) > _LEAVING * seen.max_speed * gaps.distance
        # In a lane, it also counts as no nearer than it was heard, however long ago that was.
        if in_lane is not None:
            reaction = reaction - heard * (leaving & in_lane[owner])
        needed = top * (2 * reaction + top / (2 * braking))
        tight = indices(room < needed + 2 * self.slack)
        self.is_tight = bool(len(tight))  # if not, every speed is allowed
        if self.is_tight:
            self._limit_speeds(tight, gaps, room, braking, reaction, leaving)
            self._askew = base.heading_doubt()[self._owner]
        if self.is_tight and drift is not None:
            self._allow_for_drift(drift, (gaps.room < slack / 2)[tight], sampling.d)

    def _limit_speeds(
        self,
        tight: np.ndarray,
        gaps: _Gaps,
        room: np.ndarray,
        braking: np.ndarray,
        reaction: np.ndarray,
        leaving: np.ndarray,
    ) -> None:
        """Keep what `allowance` needs, for the pairs that have no room for full speed."""
        distance, self._room = gaps.distance[tight], np.maximum(room[tight], 0.0)
        self._owner, self._heard = self.owner[tight], ~gaps.lost[tight]
        self._braking, self._reaction = braking[tight], (reaction * (2 - leaving))[tight]
        self._passing = _passing_speed(distance, self._room, self.contact[tight], reaction[tight])
        self._normal = gaps.nearest.take(tight, axis=1) / distance
        self._carried = self._fleeing = np.zeros(len(tight))

    def _allow_for_drift(self, drift: np.ndarray, too_close: np.ndarray, d: float) -> None:
        """Note how fast the drift carries each robot toward the other, and who must back away."""
        self._carried = self._closing(drift)
        self._fleeing = too_close & (self._carried > d / 4) & self._heard

    def escape(self) -> np.ndarray:
        """A velocity away from whomever a disturbance is carrying each robot into; mostly zero."""
        away = np.zeros((self._robots, len(self.toward)))
        if self.is_tight:
            np.add.at(away, self._owner, (-2 * self._normal * self._carried * self._fleeing).T)
        return away.T

    def allowance(self, velocity: np.ndarray) -> np.ndarray:
        """The share of `velocity`, up to 1, at which each robot may drive."""
        share = np.ones(velocity.shape[1])
        if not self.is_tight:
            return share
        speed, toward = length(velocity)[self._owner] + 1e-12, self._closing(velocity)
        closing = clipped(toward + self._askew * speed, 1e-12, speed)
        # Braking along its way, a robot loses closing speed c only at a = its limit × c / speed.
        allowed = stopping_speed(self._room, self._braking * closing / speed, self._reaction)
        allowed = np.maximum(allowed - self._carried, 0.0) + 1e-12
        sideways = np.sqrt(np.maximum(speed * speed - toward * toward, 1e-24))
        shares = np.minimum(allowed / closing, self._passing / sideways) * self._heard
        if len(over := indices(shares < 1)):
            np.minimum.at(share, self._owner[over], shares[over])
        return share

    def _closing(self, velocity: np.ndarray) -> np.ndarray:
        return dot(self._normal, velocity.take(self._owner, axis=1))


def _gaps(
    as_heard: np.ndarray, seen: Sightings, age: np.ndarray, overdue: np.ndarray, contact: np.ndarray
) -> _Gaps:
    """`age` is the usual part of each pose's age. While `overdue`, its robot is at top speed."""
    speed = length(seen.velocity) + 1e-12
    nearest = _nearest_on_braking_path(as_heard, seen, speed, age)
    distance = length(nearest) + 1e-12
    room = distance - MARGIN * contact - seen.max_speed * overdue
    lost = (overdue > _LOST) & (room < 0)
    return _Gaps(nearest, distance, room - _swerve(seen, speed, age), lost)


def _nearest_on_braking_path(
    as_heard: np.ndarray, seen: Sightings, speed: np.ndarray, age: np.ndarray
) -> np.ndarray:
    """The nearest point between where the other was heard and where it could stop."""
    longest = age + speed / (2 * seen.max_acceleration)
    when = -dot(as_heard, seen.velocity) / (speed * speed)
    return as_heard + seen.velocity * np.maximum(np.minimum(when, longest), 0.0)


def _swerve(seen: Sightings, speed: np.ndarray, age: np.ndarray) -> np.ndarray:
    """How far off its course a robot that was moving may be by now."""
    return _SWERVE * np.minimum(speed, seen.max_acceleration * (age + 1e-12)) * age


def _passing_speed(
    distance: np.ndarray, room: np.ndarray, contact: np.ndarray, reaction: np.ndarray
) -> np.ndarray:
    """The fastest that a robot may drive past another.

    Two who set off side by side, each round where the other was, meet in a curve: after driving d
    they are about d² / (their distance) nearer.
    """
    spare = room + (MARGIN - 1) / 2 * contact
    return np.sqrt(distance * spare) / reaction
