"""Between ROS messages and our own numbers."""

from collections.abc import Mapping, Sequence
from typing import Any

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseStamped, Twist
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header

from ..fleet.desk.goals import Located
from ..geometry.frames import DEFAULT_FRAME, Pose, turned
from ..geometry.transforms import Transform
from ..robot.lidar.scan import Scan

_LEVELS = {
    "ok": DiagnosticStatus.OK,
    "warning": DiagnosticStatus.WARN,
    "error": DiagnosticStatus.ERROR,
}


def stamp_of(tick: int, rate: float) -> Time:
    seconds, nanoseconds = divmod(round(tick * 1e9 / rate), 10**9)
    return Time(sec=seconds, nanosec=nanoseconds)


def seconds_of(stamp: Time) -> float:
    return stamp.sec + stamp.nanosec / 1e9


def tick_of(stamp: Time, rate: float) -> int:
    return round(seconds_of(stamp) * rate)


def read_transform(message: Any) -> Transform:
    """From a geometry_msgs/Pose."""
    p, q = message.position, message.orientation
    return Transform(p.x, p.y, p.z, q.x, q.y, q.z, q.w)


def write_transform(position: Any, rotation: Any, transform: Transform) -> None:
    position.x, position.y, position.z, rotation.x, rotation.y, rotation.z, rotation.w = transform


def write_pose(message: Any, pose: Pose | Transform) -> None:
    transform = Transform.of(pose) if isinstance(pose, Pose) else pose
    write_transform(message.position, message.orientation, transform)


def pose_message(pose: Pose | Transform, stamp: Time, frame: str = DEFAULT_FRAME) -> PoseStamped:
    message = PoseStamped()
    message.header.stamp, message.header.frame_id = stamp, frame
    write_pose(message.pose, pose)
    return message


def read_twist(twist: Twist, yaw: float) -> tuple[list[float], float]:
    """The velocity in the shared frame, and the turn rate."""
    return [*turned(twist.linear.x, twist.linear.y, yaw), twist.linear.z], twist.angular.z


def read_scan(message: LaserScan) -> Scan:
    numbers = {name: getattr(message, name) for name in Scan._fields if name != "frame"}
    return Scan(**numbers, frame=message.header.frame_id)


def scan_message(scan: Scan, stamp: Time) -> LaserScan:
    numbers = scan._asdict() | {"ranges": [float(value) for value in scan.ranges]}
    header = Header(stamp=stamp, frame_id=numbers.pop("frame"))
    last = scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)
    return LaserScan(header=header, angle_max=last, scan_time=scan.sweep, **numbers)


def located(poses: Sequence[PoseStamped], frame: str = "") -> Located:
    """`frame` is that of the message which holds them."""
    frames = {frame, *(each.header.frame_id for each in poses)}
    return Located([read_transform(each.pose) for each in poses], frames)


def diagnostics_message(
    name: str, hardware: str, level: str, text: str, values: Mapping[str, str]
) -> DiagnosticArray:
    """Of one status, with no stamp yet."""
    entry = DiagnosticStatus(level=_LEVELS[level], name=name, message=text, hardware_id=hardware)
    entry.values = [KeyValue(key=key, value=value) for key, value in values.items()]
    return DiagnosticArray(status=[entry])
