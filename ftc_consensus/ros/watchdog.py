"""The `watchdog` node: it sends zeros for as long as its robot's controller does not beat."""

import math

from std_msgs.msg import String

from ..errors import UserError
from ..robot.command_topic import KINDS, CommandTopic
from ..robot.watchdog import Watchdog
from .base import CommandPublisher, command_stamp, listeners
from .runtime import LATEST, Session, clock_of
from .topics import HEARTBEAT

_LOOK_EVERY = 0.5  # s


class WatchdogNode:
    def __init__(self, session: Session) -> None:
        node, parameters = session.node, session.parameters()
        if parameters["command"] not in ("auto", *KINDS):
            raise UserError(f"the parameter command cannot be {parameters['command']!r}")
        self._node, self._now, self._given = node, clock_of(node)[1], parameters["topic"]
        self._first = CommandTopic(node.resolve_topic_name(self._given), parameters["command"])
        self._watchdog = Watchdog(self._first, parameters["timeout"])
        self._commands = CommandPublisher(node)
        self._looked_at = -math.inf
        node.create_subscription(String, HEARTBEAT, self._on_heartbeat, LATEST)

    def check(self) -> None:
        now, watchdog = self._now(), self._watchdog
        if not (alarm := watchdog.check(now)):
            return
        if now - self._looked_at > _LOOK_EVERY:
            self._looked_at = now
            watchdog.base.note_listeners(listeners(self._node, self._topic()))
            self._commands.follow(self._topic(), watchdog.base.kind)
        self._commands.send(alarm.command, command_stamp(self._node, watchdog.zero_stamps))
        if alarm.news:  # last, since a log can wait for the disk or the terminal
            self._node.get_logger().error(alarm.news)

    def stop(self) -> None:
        self._commands.stop_for_good(self._watchdog.zero_stamps)

    def _topic(self) -> str:
        """Its own parameter's name has been remapped once, and must not be again."""
        base = self._watchdog.base
        return self._given if base is self._first else base.name

    def _on_heartbeat(self, message: String) -> None:
        self._watchdog.on_heartbeat(self._now(), message.data)
        # At once, since the base needs time to discover a new publisher.
        self._commands.follow(self._topic(), self._watchdog.base.kind)


def run(session: Session) -> None:
    watchdog = WatchdogNode(session)
    try:
        session.spin(watchdog.check)
    finally:
        watchdog.stop()
