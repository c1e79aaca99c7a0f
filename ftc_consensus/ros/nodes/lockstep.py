"""A controller in a simulated run: it carries messages between ROS and a LockstepRobot."""

from collections.abc import Callable
from functools import partial

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_msgs.msg import String

from ...errors import LawError
from ...fleet import presence
from ...geometry.frames import DEFAULT_FRAME
from ...robot.localisation.mounting import Mounting
from ...robot.messages import StateMessage
from ...scenario.model import Scenario
from ...sim.batched.lockstep import Answer, LockstepRobot
from ..base import AccelerationPublisher, CommandPublisher
from ..messages import read_transform, stamp_of, tick_of
from ..runtime import EVERY, RELIABLE
from ..topics import LawStateTopic, StateTopics
from .display import Display

_INTENTS = "/ftc/intents"


class LockstepController:
    """One robot's controller node, stepped by the simulator's poses and not by a clock."""

    def __init__(self, node: Node, scenario: Scenario, robot: int) -> None:
        self._rate, self._robot = scenario.control.rate, robot
        self._core = LockstepRobot(scenario, robot)
        self._failure: LawError | None = None
        self._commands = _commands_of(node, scenario, robot)
        self._law_state = LawStateTopic(node, scenario, robot, EVERY)
        self._topics = StateTopics(node, scenario, robot, (EVERY, EVERY), self._on_state)
        self._topics.hear(self._core.heard)
        self._presence = node.create_publisher(String, presence.TOPIC, RELIABLE)
        if scenario.has_radii:
            self._intents = node.create_publisher(String, _INTENTS, EVERY)
            # The depth of a queue counts for all its publishers together.
            everyone = QoSProfile(depth=2 * scenario.size, durability=EVERY.durability)
            node.create_subscription(String, _INTENTS, self._on_intent, everyone)
        self._display = Display(node, scenario, robot)
        self._mountings = {j: Mounting.on_pose_topic(scenario, j) for j in self._core.watched}
        for other in self._core.watched:
            node.create_subscription(
                PoseStamped, scenario.topic(other, "pose"), partial(self._on_pose, other), EVERY
            )
        node.create_timer(0.2, self._draw)
        node.create_timer(presence.beat_period(scenario.size), self._announce)
        node.create_timer(1.0, lambda: self._display.diagnose(*self._core.diagnostics()))

    def stop(self) -> None:
        """Send the last zero, before the node ends."""
        self._commands.stop_for_good()

    def check(self) -> None:
        """A law's failure ends the node from here, since the executor would print a traceback."""
        if self._failure:
            raise self._failure

    def _on_pose(self, robot: int, message: PoseStamped) -> None:
        tick = tick_of(message.header.stamp, self._rate)
        pose = self._mountings[robot].axle(read_transform(message.pose), may_be_lost=False)
        self._hand(self._core.on_pose, robot, tick, pose)

    def _on_state(self, other: int, message: StateMessage) -> None:
        self._hand(self._core.on_state, other, message)

    def _on_intent(self, message: String) -> None:
        self._hand(self._core.on_intent, message.data)

    def _hand(self, handler: Callable[..., Answer | None], *message: object) -> None:
        """Give the robot a message, and send any answer."""
        try:
            answer = None if self._failure else handler(*message)
        except LawError as error:
            answer, self._failure = None, error
        if answer:
            stamp = stamp_of(answer.tick, self._rate)
            self._topics.send(answer.state, stamp)
            self._law_state.send(answer.law, stamp)
            if answer.intent:
                self._intents.publish(String(data=answer.intent))
            self._commands.send(answer.command, stamp)

    def _announce(self) -> None:
        if self._presence.get_subscription_count():
            self._presence.publish(String(data=self._core.presence()))

    def _draw(self) -> None:
        core = self._core
        if core.poses and self._display.watched:
            neighbours = [core.poses[j] for j in core.neighbours]
            self._display.draw(DEFAULT_FRAME, core.poses[self._robot], core.target, neighbours)


def _commands_of(
    node: Node, scenario: Scenario, robot: int
) -> CommandPublisher | AccelerationPublisher:
    if scenario.order == 2:
        return AccelerationPublisher(node, scenario.topic(robot, "cmd_accel"), EVERY)
    commands = CommandPublisher(node, EVERY)
    commands.follow(scenario.topic(robot, "cmd_vel"), scenario.simulated_command(robot))
    return commands
