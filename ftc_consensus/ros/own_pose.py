"""A real robot's own pose: judged, and shared with the fleet if no one else publishes it."""

from collections.abc import Callable

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node

from ..robot.assembly import top_speeds
from ..robot.frames import Pose
from ..robot.pose_filter import PoseFilter
from ..scenario.model import Scenario
from .lookout import jump_slack
from .messages import pose_message, seconds_of
from .pose_source import PoseSource
from .runtime import RELIABLE

_COASTING = 0.3  # s from a zero command to standing still
_SKEW = 0.4  # s: `diff_drive_controller` drops commands stamped half a second off its clock


class OwnPose:
    def __init__(
        self, node: Node, scenario: Scenario, robot: int, timeout: float, now: Callable[[], float]
    ) -> None:
        self._node, self._timeout, self._now = node, timeout, now
        disturbance = scenario.robots.disturbances.get(robot)
        self._drift = float(np.linalg.norm(disturbance.amplitude)) if disturbance else 0.0
        self._top_speed, self._slack = (
            float(top_speeds(scenario)[robot]),
            jump_slack(scenario, robot),
        )
        self._lately = 0.0
        self._new_track()
        self.source = PoseSource(node, scenario, robot, self._on_pose)
        self.parked = True  # while it is, someone may carry it elsewhere
        # After a restart, odometry's place in the shared frame must first come back from the fleet.
        self.placed = self.source.kind != "odometry"
        self._reset = self.skewed = False
        self._shared_at = -np.inf
        self._publisher = None
        if self.source.kind != "pose":
            self._publisher = node.create_publisher(
                PoseStamped, scenario.topic(robot, "pose"), RELIABLE
            )

    def fault(self) -> str | None:
        track = self.track
        if self._reset and not self.placed:
            return "its odometry was reset, or it was moved; begin a new experiment"
        if track.fault:
            return f"its pose {track.fault}"
        if self._now() - track.time > self._timeout:
            return f"no pose on {self.source.awaited}"
        return None

    def told(self, speed: float) -> None:
        """A robot without a top speed is judged by the speeds that it was told lately."""
        if self._top_speed == np.inf:
            self._lately = max(speed, 0.9 * self._lately)
            self.track.speed = self._fastest()

    def share(self) -> None:
        track = self.track
        if self._publisher and self.placed and track.pose and track.time > self._shared_at:
            self._shared_at = track.time
            stamp = self._node.get_clock().now().to_msg()
            self._publisher.publish(pose_message(track.pose, stamp, self.source.frame))

    def origin(self) -> list[float]:
        return [*self.track.steady(), *(self.source.mark or (0.0,) * 4)]

    def recall(self, origin: list[float], last_seen: list[list[float]]) -> None:
        """Place odometry as it was at the start, if that puts it where it was last seen."""
        if self.source.kind == "odometry" and self.source.mark != (mark := Pose(*origin[4:])):
            self.source.mark = mark
            self._new_track()
        if not self.placed and (pose := self.track.pose):
            off = min((pose.distance(Pose(*seen)) for seen in last_seen), default=0.0)
            self._reset = off > self._slack + self.track.speed * (self._timeout + _COASTING)
            self.placed = not self._reset

    def stamp(self) -> Time:
        """For a command: now, or zero where the base's clock differs, which a base reads as now."""
        return Time() if self.skewed else self._node.get_clock().now().to_msg()

    def compare_clocks(self) -> None:
        if self.source.base_stamp and not self.fault():
            self.skewed = (
                abs(seconds_of(self._node.get_clock().now().to_msg()) - self.source.base_stamp)
                > _SKEW
            )

    def _fastest(self) -> float:
        speed = self._top_speed if self._top_speed < np.inf else max(1.0, self._lately)
        return 1.5 * speed + self._drift

    def _new_track(self) -> None:
        self.track = PoseFilter(self._fastest(), self._slack, self._timeout + _COASTING)

    def _on_pose(self, pose: Pose | None) -> None:
        carried = self.parked and self.source.kind != "odometry"  # which would not notice
        self.track.offer(pose, self._now(), anywhere=carried)
