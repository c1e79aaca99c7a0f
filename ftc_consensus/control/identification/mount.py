"""Learning where the tracked point of a differential robot sits, from how it swings in turns."""

import numpy as np

from ...geometry.vectors import anyone, length, rotated_in_plane, shortened
from ...safety.bodies import Bodies
from .lag import LagEstimator

_FARTHEST = 0.15  # m
_IMPOSSIBLE = 0.3  # m: such a fit comes from a fault, such as a reversed wheel, and is forgotten
_LIKELY = 0.03  # m
_LEAST_SWING = 0.1  # rad
_NOISE = 0.003  # m
_MISTRUST = np.array([[0.08], [0.25]])  # of the way driven: sideways, and ahead
_MISTIMED = np.array([[0.3], [1.0]])  # of the travel that wrong timing could explain, likewise
_LEAP = 0.7  # of a window's turn: poses at 5 Hz or more bring less than this at once
_MISTIMED_FOR = 4.0  # s after a leap, in which the lag may be mistaken
_WRONG_LAG = 0.25  # s
_MEMORY = 0.99
_CERTAIN = 4.0  # standard errors; overlapping windows make them seem smaller than they are


class MountEstimator:
    """In a turn of θ, a point at (x, y) moves by x·s sideways and by −y·s ahead; s = 2 sin(θ/2).

    Each is a weighted least-squares fit. `mount` is (2, robots), and a coordinate is zero until it
    is more than noise, slip, drift and wrong timing could explain.
    """

    def __init__(self, bodies: Bodies, interval: float, window: float) -> None:
        self._learns, self._drift = bodies.differential, bodies.drift * window
        self._interval = interval
        self._due, self._unsteady = np.zeros_like(bodies.offset), np.zeros(len(bodies.radius))
        self.mount = np.zeros((2, len(bodies.radius)))
        self._turn, self._mistimed_for, self._longest_lag = np.zeros((3, len(bodies.radius)))
        self._sums = np.zeros((5, *self.mount.shape))

    def see(self, move: np.ndarray, due: np.ndarray, timing: LagEstimator) -> None:
        """The measured move over a window, and the displacement that was commanded for it."""
        lag, learns = timing.lag, self._learns & ~timing.suspect
        # Slow motors take about the lag to follow a change, and until then `due` is a poor guide.
        self._unsteady = self._unsteady * (lag / (lag + self._interval)) + length(due - self._due)
        self._due = due
        self._note_leaps(move[-1], timing)
        self._note_lag(lag)
        sine = np.sin(move[-1] / 2)
        if not anyone(telling := (2 * np.abs(sine) > _LEAST_SWING) & learns):
            return
        ahead, left = rotated_in_plane(move[:2] - due[:2], np.cos(move[-1] / 2), -sine)
        miss, swing = np.array([left, -ahead]), 2 * sine
        doubt = _MISTRUST * (length(due) + 3 * self._unsteady) + self._drift
        if anyone(mistimed := self._mistimed_for > 0):
            doubt += _MISTIMED * _mistimed_travel(move[-1], due, timing) * mistimed
        doubt[1] += 2 * timing.shortfall * length(due)
        weight = telling / (_NOISE**2 + doubt * doubt)
        weighted = weight * swing
        news = [weighted * miss, weighted * swing, np.abs(weighted) * doubt, weight * miss * miss]
        self._sums = self._sums * np.where(telling, _MEMORY, 1.0) + [*news, [telling, telling]]
        products, swings, bias, misses, count = self._sums
        fitted = products / (swings + 1e-12)
        scatter = (misses - fitted * products + 1) / np.maximum(count - 2, 1e-6)
        least = (bias / 2 + _CERTAIN * np.sqrt(scatter * swings)) / (swings + 1e-12)
        certain = np.abs(fitted) > least
        # A point that is off the axle one way is likely off the other way too.
        likely = certain[::-1] * _LIKELY**2 / (_LIKELY**2 + (least / 2) ** 2)
        mount = fitted * np.maximum(certain, likely)
        self.mount = shortened(mount, _FARTHEST)
        self._forget(length(mount) > _IMPOSSIBLE)

    def _forget(self, who: np.ndarray) -> None:
        self._sums, self.mount = self._sums * ~who, self.mount * ~who

    def _note_lag(self, lag: np.ndarray) -> None:
        """Turns that were judged by far too long a lag can feign a point far off the axle."""
        self._longest_lag = np.maximum(self._longest_lag, lag)
        if anyone(was_wrong := lag < self._longest_lag - _WRONG_LAG):
            self._forget(was_wrong & (length(self.mount) > 3 * _LIKELY))
            self._longest_lag = np.where(was_wrong, lag, self._longest_lag)

    def _note_leaps(self, turn: np.ndarray, timing: LagEstimator) -> None:
        """Poses that have paused leap as they catch up, and what was learnt meanwhile is false."""
        step, self._turn = np.abs(turn) - np.abs(self._turn), turn
        self._mistimed_for = self._mistimed_for - self._interval
        if not anyone(step > _LEAST_SWING):
            return
        leapt = step > np.maximum(_LEAP * timing.greatest_turn() + _LEAST_SWING / 2, _LEAST_SWING)
        self._sums = self._sums * ~leapt
        self._mistimed_for = np.where(leapt, _MISTIMED_FOR, self._mistimed_for)


def _mistimed_travel(turn: np.ndarray, due: np.ndarray, timing: LagEstimator) -> np.ndarray:
    """How far from `due` a robot may have driven, if its poses are not as old as is thought.

    Poses that pause are taken for a long lag, so the robot may already have obeyed commands that
    are not yet due. A window in which they pause or leap spans too little or too much time, and
    the travel is then off by the same factor as the turn.
    """
    early = length(timing.due_without_lag() - due)
    due_turn = timing.due_turn()
    smaller_turn = np.maximum(np.minimum(np.abs(turn), np.abs(due_turn)), _LEAST_SWING)
    return early + length(due) * np.abs(turn - due_turn) / smaller_turn
