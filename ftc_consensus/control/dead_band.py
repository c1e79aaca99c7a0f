"""Learning the least speed that a base obeys."""

import numpy as np

from .bodies import Bodies, anyone, dot, length

_TRIAL = 0.04  # m of slow commands that are judged together
_RAISE = 1.5
_SWING = 0.05  # m: in a turn, a tracked point this far off the axle would hide the motion
_SLOW = 0.15  # m/s: no base ignores more, unless it is a tenth of its top speed


class DeadBandEstimator:
    """`least_speed` rises each time that slow commands have moved a robot hardly at all.

    A robot that leans against a disturbance stands still too, so one that has any learns nothing.
    """

    def __init__(self, bodies: Bodies, interval: float, window: float) -> None:
        top = bodies.max_speed
        most = np.where(top < np.inf, np.minimum(np.maximum(_SLOW, top / 10), top / 2), _SLOW)
        self._most = most * (bodies.drift == 0) * ~bodies.ideal
        self._window, self._overlap = window, window / interval
        self.least_speed = np.zeros(len(top))
        self._count, self._told, self._moved, self._fastest = np.zeros((4, len(top)))

    def see(self, due: np.ndarray, move: np.ndarray) -> None:
        """The displacement that was commanded for the last window, and the measured move."""
        size = length(due)
        slow = (size > _SWING * np.abs(move[-1])) & (size < self._most * self._window)
        if not (anyone(slow) or anyone(self._count)):
            return
        self._count = (self._count + 1) * slow
        self._told = (self._told + size) * slow
        self._moved = (self._moved + dot(due, move[:-1]) / (size + 1e-300)) * slow
        self._fastest = np.maximum(self._fastest, size / self._window) * slow
        judged = (self._told > _TRIAL * self._overlap) & (self._count > 3 * self._overlap)
        if not anyone(judged):
            return
        ignored = judged & (self._moved < self._told / 4)
        raised = np.minimum(_RAISE * np.maximum(self.least_speed, self._fastest), self._most)
        self.least_speed = np.where(ignored, raised, self.least_speed)
        for total in (self._count, self._told, self._moved, self._fastest):
            total *= ~judged
