"""A controller on a real robot: it carries messages between ROS and a RobotCore."""

import sys
import time
import uuid
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, Vector3Stamped
from rclpy.node import Node
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String

from ...fleet import presence
from ...geometry.frames import pose_from
from ...geometry.transforms import Stamped
from ...robot.core import RobotCore
from ...robot.messages import Connections, Output
from ...robot.timing.pacing import Pacer
from ...scenario.model import Scenario
from ..base import CommandPublisher, command_stamp, listeners
from ..clock import NodeClock, uses_sim_time
from ..messages import read_scan, read_transform
from ..pose_topics import OwnPoses, SharedPose, Subscription, follow_mounts, follow_pose
from ..runtime import LATEST, RELIABLE, queue
from ..topics import HEARTBEAT, LawStateTopic, StateTopics, subscribe_to_presence
from .display import Display


def _thread() -> ThreadPoolExecutor:
    sys.setswitchinterval(0.0005)  # a tick waits this long for the thread, many times over
    return ThreadPoolExecutor(1)


def _map_reader(scenario: Scenario) -> ThreadPoolExecutor | None:
    """A thread for working out the steps in a large room. Any room's roadmaps are made first."""
    if not scenario.room:
        return None
    for radius in set(scenario.robots.inflated_radius.tolist()):
        scenario.room.roadmaps(radius)
    return _thread() if scenario.room.is_large else None


class RealTimeController:
    """Hands each message to a `RobotCore`, wakes it each period, and publishes its `Output`."""

    def __init__(
        self, node: Node, scenario: Scenario, robot: int, parameters: dict[str, Any]
    ) -> None:
        self._node, self._scenario = node, scenario
        topic = partial(scenario.topic, robot)
        self._command_topic = topic("cmd_vel")
        core = self._core = RobotCore(
            scenario,
            robot,
            uuid.uuid4().hex[:8],
            time.monotonic,
            parameters["start"],
            parameters["pose_timeout"],
            node.resolve_topic_name(self._command_topic),
            _map_reader(scenario),
            _thread() if scenario.has_lidar(robot) or scenario.room else None,
        )
        clock = NodeClock(node, core.period, uses_sim_time(node))
        self._now, self._pacer = clock.now, clock.simulated and Pacer(core, clock.simulated)
        self._commands = CommandPublisher(node)
        self._states = StateTopics(
            node, scenario, robot, (RELIABLE, queue(16)), self._timed(core.on_state)
        )
        self._law_state, self._law_is_watched = (
            LawStateTopic(node, scenario, robot, RELIABLE),
            False,
        )
        self._presence = node.create_publisher(String, presence.TOPIC, RELIABLE)
        self._heartbeat = node.create_publisher(String, HEARTBEAT, LATEST)
        source = core.own.source
        self._shared = None if source.kind == "pose" else SharedPose(node, scenario, robot, source)
        self._display = Display(node, scenario, robot)
        self._peers: dict[int, Subscription] = {}
        self._inputs = OwnPoses(node, source, self._now, self._on_pose)
        subscribe_to_presence(node, scenario, self._timed(core.on_presence))
        node.create_subscription(String, topic(presence.ORDER_TOPIC), self._on_order, queue(8))
        node.create_subscription(PoseStamped, topic(presence.GOAL_TOPIC), self._on_goal, queue(8))
        self._followed: Any = None  # the subscription of a `follow` step
        self._followed_topic: str | None = None
        self._mounts = follow_mounts(node, core.lidar.mounts) if core.lidar else []
        if core.lidar:
            node.create_subscription(LaserScan, core.lidar.topic, self._on_scan, LATEST)
        if parameters["disturb"]:
            node.create_subscription(Vector3Stamped, topic("disturbance"), self._on_push, LATEST)
        self._connect()
        if pacer := self._pacer:
            clock.poll(lambda: self._send(pacer.poll(time.monotonic())))
        else:
            clock.each_period(lambda: self._send(core.wake(self._now())))

    def stop(self) -> None:
        """Send the last zeros, before the node ends."""
        self._commands.stop_for_good(self._core.own.skewed or bool(self._pacer))

    def check(self) -> None:
        """No fault ends this node. Its robot stands, and says why."""

    def _timed(self, handler: Callable[..., None]) -> Callable[..., None]:
        return lambda *message: handler(self._now(), *message)

    def _send(self, output: Output | None) -> None:
        if not output:
            return
        core = self._core
        # A base that has gone on without /clock would drop a zero stamped by it, as old.
        stamp = command_stamp(
            self._node, core.own.skewed or bool(self._pacer and self._pacer.fault)
        )
        if output.command:
            self._commands.send(output.command, stamp)
        if output.state:
            self._states.send(output.state, stamp)
            if self._law_is_watched and (law := core.law_state):
                self._law_state.send(law, stamp)
        if output.pose and self._shared:
            self._shared.publish(output.pose, core.own.source.frame)
        if output.heartbeat:
            self._heartbeat.publish(String(data=output.heartbeat))
        for status in filter(None, (output.status, output.remark)):
            self._display.log(status)
        if output.diagnostics:
            self._display.diagnose(*output.diagnostics)
        if output.presence:
            self._presence.publish(String(data=output.presence))
            self._connect()
            self._draw()

    def _connect(self) -> None:
        """Tell the core who listens, and make the connections that it wants."""
        node, core = self._node, self._core
        self._states.hear(core.neighbours.robots)
        self._law_is_watched = self._law_state.watched
        self._follow(core.follower.topic if core.follower else None)
        connections = Connections(
            listeners(node, self._command_topic),
            self._heartbeat.get_subscription_count() > 0,
            self._states.publishing(),
        )
        core.on_connections(self._now(), connections, node.get_clock().now().nanoseconds / 1e9)
        self._commands.follow(self._command_topic, core.base.kind)
        for other in self._peers.keys() - core.peers.wanted:
            self._peers.pop(other).close()
        for topics in filter(
            None, (self._inputs, self._shared, *self._mounts, *self._peers.values())
        ):
            topics.refresh()
        for other in core.peers.wanted - self._peers.keys():
            deliver = partial(self._timed(core.on_peer_pose), other)
            self._peers[other] = follow_pose(node, self._scenario, other, deliver)

    def _follow(self, topic: str | None) -> None:
        if topic == self._followed_topic:
            return
        if self._followed:
            self._node.destroy_subscription(self._followed)
        self._followed, self._followed_topic = None, topic
        if topic:
            deliver = partial(self._on_followed, topic)
            # ROS refuses a second type on a topic that this node uses. It then counts as silent.
            with suppress(Exception):
                self._followed = self._node.create_subscription(PoseStamped, topic, deliver, LATEST)

    def _on_followed(self, topic: str, message: PoseStamped) -> None:
        self._core.on_followed(self._now(), topic, read_transform(message.pose)[:3])

    def _on_goal(self, message: PoseStamped) -> None:
        x, y, z, *rotation = read_transform(message.pose)
        goal = pose_from(x, y, z, tuple(rotation))
        self._core.on_goal(self._now(), goal, message.header.frame_id)

    def _draw(self) -> None:
        core = self._core
        if core.own.pose and self._display.watched:
            neighbours = filter(None, map(core.peers.last_seen, core.neighbours.robots))
            self._display.draw(core.own.source.frame, core.own.pose, core.target, neighbours)

    def _on_pose(self, key: str, message: Stamped) -> None:
        reading = self._core.own.source.mounting(key).reading(message)
        self._core.on_reading(self._now(), key, reading)

    def _on_scan(self, message: LaserScan) -> None:
        self._core.on_scan(self._now(), read_scan(message))

    def _on_order(self, message: String) -> None:
        self._core.on_order(self._now(), message.data)

    def _on_push(self, message: Vector3Stamped) -> None:
        vector = message.vector
        self._core.on_disturbance(self._now(), (vector.x, vector.y, vector.z))
