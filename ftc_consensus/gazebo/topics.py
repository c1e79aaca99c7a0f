"""Each robot's topics in Gazebo, and how ros_gz_bridge carries them to ROS."""

from typing import NamedTuple

from ..scenario.build.names import witness_topic
from ..scenario.model import Scenario

_POSE_RATES = 25.0, 100.0  # Hz
_TYPES = {
    "clock": ("rosgraph_msgs/msg/Clock", "gz.msgs.Clock"),
    "twist": ("geometry_msgs/msg/Twist", "gz.msgs.Twist"),
    "twist_stamped": ("geometry_msgs/msg/TwistStamped", "gz.msgs.Twist"),
    "odometry": ("nav_msgs/msg/Odometry", "gz.msgs.Odometry"),
    "scan": ("sensor_msgs/msg/LaserScan", "gz.msgs.LaserScan"),
}


class Topics(NamedTuple):
    """One robot's, by their names in Gazebo."""

    cmd_vel: str
    true_pose: str
    odom: str
    scan: str
    contacts: str

    @classmethod
    def of(cls, name: str) -> "Topics":
        """Each is under the robot's name."""
        return cls(*(f"/{name}/{topic}" for topic in cls._fields))


def pose_rate(scenario: Scenario) -> float:
    """At which true poses and odometry are published, in Hz."""
    return min(max(scenario.control.rate, _POSE_RATES[0]), _POSE_RATES[1])


def bridge_entries(scenario: Scenario) -> list[dict[str, str]]:
    """The list in ros_gz_bridge's `config_file`.

    Each topic goes one way only. A two-way bridge would be a second publisher on `cmd_vel`.
    """
    entries = [_entry("/clock", "/clock", "clock")]
    for robot, name in enumerate(scenario.robots.names):
        own, on_odometry = Topics.of(name), name in scenario.robots.on_odometry
        command = scenario.robots.command[robot].replace("auto", "twist")
        entries.append(_entry(scenario.topic(robot, "cmd_vel"), own.cmd_vel, command, "ROS_TO_GZ"))
        truth = own.true_pose if on_odometry else scenario.topic(robot, "pose")
        entries.append(_entry(truth, own.true_pose, "odometry"))
        has_wheels = scenario.robots.drive[robot] == "differential"
        if on_odometry or (has_wheels and witness_topic(scenario, robot)):
            odometry = own.odom if has_wheels else own.true_pose
            entries.append(_entry(scenario.topic(robot, "odom"), odometry, "odometry"))
        if scenario.has_lidar(robot):
            entries.append(_entry(scenario.topic(robot, "scan"), own.scan, "scan"))
    return entries


def _entry(ros: str, gazebo: str, kind: str, direction: str = "GZ_TO_ROS") -> dict[str, str]:
    ros_type, gazebo_type = _TYPES[kind]
    return {
        "ros_topic_name": ros,
        "gz_topic_name": gazebo,
        "ros_type_name": ros_type,
        "gz_type_name": gazebo_type,
        "direction": direction,
    }
