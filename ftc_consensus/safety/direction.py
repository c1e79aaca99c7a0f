"""Until its poses have shown which way a robot drives, its travel counts in every direction.

A tracked body may face backward, and wheels may be reversed. With one wheel reversed, even a turn
on the spot is a drive. So a robot with little room creeps at first, and one in the open loses
nothing.
"""

import numpy as np

from ..geometry.vectors import anyone, dot, length, rotated, wrapped
from .bodies import Bodies
from .occupancy import Poses
from .separation import Situation, stopping_speed

RESOLUTION = 0.015  # m: the shortest move that shows a direction, on a tracker with little noise
GREATEST_DRIFT = 0.015  # m/s of disturbance, beyond which a creep would show nothing
_TURN_RESOLUTION = 0.08  # rad
_CONFIRMS, _REFUTES = 0.7, 0.6  # cosines between the move and the commands: above, and below
_SWING = 0.06  # m that a tracked point off the axle may move for each radian of a turn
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
        # The recent commands, in each robot's own frame.
        self._told_move, self.told_turn = np.zeros(bodies.offset.shape), np.zeros(len(bodies.rest))
        self.hidden_speed = np.zeros(len(bodies.rest))  # m/s that its present turn would hide
        self.moved = np.zeros(len(bodies.rest))  # m, toward the next verdict
        self.refutation = self._told_move, self._told_move  # the latest: as told, and as it moved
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
        self._refuted_for = np.zeros(len(self.unconfirmed))
        self._since: tuple[np.ndarray, np.ndarray] | None = None  # the position and heading

    def record(self, velocity: np.ndarray, turn_rate: np.ndarray, heading: np.ndarray) -> None:
        """One tick's command, in the shared frame, to robots that are taken to have `heading`."""
        if not self.any_unconfirmed:
            return
        kept = _MEMORY / (_MEMORY + self._step)
        self._told_move = kept * self._told_move + rotated(velocity, -heading) * self._step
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
        moved, told, swing = length(move), length(self._told_move), _SWING * np.abs(turn)
        is_over = np.maximum(moved, swing) > self.resolution
        # A move that a turn explains, or that no command does, says nothing of the direction.
        telling = is_over & (moved > swing) & (told > 1e-3) & self.unconfirmed
        if anyone(telling):
            self._judge(telling, move, dot(move, self._told_move) / (moved * told + 1e-300))
        self._since = np.where(is_over, position, start), np.where(is_over, heading, start_heading)
        self.moved = np.where(is_over, 0.0, moved)

    def _judge(self, who: np.ndarray, move: np.ndarray, cosine: np.ndarray) -> None:
        self.unconfirmed &= ~(who & (cosine > _CONFIRMS))
        self.turn_unconfirmed &= self.unconfirmed
        self.any_unconfirmed = anyone(self.unconfirmed)
        refuted = who & (cosine < _REFUTES)
        self._refuted_for = np.where(refuted, _REFUTED_FOR, self._refuted_for) * self.unconfirmed
        if anyone(refuted):
            self.refutation = self._told_move, move


class CreepLimit:
    """The `speed` and `turn_rate` from which a robot could stop, whichever way it goes."""

    def __init__(
        self, here: Situation, direction: DirectionCheck, gap: np.ndarray, unseen: np.ndarray
    ) -> None:
        """`gap` is to the nearest obstacle, and `unseen` the travel that no pose has shown yet."""
        self._here = here
        probe = _PROBE * direction.resolution
        budget = np.maximum(_SHARE * gap, probe - direction.moved)
        budget = np.where(direction.refuted, _SHARE * gap - _RESERVE, budget)
        self.speed = np.where(direction.unconfirmed, self._fastest(budget - unseen), np.inf)
        self._least = np.where(_SHARE * gap < _LITTLE_ROOM, direction.hidden_speed, 0.0)
        self._least *= direction.unconfirmed
        self.is_binding = anyone((self.speed < here.bodies.max_speed) | (self._least > 0))

        arm = direction.wheel_arm + 1e-12
        wheel_budget = np.maximum(_SHARE * gap, probe) - arm * np.abs(direction.told_turn)
        wheel_speed = self._fastest(wheel_budget)
        self.turn_rate = np.where(direction.turn_unconfirmed, wheel_speed / arm, np.inf)

    def allowance(self, velocity: np.ndarray) -> np.ndarray:
        """The share of `velocity`, up to 1, at which each robot may drive.

        One with little room spends none on a move that its turn would hide.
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
