"""A robot's own pose in the shared frame, from `pose`, `odometry` or `amcl`."""

import math
from collections import deque

from ..scenario.model import Scenario
from ..scenario.names import POSE_INPUTS, witness_topic
from .frames import Pose, carried_forward
from .messages import DEFAULT_FRAME, Reading
from .wire import padded


class PoseSource:
    def __init__(self, scenario: Scenario, robot: int) -> None:
        self.kind = scenario.robots.pose_source[robot]
        self.topics = {key: scenario.topic(robot, key) for key in POSE_INPUTS[self.kind]}
        if witness := witness_topic(scenario, robot):
            self.topics["odom"] = witness
        self.frame = DEFAULT_FRAME
        self.pose: Pose | None = None  # the latest; None if that was broken
        # The base's latest odometry as it came, and when. It is a second witness of the motion.
        self.odometry: Reading | None = None
        self.odometry_time = -math.inf
        self.mark: Pose | None = None  # what odometry read when the robot was at the fix
        self._fix: Reading | None = None
        self._odometry: deque[tuple[float, Pose]] = deque(maxlen=100)
        if self.kind == "odometry":
            x, y, z = padded(scenario.robots.start[robot])
            self._fix = Reading(Pose(x, y, z, float(scenario.robots.heading[robot])))

    @property
    def awaited(self) -> str:
        """The key of the topic to blame when no pose comes."""
        return "amcl_pose" if self.kind == "amcl" and not self._fix else POSE_INPUTS[self.kind][0]

    def take(self, now: float, key: str, reading: Reading) -> bool:
        """Take a message from one of `topics`. True if that gives a new `pose`."""
        if key == "pose":
            self.pose, self.frame = reading.pose, reading.frame
            return True
        if key == "odom":
            self.odometry, self.odometry_time = reading, now
            return key in POSE_INPUTS[self.kind] and self._take_odometry(reading)
        if reading != self._fix:  # it may come twice, as it is also read latched
            self._fix, self.frame, self.mark = reading, reading.frame, None
        return False

    def place_odometry(self, mark: Pose) -> None:
        """Say what odometry read when the robot stood on its start."""
        self.mark = mark

    def _take_odometry(self, reading: Reading) -> bool:
        if reading.pose:
            self._odometry.append((reading.stamp, reading.pose))
        if not self._fix:
            return False
        self.pose = None
        if reading.pose and self._fix.pose:
            self.mark = self.mark or self._odometry_at(self._fix.stamp)
            self.pose = carried_forward(self._fix.pose, self.mark, reading.pose)
        return True

    def _odometry_at(self, stamp: float) -> Pose:
        """A fix is of a moment ago. Where its stamp shares the odometry's clock, look that up."""
        if self.kind == "amcl" and self._odometry[0][0] <= stamp < self._odometry[-1][0]:
            return min(self._odometry, key=lambda entry: abs(entry[0] - stamp))[1]
        return self._odometry[-1][1]
