"""Dead reckoning: where each robot's own commands would have taken it, on each kind of motor.

A pose is (dimensions + 1, ...): the position, then the heading. A move has the same shape, and is
in the robot's own frame at its beginning.
"""

import math

import numpy as np

from ...geometry.vectors import anyone, rotated

MOTOR_LAGS = np.array([0.0, 0.25, 0.6])  # s: the time constants that are tried
_KNOT = 0.1  # s between the poses that are kept, so that a high rate costs no more memory


def move_between(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    move = new - old
    move[:-1] = rotated(move[:-1], -old[-1])
    return move


class DeadReckoning:
    """Remembers `longest` seconds. Every `stride` ticks it is `on_knot`.

    `pose` is (dimensions + 1, motors, robots), with the motors of `MOTOR_LAGS`.
    """

    def __init__(self, step: float, shape: tuple[int, ...], longest: float) -> None:
        self.stride = max(1, round(_KNOT / step))
        self.pose, self._twist = np.zeros((2, shape[0] + 1, len(MOTOR_LAGS), shape[1]))
        self._step, self._ticks = step, 0
        self._kept = (MOTOR_LAGS / (MOTOR_LAGS + step))[:, None]
        depth = math.ceil(longest / (self.stride * step)) + 3
        self._knots = np.zeros((depth, *self.pose.shape))
        self._robots = np.arange(shape[1])

    @property
    def on_knot(self) -> bool:
        """Whether this tick is a knot: one of those, `stride` apart, at which robots learn."""
        return self._ticks % self.stride == 0

    def record(self, velocity: np.ndarray, heading: np.ndarray, turn_rate: np.ndarray) -> None:
        """One tick's command. `velocity` is in a frame in which the robot has this `heading`."""
        told = np.concatenate([rotated(velocity, -heading), turn_rate[None]])[:, None]
        self._twist = told + self._kept * (self._twist - told)
        pose = self.pose = _driven(self.pose, self._twist * self._step)
        # Until its time comes, the next knot lies on the line from the last one through the pose.
        knot, part = divmod(self._ticks, self.stride)
        last = self._knots[knot % len(self._knots)]
        self._knots[(knot + 1) % len(self._knots)] = last + (pose - last) * (
            self.stride / (part + 1)
        )
        self._ticks += 1

    def to_come(self, delay: np.ndarray, motor: np.ndarray) -> np.ndarray:
        """The move that each robot would still be seen to make if its commands ended now.

        That is what it did in the last `delay` seconds, and then its coasting. `motor` is each
        robot's place in `MOTOR_LAGS`.
        """
        when = np.maximum(self._ticks - delay / self._step, 0.0) / self.stride
        knot, robots = when.astype(np.intp), self._robots
        early = self._knots[knot % len(self._knots), :, motor, robots].T
        late = self._knots[(knot + 1) % len(self._knots), :, motor, robots].T
        then = early + (late - early) * (when - knot)
        move = move_between(then, self.pose[:, motor, robots]) * (delay > 0)
        if anyone(motor):
            return _driven(move, self._twist[:, motor, robots] * MOTOR_LAGS[motor])
        return move

    def swing(self, motor: np.ndarray) -> np.ndarray:
        """The angle through which each robot would coast on."""
        return np.abs(self._twist[-1, motor, self._robots]) * MOTOR_LAGS[motor]


def _driven(pose: np.ndarray, arc: np.ndarray) -> np.ndarray:
    """The pose after an arc, which is a twist times a time."""
    pose = pose.copy()
    pose[:-1] += rotated(arc[:-1], pose[-1] + arc[-1] / 2)
    pose[-1] += arc[-1]
    return pose
