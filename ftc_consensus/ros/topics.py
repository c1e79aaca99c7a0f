"""The subscriptions and publishers that more than one node makes."""

from collections.abc import Callable, Sequence
from functools import partial

from builtin_interfaces.msg import Time
from rclpy.node import Node
from rclpy.qos import QoSProfile
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from ..assembly import law_state
from ..errors import UserError
from ..fleet import presence
from ..robot.messages import StateMessage
from ..scenario.build.names import tf_layouts
from ..scenario.model import Scenario
from .runtime import RELIABLE, queue

HEARTBEAT = "heartbeat"
DISCOVERY = 1.0  # s in which real robots in this domain would have shown themselves


def subscribe_to_presence(node: Node, scenario: Scenario, deliver: Callable[[str], object]) -> None:
    def on_message(message: String) -> None:
        deliver(message.data)

    node.create_subscription(String, presence.TOPIC, on_message, queue(2 * scenario.size))


class OrderTopics:
    """Every robot's `order` topic. Make it early, so that a stop does not wait for discovery."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._publishers = [
            node.create_publisher(String, scenario.topic(robot, presence.ORDER_TOPIC), RELIABLE)
            for robot in range(scenario.size)
        ]

    def send(self, robot: int, text: str) -> None:
        """Publish an order for one robot."""
        self._publishers[robot].publish(String(data=text))


def refuse_real_robots(node: Node, scenario: Scenario, ours: Sequence[str] = ()) -> None:
    """`ours` names a topic once for each of its publishers that belongs to the simulation."""
    for robot in range(scenario.size):
        topics = [scenario.topic(robot, key) for key in ("pose", "odom")]
        if scenario.robots.pose_source[robot] == "tf":
            topics += [layout.topic for layout in tf_layouts(scenario, robot)]
        for topic in topics:
            if node.count_publishers(topic) > ours.count(topic):
                raise UserError(
                    f"something else publishes {topic} in this ROS domain, perhaps a real robot. "
                    "Unset ROS_DOMAIN_ID to simulate in a free one, or use --no-sim to drive it"
                )


class LawStateTopic:
    """A robot's `ftc/law_state`, which is only for observers."""

    def __init__(self, node: Node, scenario: Scenario, robot: int, qos: QoSProfile) -> None:
        topic, self._message = scenario.topic(robot, law_state.TOPIC), JointState()
        self._publisher = node.create_publisher(JointState, topic, qos)

    @property
    def watched(self) -> bool:
        """Whether anything subscribes, so that the state is worth sending."""
        return self._publisher.get_subscription_count() > 0

    def send(self, state: law_state.LawState, stamp: Time) -> None:
        """Publish the law's quantities, each under the name of its column in a trace."""
        message = self._message
        message.name = message.name or law_state.columns_of(state)
        message.header.stamp, message.position = stamp, law_state.stacked(state)[:, 0].tolist()
        self._publisher.publish(message)


class StateTopics:
    """A robot's `consensus_state`, and others'. `qos` is to publish, and to subscribe."""

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        robot: int,
        qos: tuple[QoSProfile, QoSProfile],
        deliver: Callable[[int, StateMessage], None],
    ) -> None:
        self._node, self._deliver, self._message = node, deliver, JointState()
        self._scenario, self._qos = scenario, qos[1]
        self._topics: dict[int, str] = {}
        self._publisher = node.create_publisher(
            JointState, scenario.topic(robot, "consensus_state"), qos[0]
        )

    def hear(self, robots: Sequence[int]) -> None:
        """Subscribe to these too. A link that a roster has dropped is likely to come back."""
        for other in set(robots) - self._topics.keys():
            topic = self._topics[other] = self._scenario.topic(other, "consensus_state")
            deliver = partial(self._on_state, other)
            self._node.create_subscription(JointState, topic, deliver, self._qos)

    def send(self, state: StateMessage, stamp: Time) -> None:
        """Publish the robot's own state for its neighbours."""
        message = self._message
        message.header.stamp, message.header.frame_id = stamp, state.fingerprint
        message.name, message.position, message.velocity, message.effort = state[1:]
        self._publisher.publish(message)

    def publishing(self) -> list[int]:
        """The neighbours whose topic has a publisher."""
        return [j for j, topic in self._topics.items() if self._node.count_publishers(topic)]

    def _on_state(self, other: int, m: JointState) -> None:
        state = StateMessage(m.header.frame_id, m.name, m.position, m.velocity, m.effort)
        self._deliver(other, state)
