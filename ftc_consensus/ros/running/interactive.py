"""Simulated bases and trackers on ROS topics, in real time, for `ftc run --interactive`."""

import time
from functools import partial
from typing import Any

from geometry_msgs.msg import TransformStamped, Twist, TwistStamped
from rclpy.node import Node
from sensor_msgs.msg import LaserScan

from ...robot import messages
from ...robot.localisation.mounting import Mounting
from ...scenario.build.faults import SENSOR_FAULTS
from ...scenario.build.names import tf_layouts
from ...scenario.model import Scenario
from ...sim.events.lidars import Lidars
from ...sim.events.motors import Motors
from ...sim.events.sensors import Sensors
from ...sim.events.timeline import LAUNCH, Timeline
from ..base import TYPES
from ..messages import scan_message, write_pose, write_transform
from ..pose_topics import POSE_TYPES
from ..runtime import EVERY, RELIABLE
from ..topics import refuse_real_robots

_TYPES = {key: types[0] for key, types in POSE_TYPES.items()}


class SimulatedBases:
    """Obeys each robot's `cmd_vel`, and publishes its poses and scans, on the given node.

    It plays the faults of lidars and localisers, whose times count from the first command.
    """

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node, self._scenario = node, scenario
        faults = [
            fault for fault in scenario.simulation.faults or () if fault.kind in SENSOR_FAULTS
        ]
        timeline = self._timeline = Timeline(faults)
        self._motors = Motors(scenario, time.monotonic())
        self._sensors, self._lidars = Sensors(scenario, timeline), Lidars(scenario, timeline)
        self._started_at: float | None = None
        self._publishers = {
            (robot, key): node.create_publisher(
                _TYPES[key],
                scenario.topic(robot, key),
                EVERY if key == "amcl_pose" else RELIABLE,
            )
            for robot, keys in enumerate(self._sensors.topics)
            for key in keys
        }
        self._scans = {
            robot: node.create_publisher(LaserScan, scenario.topic(robot, "scan"), RELIABLE)
            for robot in self._lidars.robots
        }
        self._layouts = {
            i: tf_layouts(scenario, i)[0] for i, key in self._publishers if key == "tf"
        }
        for robot in range(scenario.size):
            node.create_subscription(
                TYPES[scenario.simulated_command(robot)],
                scenario.topic(robot, "cmd_vel"),
                partial(self._on_command, robot),
                10,
            )
        node.create_timer(1 / self._motors.rate, self._step)

    def check_alone(self) -> None:
        """A robot with no tracker has its `pose` published by its controller."""
        ours = {*self._publishers, *((robot, "pose") for robot in range(self._scenario.size))}
        refuse_real_robots(self._node, self._scenario, [self._scenario.topic(*use) for use in ours])

    def _on_command(self, robot: int, message: Twist | TwistStamped) -> None:
        now, twist = time.monotonic(), message if isinstance(message, Twist) else message.twist
        command = messages.Twist(twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z)
        if not sum(map(abs, command)) < 1e15:  # anyone may publish here
            return
        self._motors.command(now, robot, command)
        if self._started_at is None and any(command):
            self._started_at = now

    def _step(self) -> None:
        now, motors = time.monotonic(), self._motors
        since_start = None if self._started_at is None else now - self._started_at
        motors.catch_up(now, since_start)
        self._timeline.run_until(LAUNCH if since_start is None else since_start)
        stamp = self._node.get_clock().now().to_msg()
        for robot, key, reading in self._sensors.messages(motors.bases.read(), now):
            self._publishers[robot, key].publish(self._message(robot, key, reading, stamp))
        for robot, scan in self._lidars.scans(now, motors.bases.position, motors.bases.heading):
            self._scans[robot].publish(scan_message(scan, stamp))

    def _message(self, robot: int, key: str, reading: messages.Reading, stamp: Any) -> Any:
        assert reading.pose
        seen = Mounting.on_input(self._scenario, robot, key).tracked(reading.pose)
        if key != "tf":
            message = _TYPES[key]()
            message.header.stamp, message.header.frame_id = stamp, reading.frame
            write_pose(message.pose if key == "pose" else message.pose.pose, seen)
            return message
        link, layout = TransformStamped(), self._layouts[robot]
        link.header.stamp, link.header.frame_id = stamp, layout.shared
        link.child_frame_id = layout.bodies[0]
        write_transform(link.transform.translation, link.transform.rotation, seen)
        return link if _TYPES[key] is TransformStamped else _TYPES[key](transforms=[link])
