"""Learning the least speed that a base obeys."""

import numpy as np

from ...geometry.vectors import anyone, length
from ...safety.bodies import Bodies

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
        self._count, self._farthest, self._fastest = np.zeros((3, len(top)))
        self._told, self._moved = np.zeros((2, *bodies.offset.shape))

    def see(self, due: np.ndarray, move: np.ndarray, lag: np.ndarray) -> None:
        """The displacement that was commanded for the last window, and the measured move.

        A trial goes on through pauses: a late robot stops whenever it expects to have arrived.
        """
        size = length(due)
        slow = size < self._most * self._window
        told = slow & (size > _SWING * np.abs(move[-1]) + 1e-9)
        if not (anyone(told) or anyone(self._count)):
            return
        self._count = self._count + told
        self._told = self._told + due * told
        self._fastest = np.maximum(self._fastest, size * told / self._window)
        self._moved = self._moved + move[:-1]
        self._farthest = np.maximum(self._farthest, length(self._moved))
        way, trial = length(self._told), _TRIAL * self._overlap
        obeyed = self._farthest > np.maximum(way, trial) / 4
        # Slow motors that are reversed stand nearly still for a while, too.
        judged = slow & (way > trial) & (self._count > 3 * self._overlap * (1 + lag / self._window))
        if anyone(ignored := judged & ~obeyed):
            raised = np.minimum(_RAISE * np.maximum(self.least_speed, self._fastest), self._most)
            self.least_speed = np.where(ignored, raised, self.least_speed)
        going_on = slow & ~judged & ~obeyed & (self._count > 0)
        for total in (self._count, self._told, self._moved, self._farthest, self._fastest):
            total *= going_on
