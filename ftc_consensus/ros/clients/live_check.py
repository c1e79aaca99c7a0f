"""`ftc check --live`: listening to a lab, for robot/inspection to judge. It sends nothing."""

import time
from functools import partial
from typing import Any

from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from ...fleet.presence import Presence
from ...geometry.transforms import Stamped
from ...robot.inspection.findings import Finding, findings
from ...robot.inspection.survey import LISTEN, Endpoint, Stream, Survey
from ...robot.inspection.wiring import CLOCK
from ...scenario.model import Scenario
from ..base import listeners
from ..messages import read_scan, seconds_of
from ..pose_topics import OwnPoses, Subscription, follow_mounts
from ..runtime import LATEST, Session
from ..topics import subscribe_to_presence

_JUDGE_EVERY = 0.5  # s, since no message is read meanwhile


class RosGraph:
    """The `Graph` of robot/inspection/survey.py, as a ROS node discovers it."""

    def __init__(self, node: Node) -> None:
        self._node = node

    def publishers(self, topic: str) -> list[Endpoint]:
        return [_endpoint(info) for info in self._node.get_publishers_info_by_topic(topic)]

    def subscribers(self, topic: str) -> list[Endpoint]:
        return [_endpoint(info) for info in self._node.get_subscriptions_info_by_topic(topic)]

    def listeners(self, topic: str) -> list[str]:
        return listeners(self._node, topic)


class LiveCheck:
    """Feeds a `Survey` with the fleet's poses, scans, presence and /clock."""

    def __init__(self, node: Node, scenario: Scenario, sim_time: bool = False) -> None:
        survey = self._survey = Survey(scenario, RosGraph(node), sim_time)
        subscribe_to_presence(
            node, scenario, lambda text: survey.roster.on_presence(time.monotonic(), text)
        )
        node.create_subscription(Clock, CLOCK, self._on_clock, LATEST)
        self._inputs: list[OwnPoses | Subscription] = [
            OwnPoses(node, stream.source, time.monotonic, partial(_on_pose, stream))
            for stream in survey.streams
        ]
        for robot, scans in survey.scans.items():
            self._inputs += follow_mounts(node, scans.mounts)
            topic = scenario.topic(robot, "scan")
            node.create_subscription(LaserScan, topic, partial(self._on_scan, robot), LATEST)

    def present(self) -> dict[int, Presence]:
        """The latest presence of each controller that is heard now, by its robot's index."""
        return self._survey.roster.present(time.monotonic())

    def left_out(self) -> list[str]:
        """The names of the robots that the fleet runs without, and that are not heard."""
        return self._survey.left_out(time.monotonic())

    def run(self, session: Session, timeout: float) -> list[Finding]:
        """Listen until all is well, or until `timeout`.

        Discovery can be slow, so only the whole wait shows that no controller is running.
        """
        began = time.monotonic()
        due = began + LISTEN
        found: list[Finding] | None = None

        def done() -> bool:
            nonlocal due, found
            now = time.monotonic()
            late = now - began > timeout
            if late or (now > due and self.present()):
                judged, due = findings(self._survey, now), time.monotonic() + _JUDGE_EVERY
                found = judged if late or not judged else None
            for inputs in self._inputs:
                inputs.refresh()
            return found is not None

        session.spin(done)
        return findings(self._survey, time.monotonic()) if found is None else found

    def _on_scan(self, robot: int, message: LaserScan) -> None:
        self._survey.on_scan(time.monotonic(), robot, read_scan(message))

    def _on_clock(self, message: Clock) -> None:
        self._survey.clock.add(time.monotonic(), seconds_of(message.clock))


def _on_pose(stream: Stream, key: str, message: Stamped) -> None:
    stream.take(time.monotonic(), key, message)


def _endpoint(info: Any) -> Endpoint:
    name = f"{info.node_namespace.rstrip('/')}/{info.node_name}"
    return Endpoint("" if "_UNKNOWN_" in name else name, info.topic_type)
