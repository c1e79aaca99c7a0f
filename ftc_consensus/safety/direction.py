"""Until its poses have shown which way a robot drives, its travel counts in every direction.

A tracked body may face backward, and wheels may be reversed. With one wheel reversed, even a turn
on the spot is a drive. So a robot with little room creeps at first, and one in the open loses
nothing.
"""

import numpy as np

from ..geometry.vectors import anyone, dot, length, rotated, wrapped
from .bodies import Bodies
from .occupancy import Poses, Unseen
from .separation import Situation, stopping_speed

RESOLUTION = 0.015  # m: the shortest move that shows a direction, on a tracker with little noise
GREATEST_DRIFT = 0.015  # m/s of disturbance, beyond which a creep would show nothing
_TURN_RESOLUTION = 0.08  # rad
_CONFIRMS, _REFUTES = 0.7, 0.6  # cosines between the move and the commands: above, and below
_SWING = 0.06  # m that a tracked point off the axle may move for each radian of a turn
_WIDEST_SWING = 0.16  # the same, for the farthest point that a robot can learn
_EXPLAINS = 0.3  # of a move: a command that is shorter did not cause it
_STRAIGHT = 0.8  # of its length, that a path leads away
_WHEEL_ARM = 0.7  # radii from the centre to a wheel, if the `track` is not known
_MEMORY = 1.0  # s for which a command counts in the comparison
_REFUTED_FOR = 3.0  # s
_SHARE = 0.5  # of the nearest gap
_CREEP = 0.06  # m/s, at least, so that the base's dead-band does not swallow it
_LITTLE_ROOM = 0.1  # m
_PROBE = 1.3  # resolutions that it may drive however little room it has
_RESERVE = 0.06  # m that it leaves, once refuted, for trying again when it has been mended


class DirectionCheck:
    """Compares each robot's first turn and first move with its commands, in its own frame.

    There is nothing to compare on odometry, which shows what the wheels were told, or under a
    disturbance that would hide the move.
    """

    def __init__(self, bodies: Bodies, step: float) -> None:
        self._step, self._differential = step, bodies.differential
        self._checkable = bodies.tracked & ~bodies.ideal & (bodies.drift_bound <= GREATEST_DRIFT)
        self.wheel_arm = np.where(bodies.half_track, bodies.half_track, _WHEEL_ARM * bodies.radius)
        self.resolution = RESOLUTION
        self._shape = bodies.offset.shape
        self.reset()

    @property
    def refuted(self) -> np.ndarray:
        """Who has lately moved another way than it was told."""
        return self._refuted_for > 0

    def reset(self) -> None:
        """Begin again, because a robot may have been handled or its heading has leapt."""
        self.unconfirmed = self._checkable.copy()
        self.turn_unconfirmed = self._checkable & self._differential
        self.any_unconfirmed = anyone(self.unconfirmed)
        # The recent commands, in each robot's own frame, and the length of their path.
        self._told_move = np.zeros(self._shape)
        self._told_path, self.told_turn = np.zeros((2, self._shape[1]))
        self.hidden_speed = np.zeros(self._shape[1])  # m/s that its present turn would hide
        # The pose at the last verdict, and how far it has moved since.
        self._since: tuple[np.ndarray, np.ndarray] | None = None
        self.moved = np.zeros(self._shape[1])
        self._refuted_for = np.zeros(self._shape[1])
        self.refutation = self._told_move, self._told_move  # the latest: as told, and as moved

    def record(self, velocity: np.ndarray, turn_rate: np.ndarray, heading: np.ndarray) -> None:
        """One tick's command, in the shared frame, to robots that are taken to have `heading`."""
        if not self.any_unconfirmed:
            return
        kept = _MEMORY / (_MEMORY + self._step)
        self._told_move = kept * self._told_move + rotated(velocity, -heading) * self._step
        self._told_path = kept * self._told_path + length(velocity) * self._step
        self.told_turn = kept * self.told_turn + turn_rate * self._step
        self.hidden_speed = 2 * _SWING * np.abs(turn_rate)
        self._refuted_for = self._refuted_for - self._step

    def observe(self, poses: Poses) -> None:
        """Give a verdict on each robot that has moved far enough since its last."""
        if not self.any_unconfirmed:
            return
        position, heading = poses.measured, poses.measured_heading
        start, start_heading = self._since or (position, heading)
        turn = wrapped(heading - start_heading)
        self.turn_unconfirmed &= turn * np.sign(self.told_turn) < _TURN_RESOLUTION
        move = rotated(position - start, -(start_heading + turn / 2))
        moved, swing = length(move), _SWING * np.abs(turn)
        is_over = np.maximum(moved, swing) > self.resolution
        if anyone(judged := is_over & (moved > swing) & self.unconfirmed):
            self._judge(judged, move, turn)
        self._since = np.where(is_over, position, start), np.where(is_over, heading, start_heading)
        self.moved = np.where(is_over, 0.0, moved)

    def _judge(self, who: np.ndarray, move: np.ndarray, turn: np.ndarray) -> None:
        """A move that no command explains was a push, and says nothing."""
        moved, told = length(move), length(self._told_move)
        cosine = dot(move, self._told_move) / (moved * told + 1e-300)
        was_told_to_drive = told > _EXPLAINS * moved
        was_told_to_turn = self.wheel_arm * np.abs(self.told_turn) > _EXPLAINS * moved
        drove_for_a_turn = was_told_to_turn & (moved > _WIDEST_SWING * np.abs(turn))
        self.unconfirmed &= ~(who & was_told_to_drive & (cosine > _CONFIRMS))
        self.turn_unconfirmed &= self.unconfirmed
        self.any_unconfirmed = anyone(self.unconfirmed)
        # After a change of course, the move may be that of an earlier command.
        who = who & (told >= _STRAIGHT * self._told_path)
        refuted = who & np.where(was_told_to_drive, cosine < _REFUTES, drove_for_a_turn)
        self._refuted_for = np.where(refuted, _REFUTED_FOR, self._refuted_for) * self.unconfirmed
        if anyone(refuted):
            self.refutation = self._told_move * was_told_to_drive, move


class CreepLimit:
    """The `speed` and `turn_rate` from which a robot could stop, whichever way it goes."""

    def __init__(
        self, here: Situation, direction: DirectionCheck, gap: np.ndarray, unseen: Unseen
    ) -> None:
        """`gap` is to the nearest obstacle."""
        self._here = here
        share, probe = _SHARE * gap, _PROBE * direction.resolution
        turned = direction.wheel_arm * np.abs(direction.told_turn)
        room = np.maximum(share - unseen.overall, probe - direction.moved - unseen.in_flight)
        wheel_room = np.maximum(share, probe) - turned
        if anyone(refuted := direction.refuted):
            room = np.where(refuted, share - _RESERVE - unseen.overall, room)
            wheel_room = np.where(refuted, share - _RESERVE - turned, wheel_room)
        self.speed = np.where(direction.unconfirmed, self._fastest(room), np.inf)
        turn_rate = self._fastest(wheel_room) / (direction.wheel_arm + 1e-12)
        self.turn_rate = np.where(direction.turn_unconfirmed | refuted, turn_rate, np.inf)
        is_wary = direction.unconfirmed & ((share < _LITTLE_ROOM) | refuted)
        self._least = np.where(is_wary, direction.hidden_speed, 0.0)
        self.is_binding = anyone(is_wary | (self.speed < here.bodies.max_speed))

    def allowance(self, velocity: np.ndarray) -> np.ndarray:
        """The share of `velocity`, up to 1, at which each robot may drive.

        One that has little room, or has gone astray, spends none on a move that its turn hides.
        """
        wanted = length(velocity)
        allowed = np.minimum(wanted, self.speed)
        return (np.where(allowed < self._least, 0.0, allowed) + 1e-12) / (wanted + 1e-12)

    def _fastest(self, room: np.ndarray) -> np.ndarray:
        """A speed that is too low to move the base is raised to a creep."""
        bodies, room = self._here.bodies, np.minimum(np.maximum(room, 0.0), 1e100)
        speed = stopping_speed(room, bodies.max_acceleration, self._here.lifetime)
        creep = np.maximum(_CREEP, 1.2 * self._here.base.least_speed)
        return np.where(speed > creep, speed, np.where(room > 0, creep, 0.0))
