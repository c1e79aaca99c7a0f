"""A stand-in for a lab, for the tests and benchmarks: bases and trackers on real ROS topics.

It shares no code with the package's simulator. Its bases keep their last command for ever.
"""

import faulthandler
import math
import os
import random
import re
import signal
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from typing import Any

import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.context import Context
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from ftc_consensus.ros.environment import isolated
from ftc_consensus.ros.runtime import Executor
from rigs.discovery import Process, cut_off
from rigs.simulated import FTC
from rigs.trio import zero_since

NODE = (sys.executable, "-m", "ftc_consensus.ros.executables")
_PATIENCE = 60  # s for a condition to hold
_REDISCOVERY = 15  # s in which DDS, which tries every 3 s, connects what it ever will


@dataclass
class Robot:
    """A base and its sensors, with the commands and the status that the lab has heard."""

    name: str
    x: float
    y: float
    yaw: float = 0.0
    source: str = "pose"
    takes: Any = TwistStamped  # or Twist, or None for a base that is switched off
    best_effort: bool = False
    truncates: bool = False  # commands to steps of 0.01, as a TurtleBot3 does
    skew: float = 0.0  # s by which its clock is off
    frame: str = "map"
    every: int = 1  # it publishes at every so many of the lab's ticks
    fault: str | None = None  # silent, nan, no_rotation or origin
    prefix: str = ""  # of its topics, if not /NAME
    on_blocks: bool = False  # its wheels turn, and it stays where it is
    drift: tuple[float, float] = (0.0, 0.0)
    odometry: list[float] = field(default_factory=lambda: [0.0, 0.0, 0.0])
    commands: list[tuple[float, tuple[float, float, float]]] = field(default_factory=list)
    published_at: float = 0.0
    status: str = ""
    values: dict[str, str] = field(default_factory=dict)

    @property
    def command(self) -> tuple[float, float, float]:
        return self.commands[-1][1] if self.commands else (0.0, 0.0, 0.0)

    @property
    def driving(self) -> bool:
        return math.hypot(*self.command[:2]) > 0.05

    @property
    def ever_moved(self) -> bool:
        return any(any(command) for _, command in self.commands)

    def zero_since(self) -> float:
        """When the unbroken run of zero commands up to now began."""
        return zero_since(self.commands)


class Lab:
    """A context. Nothing happens in it except during `until`.

    With `retry_discovery`, a process that DDS has left unconnected is started again, once, where
    the test would otherwise fail before any robot has moved.
    """

    def __init__(
        self,
        folder: Path,
        environment: dict[str, str] | None = None,
        rate: float = 20,
        noise: float = 0.001,
        retry_discovery: bool = False,
    ) -> None:
        self.folder, self.noise = folder, noise
        outside = {key: value for key, value in os.environ.items() if key != "ROS_DOMAIN_ID"}
        self.environment = environment or isolated(outside)
        self.robots: dict[str, Robot] = {}
        self.closest = math.inf
        self.stalled = 0.0  # s for which the machine kept even the lab from running
        self._period = 1 / rate
        self.on_tick: Callable[[], None] = lambda: None
        self._context, self._random = Context(), random.Random(0)
        rclpy.init(
            args=[],
            context=self._context,
            domain_id=int(self.environment["ROS_DOMAIN_ID"]),
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self.node = Node("lab", context=self._context)
        self._executor = Executor(context=self._context)
        self._executor.add_node(self.node)
        self._children: list[Process] = []
        self._retry_discovery = retry_discovery
        self._restarted: set[Process] = set()
        self._publishers: dict[str, dict[str, Any]] = {}
        self._fixed_at: dict[str, tuple[float, float]] = {}
        self._ticks, self._ticked_at = 0, time.monotonic()
        self.node.create_timer(1 / rate, self._tick)
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 100)

    def __enter__(self) -> "Lab":
        return self

    def __exit__(self, *error: object) -> None:
        for child in self._children:
            child.kill()  # the nodes that `ftc run` started end with it
            child.wait()
        # Fast DDS can hang for good as it closes, where no Python thread or handler can end it.
        faulthandler.dump_traceback_later(30, exit=True, file=sys.__stderr__)
        try:
            self._executor.shutdown()
            self.node.destroy_node()
            self._context.try_shutdown()
        finally:
            faulthandler.cancel_dump_traceback_later()

    def add(self, robot: Robot) -> Robot:
        """Put a robot's sensors and base on their topics."""
        self.robots[robot.name] = robot
        prefix = robot.prefix or f"/{robot.name}"
        qos = QoSProfile(
            depth=10,
            reliability=ReliabilityPolicy.BEST_EFFORT
            if robot.best_effort
            else ReliabilityPolicy.RELIABLE,
        )
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        topics = (
            {"pose": (PoseStamped, qos)} if robot.source == "pose" else {"odom": (Odometry, qos)}
        )
        if robot.source == "amcl":
            topics["amcl_pose"] = (PoseWithCovarianceStamped, qos if robot.best_effort else latched)
        self._publishers[robot.name] = {
            k: self.node.create_publisher(t, f"{prefix}/{k}", q) for k, (t, q) in topics.items()
        }

        def obey(message: Any) -> None:
            if isinstance(message, TwistStamped):
                # As diff_drive_controller does: a zero stamp means now, and an old one is dropped.
                stamp = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
                if stamp and time.time() + robot.skew - stamp > 0.5:
                    return
            twist = message if isinstance(message, Twist) else message.twist
            if robot.truncates:
                twist.linear.x, twist.angular.z = (
                    int(100 * v) / 100 for v in (twist.linear.x, twist.angular.z)
                )
            robot.commands.append(
                (time.monotonic(), (twist.linear.x, twist.linear.y, twist.angular.z))
            )

        if robot.takes:
            self.node.create_subscription(robot.takes, f"{prefix}/cmd_vel", obey, qos)
        return robot

    def write(self, scenario: dict[str, Any], name: str = "fleet.yaml") -> str:
        """Save a scenario in the lab's folder, and return its path."""
        (self.folder / name).write_text(yaml.safe_dump(scenario, sort_keys=False))
        return str(self.folder / name)

    def start(self, *command: str) -> Process:
        """Start a process in the lab's domain. It is killed as the lab closes."""
        child = Process(command, self.environment, self.folder / f"process{len(self._children)}")
        self._children.append(child)
        return child

    def start_node(self, executable: str, robot: str, *arguments: str) -> Process:
        """Start one of the package's nodes in a robot's namespace."""
        return self.start(*NODE, executable, "--ros-args", "-r", f"__ns:=/{robot}", *arguments)

    def finish(self, child: Process, interrupt: bool = False) -> tuple[int, str, str]:
        """Its exit status, standard output and standard error."""
        if interrupt:
            child.send_signal(signal.SIGINT)
        self.until(lambda: child.poll() is not None)
        return child.returncode, self.said(child, ".out"), self.said(child)

    def ftc(self, *arguments: str) -> tuple[int, str, str]:
        """Run a command to its end, and return what `finish` does."""
        if not (self._may_retry() and (arguments[0] == "start" or "--live" in arguments)):
            return self.finish(self.start(*FTC, *arguments))
        ending, connected = self._run_ftc(arguments)
        if ending[0] != 1 or not self._may_retry():
            return ending
        if (
            not self._wait(lambda: not self._cut_off(), _REDISCOVERY)
            and self._restart_unconnected()
        ):
            self._wait(lambda: not self._cut_off(), _PATIENCE)
        elif connected:
            return ending
        warnings.warn(f"DDS did not connect `ftc {arguments[0]}`; running it again", stacklevel=2)
        return self._run_ftc(arguments)[0]

    def said(self, child: Process, stream: str = ".err") -> str:
        """What a process has printed so far."""
        return child.log.with_suffix(stream).read_text()

    def until(self, condition: Callable[[], object], timeout: float = _PATIENCE) -> None:
        """Run the lab until the condition holds, or raise TimeoutError with all that is known."""
        if self._wait(condition, timeout):
            return
        if self._restart_unconnected() and self._wait(condition, max(timeout, _PATIENCE)):
            return
        robots = "\n".join(
            f"{r.name} ({r.x:.3f}, {r.y:.3f}) {r.command} {r.status}" for r in self.robots.values()
        )
        raise TimeoutError(f"the condition never held\n{robots}\n{self.logs()}")

    def logs(self) -> str:
        """The end of what each process has printed to standard error."""
        return "\n".join(self.said(child)[-3000:] for child in self._children)

    def throughout(self, seconds: float, condition: Callable[[], object] = lambda: True) -> None:
        """Run for a while, during which the condition must hold at every tick.

        Stalls do not count: after one, the lab has yet to read what came meanwhile.
        """
        end = time.monotonic() + seconds - self.stalled
        self.until(lambda: self._ticked_at - self.stalled > end or not condition(), seconds + 30)
        assert condition()

    def subscribed_by(self, namespace: str, node: str) -> list[str]:
        """The topics that a node subscribes to."""
        return [
            topic for topic, _ in self.node.get_subscriber_names_and_types_by_node(node, namespace)
        ]

    def _wait(self, condition: Callable[[], object], timeout: float) -> bool:
        give_up = time.monotonic() + timeout
        while not condition():
            if time.monotonic() > give_up:
                return False
            ticks = self._ticks
            while self._ticks == ticks:
                self._executor.spin_once(timeout_sec=0.1)
        return True

    def _may_retry(self) -> bool:
        moved = any(robot.ever_moved for robot in self.robots.values())
        return self._retry_discovery and bool(self.robots) and not moved

    def _running(self) -> list[str]:
        """The robot of each live node that the test has started."""
        return [name for child in self._children for name in child.robots() if name in self.robots]

    def _cut_off(self) -> set[str]:
        served = set()
        for robot in self.robots.values():
            if robot.fault != "silent":
                served |= {each.topic_name for each in self._publishers[robot.name].values()}
        served |= {each.topic_name for each in self.node.subscriptions}
        discovered = [space.strip("/") for _, space in self.node.get_node_names_and_namespaces()]
        statuses = {robot.name: robot.status for robot in self.robots.values()}
        return cut_off(self._running(), discovered, statuses, served)

    def _restart_unconnected(self) -> bool:
        """Start again what DDS has left unconnected. Returns whether there was any."""
        names = self._cut_off() if self._may_retry() else set()
        children = [child for child in self._children if names.intersection(child.robots())]
        children = [child for child in children if child not in self._restarted]
        for child in children:
            warnings.warn(f"DDS did not connect {child.args}; starting it again", stacklevel=3)
            for name in self.robots.keys() & child.robots():
                self.robots[name].status = ""
            self._restarted.add(child)
            child.restart()
        return bool(children)

    def _run_ftc(self, arguments: tuple[str, ...]) -> tuple[tuple[int, str, str], bool]:
        """As `ftc`, and whether the command and the fleet discovered each other."""
        child, nodes = self.start(*FTC, *arguments), set()

        def has_ended() -> bool:
            nodes.update(self.node.get_node_names())
            return child.poll() is not None

        self.until(has_ended)
        ending = self.finish(child)
        unheard = re.findall(r'(\w+)"?: "?no controller is heard', ending[1])
        seen = any(name.startswith("ftc_") and name != "ftc_monitor" for name in nodes)
        return ending, seen and not set(unheard).intersection(self._running())

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if robot := self.robots.get(status.hardware_id):
                robot.status, robot.values = status.message, {v.key: v.value for v in status.values}

    def _tick(self) -> None:
        now = time.monotonic()
        elapsed, self._ticked_at = now - self._ticked_at, now
        self.stalled += max(0.0, elapsed - 2 * self._period)
        for robot in self.robots.values():
            step = elapsed * (not robot.on_blocks)
            robot.x, robot.y, robot.yaw = _driven(
                (robot.x, robot.y, robot.yaw), robot.command, step
            )
            robot.x, robot.y = robot.x + robot.drift[0] * step, robot.y + robot.drift[1] * step
            robot.odometry = _driven(robot.odometry, robot.command, step)
            if robot.fault != "silent" and self._ticks % robot.every == 0:
                self._publish(robot)
        pairs = combinations(self.robots.values(), 2)
        self.closest = min([self.closest, *(math.hypot(a.x - b.x, a.y - b.y) for a, b in pairs)])
        self._ticks += 1
        self.on_tick()

    def _publish(self, robot: Robot) -> None:
        true = (
            robot.x + self._random.gauss(0, self.noise),
            robot.y + self._random.gauss(0, self.noise),
            robot.yaw,
        )
        for key, publisher in self._publishers[robot.name].items():
            if key == "amcl_pose" and not robot.best_effort:  # AMCL speaks only after movement
                if math.dist(self._fixed_at.get(robot.name, (1e9, 0)), true[:2]) < 0.25:
                    continue
                self._fixed_at[robot.name] = true[:2]
            message = publisher.msg_type()
            message.header.frame_id = f"{robot.name}/odom" if key == "odom" else robot.frame
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(
                int((time.time() + robot.skew) * 1e9), 10**9
            )
            x, y, yaw = robot.odometry if key == "odom" else true
            x, y = {"nan": (math.nan, y), "origin": (0.0, 0.0)}.get(robot.fault or "", (x, y))
            pose = message.pose if key == "pose" else message.pose.pose
            pose.position.x, pose.position.y = float(x), float(y)
            size = float(robot.fault != "no_rotation")
            pose.orientation.z, pose.orientation.w = (
                size * math.sin(yaw / 2),
                size * math.cos(yaw / 2),
            )
            robot.published_at = time.monotonic()
            publisher.publish(message)


def _driven(pose: Any, command: tuple[float, float, float], step: float) -> list[float]:
    (x, y, yaw), (forward, left, turn) = pose, command
    cosine, sine = math.cos(yaw + turn * step / 2), math.sin(yaw + turn * step / 2)
    return [
        x + (forward * cosine - left * sine) * step,
        y + (forward * sine + left * cosine) * step,
        yaw + turn * step,
    ]
