"""Separation from other robots.

Each robot has a stretch of floor on which it could stop, braking straight. No two stretches may
meet, so while it reacts, a robot may use only half of the floor that is left between its own and
another's.
"""

from typing import NamedTuple

import numpy as np

from ..consensus.sampling import Sampling
from ..geometry.vectors import clipped, dot, indices, length
from .bodies import Sightings
from .expiry import BASE_LAG, command_lifetime
from .separation import Gaps, Situation, least_for_each, stopping_speed

MARGIN = 1.1  # the least distance between centres, over the sum of the radii
_SHARE = 0.5  # of the room between two robots, that each may use
_ADRIFT = 0.7  # s for which a turning robot cannot fight a disturbance
_SIGHT_LAG = 0.5  # s of learnt lag that the range of sight allows for
_UNSEEN = 0.7  # of its lag, at least, that a robot adds to its reaction time
_UNSEEN_IN_LANE = 0.2  # the same, while it travels in shape
_LOST = 0.5  # s by which a pose is overdue when its robot could be anywhere around it
_LEAVING = 0.2  # of its top speed, at which another robot is surely driving away
_SWERVE = 0.3  # how far off course a robot may be, over the way it has driven since it was heard


def braking_range(step: float, max_delay: float, speed: np.ndarray, braking: np.ndarray) -> float:
    """The room beyond which no robot of this fleet slows for another that it hears as usual."""
    reaction = _reaction(_usual_age(step, max_delay), step, command_lifetime(step)) + _SIGHT_LAG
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
    unseen = lag * min(max(top / braking, _UNSEEN_IN_LANE), 1.0)
    reaction = _reaction(0.0, step, command_lifetime(step) - lag) + unseen
    return stopping_speed(room, braking / (cosine + 1e-12), stale + reaction * cosine)


class _Stretches(NamedTuple):
    """From each robot to the nearest point of the stretch on which another could stop."""

    normal: np.ndarray  # (dimensions, pairs)
    distance: np.ndarray
    room: np.ndarray  # what is left of the distance after the radii and all doubt
    lost: np.ndarray  # the other has been silent for so long that it could be right here


class RobotLimit:
    """The robots in sight at one tick, pair by pair, and the speeds that they allow.

    `toward` leads to where each probably is. `contact` is the distance at which the two touch, and
    `slack` what a disturbance calls for beyond that.
    """

    def __init__(
        self, here: Situation, seen: Sightings, sampling: Sampling, in_lane: np.ndarray | None
    ) -> None:
        """`in_lane` are the robots that travel in shape."""
        bodies, base, owner = here.bodies, here.base, seen.owner
        self.seen, self.owner, self._robots = seen, owner, len(here.to_go)
        heard = np.minimum(seen.age, _usual_age(sampling.step, sampling.max_delay))
        # The owner's position is predicted, so beside it the others' poses are older by its lag.
        age = heard + base.lag[owner]
        self._as_heard = seen.position - here.position.take(owner, axis=1)
        self.toward = self._as_heard + seen.velocity * age
        self.contact = bodies.radius[owner] + here.error + seen.radius
        if base.off_axle:  # the others' tracked points may be as far off, and are heard as they are
            self.contact += np.minimum(length(base.mount), here.to_go / 2)[owner]
        stretches = _stretches(self._as_heard, seen, age, seen.age - heard, self.contact)
        self.lost = stretches.lost
        room = here.room(owner, stretches.normal, stretches.room)
        self.slack = 0.0 if here.drift is None else _ADRIFT * sampling.d
        if self.slack:  # it fades near the target, or a tight formation could not close
            room = room - np.minimum(self.slack, here.to_go[owner] / 4)

        # One that drives away must stop before it can come back, so it needs no share of the floor.
        leaving = dot(seen.velocity, stretches.normal) > _LEAVING * seen.max_speed
        reaction = _reaction_times(here, owner, heard, leaving, sampling.step, in_lane)
        top, braking = bodies.max_speed[owner], bodies.max_acceleration[owner]
        needed = top * (reaction / _SHARE + top / (2 * braking))
        tight = indices(room < needed + 2 * self.slack)
        self.is_binding = bool(len(tight))
        if not self.is_binding:
            return
        room, reaction, owner = np.maximum(room[tight], 0.0), reaction[tight], owner[tight]
        shared = np.where(leaving[tight], reaction, reaction / _SHARE)
        normal = stretches.normal.take(tight, axis=1)
        self._gaps = Gaps(owner, normal, room, shared, braking[tight], here.askew()[owner])
        self._passing = _passing_speed(
            stretches.distance[tight], room, self.contact[tight], reaction
        )
        self._located = ~stretches.lost[tight]
        self._fleeing: np.ndarray | None = None
        if here.drift is not None:
            carried = self._gaps.toward(here.drift)
            self._gaps = self._gaps._replace(carried=carried)
            slack = np.minimum(self.slack, here.to_go[owner] / 4)
            too_close = stretches.room[tight] < slack / 2
            self._fleeing = carried * (too_close & (carried > sampling.d / 4) & self._located)

    def allowance(self, velocity: np.ndarray) -> np.ndarray:
        """The share of `velocity`, up to 1, at which each robot may drive."""
        if not self.is_binding:
            return np.ones(self._robots)
        gaps = self._gaps
        speed, toward = length(velocity)[gaps.owner] + 1e-12, gaps.toward(velocity)
        sideways = np.sqrt(np.maximum(speed * speed - toward * toward, 1e-24))
        shares = np.minimum(gaps.shares(toward, speed), self._passing / sideways)
        return least_for_each(gaps.owner, shares * self._located, self._robots, 1.0)

    def nearest_gap(self) -> np.ndarray:
        """From each robot's edge to that of the nearest other, as it was heard, in m."""
        gaps = length(self._as_heard) - self.contact
        return least_for_each(self.owner, gaps, self._robots, np.inf)

    def escape(self) -> np.ndarray:
        """A velocity away from whomever a disturbance is carrying each robot into; mostly zero."""
        away = np.zeros((self._robots, len(self.toward)))
        if self.is_binding and self._fleeing is not None:
            np.add.at(away, self._gaps.owner, (-2 * self._gaps.normal * self._fleeing).T)
        return away.T


def _usual_age(step: float, max_delay: float) -> float:
    """The age that a pose may reach on a working link: the delay and a few losses."""
    return max_delay + 5 * step + 0.05


def _reaction(age: np.ndarray | float, step: float, lifetime: np.ndarray | float) -> np.ndarray:
    """Until a base brakes: on news of the other robot, or else because its command has expired."""
    return np.maximum(age + 2 * step + BASE_LAG, lifetime)


def _reaction_times(
    here: Situation,
    owner: np.ndarray,
    age: np.ndarray,
    leaving: np.ndarray,
    step: float,
    in_lane: np.ndarray | None,
) -> np.ndarray:
    """For each pair. The other may also speed up unseen, for as long as the poses lag."""
    bodies, base = here.bodies, here.base
    least: np.ndarray | float = _UNSEEN
    lifetime: np.ndarray | float = here.lifetime
    if in_lane is not None:
        least = np.where(in_lane[owner], _UNSEEN_IN_LANE, _UNSEEN)
        # One that leads in a lane is no nearer than it was heard, however long ago that was. Even
        # on a sudden zero it drives on for the lag, which covers that much of the expiry.
        leads = leaving & in_lane[owner]
        age, lifetime = np.where(leads, 0.0, age), lifetime - np.where(leads, base.lag[owner], 0.0)
    speeding_up = (bodies.max_speed / bodies.max_acceleration)[owner]
    unseen = np.maximum(base.lag[owner] * clipped(speeding_up, least, 1.0), base.lag_doubt()[owner])
    return _reaction(age, step, lifetime) + unseen


def _stretches(
    as_heard: np.ndarray, seen: Sightings, age: np.ndarray, overdue: np.ndarray, contact: np.ndarray
) -> _Stretches:
    """`age` is the usual part of each pose's age. While `overdue`, its robot is at top speed."""
    speed = length(seen.velocity) + 1e-12
    longest = age + speed / (2 * seen.max_acceleration)
    when = clipped(-dot(as_heard, seen.velocity) / (speed * speed), 0.0, longest)
    nearest = as_heard + seen.velocity * when
    distance = length(nearest) + 1e-12
    room = distance - MARGIN * contact - seen.max_speed * overdue
    lost = (overdue > _LOST) & (room < 0)
    swerve = _SWERVE * np.minimum(speed, seen.max_acceleration * (age + 1e-12)) * age
    return _Stretches(nearest / distance, distance, room - swerve, lost)


def _passing_speed(
    distance: np.ndarray, room: np.ndarray, contact: np.ndarray, reaction: np.ndarray
) -> np.ndarray:
    """The fastest that a robot may drive past another.

    Two who set off side by side, each round where the other was, meet in a curve: after driving d
    they are about d² / (their distance) nearer.
    """
    spare = room + (MARGIN - 1) / 2 * contact
    return np.sqrt(distance * spare) / reaction
