"""Reading poses in whichever standard type they come, and sharing a pose that has no tracker."""

import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from ..geometry.frames import Pose
from ..geometry.transforms import Stamped
from ..robot.lidar.mounts import Mounts
from ..robot.localisation.mounting import Mounting
from ..robot.localisation.pose_source import PoseSource
from ..scenario.build.names import SHARED_POSE, STATIC
from ..scenario.model import Scenario
from .cdr import read_links, read_stamped
from .messages import pose_message
from .runtime import EVERY, LATEST, RELIABLE, queue
from .topics import DISCOVERY

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # the ROS wheels lack it
    TFMessage = None

TF_TYPE = "tf2_msgs/msg/TFMessage"
# The types that each topic may have. Of several that are published, the first is read.
POSE_TYPES: dict[str, tuple[Any, ...]] = {
    "pose": (PoseStamped, Odometry, PoseWithCovarianceStamped),
    "odom": (Odometry, PoseStamped, PoseWithCovarianceStamped),
    "amcl_pose": (PoseWithCovarianceStamped, PoseStamped, Odometry),
    "tf": (TFMessage, TransformStamped) if TFMessage else (TransformStamped,),
}
# Many nodes publish on a tf topic, so a short queue would lose one's links to another's.
_TF_DEPTH = 200
TF_STATIC = QoSProfile(depth=_TF_DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_REFRESH_EVERY = 0.25  # s between looks for pose topics that have appeared


def type_name(type_: Any) -> str:
    return f"{type_.__module__.partition('.')[0]}/msg/{type_.__name__}"


class Subscription:
    """To the first of `topics` that is published in one of its types.

    One process cannot use a topic with two types, so it subscribes only once it has seen which.
    """

    def __init__(
        self,
        node: Node,
        topics: Mapping[str, Sequence[Any]],
        deliver: Callable[[list[Stamped]], object],
        profiles: Sequence[QoSProfile] = (LATEST,),
    ) -> None:
        self._node, self._topics, self._deliver, self._profiles = node, topics, deliver, profiles
        self._open: list[Any] = []
        self._chosen: tuple[str, Any] | None = None
        self._heard = False
        self.frame = ""  # of the last pose that came
        self.published: set[str] = set()  # the types that it last saw on offer
        self.refresh()

    def refresh(self) -> None:
        """Call it now and then. Looking is slow, so it does not while the first topic delivers."""
        heard, self._heard = self._heard, False
        if heard and self._chosen and self._chosen[0] == next(iter(self._topics)):
            return
        if (best := self._best()) and best != self._chosen:
            self.close()
            self._subscribe(*best)

    def close(self) -> None:
        """Unsubscribe, and forget which topic and type were chosen."""
        while self._open:
            self._node.destroy_subscription(self._open.pop())
        self._chosen = None

    def _best(self) -> tuple[str, Any] | None:
        for topic, types in self._topics.items():
            self.published = {p.topic_type for p in self._node.get_publishers_info_by_topic(topic)}
            for type_ in types:
                if type_name(type_) in self.published:
                    return topic, type_
        return None

    def _subscribe(self, topic: str, type_: Any) -> None:
        callback = partial(self._on_message, type_)
        try:
            for qos in self._profiles:
                subscription = self._node.create_subscription(type_, topic, callback, qos, raw=True)
                self._open.append(subscription)
        except RuntimeError:  # DDS has yet to let go of the topic's former type
            return
        self._chosen = topic, type_

    def _on_message(self, type_: Any, raw: bytes) -> None:
        self._heard = True
        if type_ is TFMessage:
            self._deliver(read_links(raw))
        elif message := read_stamped(raw, has_child=type_ in (Odometry, TransformStamped)):
            self.frame = message.frame
            self._deliver([message])


class OwnPoses:
    """The topics of a PoseSource. `deliver` gets each topic's key and message, or tf's pose."""

    def __init__(
        self,
        node: Node,
        source: PoseSource,
        now: Callable[[], float],
        deliver: Callable[[str, Stamped], object],
    ) -> None:
        self._tf, self._now, self._deliver = source.tf, now, deliver
        self._poses = [
            Subscription(
                node,
                {topic: POSE_TYPES[key]},
                partial(self._on_pose, key),
                # AMCL latches its fix and is silent at rest. Other localisers are best-effort.
                (EVERY, LATEST) if key == "amcl_pose" else (LATEST,),
            )
            for key, topic in source.topics.items()
            if key != "tf"
        ]
        self._links = {
            (layout.topic, static): Subscription(
                node,
                {layout.topic + STATIC * static: POSE_TYPES["tf"]},
                partial(self._on_links, layout.topic, static),
                (TF_STATIC if static else queue(_TF_DEPTH),),
            )
            for layout in (source.tf.layouts if source.tf else ())
            for static in (False, True)
        }

    def refresh(self) -> None:
        """Subscribe to the topics that have appeared, and drop tf topics that are not needed."""
        if tf := self._tf:
            wanted = {layout.topic for layout in tf.layouts}
            for unused in [key for key in self._links if key[0] not in wanted]:
                self._links.pop(unused).close()
            if not TFMessage and any(TF_TYPE in each.published for each in self._links.values()):
                tf.unreadable = "tf2_msgs is not installed"
        for subscription in [*self._poses, *self._links.values()]:
            subscription.refresh()

    def _on_pose(self, key: str, messages: list[Stamped]) -> None:
        self._deliver(key, messages[0])

    def _on_links(self, topic: str, static: bool, links: list[Stamped]) -> None:
        assert self._tf
        if pose := self._tf.take(self._now(), topic, links, static):
            self._deliver("tf", pose)


def follow_mounts(node: Node, mounts: Mounts) -> list[Subscription]:
    """The static links that may say where a lidar sits."""
    return [
        Subscription(node, {topic: POSE_TYPES["tf"]}, partial(mounts.on_links, topic), (TF_STATIC,))
        for topic in mounts.topics
    ]


def follow_pose(
    node: Node, scenario: Scenario, robot: int, deliver: Callable[[Pose | None], object]
) -> Subscription:
    """Another robot's axle: from its tracker, or else as its controller shares it."""
    topic, mounting = scenario.topic(robot, "pose"), Mounting.on_pose_topic(scenario, robot)
    topics = {topic: POSE_TYPES["pose"]}
    if scenario.robots.pose_source[robot] != "pose":
        # Its own copy of the file may give it a tracker after all.
        topics = {scenario.topic(robot, SHARED_POSE): (PoseStamped,), topic: (PoseStamped,)}
    return Subscription(node, topics, lambda read: deliver(mounting.axle(read[0].transform)))


class FleetPoses:
    """Every robot's pose, for a node that watches the fleet. `deliver` gets a robot and its pose.

    It keeps looking for topics that appear later, also while a simulator's /clock stands.
    """

    def __init__(
        self, node: Node, scenario: Scenario, deliver: Callable[[int, Pose | None], object]
    ) -> None:
        self._subscriptions = [
            follow_pose(node, scenario, robot, partial(deliver, robot))
            for robot in range(scenario.size)
        ]
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        node.create_timer(_REFRESH_EVERY, self._refresh, clock=steady)

    def frame_of(self, robot: int) -> str:
        """The frame that its last pose named, or an empty one."""
        return self._subscriptions[robot].frame

    def _refresh(self) -> None:
        for subscription in self._subscriptions:
            subscription.refresh()


class SharedPose:
    """A pose for the other robots, with a copy on `pose` while nothing else publishes there."""

    def __init__(self, node: Node, scenario: Scenario, robot: int, source: PoseSource) -> None:
        self._node, shared = node, scenario.topic(robot, SHARED_POSE)
        self._publisher = node.create_publisher(PoseStamped, shared, RELIABLE)
        self._topic = scenario.topic(robot, "pose")
        self._may_copy = self._topic not in (shared, *source.topics.values())
        self._copy: Any = None
        self._free_from = time.monotonic() + DISCOVERY  # until then, another may be undiscovered

    def refresh(self) -> None:
        """Begin or end the copy on `pose`, by whether something else publishes there now."""
        if not self._may_copy or time.monotonic() < self._free_from:
            return
        node = self._node
        taken = any(
            other.topic_type != type_name(PoseStamped) or not self._may_be_ours(other.node_name)
            for other in node.get_publishers_info_by_topic(self._topic)
        )
        if taken and self._copy:
            node.destroy_publisher(self._copy)
            self._copy = None
        elif not (taken or self._copy):
            self._copy = node.create_publisher(PoseStamped, self._topic, RELIABLE)

    def publish(self, pose: Pose, frame: str) -> None:
        """Send the pose, stamped with the present time, and the copy if anything listens."""
        message = pose_message(pose, self._node.get_clock().now().to_msg(), frame)
        self._publisher.publish(message)
        if self._copy and self._copy.get_subscription_count():
            self._copy.publish(message)

    def _may_be_ours(self, name: str) -> bool:
        """A controller that was killed lingers in the graph, and a node's name is learnt late."""
        return name == self._node.get_name() or "UNKNOWN" in name
