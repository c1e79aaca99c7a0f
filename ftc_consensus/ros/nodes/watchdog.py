"""The `watchdog` node: it sends zeros for as long as its robot's controller does not beat."""

import math
import select
import time

from std_msgs.msg import String

from ...errors import UserError
from ...robot.command_topic import KINDS, CommandTopic
from ...robot.messages import POLL_EVERY, Twist
from ...robot.timing.clock import Timer
from ...robot.watchdog import Watchdog
from ...safety.expiry import TIMEOUT
from ..base import CommandPublisher, command_stamp, listeners
from ..clock import NodeClock, uses_sim_time
from ..runtime import LATEST, Session
from ..topics import HEARTBEAT

_LOOK_EVERY = 0.5  # s
_STREAMS = [1, 2]  # ROS may be set to log to either


class WatchdogNode:
    """Carries heartbeats from ROS to a `Watchdog`, and its zeros to the base."""

    def __init__(self, session: Session) -> None:
        node, parameters = session.node, session.parameters()
        if parameters["command"] not in ("auto", *KINDS):
            raise UserError(f"the parameter command cannot be {parameters['command']!r}")
        self._node, self._given = node, parameters["topic"]
        self._clock = NodeClock(node, POLL_EVERY, uses_sim_time(node))
        self._first = CommandTopic(node.resolve_topic_name(self._given), parameters["command"])
        self._watchdog = Watchdog(self._first, parameters["timeout"])
        if parameters["timeout"] > TIMEOUT:
            node.get_logger().warning(
                f"the timeout is over the {TIMEOUT:g} s that the controller allows for, "
                "so a robot whose controller fails may not stop short of others or of walls"
            )
        self._commands = CommandPublisher(node)
        self._looked_at = -math.inf
        self._news: str | None = None
        node.create_subscription(String, HEARTBEAT, self._on_heartbeat, LATEST)
        checks = Timer(POLL_EVERY)
        self._clock.on_change(lambda: self.check() if checks.due(self._clock.now()) else None)

    def check(self) -> None:
        """Send a zero if the controller is silent, and log that once for each silence."""
        now = time.monotonic()
        if alarm := self._watchdog.check(now, self._clock.now()):
            self._send(now, alarm.command)
            self._news = alarm.news or self._news
        # Logging to a full pipe or a stopped terminal would block, and hold up the next zeros.
        if self._news and select.select([], _STREAMS, [], 0)[1] == _STREAMS:
            self._node.get_logger().error(self._news)
            self._news = None

    def stop(self) -> None:
        """Send the last zeros, before the node ends."""
        self._commands.stop_for_good(self._zero_stamps())

    def _send(self, now: float, command: Twist) -> None:
        watchdog = self._watchdog
        if now - self._looked_at > _LOOK_EVERY:
            self._looked_at = now
            watchdog.base.note_listeners(listeners(self._node, self._topic()))
            self._commands.follow(self._topic(), watchdog.base.kind)
        self._commands.send(command, command_stamp(self._node, self._zero_stamps()))

    def _zero_stamps(self) -> bool:
        """A base that has gone on without /clock would drop a zero stamped by it, as old."""
        return self._watchdog.zero_stamps or bool(self._clock.simulated)

    def _topic(self) -> str:
        """Its own parameter's name has been remapped once, and must not be again."""
        base = self._watchdog.base
        return self._given if base is self._first else base.name

    def _on_heartbeat(self, message: String) -> None:
        self._watchdog.on_heartbeat(time.monotonic(), message.data, self._clock.now())
        # At once, since the base needs time to discover a new publisher.
        self._commands.follow(self._topic(), self._watchdog.base.kind)


def run(session: Session) -> None:
    watchdog = WatchdogNode(session)
    try:
        session.spin(watchdog.check)
    finally:
        watchdog.stop()
