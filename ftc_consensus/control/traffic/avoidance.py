"""Getting past other robots. This only chooses the way: safety rests on the kernel."""

from typing import NamedTuple

import numpy as np

from ...geometry.vectors import anyone, clipped, dot, indices, length, shortened
from ...safety.bodies import AIM, CLAIM, Bodies, Sightings
from ...safety.robots import MARGIN, RobotLimit
from ...safety.separation import Gaps
from ...safety.walls import PASSING
from .right_of_way import RightOfWay
from .velocity_obstacles import (
    Drivers,
    Pairs,
    best_velocities,
    crowd_veer,
    in_plane,
    intrusion,
    takes_its_place,
)

# Tuned on the fleets of test/rigs/traffic.py.
_EVERY = 0.1  # s between choices
_CLEARANCE = 1.33  # the distance to pass at, over the sum of the radii
_SPEED_MARGIN = 0.02  # s of the pair's relative speed that are added to it
_LOOKAHEAD = 3.4  # s
_RADII, _BEYOND = 5.0, 1.15  # or, if that is less, the time to drive so many radii, and so many s
_TRUST = 0.62  # the share of another robot's velocity that is taken from its aim
_OVERSHOOT = 1.5  # times that velocity, at most, is taken from its poses
_ASIDE = 0.6  # of the way that it can drive before they meet: a robot further aside is ignored
_STEP_ASIDE = 4.0  # radii, at most, that a robot which makes way asks to have free before it
_DOCKING, _BESIDE = 2.5, 2.0  # contact distances: from a place, and to the robots that matter then
_STRAIGHTEN = 0.29  # rad/s at which a robot leaves a roundabout
_OPPOSITE = -0.5  # the cosine between the normals of two walls that face each other
_WANDER, _WANDER_BACK, _WANDERINGS = 2.6, 0.25, 4  # rad off course; rad/s; tries


def sight_range(radius: np.ndarray, speed: np.ndarray, braking_range: float) -> float:
    """The distance beyond which no robot of this fleet turns or slows for another."""
    room = max((speed * _lookahead(speed, radius)).max(), braking_range)
    return float(room + 2 * _CLEARANCE * radius.max())


class Preferences(NamedTuple):
    """Where each robot is, and what it would do if it were alone."""

    position: np.ndarray
    heading: np.ndarray
    velocity: np.ndarray  # as last commanded
    wanted: np.ndarray
    gap: np.ndarray  # along `wanted`, and as long as the way that there is to go
    pace: np.ndarray  # the share of its top speed that it may use
    in_lane: np.ndarray  # it is travelling in shape, and gives way only to a claim
    has_turn: np.ndarray  # its way is on a passage, so it neither claims nor gives way


class Traffic:
    """Changes each robot's preferred velocity so that it passes the others, or gives way."""

    def __init__(self, bodies: Bodies, step: float) -> None:
        self._bodies = bodies
        self._every, self._ticks = max(1, round(_EVERY / step)), -1
        self._period = self._every * step
        self.right_of_way = RightOfWay(bodies, self._period)
        self._lookahead = _lookahead(bodies.max_speed, bodies.radius)
        self._chosen, self._aim = np.zeros_like(bodies.offset), np.full_like(bodies.offset, np.nan)
        self._deviates = self._nobody = np.zeros(len(bodies.rest), dtype=bool)
        self._veer, self._wander, self._wanderings = np.zeros((3, len(bodies.rest)))

    @property
    def intents(self) -> np.ndarray:
        """What each robot tells those around it; all NaN while it cannot give way."""
        return np.concatenate([self.right_of_way.said, self._aim]) + 0 * self._aim[0]

    def idle(self) -> None:
        """Note a tick on which all must stand, and so cannot give way."""
        self._aim, self._deviates = np.full_like(self._aim, np.nan), self._nobody
        self.restart(slice(None))

    def restart(self, rows: slice | np.ndarray) -> None:
        """Forget these robots' detours and claims, as at the start of a step."""
        self._veer[rows] = self._wander[rows] = self._wanderings[rows] = 0
        self.right_of_way.restart(rows)

    def step(self, own: Preferences, around: RobotLimit | None, walls: Gaps | None) -> np.ndarray:
        """The wanted velocities, or better ones."""
        self._ticks += 1
        if anyone(own.has_turn):
            self.restart(own.has_turn)
        if self._ticks % self._every == 0 and len(own.gap) > 1:
            self._choose(own, around, walls)
            self._aim = np.where(own.pace > 0, self._aim, np.nan)
        return np.where(self._deviates & ~own.has_turn, self._chosen, own.wanted)

    def _choose(self, own: Preferences, around: RobotLimit | None, walls: Gaps | None) -> None:
        top = np.maximum(self._bodies.max_speed * np.maximum(own.pace, 1e-300), 1e-9)
        narrow = _is_narrow(walls, self._bodies.radius) if walls else self._nobody
        self.right_of_way.note_progress(own.position, own.gap, own.pace, narrow)
        self._veer = np.maximum(self._veer - _STRAIGHTEN * self._period, 0.0)
        back = _WANDER_BACK * self._period
        self._wander -= clipped(self._wander, -back, back)
        self._wanderings *= length(own.gap) > self._bodies.tolerance
        last, self._deviates = self._chosen, self._nobody
        self._chosen, self._aim = own.wanted, own.position + own.gap
        if not around:
            return
        seen, way = around.seen, _ways(around.seen)
        clearance = self._clearance(own, around, way, last)
        self.right_of_way.borrow(seen, around.toward, way, clearance)
        drivers = self._drivers(own, top, last)
        pairs = self._pairs(drivers, around, way, clearance)
        self._go_round(drivers, pairs, own.in_lane, seen, walls)
        if anyone(self._deviates) and anyone(docks := self._docks(own, around, way)):
            self._deviates = self._deviates & ~docks
            self._chosen = np.where(docks, own.wanted, self._chosen)
        if anyone(makes_way := self.right_of_way.is_borrowed):
            aside = shortened(2 * self._chosen, _STEP_ASIDE * self._bodies.radius)
            self._aim = np.where(makes_way, own.position + aside, self._aim)

    def _docks(self, own: Preferences, around: RobotLimit, way: np.ndarray) -> np.ndarray:
        """Who drives straight to its place in a tight formation, as those beside it close up too.

        Every way looks blocked there, and giving way would scatter the robots again and again.
        """
        owner, toward, contact = around.owner, around.toward, around.contact
        change = way - own.gap.take(owner, axis=1)
        nearest = clipped(-dot(toward, change) / (dot(change, change) + 1e-300), 0.0, 1.0)
        keeps_clear = length(toward + nearest * change) > contact
        closes_up = (length(way) < _DOCKING * contact) & (around.seen.intent[CLAIM] == 0)
        objects = (length(toward) < _BESIDE * contact) & ~(closes_up & keeps_clear)
        is_near = length(own.gap) < _DOCKING * 2 * self._bodies.radius
        adjoins = length(toward + change) < _CLEARANCE * contact
        is_tight, is_barred = (
            np.bincount(owner, each, len(is_near)) > 0 for each in (adjoins, objects)
        )
        return is_near & is_tight & ~is_barred & (self.right_of_way.claim == 0)

    def _go_round(
        self,
        drivers: Drivers,
        pairs: Pairs,
        in_lane: np.ndarray,
        seen: Sightings,
        walls: Gaps | None,
    ) -> None:
        owner, robots = pairs.owner, len(in_lane)
        turn = np.exp(-1j * self._veer)
        pairs = pairs._replace(velocity=pairs.velocity + pairs.meant * (_TRUST * (turn[owner] - 1)))
        turn *= np.exp(1j * self._wander)
        lasting = drivers.to_go / (drivers.speed + 1e-300)
        depth, when = intrusion(pairs, (drivers.speed * turn)[owner], lasting[owner])
        in_the_way = (depth > 0) & (~in_lane[owner] | (seen.intent[CLAIM] > 0))
        tolerance = self._bodies.tolerance
        parked = np.abs(pairs.meant) * pairs.horizon < tolerance[owner]
        # Two that are parked do not hinder each other, or noise would keep both astir.
        in_the_way &= ~(parked & (drivers.to_go < tolerance)[owner])
        hindered = np.bincount(owner, in_the_way, robots) > 0
        self.right_of_way.claim_if_stuck(hindered)
        self._veer = np.maximum(self._veer, crowd_veer(drivers, pairs, depth)) * ~in_lane
        if not len(who := indices(hindered | (turn != 1))):
            return
        taken = np.bincount(owner, takes_its_place(drivers, pairs), robots) > 0
        self._wander_if_walled_in(hindered & ~taken)
        pairs = pairs.only(depth > -_ASIDE * drivers.top[owner] * np.maximum(when, 1.0))
        chosen, changed = best_velocities(drivers, who, turn[who], taken[who], pairs, walls)
        self._chosen, self._deviates = self._chosen.copy(), self._deviates.copy()
        self._chosen[:, who[changed]], self._deviates[who[changed]] = chosen[:, changed], True

    def _wander_if_walled_in(self, hindered: np.ndarray) -> None:
        """Robots that cannot give way may form a pocket, which it tries to leave to each side."""
        tries = hindered & self.right_of_way.is_walled_in & (self._wander == 0)
        if anyone(tries := tries & (self._wanderings < _WANDERINGS)):
            self._wander[tries] = (_WANDER * (-1) ** self._wanderings)[tries]
            self._wanderings += tries

    def _clearance(
        self, own: Preferences, around: RobotLimit, way: np.ndarray, last: np.ndarray
    ) -> np.ndarray:
        """The distance at which each pair would like to pass, or that of their places if less."""
        owner = around.owner
        places = length(around.toward + way - own.gap.take(owner, axis=1))
        margin = _SPEED_MARGIN * length(around.seen.velocity - last.take(owner, axis=1))
        widest = _CLEARANCE * around.contact + around.slack + margin
        return clipped(0.98 * places, MARGIN * around.contact, widest)

    def _drivers(self, own: Preferences, top: np.ndarray, last: np.ndarray) -> Drivers:
        speed, facing = length(own.wanted), np.zeros(own.wanted.shape)
        facing[0], facing[1] = np.cos(own.heading), np.sin(own.heading)
        forward = np.where(speed > 0, own.wanted / (speed + 1e-300), facing)
        axes = np.array([forward, _left_of(forward)])
        directions = np.array([shortened(last, top), own.velocity, facing])
        return Drivers(self._bodies, axes, directions, speed, length(own.gap), top, self._lookahead)

    def _pairs(
        self, drivers: Drivers, around: RobotLimit, way: np.ndarray, clearance: np.ndarray
    ) -> Pairs:
        seen, owner = around.seen, around.owner
        axes, horizon = drivers.axes.take(owner, axis=2), self._lookahead[owner]
        known, meant = seen.intent[CLAIM] >= 0, shortened(way / horizon, seen.max_speed)
        # One that is about to arrive will not keep up its speed, and a parked one's is only noise.
        heard = shortened(seen.velocity, np.where(known, _OVERSHOOT * length(meant), np.inf))
        vectors = np.array([around.toward, heard, meant])
        position, velocity, meant = in_plane(axes, vectors)
        seconds = length(way) / seen.max_speed
        trust = _TRUST * known
        return Pairs(
            owner=owner,
            position=position,
            height=np.maximum(dot(around.toward, around.toward) - np.abs(position) ** 2, 0.0),
            velocity=velocity + (meant - velocity) * trust,
            meant=meant,
            clearance=clearance,
            least=MARGIN * around.contact,
            horizon=horizon,
            priority=self.right_of_way.priority(
                seen, (drivers.to_go / drivers.top)[owner], seconds
            ),
        )


def _is_narrow(walls: Gaps, radius: np.ndarray) -> np.ndarray:
    """Whether each robot is between two walls that leave no room for another of its size."""
    owner, nearest = walls.owner, np.zeros(len(radius), dtype=np.intp)
    order = np.argsort(-walls.room, kind="stable")
    nearest[owner[order]] = order  # the last for a robot counts
    first = nearest[owner]
    opposite = dot(walls.normal, walls.normal.take(first, axis=1)) < _OPPOSITE
    tight = walls.room + walls.room[first] < PASSING * radius[owner]
    return np.bincount(owner, opposite & tight, len(radius)) > 0


def _ways(seen: Sightings) -> np.ndarray:
    """From each other robot to its aim. One that has none is taken to be there."""
    return np.where(seen.intent[CLAIM] >= 0, seen.intent[AIM:] - seen.position, 0.0)


def _lookahead(speed: np.ndarray, radius: np.ndarray) -> np.ndarray:
    return np.minimum(_LOOKAHEAD, _RADII * radius / speed + _BEYOND)


def _left_of(forward: np.ndarray) -> np.ndarray:
    """A unit vector square to `forward` that flips with it, so that two who meet pass."""
    if len(forward) == 2:
        return np.array([-forward[1], forward[0]])
    x, y, z = forward
    side = np.where(np.abs(z) < 0.9, [-y, x, 0 * z], [0 * x, z, -y])
    return side / (length(side) + 1e-300)
