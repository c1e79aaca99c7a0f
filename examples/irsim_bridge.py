"""Attach another simulator: ir-sim's differential robots, on the topics that real robots use.

    python examples/irsim_bridge.py hexagon_turtlebots &
    ftc run hexagon_turtlebots --no-sim --start

A bridge subscribes to /NAME/cmd_vel and publishes /NAME/pose, and needs nothing else. This one
also builds the room's walls, and gives a lidar to each robot that has `topics.scan`. A PoseStamped
on /person puts a person there, of whom the robots know nothing. On Ctrl-C it prints, as its last
line, ir-sim's own verdict on collisions. It needs the `irsim` extra.
Give both programs a ROS_DOMAIN_ID in which there are no real robots.
"""

import argparse
import json
import math
import signal
import threading
from functools import partial

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped, Twist
from irsim_world import STEP, make_world, scan_of
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import LaserScan

import ftc_consensus


class Bridge(Node):
    def __init__(self, scenario: ftc_consensus.Scenario, show: bool) -> None:
        super().__init__("irsim_bridge")
        self.names, self.world, self.show = scenario.robots.names, make_world(scenario, show), show
        self.commands = [np.zeros((2, 1)) for _ in self.names]
        self.collided: set[str] = set()
        self.poses = [self.create_publisher(PoseStamped, f"/{n}/pose", 1) for n in self.names]
        for i, name in enumerate(self.names):
            self.create_subscription(Twist, f"/{name}/cmd_vel", partial(self.on_command, i), 1)
        self.scans = {
            i: self.create_publisher(LaserScan, scenario.topic(i, "scan"), 1)
            for i in filter(scenario.has_lidar, range(scenario.size))
        }
        self.create_subscription(PoseStamped, "/person", self.on_person, 1)
        self.create_timer(STEP, self.step)

    def on_person(self, message: PoseStamped) -> None:
        self.world.obstacle_list[0].set_state([message.pose.position.x, message.pose.position.y, 0])

    def on_command(self, robot: int, message: Twist) -> None:
        self.commands[robot] = np.array([[message.linear.x], [message.angular.z]])

    def step(self) -> None:
        self.world.step(self.commands, action_id=[robot.id for robot in self.world.robot_list])
        for name, robot, publisher in zip(
            self.names, self.world.robot_list, self.poses, strict=True
        ):
            if robot.collision_flag:
                self.collided.add(name)
            x, y, yaw = robot.state[:3, 0].tolist()
            message = PoseStamped()
            message.header.stamp, message.header.frame_id = self.get_clock().now().to_msg(), "map"
            message.pose.position.x, message.pose.position.y = x, y
            message.pose.orientation.z, message.pose.orientation.w = (
                math.sin(yaw / 2),
                math.cos(yaw / 2),
            )
            publisher.publish(message)
        for i, scans in self.scans.items():
            scans.publish(LaserScan(**scan_of(self.world.robot_list[i])))
        if self.show:
            self.world.render(0.001)


def main() -> None:
    parser = argparse.ArgumentParser(description="ir-sim's robots on ROS 2 topics.")
    parser.add_argument("file", help="a scenario of differential robots in the plane")
    parser.add_argument("--show", action="store_true", help="open ir-sim's window")
    arguments = parser.parse_args()
    ending = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: ending.set())
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    bridge = Bridge(ftc_consensus.load(arguments.file), arguments.show)
    executor = SingleThreadedExecutor()
    executor.add_node(bridge)
    while not ending.is_set():
        executor.spin_once(timeout_sec=0.1)
    positions = [robot.state[:2, 0].tolist() for robot in bridge.world.robot_list]
    print(json.dumps({"collided": sorted(bridge.collided), "positions": positions}), flush=True)
    rclpy.shutdown()


if __name__ == "__main__":
    main()
