"""Choosing a velocity among the other robots' velocity obstacles.

A robot tries a fan of velocities, and takes the one that costs the least way, in metres: its own,
and what the others would lose in going round it. Vectors are complex numbers here, along and to the
left of the robot's wanted course.
"""

from typing import NamedTuple

import numpy as np

from ...geometry.vectors import clipped, indices
from ...safety.bodies import Bodies
from ...safety.separation import Gaps
from ..steering import REVERSE_WITHIN

# Tuned on the fleets of test/rigs/traffic.py.
_SOONEST, _SHORTEST = 0.25, 0.35  # s: the nearest moment that is judged, and the shortest move
_INTRUSION, _SOFTENING = 18.0, 0.47  # the weight of an intrusion; clearances added to its distance
_BLOCKED, _STOPPING = 7.2, 0.49  # the weight of a speed that safety would cut, and its time in s
_WALL, _WALL_TIME = 27.0, 0.8  # likewise, for a wall
_KEEP_RIGHT = 0.36  # the cost of each metre to the left
_SLOWING = 0.18  # by how much a wait is dearer than a detour
_WAVERING = 0.034  # the weight of changing the choice
_ACCELERATING, _TURNING = 0.145, 0.12  # likewise, for changing the drive
_BESIDE = 1.4  # times the least distance, at which a robot waits beside a place that is taken
# Each moving robot adds to a crowd by how much nearer than this many more clearances it will come.
_CROWD_WIDTH, _CROWD = 1.55, 1.0  # and a robot begins to veer at this sum
_CONVERGING = 0.14  # clearances by which it must come nearer than it is, to count at all
_CROWD_VEER, _MOST_CROWD_VEER = 0.18, 0.27  # rad for each clearance beyond that, and in all

_FAST = np.radians([0, 12, -12, 25, -25, 45, -45, 70, -70, 100, -100, 135, -135, 180])
_SLOW = np.radians([0, 35, -35, 90, -90])
_FAN = np.concatenate([[0], np.exp(1j * _FAST), 0.5 * np.exp(1j * _SLOW)])[:, None]  # of top speed
_NEARBY = np.exp(1j * np.array([0, 0.08, -0.08]))[:, None]  # of the last choice


class Drivers(NamedTuple):
    """The robots that are choosing a velocity, with what each would like and can do."""

    bodies: Bodies
    axes: np.ndarray  # (forward and left, dimensions, robots)
    vectors: np.ndarray  # in the shared frame: the last choice, the last command and the heading
    speed: np.ndarray  # that is wanted
    to_go: np.ndarray
    top: np.ndarray
    horizon: np.ndarray  # s


class Pairs(NamedTuple):
    """The other robots, as each owner sees them."""

    owner: np.ndarray
    position: np.ndarray
    height: np.ndarray  # squared, out of the owner's plane
    velocity: np.ndarray  # that the other is expected to have
    meant: np.ndarray  # the velocity that it would like
    clearance: np.ndarray  # the distance at which they would like to pass
    least: np.ndarray  # the distance at which safety stops them
    horizon: np.ndarray
    priority: np.ndarray  # what the other's delay counts for, beside the owner's

    def only(self, which: np.ndarray) -> "Pairs":
        """The pairs for which the mask `which` is true."""
        rows = indices(which)
        return Pairs(*(column[rows] for column in self))


def in_plane(axes: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """(..., dimensions, n) vectors, as complex numbers along n pairs of `axes`."""
    parts = np.add.reduce(axes * vectors[..., None, :, :], -2)
    return parts[..., 0, :] + 1j * parts[..., 1, :]


def intrusion(
    pairs: Pairs, velocity: np.ndarray, lasting: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How far inside its clearance each pair comes, and when. The owner drives, and then stands."""
    lasting = np.minimum(lasting, pairs.horizon)
    relative = pairs.velocity - velocity
    first, when = _closest(pairs.position, relative, np.minimum(_SOONEST, lasting), lasting)
    stood = pairs.position + relative * lasting
    second, later = _closest(stood, pairs.velocity, 0.0, pairs.horizon - lasting)
    miss = np.sqrt(np.minimum(first, second) + pairs.height)
    return pairs.clearance - miss, np.where(second < first, lasting + later, when)


def crowd_veer(drivers: Drivers, pairs: Pairs, depth: np.ndarray) -> np.ndarray:
    """The angle by which each robot veers right among many that are closing in on it.

    If all do so in good time, a pile-up becomes a roundabout.
    """
    moving = np.minimum(np.abs(pairs.velocity) / drivers.top[pairs.owner], 1.0)
    near = np.maximum(depth / pairs.clearance + _CROWD_WIDTH, 0.0) * np.minimum(pairs.priority, 1.0)
    converging = np.abs(pairs.position) - (pairs.clearance - depth) > _CONVERGING * pairs.clearance
    crowd = np.bincount(pairs.owner, moving * near * converging, len(drivers.top)).round(6)
    return np.minimum(_CROWD_VEER * (crowd - _CROWD), _MOST_CROWD_VEER)


def takes_its_place(drivers: Drivers, pairs: Pairs) -> np.ndarray:
    """Whether each other robot stands on the place that the owner has all but reached."""
    to_go = drivers.to_go[pairs.owner]
    return (np.abs(pairs.position - to_go) < pairs.least) & (to_go < _BESIDE * pairs.least)


def best_velocities(
    drivers: Drivers,
    who: np.ndarray,
    turn: np.ndarray,
    waits: np.ndarray,
    pairs: Pairs,
    walls: Gaps | None,
) -> tuple[np.ndarray, np.ndarray]:
    """For these robots: the velocity in the shared frame, and whether it is not the wanted one.

    Each takes its course to be turned by its `turn`. One that `waits` has no reason to keep moving.
    """
    column = np.full(len(drivers.speed), -1)
    column[who] = np.arange(len(who))
    axes, top, to_go = drivers.axes.take(who, axis=2), drivers.top[who], drivers.to_go[who]
    last, current, facing = in_plane(axes, drivers.vectors.take(who, axis=2))
    speed, horizon = drivers.speed[who], drivers.horizon[who]
    tried = np.concatenate([(speed * turn)[None], _FAN * (top * turn), _NEARBY * last])
    lasting = np.empty(tried.shape)
    lasting[:] = clipped(to_go / top, _SHORTEST, horizon)
    lasting[0] = np.minimum(to_go / (speed + 1e-300), horizon)
    cost = _way_lost(tried * turn.conj(), lasting, to_go, top, waits)
    cost += _WAVERING * _squared(tried - last) / top
    cost += _effort(tried, current, facing, drivers.bodies, who, to_go)
    pairs = pairs.only(column[pairs.owner] >= 0)
    own = column[pairs.owner]
    hindrance = _hindrance(pairs, tried[:, own], lasting[:, own], top[own])
    slots = own + len(who) * np.arange(len(tried))[:, None]
    cost += np.bincount(slots.ravel(), hindrance.ravel(), cost.size).reshape(cost.shape)
    if walls:
        cost += _WALL * _into_walls(tried, speed, axes, column, walls)
    # Of equal velocities the first must win, however they were rounded.
    best = (cost + 1e-7 * np.arange(len(cost))[:, None]).argmin(axis=0)
    choice = tried[best, column[who]]
    return choice.real * axes[0] + choice.imag * axes[1], (best > 0) | (turn != 1)


def _way_lost(
    tried: np.ndarray, lasting: np.ndarray, to_go: np.ndarray, top: np.ndarray, waits: np.ndarray
) -> np.ndarray:
    """By each detour and each wait. A robot that has all but arrived loses nothing by waiting."""
    ends = tried * lasting
    waiting = lasting * (top - np.abs(tried)) * ((to_go > top * _SHORTEST) & ~waits)
    lost = np.abs(ends) + np.abs(to_go - ends) - to_go + (1 + _SLOWING) * waiting
    lost[0] = 0
    return lost + _KEEP_RIGHT * ends.imag


def _effort(
    tried: np.ndarray,
    current: np.ndarray,
    facing: np.ndarray,
    bodies: Bodies,
    who: np.ndarray,
    to_go: np.ndarray,
) -> np.ndarray:
    """The way that is lost while the drive changes speed, and turns."""
    turn = np.abs(np.angle(tried * facing.conj()))
    turn = np.where(to_go < REVERSE_WITHIN, np.minimum(turn, np.pi - turn), turn)
    slowness = bodies.differential[who] / np.minimum(bodies.max_turn_rate[who], 4.0)
    accelerating = _squared(tried - current) / bodies.max_acceleration[who]
    return _ACCELERATING * accelerating + _TURNING * turn * turn * np.abs(tried) * slowness


def _hindrance(pairs: Pairs, tried: np.ndarray, lasting: np.ndarray, top: np.ndarray) -> np.ndarray:
    """What each other robot would lose in keeping clear, and the speed that safety would cut."""
    depth, when = intrusion(pairs, tried, lasting)
    detour = np.maximum(depth, 0.0) ** 2 / (top * when + _SOFTENING * pairs.clearance)
    distance = np.sqrt(_squared(pairs.position) + pairs.height) + 1e-12
    closing = (tried * (pairs.position.conj() / distance)).real
    too_fast = np.maximum(closing - np.maximum(distance - pairs.least, 0.0) / _STOPPING, 0.0)
    return detour * (_INTRUSION * pairs.priority) + too_fast * (
        _BLOCKED * np.maximum(pairs.priority, 1)
    )


def _into_walls(
    tried: np.ndarray, speed: np.ndarray, axes: np.ndarray, column: np.ndarray, walls: Gaps
) -> np.ndarray:
    """How far each velocity would carry a robot into a wall. Its route is known to be clear."""
    near = indices(column[walls.owner] >= 0)
    own = column[walls.owner[near]]
    normal = in_plane(axes.take(own, axis=2), walls.normal.take(near, axis=1))
    allowed = np.maximum(walls.room[near], speed[own] * normal.real * _WALL_TIME)
    beyond = (tried[:, own] * normal.conj()).real * _WALL_TIME - allowed
    worst = np.zeros(tried.size)
    np.maximum.at(
        worst, (own + len(speed) * np.arange(len(tried))[:, None]).ravel(), beyond.ravel()
    )
    return worst.reshape(tried.shape)


def _closest(
    position: np.ndarray, velocity: np.ndarray, soonest: np.ndarray | float, latest: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The least squared distance from the origin between two moments, and its moment."""
    when = -(position * velocity.conj()).real / (_squared(velocity) + 1e-18)
    when = clipped(when, soonest, latest)
    return _squared(position + velocity * when), when


def _squared(vectors: np.ndarray) -> np.ndarray:
    return vectors.real**2 + vectors.imag**2
