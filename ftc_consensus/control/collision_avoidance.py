"""Keeping clear of other robots: the speed limit that makes any detour safe.

Each robot must always be able to stop, braking straight, within half the room between it and the
stretch of floor on which another could stop. The limit only ever slows, so it can always be obeyed.
"""

import numpy as np

from .bodies import Bodies, Sightings, length
from .laws import Law

MARGIN = 1.1  # the least distance between centres, over the sum of the radii
ADRIFT = 0.7  # s for which a turning robot cannot fight a disturbance
_BASE_LAG = 0.1  # s that a base may take to act on a command
_LOST = 0.5  # s by which a pose is overdue when its robot could be anywhere around it
_SWERVE = 0.3  # how far off course a robot may be, over the way it has driven since it was heard


def usual_age(step: float, max_delay: float) -> float:
    """The age that a pose may reach on a working link: the delay and a few losses."""
    return max_delay + 5 * step + 0.05


def braking_range(step: float, max_delay: float, speed: np.ndarray, braking: np.ndarray) -> float:
    """The room beyond which no robot of this fleet slows for another that it hears as usual."""
    reaction = usual_age(step, max_delay) + 2 * step + _BASE_LAG
    stopping = speed * reaction + speed * speed / (2 * braking)
    return float(3 * stopping.max() + speed.max() * _LOST)


class Surroundings:
    """The robots in sight at one tick, pair by pair, and the speeds that they allow."""

    def __init__(
        self,
        position: np.ndarray,
        seen: Sightings,
        bodies: Bodies,
        law: Law,
        drift: np.ndarray | None,
        to_go: np.ndarray,
    ) -> None:
        owner = self.owner = seen.owner
        usual = np.minimum(seen.age, usual_age(law.step, law.max_delay))
        overdue = seen.age - usual
        as_heard = seen.position - position.take(owner, axis=1)
        self.velocity, self._robots = seen.velocity, len(to_go)
        self.toward = as_heard + seen.velocity * usual
        self.contact = bodies.radius[owner] + seen.radius
        self.slack = 0.0 if drift is None else ADRIFT * law.d

        # The nearest point between where the other was heard and where it could stop.
        speed = length(seen.velocity) + 1e-12
        longest = usual + speed / (2 * seen.max_acceleration)
        when = -(as_heard * seen.velocity).sum(axis=0) / (speed * speed)
        nearest = as_heard + seen.velocity * np.maximum(np.minimum(when, longest), 0.0)
        distance = length(nearest) + 1e-12
        # Once its pose is overdue, it may have driven anywhere at top speed.
        room = distance - MARGIN * self.contact - seen.max_speed * overdue
        self.lost = (overdue > _LOST) & (room < 0)
        # A robot that was moving may have swerved since.
        room = room - _SWERVE * np.minimum(speed, seen.max_acceleration * (usual + 1e-12)) * usual
        # The slack fades near the target, or a tight formation could not close.
        slack = 0.0 if drift is None else np.minimum(self.slack, to_go[owner] / 4)
        adrift, room = room < slack / 2, room - slack
        reaction = usual + (2 * law.step + _BASE_LAG)

        top, braking = bodies.max_speed[owner], bodies.max_acceleration[owner]
        tight = np.flatnonzero(room < top * (2 * reaction + top / braking) + 2 * self.slack)
        self._owner, self._braking, self._reaction = owner[tight], braking[tight], reaction[tight]
        self._normal = nearest.take(tight, axis=1) / distance[tight]
        self._room, self._lost = np.maximum(room[tight], 0.0), self.lost[tight]
        # Two who set off side by side, each round where the other was, meet in a curve: after
        # driving d they are about d² / (their distance) nearer.
        spare = self._room + (MARGIN - 1) / 2 * self.contact[tight]
        self._sideways = np.sqrt(distance[tight] * spare) / self._reaction
        self._carried = np.zeros(len(tight)) if drift is None else self._closing(drift)
        self._adrift = adrift[tight] & (self._carried > law.d / 4) & ~self._lost

    def escape(self) -> np.ndarray:
        """A velocity away from whomever a disturbance is carrying each robot into; mostly zero."""
        away = np.zeros((self._robots, len(self._normal)))
        np.add.at(away, self._owner, (-2 * self._normal * self._carried * self._adrift).T)
        return away.T

    def allowance(self, velocity: np.ndarray) -> np.ndarray:
        """The share of `velocity`, up to 1, at which each robot may drive."""
        share = np.ones(velocity.shape[1])
        if not len(self._owner):
            return share
        speed, toward = length(velocity)[self._owner] + 1e-12, self._closing(velocity)
        closing = np.maximum(toward, 1e-12)
        # Braking along its way, a robot loses closing speed c only at a = its limit × c / speed.
        braking = self._braking * closing / speed
        # The root of c·reaction + c² / 2a = room / 2, in a form that allows a = ∞.
        allowed = self._room / (self._reaction + np.sqrt(self._reaction**2 + self._room / braking))
        allowed = np.maximum(allowed - self._carried, 0.0) + 1e-12
        sideways = np.sqrt(np.maximum(speed * speed - toward * toward, 1e-24))
        shares = np.minimum(allowed / closing, self._sideways / sideways) * ~self._lost
        over = np.flatnonzero(shares < 1)
        np.minimum.at(share, self._owner[over], shares[over])
        return share

    def _closing(self, velocity: np.ndarray) -> np.ndarray:
        return (self._normal * velocity.take(self._owner, axis=1)).sum(axis=0)
