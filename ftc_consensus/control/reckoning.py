"""Dead reckoning: where each robot's own commands would have taken it.

A pose is (dimensions + 1, robots): the position, then the heading. A move has the same shape, and
is in the robot's own frame at its beginning.
"""

import math

import numpy as np

from .rotations import rotated

_KNOT = 0.1  # s between the poses that are kept, so that a high rate costs no more memory


def move_between(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    move = new - old
    move[:-1] = rotated(move[:-1], -old[-1])
    return move


class Reckoning:
    """Remembers `longest` seconds. Every `stride` ticks it is `on_knot`."""

    def __init__(self, step: float, shape: tuple[int, ...], longest: float) -> None:
        self.stride = max(1, round(_KNOT / step))
        self.pose = np.zeros((shape[0] + 1, shape[1]))
        self._step, self._ticks = step, 0
        depth = math.ceil(longest / (self.stride * step)) + 3
        self._knots = np.zeros((depth, *self.pose.shape))
        self._robots = np.arange(shape[1])

    @property
    def on_knot(self) -> bool:
        return self._ticks % self.stride == 0

    def record(self, velocity: np.ndarray, heading: np.ndarray, turn_rate: np.ndarray) -> None:
        """One tick's command. `velocity` is in a frame in which the robot has this `heading`."""
        pose, turn = self.pose.copy(), turn_rate * self._step
        pose[:-1] += rotated(velocity, pose[-1] + turn / 2 - heading) * self._step
        pose[-1] += turn
        self.pose = pose
        # Until its time comes, the next knot lies on the line from the last one through the pose.
        knot, part = divmod(self._ticks, self.stride)
        last = self._knots[knot % len(self._knots)]
        self._knots[(knot + 1) % len(self._knots)] = last + (pose - last) * (
            self.stride / (part + 1)
        )
        self._ticks += 1

    def since(self, seconds: np.ndarray) -> np.ndarray:
        """The move that each robot was told to make in its last `seconds`."""
        when = np.maximum(self._ticks - seconds / self._step, 0.0) / self.stride
        knot = when.astype(np.intp)
        early = self._knots[knot % len(self._knots), :, self._robots].T
        late = self._knots[(knot + 1) % len(self._knots), :, self._robots].T
        return move_between(early + (late - early) * (when - knot), self.pose) * (seconds > 0)
