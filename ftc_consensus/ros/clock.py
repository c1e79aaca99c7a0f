"""The time that a node works by: a steady clock's, or that of a simulator's /clock."""

import time
from collections.abc import Callable

import rclpy.clock
import rosgraph_msgs.msg
from rclpy.node import Node

from ..robot.timing.clock import Clock, Timer
from .runtime import LATEST

_POLLS = 4  # in a period, to fill in a /clock whose steps are longer


def uses_sim_time(node: Node) -> bool:
    """Whether the node was told to follow /clock."""
    return bool(node.get_parameter("use_sim_time").value)


class NodeClock:
    """`simulated` is None in real time. ROS's own timers stand with /clock, so none follows it."""

    def __init__(self, node: Node, period: float, use_sim_time: bool) -> None:
        self._node, self._period = node, period
        self.simulated = Clock(period) if use_sim_time else None
        self._on_change: list[Callable[[], None]] = []
        if use_sim_time:
            node.create_subscription(rosgraph_msgs.msg.Clock, "/clock", self._on_clock, LATEST)

    def now(self) -> float:
        """The time in seconds, which only runs forward."""
        wall = time.monotonic()
        return self.simulated.now(wall) if self.simulated else wall

    def on_change(self, call: Callable[[], None]) -> None:
        """Call it after each message on /clock."""
        self._on_change.append(call)

    def poll(self, call: Callable[[], None]) -> None:
        """Call it whenever simulated time may have passed, and also while that stands."""
        self.on_change(call)
        self._by_wall(self._period / _POLLS, call)

    def each_period(self, call: Callable[[], None]) -> None:
        """Call it once in each period of this clock's time."""
        if self.simulated:
            timer = Timer(self._period)
            self.poll(lambda: call() if timer.due(self.now()) else None)
        else:
            self._by_wall(self._period, call)

    def _by_wall(self, period: float, call: Callable[[], None]) -> None:
        steady = rclpy.clock.Clock(clock_type=rclpy.clock.ClockType.STEADY_TIME)
        self._node.create_timer(period, call, clock=steady)

    def _on_clock(self, message: rosgraph_msgs.msg.Clock) -> None:
        assert self.simulated
        self.simulated.on_reading(time.monotonic(), message.clock.sec + message.clock.nanosec / 1e9)
        for call in self._on_change:
            call()
