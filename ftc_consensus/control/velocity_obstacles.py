"""Choosing a way round the robots in sight. Safety rests on collision_avoidance.py instead."""

from typing import NamedTuple

import numpy as np

from .bodies import Bodies, anyone, clipped, indices, length
from .collision_avoidance import ADRIFT, MARGIN, Surroundings
from .deadlock import DeadlockResolver
from .walls import NearWalls, Sectors

# Tuned on random fleets (test/rigs/fleets.py).
_PARKED_CLEARANCE, _CLEARANCE = 1.25, 1.3  # the distance to pass at, over the sum of the radii
_LOOKAHEAD = 3.0  # s of driving
_KEEP_RIGHT, _KEEP_SIDE = 0.6, 0.3  # rad by which the other way round must be shorter
_SHARE = 0.8  # of the other's velocity that a detour allows for
_SQUEEZE = 0.35  # rad by which a gap may have closed and still be taken
_ASIDE, _ALONGSIDE, _HANG_BACK = 0.5, 0.4, 0.3  # rad off course; shares of the wanted speed
_STRAIGHTEN = 1.5  # rad/s at which a detour is given up
_SWEEPS = 3


def sight_range(radius: np.ndarray, speed: np.ndarray, braking_range: float) -> float:
    """The distance beyond which no robot of this fleet turns or slows for another."""
    room = max(_lookahead(speed, radius).max(), braking_range)
    return float(room + 2 * _CLEARANCE * radius.max())


def passage(radius: float, drift: float) -> float:
    """How far apart two robots must stand for a third to pass between them without a detour."""
    return 4.4 * _PARKED_CLEARANCE * radius + 2 * ADRIFT * drift


class _Obstacles(NamedTuple):
    """The robots within the horizon, pair by pair, along and across the owner's wanted course."""

    owner: np.ndarray
    distance: np.ndarray
    contact: np.ndarray  # the sum of the radii
    ahead: np.ndarray  # the other's position
    left: np.ndarray
    along: np.ndarray  # the other's velocity
    across: np.ndarray
    to_go: np.ndarray  # from the owner to its target
    speed: np.ndarray  # that the owner wants
    top_speed: np.ndarray  # the owner's


class VelocityObstacles:
    def __init__(self, bodies: Bodies, deadlock: DeadlockResolver, step: float) -> None:
        self._bodies, self._deadlock, self._straightening = bodies, deadlock, _STRAIGHTEN * step
        self._lookahead = _lookahead(bodies.max_speed, bodies.radius)
        self._turn = self._straight = np.zeros(len(bodies.radius))

    def forget(self) -> None:
        """Note a tick with no one in the way."""
        self._turn = self._straight

    def step(
        self, wanted: np.ndarray, to_go: np.ndarray, around: Surroundings, walls: NearWalls | None
    ) -> np.ndarray:
        """`wanted`, turned just enough to pass whoever is in the way within `to_go`."""
        if len(wanted) == 1:
            return wanted
        speed, distance = length(wanted), length(around.toward) + 1e-12
        horizon = self._horizon(to_go, speed)[around.owner]
        near = indices(distance - _CLEARANCE * around.contact < horizon)
        if not len(near):
            self.forget()
            return wanted
        forward = wanted / (speed + 1e-300)
        axes = np.array([forward, _left_of(forward)])
        obstacles = self._obstacles(around, near, axes, distance, to_go, speed)
        moving = _how_mobile(obstacles)
        half_width = _half_width(obstacles, moving, around.slack, self._deadlock.given_up)
        start, end = _blocked_headings(obstacles, half_width)
        in_the_way = (start < 0) & (end > 0)
        if not (anyone(in_the_way) or anyone(self._turn)):
            return wanted
        sectors = obstacles.owner, start, end
        if walls:
            sectors = _with_walls(sectors, obstacles.distance * in_the_way, walls, axes)
        turns = _free_turns(*sectors, self._turn)
        turn = _choose_side(turns, obstacles.owner, moving * in_the_way, self._turn)
        turn = self._turn = self._eased(turn, obstacles.owner)
        speed[obstacles.owner[in_the_way & _is_abreast(obstacles, turn)]] *= _HANG_BACK
        turned = speed * (np.cos(turn) * axes[0] + np.sin(turn) * axes[1])
        return np.where(turn == 0, wanted, turned)

    def _eased(self, turn: np.ndarray, owner: np.ndarray) -> np.ndarray:
        """In company a robot straightens slowly, or a ring of them would stop and go in step."""
        last = np.zeros(len(turn))
        last[owner] = self._turn[owner]
        least = np.sign(last) * np.maximum(np.abs(last) - self._straightening, 0.0)
        return np.where((turn * last >= 0) & (np.abs(turn) < np.abs(least)), least, turn)

    def _horizon(self, to_go: np.ndarray, speed: np.ndarray) -> np.ndarray:
        """Far robots can hide a gap that is wide enough, so one that is held up looks only near."""
        horizon = np.where(self._deadlock.held_up, self._bodies.radius / 2, self._lookahead)
        horizon = np.minimum(to_go, horizon)
        horizon[speed == 0] = -np.inf
        return horizon

    def _obstacles(
        self,
        around: Surroundings,
        near: np.ndarray,
        axes: np.ndarray,
        distance: np.ndarray,
        to_go: np.ndarray,
        speed: np.ndarray,
    ) -> _Obstacles:
        owner = around.owner[near]
        axes = axes.take(owner, axis=2)
        position = np.add.reduce(axes * around.toward.take(near, axis=1), 1)
        velocity = np.add.reduce(axes * around.velocity.take(near, axis=1), 1)
        return _Obstacles(
            owner=owner,
            distance=distance[near],
            contact=around.contact[near],
            ahead=position[0],
            left=position[1],
            along=velocity[0],
            across=velocity[1],
            to_go=to_go[owner],
            speed=speed[owner],
            top_speed=self._bodies.max_speed[owner],
        )


def _how_mobile(obstacles: _Obstacles) -> np.ndarray:
    """From 0 for a parked robot to 1 for one at half the owner's top speed or more."""
    return np.minimum(2 * np.hypot(obstacles.along, obstacles.across) / obstacles.top_speed, 1.0)


def _half_width(
    obstacles: _Obstacles, moving: np.ndarray, slack: float, given_up: np.ndarray
) -> np.ndarray:
    """Half the angle that each obstacle blocks. One beyond the target blocks none."""
    from_target = _distance_from_target(obstacles)
    clearance = _clearance(obstacles.contact, moving, from_target, slack)
    # A robot whose place stays taken waits beside it, rather than circle it for ever.
    waits = given_up[obstacles.owner] & (from_target < clearance)
    return _cone(obstacles, clearance) * ((obstacles.ahead < obstacles.to_go) & ~waits)


def _distance_from_target(obstacles: _Obstacles) -> np.ndarray:
    distance, to_go = obstacles.distance, obstacles.to_go
    return np.sqrt(np.maximum(distance**2 - 2 * to_go * obstacles.ahead + to_go**2, 0.0))


def _clearance(
    contact: np.ndarray, moving: np.ndarray, from_target: np.ndarray, slack: float
) -> np.ndarray:
    """The distance to pass at. Less if the other is parked or by the target, or gaps would shut."""
    widest = contact * (_PARKED_CLEARANCE + (_CLEARANCE - _PARKED_CLEARANCE) * moving) + slack
    return clipped(0.98 * from_target, MARGIN * contact, widest)


def _cone(obstacles: _Obstacles, clearance: np.ndarray) -> np.ndarray:
    """The half-angle of the collision cone, where the plane of the turn cuts a sphere."""
    ahead, left, distance = obstacles.ahead, obstacles.left, obstacles.distance
    in_plane = ahead * ahead + left * left + 1e-24
    section = np.maximum(clearance**2 - (distance**2 - in_plane), 0.0)
    outward = np.maximum(1 - distance / clearance, 0.0)  # too close already: edge away
    return np.arcsin(np.sqrt(np.minimum(section / in_plane, 1.0))) + outward


def _blocked_headings(
    obstacles: _Obstacles, half_width: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each velocity obstacle's edges: aim behind a robot that crosses, and trust it to help."""
    edges = np.arctan2(obstacles.left, obstacles.ahead) + np.array([-half_width, half_width])
    crossing = obstacles.across * np.cos(edges) - obstacles.along * np.sin(edges)
    crossing /= np.maximum(obstacles.speed, obstacles.top_speed / 2)
    edges += np.arcsin(clipped(_SHARE * crossing, -0.9, 0.9))
    return edges[0], edges[1]


def _with_walls(sectors: Sectors, reach: np.ndarray, walls: NearWalls, axes: np.ndarray) -> Sectors:
    """A way round is shut if a wall comes within the `reach` of the robots that are in the way."""
    probe = np.zeros(axes.shape[2])
    np.maximum.at(probe, sectors[0], reach)
    shut = walls.blocked_headings(axes, probe)
    owner, start, end = (np.concatenate(both) for both in zip(sectors, shut, strict=True))
    return owner, start, end


def _choose_side(
    turns: np.ndarray, owner: np.ndarray, oncoming: np.ndarray, last: np.ndarray
) -> np.ndarray:
    """The turn to take, of the least to the left and to the right.

    Moving robots pass on the right, which breaks head-on and symmetric meetings, and a robot keeps
    to the side that it has chosen.
    """
    to_left, to_right, traffic = turns[0], turns[1], np.zeros(len(last))
    np.maximum.at(traffic, owner, oncoming)
    handicap = 0.05 + _KEEP_RIGHT * traffic - _KEEP_SIDE * np.sign(last)
    return np.where(to_left + handicap < to_right, to_left, -to_right)


def _is_abreast(obstacles: _Obstacles, turn: np.ndarray) -> np.ndarray:
    """Where the owner is the left one of two that would drive on side by side for ever."""
    turn = turn[obstacles.owner]
    alongside = obstacles.along * np.cos(turn) + obstacles.across * np.sin(turn)
    return (turn > _ASIDE) & (alongside > _ALONGSIDE * obstacles.speed)


def _lookahead(speed: np.ndarray, radius: np.ndarray) -> np.ndarray:
    return np.minimum(speed * _LOOKAHEAD, 6 * radius + speed * 0.5)


def _left_of(forward: np.ndarray) -> np.ndarray:
    """A unit vector square to `forward` that flips with it, so that two who meet pass."""
    if len(forward) == 2:
        return np.array([-forward[1], forward[0]])
    x, y, z = forward
    side = np.where(np.abs(z) < 0.9, [-y, x, 0 * z], [0 * x, z, -y])
    return side / (length(side) + 1e-300)


def _free_turns(
    owner: np.ndarray, start: np.ndarray, end: np.ndarray, last: np.ndarray
) -> np.ndarray:
    """The least turns to the left and to the right that leave every sector from `start` to `end`.

    On the side of its `last` turn a robot keeps to a gap that has just closed, or noise would
    open and close it, and the robot would dither.
    """
    turns = np.zeros((2, len(last)))
    for turn, low, high, side in zip(
        turns, (start, -end), (end, -start), (last, -last), strict=True
    ):
        squeeze = _SQUEEZE * (side[owner] >= 0)
        for sweep in range(_SWEEPS):
            so_far = turn[owner]
            inside = indices(((low + squeeze if sweep else low) < so_far) & (so_far < high))
            if not len(inside):
                break
            np.maximum.at(turn, owner[inside], high[inside])
    return turns
