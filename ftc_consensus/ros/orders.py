"""`ftc start` and `ftc stop` on ROS."""

import time

from std_msgs.msg import String

from ..robot.orders import Order, Outcome
from ..robot.presence import ORDER_TOPIC
from ..scenario.model import Scenario
from .runtime import RELIABLE, Session
from .topics import subscribe_to_presence


def give(session: Session, scenario: Scenario, word: str, timeout: float) -> Outcome:
    """Tell every robot to `start` or `stop`, until all confirm or the time is up."""
    node, order = session.node, Order(scenario, word, time.monotonic(), timeout)
    subscribe_to_presence(node, scenario, lambda text: order.on_presence(time.monotonic(), text))
    publishers = [
        node.create_publisher(String, scenario.topic(robot, ORDER_TOPIC), RELIABLE)
        for robot in range(scenario.size)
    ]

    def send() -> bool:
        for robot, text in order.poll(time.monotonic(), time.time()):
            publishers[robot].publish(String(data=text))
        return order.over

    session.spin(send)
    return order.outcome(time.monotonic())
