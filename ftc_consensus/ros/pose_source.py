"""A robot's own pose in the shared frame, from `pose`, `odometry` or `amcl`."""

from collections import deque
from collections.abc import Callable

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from ..robot.frames import Pose, carried_forward
from ..robot.wire import padded
from ..scenario.model import Scenario
from .messages import DEFAULT_FRAME, read_pose, seconds_of
from .runtime import EVERY, LATEST

TOPICS = {
    "pose": {"pose": PoseStamped},
    "odometry": {"odom": Odometry},
    "amcl": {"odom": Odometry, "amcl_pose": PoseWithCovarianceStamped},
}


class PoseSource:
    """Calls `deliver` with each new pose, or with None for a broken one."""

    def __init__(
        self, node: Node, scenario: Scenario, robot: int, deliver: Callable[[Pose | None], None]
    ) -> None:
        self.kind = scenario.robots.pose_source[robot]
        self.topics = {key: scenario.topic(robot, key) for key in TOPICS[self.kind]}
        self.frame = DEFAULT_FRAME
        self.base_stamp: float | None = None  # the base's clock, as its odometry last showed it
        self.mark: Pose | None = None  # what odometry read when the robot was at the fix
        self._deliver = deliver
        self._fix: Pose | None = None
        self._fix_message: PoseWithCovarianceStamped | None = None
        self._readings: deque[tuple[float, Pose]] = deque(maxlen=100)
        if self.kind == "pose":
            node.create_subscription(PoseStamped, self.topics["pose"], self._on_pose, LATEST)
            return
        node.create_subscription(Odometry, self.topics["odom"], self._on_odometry, LATEST)
        if self.kind == "odometry":
            x, y, z = padded(scenario.robots.start[robot])
            self._fix = Pose(x, y, z, float(scenario.robots.heading[robot]))
        else:
            # AMCL latches its fix and is silent at rest. Other localisers are best-effort.
            for qos in (EVERY, LATEST):
                node.create_subscription(
                    PoseWithCovarianceStamped, self.topics["amcl_pose"], self._on_fix, qos
                )

    @property
    def awaited(self) -> str:
        """The topic to blame when no pose comes."""
        if self.kind == "amcl" and self._fix_message is None:
            return self.topics["amcl_pose"]
        return next(iter(self.topics.values()))

    def _on_pose(self, message: PoseStamped) -> None:
        self.frame = message.header.frame_id
        self._deliver(read_pose(message.pose))

    def _on_fix(self, message: PoseWithCovarianceStamped) -> None:
        if message != self._fix_message:  # it may come through both subscriptions
            self._fix_message, self.frame = message, message.header.frame_id
            self._fix, self.mark = read_pose(message.pose.pose), None

    def _on_odometry(self, message: Odometry) -> None:
        self.base_stamp = seconds_of(message.header.stamp)
        reading = read_pose(message.pose.pose)
        if reading:
            self._readings.append((self.base_stamp, reading))
        if self.kind == "amcl" and self._fix_message is None:
            return
        if reading and self._fix:
            self.mark = self.mark or self._reading_at_fix()
            self._deliver(carried_forward(self._fix, self.mark, reading))
        else:
            self._deliver(None)

    def _reading_at_fix(self) -> Pose:
        """A fix is of a moment ago. Where its stamp shares the odometry's clock, look that up."""
        if self._fix_message:
            stamp = seconds_of(self._fix_message.header.stamp)
            if self._readings[0][0] <= stamp < self._readings[-1][0]:
                return min(self._readings, key=lambda entry: abs(entry[0] - stamp))[1]
        return self._readings[-1][1]
