"""Timetables for travelling formations, and reading them for many robots at once."""

from typing import NamedTuple

import numpy as np

from ..geometry.vectors import clipped, rotated

USUAL_SPEED = 1.0  # m/s, at which robots with no top speed travel


class Course(NamedTuple):
    """Samples of one fleet's way. The centre and the shape's angle count from where they end."""

    time: np.ndarray  # s of progress
    centre: np.ndarray  # (dimensions, samples)
    angle: np.ndarray
    leaps: np.ndarray  # for each sample but the last: the way to the next is not driven in shape
    legs: np.ndarray  # how many are still to be driven

    @staticmethod
    def standing(seconds: float, dimensions: int) -> "Course":
        """The timetable of a fleet that stays where it is for `seconds`."""
        still = np.zeros((dimensions + 1, 2))
        return Course(np.array([0.0, seconds]), still[1:], still[0], np.ones(1, bool), np.ones(2))

    def angle_at(self, progress: float) -> float:
        """The shape's angle, `progress` seconds into the timetable."""
        return float(np.interp(progress, self.time, self.angle))

    def legs_left(self, progress: float) -> int:
        """How many legs remain, `progress` seconds into the timetable."""
        return int(self.legs[max(int(self.time.searchsorted(progress, "right")) - 1, 0)])


class Courses:
    """Each fleet's course, end to end in one table, so that one search serves all the robots."""

    def __init__(self, robots: int, dimensions: int) -> None:
        self.duration = np.zeros(robots)
        self._slot = np.full(robots, -2.0)  # a course's times are scaled to run from this to 1 more
        self._tables = {-2: _table(Course.standing(0.0, dimensions), -2)}
        self._table: np.ndarray | None = None

    def assign(self, rows: slice, course: Course) -> None:
        """Give `course` to the fleet whose robots are `rows`, in place of its last."""
        slot = 2 * rows.start
        self.duration[rows], self._slot[rows] = course.time[-1], slot
        self._tables[slot], self._table = _table(course, slot), None

    def at(self, progress: np.ndarray, offset: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each robot's place, from its last one, and that place's velocity at full pace.

        `progress` is (moments, robots), and the results are (dimensions, moments, robots).
        """
        if self._table is None:
            self._table = np.hstack([self._tables[slot] for slot in sorted(self._tables)])
        progress = clipped(progress, 0.0, self.duration)
        scaled = self._slot + np.minimum(progress / (self.duration + 1e-300), 1 - 1e-9)
        rows = self._table[1:, self._table[0].searchsorted(scaled, "right") - 1]
        value, rate = np.split(rows[1:], 2)
        value = (value + rate * (progress - rows[0])) * (progress < self.duration)
        if len(offset) == 1:
            return value[:1], rate[:1]
        offset = offset[:, None] + np.zeros(progress.shape)
        turned = rotated(offset, value[-1])
        rate[:2] += rate[-1] * np.array([-turned[1], turned[0]])
        return value[:-1] + turned - offset, rate[:-1]


def _table(course: Course, slot: int) -> np.ndarray:
    """A column for each move: its scaled time, its time, the centre and angle, and their rates."""
    time, values = course.time, np.vstack([course.centre, course.angle])
    rates = np.diff(values) * ~course.leaps / (np.diff(time) + 1e-300)
    return np.vstack([slot + time[:-1] / (time[-1] + 1e-300), time[:-1], values[:, :-1], rates])
