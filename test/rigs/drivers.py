"""Trackers and localisers for the stand-in lab, which publish as the real drivers do."""

import random

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from scipy.spatial.transform import Rotation

LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def matrix(x=0.0, y=0.0, yaw=0.0, z=0.0, roll=0.0):
    whole = np.eye(4)
    whole[:3, :3], whole[:3, 3] = Rotation.from_euler("xz", [roll, yaw]).as_matrix(), (x, y, z)
    return whole


Y_UP = matrix(roll=-np.pi / 2)


def _write(position, rotation, whole):
    position.x, position.y, position.z = whole[:3, 3].tolist()
    quaternion = Rotation.from_matrix(whole[:3, :3]).as_quat().tolist()
    rotation.x, rotation.y, rotation.z, rotation.w = quaternion


class Drivers:
    """`carrier` is the type on tf: TFMessage, or TransformStamped for one link at a time."""

    def __init__(self, lab, carrier=TransformStamped):
        self._lab, self._carrier, self._random = lab, carrier, random.Random(1)
        self._each_tick, self._tf, self._ticks = [], {}, 0
        self.silent = set()  # child frames whose links have stopped
        self.error = matrix()  # of every localiser
        lab.on_tick = self._tick

    def tracker(self, robot, topic, type_=PoseStamped, mount=(0, 0, 0), up="z", scale=1.0):
        publisher = self._lab.node.create_publisher(type_, topic, qos_profile_sensor_data)

        def publish():
            seen = self._seen(robot) @ matrix(*mount, z=0.15)
            seen = Y_UP @ seen @ Y_UP.T if up == "y" else seen
            seen[:3, 3] *= scale
            message = type_()
            message.header.stamp, message.header.frame_id = self._stamp(), "map"
            pose = getattr(message.pose, "pose", message.pose)
            _write(pose.position, pose.orientation, seen)
            publisher.publish(message)

        self._each_tick.append(publish)

    def bodies(self, robots, shared="world"):
        """Every body in one message, as motion_capture_tracking sends them."""
        self._each_tick.append(
            lambda: self._send("/tf", [(shared, robot.name, self._seen(robot)) for robot in robots])
        )

    def localiser(self, robot, topic, prefix=""):
        """From map to odom at 5 Hz, on to a tilted frame at each tick, and from there latched."""
        odom, tilted, base = (prefix + frame for frame in ("odom", "chassis", "base_link"))
        tilt = matrix(0.1, -0.05, 0.7, z=0.2, roll=0.9)
        self._send(f"{topic}_static", [(tilted, base, np.linalg.inv(tilt))], LATCHED)

        def publish():
            wheels = matrix(*robot.odometry)
            self._send(topic, [(odom, tilted, wheels @ tilt)])
            if self._ticks % 4 == 0:
                fix = self.error @ self._seen(robot) @ np.linalg.inv(wheels)
                self._send(topic, [("map", odom, fix)])

        self._each_tick.append(publish)

    def slam_toolbox(self, robot):
        """Its `pose` comes only now and then. This one is wrong too, so that reading it shows."""
        topic = f"/{robot.name}/pose"
        publisher = self._lab.node.create_publisher(PoseWithCovarianceStamped, topic, 10)
        message = PoseWithCovarianceStamped()
        message.header.frame_id, message.pose.pose.position.x = "map", 9.0
        self._each_tick.append(lambda: self._ticks % 40 or publisher.publish(message))

    def _seen(self, robot):
        x, y = (value + self._random.gauss(0, self._lab.noise) for value in (robot.x, robot.y))
        return matrix(x, y, robot.yaw)

    def _stamp(self):
        return self._lab.node.get_clock().now().to_msg()

    def _send(self, topic, links, qos=100):
        if topic not in self._tf:
            self._tf[topic] = self._lab.node.create_publisher(self._carrier, topic, qos)
        messages = []
        for parent, child, whole in links:
            link = TransformStamped(child_frame_id=child)
            link.header.stamp, link.header.frame_id = self._stamp(), parent
            _write(link.transform.translation, link.transform.rotation, whole)
            messages += [link] * (child not in self.silent)
        if self._carrier is not TransformStamped:
            messages = [self._carrier(transforms=messages)]
        for message in messages:
            self._tf[topic].publish(message)

    def _tick(self):
        for publish in self._each_tick:
            publish()
        self._ticks += 1
