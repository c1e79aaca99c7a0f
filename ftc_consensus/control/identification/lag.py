"""Learning the time from a command to seeing it in the pose.

docs/explanations/driving.md gives the method.
"""

import math

import numpy as np

from ...geometry.vectors import anyone, clipped, dot
from ...safety.bodies import Bodies
from .dead_reckoning import MOTOR_LAGS

FULL_SPEED_LAG = 0.8  # s: with more, a robot slows down
LONGEST_LAG = 2.0  # s
_TOO_LONG = LONGEST_LAG - 0.1
_MEMORY = 0.98  # of the evidence, for each new piece
_GAINS = (0.6, 1.1)  # what slip and wrong wheel sizes may make of a move
_BETTER = 0.7  # of the present lag's error: another must leave less to replace it
_RELUCTANCE = 1.0  # of error for each second of a lag that would slow the robot
_PROOF = 1.0  # s
_PAUSE, _LATE_MOTION = 5.0, 0.5  # s of waiting, and s of motion that no shorter lag explains
_TABLES = np.float32  # they take a quarter of a large simulation's time in double precision
_ARM = 0.1  # m: a turn counts as the arc at this much beyond the robot's radius


class LagEstimator:
    """Scores each motor, at each multiple of `interval`, by how well it explains the motion.

    `lag` is the sum of the best `delay` and the time constant of the best `motor`.
    """

    def __init__(self, bodies: Bodies, interval: float, window: float) -> None:
        dimensions, robots = bodies.offset.shape
        self.lag = self.delay = bodies.lag.copy()
        self.motor = np.zeros(robots, dtype=np.intp)
        self.waiting = self.lag > _TOO_LONG
        self._guess, self._learns, self._interval = bodies.lag, ~bodies.ideal, interval
        count = max(3, math.ceil(LONGEST_LAG / interval - 1e-9) + 1)
        delays, motors = np.arange(count)[:, None, None] * interval, MOTOR_LAGS[:, None]
        # Before a pose answers, all long lags fit alike, and noise must not choose among them.
        excess = np.maximum(delays + motors - np.maximum(bodies.lag, FULL_SPEED_LAG), 0.0)
        self._preference = _RELUCTANCE * excess + 1e-9 * (np.abs(delays - bodies.lag) + 2 * motors)
        table = count, dimensions + 1, len(MOTOR_LAGS), robots
        self._told = np.zeros(table, _TABLES)  # the newest first
        self._scale = np.ones((dimensions + 1, robots))
        self._scale[-1] = (bodies.radius + _ARM) * bodies.differential
        self._unsure = (0.01 + 2 * bodies.drift * window) ** 2
        self._products, self._squares = np.zeros((2, *table), _TABLES)
        self._seen, self._watched, self._pause, self._late_motion = np.zeros((4, robots))
        self._largest = np.zeros((2, *self._scale.shape))  # of the moves told and seen
        self._robots = np.arange(robots)

    def tell(self, move: np.ndarray) -> None:
        """The move that each motor would have made in the last window. Call it once an interval."""
        self._told[1:] = self._told[:-1]
        self._told[0] = move * self._scale[:, None]

    def due(self) -> np.ndarray:
        """The displacement that the pose should show over the last window."""
        return self._present(self._told)[:-1]

    def due_turn(self) -> np.ndarray:
        """The turn that a differential robot's pose should show over the last window."""
        return self._present(self._told)[-1] / (self._scale[-1] + 1e-12)

    def greatest_turn(self) -> np.ndarray:
        """The most that a differential robot could have turned in a window, whatever its lag."""
        return np.maximum.reduce(np.abs(self._told[:, -1, 0])) / (self._scale[-1] + 1e-12)

    def due_without_lag(self) -> np.ndarray:
        """The displacement that the pose would show over the last window if there were no lag."""
        return self._told[0, :-1, 0]

    def see(self, move: np.ndarray) -> None:
        """The move that the pose showed over the last window."""
        seen = move * self._scale
        self._wait_if_lost(seen)
        self._largest = np.maximum(self._largest, np.abs([self._told[0, :, 0], seen]))
        variety = np.maximum.reduce(self._told[:, :, 0]) - np.minimum.reduce(self._told[:, :, 0])
        # While the commands are steady, every lag explains the motion alike.
        telling = (dot(variety, variety) > self._unsure) & self._learns & ~self.waiting
        if anyone(telling):
            self._add_evidence(seen, telling)
            self._choose(telling)

    def _add_evidence(self, seen: np.ndarray, telling: np.ndarray) -> None:
        """A move that no lag explains, such as a localiser's step, gets little weight."""
        told, size, seen = self._told, dot(seen, seen), seen[:, None].astype(_TABLES)
        miss = told - seen
        unexplained = np.minimum.reduce(np.add.reduce(miss * miss, 1), (0, 1))
        weight = telling / (self._unsure + unexplained + 0.01 * size)
        kept = np.where(telling, _MEMORY, 1.0).astype(_TABLES)
        weighted = told * weight.astype(_TABLES)
        self._products = self._products * kept + weighted * seen
        self._squares = self._squares * kept + weighted * told
        self._seen = self._seen * kept + weight * size
        self._watched += self._interval * (telling & (size > self._unsure))

    def _choose(self, telling: np.ndarray) -> None:
        least = self._least_gain()[:, None].astype(_TABLES)
        gain = clipped(self._products / (self._squares + 1e-12), least, _GAINS[1])
        errors = self._seen + np.add.reduce(gain * (gain * self._squares - 2 * self._products), 1)
        robots = self._robots
        ranked = (errors + self._preference).reshape(-1, len(robots))
        best, motor = np.divmod(ranked.argmin(axis=0), len(MOTOR_LAGS))
        middle = np.minimum(np.maximum(best, 1), len(errors) - 2)
        before, at, after = (errors[middle + side, motor, robots] for side in (-1, 0, 1))
        lowest = middle + (before - after) / (2 * np.maximum(before - 2 * at + after, 1e-12))
        found = clipped(clipped(lowest, best - 0.5, best + 0.5) * self._interval, 0.0, LONGEST_LAG)
        present = self._present(errors[:, None])[0]
        better = telling & (errors[best, motor, robots] + 0.5 < _BETTER * present)
        if anyone(better):
            self._adopt(better, found, motor)

    def _adopt(self, who: np.ndarray, delay: np.ndarray, motor: np.ndarray | int) -> None:
        self.delay, self.motor = np.where(who, delay, self.delay), np.where(who, motor, self.motor)
        self.lag = self.delay + MOTOR_LAGS[self.motor]

    def _least_gain(self) -> np.ndarray:
        """A base that does move, but never as fast as it is told, is slow rather than late."""
        told, seen = self._largest
        share = np.where(seen * seen > self._unsure, 0.8 * seen / (told + 1e-12), 1.0)
        return np.minimum(share, _GAINS[0])

    @property
    def unproven(self) -> np.ndarray:
        """Who has not yet been seen to move for long enough to trust its lag."""
        return self._watched < _PROOF

    @property
    def suspect(self) -> np.ndarray:
        """Whose `due` is no guide, because its lag is long and may be mistaken."""
        return self.waiting | (self.unproven & (self.lag > FULL_SPEED_LAG))

    @property
    def shortfall(self) -> np.ndarray:
        """The share of its fastest command that each base has never reached."""
        told, seen = self._largest[:, 0]
        return np.maximum(1 - seen / (told + 1e-12), 0.0)

    def _wait_if_lost(self, seen: np.ndarray) -> None:
        """Past the longest lag, stand still until the pose has caught up.

        If the pose still moves long after the last command, the lag is real and the robot stays.
        If not, the base was held or the estimate was wrong, and the robot begins afresh.
        """
        self.waiting = self.lag > _TOO_LONG
        if not (anyone(self.waiting) or anyone(self._pause)):
            return
        self._pause = (self._pause + self._interval) * self.waiting
        lately = self._told[: 1 + round(FULL_SPEED_LAG / self._interval), :, 0]
        told = np.maximum.reduce(np.add.reduce(lately * lately, 1))
        late = (dot(seen, seen) > 4 * self._unsure) & (told < 4 * self._unsure)
        self._late_motion = (self._late_motion + self._interval * late) * self.waiting
        self._restart((self._pause > _PAUSE) & (self._late_motion < _LATE_MOTION))

    def retry(self) -> None:
        """Let those begin afresh who may have taken a base that was held up for a late one."""
        self._restart(self.suspect)

    def _restart(self, again: np.ndarray) -> None:
        self._adopt(again, self._guess, 0)
        self.waiting = self.lag > _TOO_LONG
        for evidence in (self._products, self._squares, self._seen):
            evidence *= ~again

    def _present(self, table: np.ndarray) -> np.ndarray:
        """From (delays, fields, motors, robots), each robot's fields at its own delay and motor."""
        place, motor, robots = self.delay / self._interval, self.motor, self._robots
        row = np.minimum(place.astype(np.intp), len(table) - 2)
        low, high = table[row, :, motor, robots].T, table[row + 1, :, motor, robots].T
        return low + (high - low) * (place - row)
