"""A stand-in for ros_gz_bridge's `parameter_bridge`, which reads the same `config_file`.

It runs on the Python that has Gazebo's bindings, and finds rclpy in `FTC_TEST_SITE`. Its entries
and conversions follow the real bridge's source.
"""

import os
import signal
import site
from pathlib import Path

from gz.msgs.clock_pb2 import Clock as GzClock
from gz.msgs.laserscan_pb2 import LaserScan as GzLaserScan
from gz.msgs.odometry_pb2 import Odometry as GzOdometry
from gz.msgs.twist_pb2 import Twist as GzTwist
from gz.transport import Node as GzNode

site.addsitedir(os.environ["FTC_TEST_SITE"])  # after Gazebo's libraries, which must load first

import rclpy
import rclpy.experimental
import yaml
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan


def copied(source, target, names):
    for name in names.split():
        setattr(target, name, getattr(source, name))


def header_value(message, key):
    values = [entry.value[0] for entry in message.header.data if entry.key == key]
    return values[0].replace("::", "/") if values else ""


def stamped(source, target):
    stamp = source.header.stamp
    target.header.stamp.sec, target.header.stamp.nanosec = stamp.sec, stamp.nsec
    target.header.frame_id = header_value(source, "frame_id")
    return target


def clock(source):
    target = Clock()
    target.clock.sec, target.clock.nanosec = source.sim.sec, source.sim.nsec
    return target


def odometry(source):
    target = stamped(source, Odometry(child_frame_id=header_value(source, "child_frame_id")))
    copied(source.pose.position, target.pose.pose.position, "x y z")
    copied(source.pose.orientation, target.pose.pose.orientation, "x y z w")
    return target


def scan(source):
    target = stamped(source, LaserScan(angle_increment=source.angle_step))
    target.header.frame_id = source.frame.replace("::", "/")
    copied(source, target, "angle_min angle_max range_min range_max")
    first = source.vertical_count // 2 * source.count
    target.ranges = source.ranges[first : first + source.count]
    return target


def twist(source):
    source, target = getattr(source, "twist", source), GzTwist()
    copied(source.linear, target.linear, "x y z")
    copied(source.angular, target.angular, "x y z")
    return target


CONVERSIONS = {
    ("rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS"): (Clock, GzClock, clock),
    ("nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS"): (Odometry, GzOdometry, odometry),
    ("sensor_msgs/msg/LaserScan", "gz.msgs.LaserScan", "GZ_TO_ROS"): (LaserScan, GzLaserScan, scan),
    ("geometry_msgs/msg/Twist", "gz.msgs.Twist", "ROS_TO_GZ"): (Twist, GzTwist, twist),
    ("geometry_msgs/msg/TwistStamped", "gz.msgs.Twist", "ROS_TO_GZ"): (
        TwistStamped,
        GzTwist,
        twist,
    ),
}


def bridge(entry, ros, gazebo):
    kind = entry["ros_type_name"], entry["gz_type_name"], entry["direction"]
    ros_type, gz_type, convert = CONVERSIONS[kind]
    ros_topic, gz_topic = entry["ros_topic_name"], entry["gz_topic_name"]
    if entry["direction"] == "ROS_TO_GZ":
        to_gazebo = gazebo.advertise(gz_topic, gz_type)
        ros.create_subscription(ros_type, ros_topic, lambda m: to_gazebo.publish(convert(m)), 10)
    else:
        to_ros = ros.create_publisher(ros_type, ros_topic, 10)
        assert gazebo.subscribe(gz_type, gz_topic, lambda m: to_ros.publish(convert(m)))


def main():
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: os._exit(0))  # Gazebo's threads outlive the interpreter
    os.environ.setdefault("FASTDDS_BUILTIN_TRANSPORTS", "UDPv4")
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    ros, gazebo = rclpy.create_node("ros_gz_bridge"), GzNode()
    file = Path(ros.declare_parameter("config_file", "").value)
    for entry in yaml.safe_load(file.read_text()):
        bridge(entry, ros, gazebo)
    executor = rclpy.experimental.EventsExecutor()
    executor.add_node(ros)
    while True:
        executor.spin_until_future_complete(rclpy.Future(), timeout_sec=0.5)  # to notice a signal


if __name__ == "__main__":
    main()
