"""The `operator` node: one more client of the fleet, which takes orders in standard types."""

import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseArray, PoseStamped
from nav_msgs.msg import Path
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.task import Future

from ...errors import printable
from ...fleet.desk.centre import Centre
from ...fleet.desk.desk import Desk, Ticket
from ...fleet.desk.goals import Goals, Located
from ...fleet.desk.journey import Journey
from ...fleet.overview import overview
from ...fleet.roster import Roster
from ...geometry.frames import Pose
from ...robot.messages import POLL_EVERY
from ...scenario.model import Scenario
from ...scenario.steps import Step
from ..clients.orders import terminal_name
from ..environment import require_ros
from ..messages import diagnostics_message, located, pose_message, read_transform
from ..pose_topics import FleetPoses
from ..runtime import RELIABLE, Session, queue
from ..topics import OrderTopics, subscribe_to_presence
from .node_scenario import scenario_from

_DIAGNOSE_EVERY = 1.0  # s
_NAV2 = ("/ftc/navigate_to_pose", "/ftc/navigate_through_poses")


class OperatorNode:
    """Carries orders from ROS to a `Desk`, and the fleet's centre and status back.

    `inputs` are the names on which it takes orders.
    """

    def __init__(self, session: Session, scenario: Scenario) -> None:
        self._session, self._scenario, self.node = session, scenario, session.node
        session.allow_coroutines()
        self._roster = Roster(scenario)
        self._desk = Desk(scenario, self._roster, terminal_name(), self._on_refusal)
        self._centre, self._goals = Centre(scenario, self._roster), Goals(scenario, self._roster)
        self._refusal, self._refusals = "", 0
        self._waiting: list[tuple[Callable[[], object], Future]] = []
        self._diagnosed: object = None  # the news that the last diagnostics held
        self._diagnosed_at = 0.0
        self.callbacks = ReentrantCallbackGroup()  # for those that wait for the fleet's answer
        self._orders = OrderTopics(self.node, scenario)
        subscribe_to_presence(self.node, scenario, self._on_presence)
        self._poses = FleetPoses(self.node, scenario, self._on_pose)
        self.inputs = self._take_orders()
        self._diagnostics = self.node.create_publisher(DiagnosticArray, "/diagnostics", 1)
        self._centres = self.node.create_publisher(PoseStamped, "/ftc/centre", RELIABLE)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.node.create_timer(POLL_EVERY, self._poll, clock=steady)
        self.node.create_timer(POLL_EVERY, self._show, clock=steady)

    def spin(self) -> None:
        """Until a signal comes."""
        self._session.spin()

    def journey(self, given: Located) -> Journey:
        """One that has yet to be polled."""
        return Journey(self._scenario, self._roster, self._desk, self._centre, self._goals, given)

    def centre(self) -> PoseStamped | None:
        """None while a robot is not heard."""
        pose = self._centre.pose(time.monotonic())
        return pose and pose_message(pose, self.node.get_clock().now().to_msg(), self._goals.frame)

    def until(self, condition: Callable[[], object]) -> Future:
        """To be awaited. The node goes on meanwhile."""
        future: Future = Future(executor=self._session.executor)
        self._waiting.append((condition, future))
        self._poll()
        return future

    def _take_orders(self) -> list[str]:
        from std_srvs.srv import Trigger

        services: dict[str, Callable[[float], Ticket]] = {
            "/ftc/start": self._desk.start,
            "/ftc/stop": self._desk.stop,
        }
        for name, order in services.items():
            self.node.create_service(
                Trigger, name, self._trigger(order), callback_group=self.callbacks
            )
        topics: dict[str, tuple[Any, Callable[[Any], None]]] = {
            "/ftc/goal": (PoseStamped, self._on_goal),
            "/ftc/path": (Path, self._on_path),
            "/ftc/places": (PoseArray, self._on_places),
        }
        for name, (kind, deliver) in topics.items():
            self.node.create_subscription(kind, name, deliver, queue(8))
        if not find_spec("nav2_msgs"):
            return [*services, *topics]
        from .navigation import serve_actions

        self._action_servers = serve_actions(self, *_NAV2)
        return [*services, *topics, *_NAV2]

    def _trigger(self, order: Callable[[float], Ticket]) -> Callable[[Any, Any], Any]:
        async def serve(request: Any, response: Any) -> Any:
            ticket = order(time.monotonic())
            await self.until(lambda: ticket.is_over)
            response.success, response.message = ticket.succeeded, ticket.message
            return response

        return serve

    def _on_goal(self, message: PoseStamped) -> None:
        self._give("goal", located([message]), self._goals.form_at)

    def _on_path(self, message: Path) -> None:
        read = partial(self._goals.travel_along, centre=self._centre.pose(time.monotonic()))
        self._give("path", located(message.poses, message.header.frame_id), read)

    def _on_places(self, message: PoseArray) -> None:
        poses = [read_transform(pose) for pose in message.poses]
        self._give("places", Located(poses, [message.header.frame_id]), self._goals.form_on)

    def _give(self, what: str, given: Located, read: Callable[[Located], Step]) -> None:
        self._desk.give_once(what, given, partial(read, given))
        self._poll()

    def _on_presence(self, text: str) -> None:
        self._centre.seen.on_presence(time.monotonic(), text)

    def _on_pose(self, robot: int, pose: Pose | None) -> None:
        self._centre.seen.on_pose(time.monotonic(), robot, pose, anywhere=False)
        self._goals.frame = self._poses.frame_of(robot) or self._goals.frame

    def _on_refusal(self, text: str) -> None:
        self._refusal, self._refusals = printable(text), self._refusals + 1
        self.node.get_logger().warning(f"refused: {self._refusal}")

    def _poll(self) -> None:
        for robot, text in self._desk.poll(time.monotonic(), time.time()):
            self._orders.send(robot, text)
        met = [(condition, future) for condition, future in self._waiting if condition()]
        for condition, future in met:
            self._waiting.remove((condition, future))
            future.set_result(True)

    def _show(self) -> None:
        if centre := self.centre():
            self._centres.publish(centre)
        now = time.monotonic()
        fleet = overview(self._scenario, self._roster, now)
        news = fleet.state, fleet.step, fleet.waiting_for, self._refusals
        if news == self._diagnosed and now < self._diagnosed_at + _DIAGNOSE_EVERY:
            return
        self._diagnosed, self._diagnosed_at = news, now
        values = fleet.values() | {"refusal": self._refusal, "refusals": str(self._refusals)}
        message = diagnostics_message("ftc/fleet", "", fleet.level, str(fleet), values)
        message.header.stamp = self.node.get_clock().now().to_msg()
        self._diagnostics.publish(message)


def run(session: Session) -> None:
    require_ros("std_srvs")
    OperatorNode(session, scenario_from(session.parameters())).spin()
