"""Turning on the spot, at a goal that has a heading."""

import numpy as np

from ..geometry.vectors import wrapped

_REACHED, _LOST = 0.03, 0.1  # rad of error at which a robot stops turning, and begins again
_LEAST_ERROR = 0.08  # rad: a smaller one is closed as fast, since a base may ignore a slow turn


class FinalHeadings:
    """`yaw` is NaN for a robot that may end facing any way."""

    def __init__(self, robots: int) -> None:
        self.yaw, self.is_facing = np.full(robots, np.nan), np.ones(robots, dtype=bool)

    def assign(self, rows: slice, yaw: np.ndarray) -> None:
        """Give these robots the headings of a new step."""
        self.yaw[rows], self.is_facing[rows] = yaw, np.isnan(yaw)

    def error(self, heading: np.ndarray, may_turn: np.ndarray) -> np.ndarray:
        """The angle by which each robot is to turn now."""
        error = np.nan_to_num(wrapped(self.yaw - heading))
        is_near = np.abs(error) < np.where(self.is_facing, _LOST, _REACHED)
        self.is_facing = is_near & (may_turn | np.isnan(self.yaw))
        return np.sign(error) * np.maximum(np.abs(error), _LEAST_ERROR) * (may_turn & ~is_near)
