"""`ftc watch` on ROS: it carries the fleet's news to the live page, and the page's orders back."""

import socket
from collections.abc import Callable
from functools import partial

from std_msgs.msg import String

from ...errors import UserError
from ...fleet.presence import ORDER_TOPIC
from ...report.live.dispatcher import Dispatcher
from ...report.live.server import PageServer
from ...report.live.view import FleetView
from ...scenario.model import Scenario
from ..pose_topics import follow_pose
from ..runtime import RELIABLE, Session
from ..topics import subscribe_to_presence
from .orders import terminal_name

_LOOK_EVERY = 0.25  # s, for pose topics that have appeared


def watch(
    session: Session, scenario: Scenario, listener: socket.socket, on_ready: Callable[[], None]
) -> None:
    """Serve the page until a signal comes."""
    node, robots = session.node, range(scenario.size)
    # Made now, so that a stop does not wait for discovery.
    publishers = [
        node.create_publisher(String, scenario.topic(robot, ORDER_TOPIC), RELIABLE)
        for robot in robots
    ]

    def publish(robot: int, text: str) -> None:
        publishers[robot].publish(String(data=text))

    view = FleetView(scenario)
    dispatcher = Dispatcher(scenario, view.roster, publish, terminal_name())
    with PageServer(listener, view, dispatcher) as server:
        subscribe_to_presence(node, scenario, partial(server.post, view.on_presence))
        poses = [
            follow_pose(node, scenario, robot, partial(server.post, view.on_pose, robot))
            for robot in robots
        ]

        def look() -> None:
            for subscription in poses:
                subscription.refresh()

        node.create_timer(_LOOK_EVERY, look)
        on_ready()
        session.spin(lambda: not server.serving)
    if not session.shutdown.cause:
        raise UserError("the page's server failed; its reason is above")
