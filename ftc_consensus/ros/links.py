"""A robot's `consensus_state`, and its neighbours'."""

from collections import Counter
from collections.abc import Callable
from functools import partial

from builtin_interfaces.msg import Time
from rclpy.node import Node
from rclpy.qos import QoSProfile
from sensor_msgs.msg import JointState

from ..control.agreement import TICK, Agreement
from ..control.controller import Command
from ..robot import wire
from ..scenario.model import Scenario

_DROPS = ("malformed", "non_finite", "repeated", "out_of_order")


class StateLinks:
    """Calls `deliver(link, state)` with each sound message, and counts the others.

    `deliver` may raise `wire.Dropped` too.
    """

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        robot: int,
        qos: tuple[QoSProfile, QoSProfile],
        deliver: Callable[[int, wire.State], None],
    ) -> None:
        names = scenario.robots.names
        self.neighbours = scenario.graph.neighbours(robot)
        self._dropped: Counter[str] = Counter()
        self.topics = [scenario.topic(j, "consensus_state") for j in self.neighbours]
        self._deliver, self._name = deliver, names[robot]
        self._shape = (
            scenario.dimensions,
            scenario.dimensions if scenario.protocol.coupling == "per_axis" else 1,
        )
        self._theirs = [[names[k] for k in scenario.graph.neighbours(j)] for j in self.neighbours]
        self._last = [-1.0] * len(self.neighbours)
        self._message = JointState(name=[names[j] for j in self.neighbours])
        self._message.header.frame_id = scenario.fingerprint()
        self._publisher = node.create_publisher(
            JointState, scenario.topic(robot, "consensus_state"), qos[0]
        )
        for link, topic in enumerate(self.topics):
            node.create_subscription(JointState, topic, partial(self._on_state, link), qos[1])

    def send(self, agreement: Agreement, command: Command, stamp: Time) -> None:
        message = self._message
        message.header.stamp = stamp
        message.position, message.velocity, message.effort = wire.encode(agreement, command)
        self._publisher.publish(message)

    def counts(self) -> dict[str, str]:
        return {f"dropped_{why}": str(self._dropped[why]) for why in _DROPS}

    def forget(self, link: int) -> None:
        """Take any tick from this neighbour next, as its controller is a new one."""
        self._last[link] = -1.0

    def _on_state(self, link: int, message: JointState) -> None:
        theirs = self._theirs[link]
        try:
            if message.header.frame_id != self._message.header.frame_id or message.name != theirs:
                raise wire.Dropped("malformed")
            fields = message.position, message.velocity, message.effort
            state = wire.decode(fields, len(theirs), theirs.index(self._name), *self._shape)
            if state.packet[TICK] <= self._last[link]:
                raise wire.Dropped(
                    "repeated" if state.packet[TICK] == self._last[link] else "out_of_order"
                )
            self._deliver(link, state)
            self._last[link] = state.packet[TICK]
        except wire.Dropped as why:
            self._dropped[str(why)] += 1
