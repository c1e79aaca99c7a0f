"""Between ROS messages and our own numbers."""

import math
import struct
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, Twist
from rclpy.serialization import deserialize_message

from ..robot.frames import Pose, pose_from, turned
from ..robot.messages import DEFAULT_FRAME

_LITTLE_ENDIAN_CDR = b"\x00\x01"


def stamp_of(tick: int, rate: float) -> Time:
    seconds, nanoseconds = divmod(round(tick * 1e9 / rate), 10**9)
    return Time(sec=seconds, nanosec=nanoseconds)


def seconds_of(stamp: Time) -> float:
    return stamp.sec + stamp.nanosec / 1e9


def tick_of(stamp: Time, rate: float) -> int:
    return round(seconds_of(stamp) * rate)


def read_pose(message: Any) -> Pose | None:
    """A geometry_msgs/Pose, or None if it is not finite or has no rotation."""
    p, q = message.position, message.orientation
    return pose_from(p.x, p.y, p.z, (q.x, q.y, q.z, q.w))


def read_serialised_pose(raw: bytes) -> Pose | None:
    """The same for a serialised PoseStamped. Making its objects is most of a pose's cost."""
    if raw[:2] != _LITTLE_ENDIAN_CDR:
        try:
            return read_pose(deserialize_message(raw, PoseStamped).pose)
        except Exception:  # rcl's own errors have no public base class
            return None
    # After 4 bytes of encoding: the stamp (8), the frame's length (4) and text, then padding to 8.
    frame = int.from_bytes(raw[12:16], "little")
    try:
        x, y, z, *quaternion = struct.unpack_from("<7d", raw, 4 + (12 + frame + 7) // 8 * 8)
    except struct.error:
        return None
    return pose_from(x, y, z, tuple(quaternion))


def write_pose(message: Any, pose: Pose) -> None:
    message.position.x, message.position.y, message.position.z = pose[:3]
    message.orientation.z, message.orientation.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)


def pose_message(pose: Pose, stamp: Time, frame: str = DEFAULT_FRAME) -> PoseStamped:
    message = PoseStamped()
    message.header.stamp, message.header.frame_id = stamp, frame
    write_pose(message.pose, pose)
    return message


def read_twist(twist: Twist, yaw: float) -> tuple[list[float], float]:
    """The velocity in the shared frame, and the turn rate."""
    return [*turned(twist.linear.x, twist.linear.y, yaw), twist.linear.z], twist.angular.z
