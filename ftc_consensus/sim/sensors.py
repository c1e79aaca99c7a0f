"""The messages that a simulated robot's tracker, odometry and localiser publish."""

import math
from collections.abc import Iterator

import numpy as np

from ..robot.frames import Pose, carried_forward
from ..robot.messages import Reading
from ..scenario.model import Scenario
from .trackers import Readings

_FIX_EVERY = 0.25  # m: AMCL speaks only after this much movement
_ZERO = Pose(0.0, 0.0, 0.0, 0.0)


class Sensors:
    """Odometry begins at zero, and neither drifts nor has noise."""

    def __init__(self, scenario: Scenario) -> None:
        self._sources = scenario.robots.pose_source
        self._zero_at: dict[int, Pose] = {}
        self._fixed_at: dict[int, Pose] = {}

    def reset_odometry(self, robot: int) -> None:
        self._zero_at.pop(robot, None)

    def request_fix(self, robot: int) -> None:
        """As AMCL's `request_nomotion_update` does."""
        self._fixed_at.pop(robot, None)

    def messages(self, readings: Readings, stamp: float) -> Iterator[tuple[int, str, Reading]]:
        """Each new message, with its robot and the key of its topic."""
        tracked = _poses(readings.position, readings.heading)
        true = _poses(readings.true_position, readings.true_heading)
        for robot in np.flatnonzero(readings.fresh).tolist():
            if self._sources[robot] == "pose":
                yield robot, "pose", Reading(tracked[robot], stamp)
                continue
            zero = self._zero_at.setdefault(robot, true[robot])
            yield robot, "odom", Reading(carried_forward(_ZERO, zero, true[robot]), stamp, "odom")
            if self._sources[robot] == "amcl" and self._moved(robot, tracked[robot]) > _FIX_EVERY:
                self._fixed_at[robot] = tracked[robot]
                yield robot, "amcl_pose", Reading(tracked[robot], stamp)

    def _moved(self, robot: int, pose: Pose) -> float:
        return pose.distance(self._fixed_at[robot]) if robot in self._fixed_at else math.inf


def _poses(position: np.ndarray, heading: np.ndarray) -> list[Pose]:
    table = np.zeros((4, len(heading)))
    table[: len(position)], table[3] = position, heading
    return [Pose(*row) for row in table.T.tolist()]
