"""Wheeled robots with mass, motors, friction and contacts in MuJoCo, on the topics of real ones.

    python examples/mujoco_bridge.py examples/walled_room.yaml &
    ftc run examples/walled_room.yaml --no-sim --use-sim-time --start

It subscribes to each `cmd_vel`, and publishes each `pose` and /clock. On Ctrl-C it prints, as its
last line, what MuJoCo found in contact. It needs the `mujoco` extra. Give both programs a
ROS_DOMAIN_ID in which there are no real robots.
"""

import argparse
import json
import math
import signal
import threading
import time
from functools import partial

import mujoco
import numpy as np
import rclpy
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, Twist
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header

import ftc_consensus

PHYSICS_STEP, STEPS_PER_POSE = 0.0025, 10  # s; so poses and /clock come at 40 Hz
PATIENCE = 0.2  # s of wall time for which a step waits for a controller that has fallen behind
WHEEL_RADIUS, TRACK, TOP_SPEED = 0.033, 0.16, 0.22  # m, m and m/s, about a TurtleBot3 Burger's
WALL = 0.05  # m thick

WORLD = """
<mujoco>
  <compiler angle="radian"/>
  <option timestep="{step}" integrator="implicitfast" cone="elliptic"/>
  <default>
    <default class="wheel">
      <geom type="ellipsoid" size="{wheel} 0.009 {wheel}" mass="0.03" friction="0.9"/>
      <joint axis="0 1 0" armature="0.002" frictionloss="0.004"/>
      <velocity kv="0.1" forcerange="-0.15 0.15" ctrlrange="-{spin} {spin}"/>
    </default>
  </default>
  <worldbody><geom name="floor" type="plane" size="0 0 1"/>{bodies}</worldbody>
  <actuator>{motors}</actuator>
</mujoco>
"""
# Its origin is the middle of the axle. The bumper has the whole radius that the scenario declares.
ROBOT = """
<body name="robot {i}" pos="{x} {y} {wheel}" euler="0 0 {yaw}">
  <freejoint/>
  <geom type="cylinder" size="{radius} 0.01" pos="0 0 0.02" mass="0.05"/>
  <geom type="cylinder" size="0.06 0.05" pos="-0.03 0 0.035" mass="0.85"/>
  <geom type="sphere" size="0.01" pos="-0.08 0 -0.023" mass="0.01" friction="0.02" priority="1"/>
  <body pos="0 {side} 0" childclass="wheel"><joint name="left {i}"/><geom/></body>
  <body pos="0 -{side} 0" childclass="wheel"><joint name="right {i}"/><geom/></body>
</body>
"""
MOTORS = '<velocity class="wheel" joint="left {i}"/><velocity class="wheel" joint="right {i}"/>'


def walls(corners: np.ndarray) -> str:
    """A box just outside each side of a loop, which has the floor to its left."""
    ends = np.roll(corners, -1, axis=0)
    boxes = ""
    for start, end in zip(corners, ends, strict=True):
        (dx, dy), length = end - start, math.dist(start, end)
        x, y = (start + end) / 2 + np.array([dy, -dx]) / length * WALL / 2
        boxes += f'<geom type="box" size="{length / 2} {WALL / 2} 0.15" pos="{x} {y} 0.15" '
        boxes += f'euler="0 0 {math.atan2(dy, dx)}"/>'
    return boxes


class World:
    """The physics, with no ROS. `contacts` has each pair that ever touched, but for the floor."""

    def __init__(self, scenario: ftc_consensus.Scenario) -> None:
        robots, sizes = scenario.robots, {"wheel": WHEEL_RADIUS, "side": TRACK / 2}
        if scenario.dimensions != 2 or set(robots.drive) != {"differential"}:
            raise ftc_consensus.UserError("these robots are differential, and drive in the plane")
        bodies = "".join(map(walls, scenario.room.loops if scenario.room else []))
        for i, (x, y) in enumerate(robots.start):
            radius = max(robots.radius[i], TRACK / 2)
            bodies += ROBOT.format(i=i, x=x, y=y, yaw=robots.heading[i], radius=radius, **sizes)
        motors = "".join(MOTORS.format(i=i) for i in range(scenario.size))
        spin = TOP_SPEED / WHEEL_RADIUS
        self.model = mujoco.MjModel.from_xml_string(
            WORLD.format(step=PHYSICS_STEP, spin=spin, bodies=bodies, motors=motors, **sizes)
        )
        self.data = mujoco.MjData(self.model)
        mujoco.mj_forward(self.model, self.data)
        self.bodies = [self.data.body(f"robot {i}") for i in range(scenario.size)]
        names = {0: "a wall"} | {b.id: n for b, n in zip(self.bodies, robots.names, strict=True)}
        self._owners = [names[root] for root in self.model.body_rootid[self.model.geom_bodyid]]
        self._floor = self.model.geom("floor").id
        self.contacts: set[tuple[str, ...]] = set()

    def command(self, robot: int, speed: float, turn_rate: float) -> None:
        rims = speed - turn_rate * TRACK / 2, speed + turn_rate * TRACK / 2
        self.data.ctrl[2 * robot : 2 * robot + 2] = np.array(rims) / WHEEL_RADIUS

    def step(self) -> None:
        for _ in range(STEPS_PER_POSE):
            mujoco.mj_step(self.model, self.data)
            for pair in self.data.contact.geom.tolist():
                if self._floor not in pair:
                    self.contacts.add(tuple(sorted(self._owners[geom] for geom in pair)))

    def verdict(self) -> dict[str, object]:
        positions = [body.xpos[:2].tolist() for body in self.bodies]
        return {"contacts": sorted(self.contacts), "positions": positions, "time": self.data.time}


class Bridge(Node):
    def __init__(self, scenario: ftc_consensus.Scenario, world: World) -> None:
        super().__init__("mujoco_bridge")
        self.world, self.period, robots = world, 1 / scenario.control.rate, range(scenario.size)
        self.commanded_at = [0.0 for _ in robots]
        self.clock = self.create_publisher(Clock, "/clock", 1)
        self.poses = [
            self.create_publisher(PoseStamped, scenario.topic(i, "pose"), 1) for i in robots
        ]
        for i in robots:
            topic = scenario.topic(i, "cmd_vel")
            self.create_subscription(Twist, topic, partial(self.on_command, i), 1)

    def on_command(self, robot: int, message: Twist) -> None:
        self.world.command(robot, message.linear.x, message.angular.z)
        self.commanded_at[robot] = self.world.data.time

    def is_ahead(self) -> bool:
        """Whether a command is overdue. Waiting for it makes a busy computer slow, not unsafe."""
        return self.world.data.time - min(self.commanded_at) > 1.25 * self.period

    def step(self) -> None:
        self.world.step()
        seconds, nanoseconds = divmod(round(self.world.data.time * 1e9), 10**9)
        stamp = Time(sec=seconds, nanosec=nanoseconds)
        message = PoseStamped(header=Header(stamp=stamp, frame_id="map"))
        place, turn = message.pose.position, message.pose.orientation
        for body, publisher in zip(self.world.bodies, self.poses, strict=True):
            place.x, place.y, place.z = body.xpos.tolist()
            turn.w, turn.x, turn.y, turn.z = body.xquat.tolist()
            publisher.publish(message)
        self.clock.publish(Clock(clock=stamp))


def main() -> None:
    parser = argparse.ArgumentParser(description="MuJoCo's robots on ROS 2 topics.")
    parser.add_argument("file", help="a scenario of Burger-sized differential robots")
    parser.add_argument("--speed", type=float, default=1, help="at most this times real time")
    arguments = parser.parse_args()
    if not arguments.speed > 0:
        parser.error("--speed must be above 0")
    try:
        scenario = ftc_consensus.load(arguments.file)
        world = World(scenario)
    except ftc_consensus.UserError as error:
        parser.error(str(error))
    ending = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: ending.set())
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    bridge, executor = Bridge(scenario, world), SingleThreadedExecutor()
    executor.add_node(bridge)
    while not ending.is_set():
        due = time.monotonic() + PHYSICS_STEP * STEPS_PER_POSE / arguments.speed
        bridge.step()
        while (left := due + PATIENCE * bridge.is_ahead() - time.monotonic()) > 0:
            executor.spin_once(timeout_sec=left)
    print(json.dumps(world.verdict()), flush=True)
    rclpy.shutdown()


if __name__ == "__main__":
    main()
