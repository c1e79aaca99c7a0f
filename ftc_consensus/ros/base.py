"""Publishing on a robot's `cmd_vel`, in whichever type its base takes, or on its `cmd_accel`."""

import time

from builtin_interfaces.msg import Time
from geometry_msgs.msg import AccelStamped, Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile

from ..geometry.frames import DEFAULT_FRAME
from ..robot import messages
from .runtime import RELIABLE

TYPES = {"twist_stamped": TwistStamped, "twist": Twist}
_OBSERVERS = ("_ros2cli", "rosbag2_recorder", "rqt_", "rviz")
_LAST_ZEROS = 3


def listeners(node: Node, topic: str) -> list[str]:
    """The kinds of command that are subscribed to on a topic, other than by tools that watch."""
    heard = {
        info.topic_type
        for info in node.get_subscriptions_info_by_topic(topic)
        if not info.node_name.startswith(_OBSERVERS)
    }
    return [kind for kind, type_ in TYPES.items() if f"geometry_msgs/msg/{type_.__name__}" in heard]


def command_stamp(node: Node, zero: bool) -> Time:
    """Now, or zero where the base's clock differs, which a base reads as now."""
    return Time() if zero else node.get_clock().now().to_msg()


class CommandPublisher:
    """It sends nothing until it has followed a topic whose kind is known."""

    def __init__(self, node: Node, qos: QoSProfile = RELIABLE) -> None:
        self._node, self._qos = node, qos
        self._opened: tuple[str, str] | None = None
        self._publisher: Publisher

    def follow(self, name: str, kind: str | None) -> None:
        """Publish on this topic from now on. `name` is as before any remapping."""
        if not kind or (name, kind) == self._opened:
            return
        if self._opened:
            self._node.destroy_publisher(self._publisher)
        self._publisher = self._node.create_publisher(TYPES[kind], name, self._qos)
        self._message = self._twist = TYPES[kind]()
        if kind == "twist_stamped":
            self._message.header.frame_id = "base_link"
            self._twist = self._message.twist
        self._opened = name, kind

    def send(self, command: messages.Twist, stamp: Time) -> None:
        """Publish one command. `stamp` is used only if the base takes a stamped type."""
        if self._opened:
            linear, angular = self._twist.linear, self._twist.angular
            linear.x, linear.y, linear.z, angular.z = command
            if self._message is not self._twist:
                self._message.header.stamp = stamp
            self._publisher.publish(self._message)

    def stop_for_good(self, zero_stamps: bool = False) -> None:
        """The last zero. A best-effort base acknowledges nothing, so it is sent a few times."""
        if self._opened:
            for _ in range(_LAST_ZEROS):
                self.send(messages.STOP, command_stamp(self._node, zero_stamps))
                time.sleep(0.02)
            self._publisher.wait_for_all_acked(Duration(seconds=0.5))


class AccelerationPublisher:
    """For a double integrator, in the shared frame."""

    def __init__(self, node: Node, name: str, qos: QoSProfile) -> None:
        self._publisher, self._message = (
            node.create_publisher(AccelStamped, name, qos),
            AccelStamped(),
        )
        self._message.header.frame_id = DEFAULT_FRAME

    def send(self, command: messages.Twist, stamp: Time) -> None:
        """Publish the linear part of `command` as an acceleration."""
        linear, self._message.header.stamp = self._message.accel.linear, stamp
        linear.x, linear.y, linear.z, _ = command
        self._publisher.publish(self._message)

    def stop_for_good(self) -> None:
        """Publish a last zero, before the node ends."""
        self.send(messages.STOP, Time())
