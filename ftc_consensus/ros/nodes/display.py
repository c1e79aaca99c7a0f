"""What a controller shows of itself: its log, /diagnostics, and markers for RViz."""

import colorsys
from collections.abc import Iterable, Mapping

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ...errors import printable
from ...fleet.status import Status
from ...geometry.floor import edges_of
from ...geometry.frames import DEFAULT_FRAME, Pose
from ...geometry.vectors import padded
from ...scenario.model import Scenario
from ...scenario.room.room import Room
from ..messages import diagnostics_message, write_pose

MARKERS = "/ftc/markers"
_MOST_WALLS = 500
_ORIGIN = Pose(0.0, 0.0, 0.0, 0.0)


class Display:
    """The log, diagnostics and markers of one robot."""

    def __init__(self, node: Node, scenario: Scenario, robot: int) -> None:
        self._node, self._name = node, scenario.robots.names[robot]
        self._size = 2 * float(scenario.robots.radius[robot]) or 0.1
        red, green, blue = colorsys.hsv_to_rgb(robot / scenario.size, 0.8, 0.9)
        self._colour = {"r": red, "g": green, "b": blue}
        self._walls = scenario.room and _walls(scenario.room)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 1)
        self._markers = node.create_publisher(MarkerArray, MARKERS, 1)

    def log(self, status: Status) -> None:
        """Write the status to the node's log, at its own severity."""
        logger, text = self._node.get_logger(), printable(str(status))
        # rclpy wants one line of code for each severity.
        if status.level == "ok":
            logger.info(text)
        elif status.level == "warning":
            logger.warning(text)
        else:
            logger.error(text)

    def diagnose(self, status: Status, values: Mapping[str, str]) -> None:
        """Publish the status and these values on /diagnostics."""
        name = self._name
        message = diagnostics_message(f"ftc/{name}", name, status.level, str(status), values)
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(message)

    @property
    def watched(self) -> bool:
        """Whether anything subscribes to the markers, so that they are worth drawing."""
        return self._markers.get_subscription_count() > 0

    def draw(
        self, frame: str, pose: Pose, target: np.ndarray | None, neighbours: Iterable[Pose]
    ) -> None:
        """Publish markers for the robot, its target, its links and the room's walls."""
        size, markers = self._size, []

        def add(
            space: str, shape: int, at: Pose, scale: tuple[float, ...], alpha: float = 1.0
        ) -> Marker:
            marker = Marker(
                ns=f"{space}/{self._name}", type=shape, color=ColorRGBA(a=alpha, **self._colour)
            )
            marker.header.frame_id, marker.lifetime.sec = frame or DEFAULT_FRAME, 2
            marker.scale.x, marker.scale.y, marker.scale.z = scale
            write_pose(marker.pose, at)
            markers.append(marker)
            return marker

        add("robot", Marker.CYLINDER, pose, (size, size, size / 4))
        add("heading", Marker.ARROW, pose, (size, size / 8, size / 8))
        above = pose._replace(z=pose.z + size)
        label = add("name", Marker.TEXT_VIEW_FACING, above, (0.0, 0.0, size / 2))
        label.text = self._name
        if target is not None:
            x, y, z = padded(target)
            add("target", Marker.CYLINDER, Pose(x, y, z, 0.0), (size, size, size / 20), 0.3)
        ends = [Point(x=end.x, y=end.y, z=end.z) for other in neighbours for end in (pose, other)]
        if ends:
            links = add("links", Marker.LINE_LIST, _ORIGIN, (size / 20, 0.0, 0.0), 0.5)
            links.points = ends
        if self._walls:
            self._walls.header.frame_id = frame or DEFAULT_FRAME
            markers.append(self._walls)
        self._markers.publish(MarkerArray(markers=markers))


def _walls(room: Room) -> Marker | None:
    """Every robot sends this one marker, so RViz shows it while any of them runs.

    A large map would flood the network. Nav2's map server can show that.
    """
    if sum(map(len, room.loops)) > _MOST_WALLS:
        return None
    marker = Marker(ns="room", type=Marker.LINE_LIST, color=ColorRGBA(r=0.8, g=0.8, b=0.8, a=1.0))
    marker.lifetime.sec, marker.scale.x = 2, 0.02
    write_pose(marker.pose, _ORIGIN)
    ends = np.concatenate([edges_of(loop) for loop in room.loops]).reshape(-1, 2)
    marker.points = [Point(x=x, y=y) for x, y in ends.tolist()]
    return marker
