"""Listening to the fleet's presence: who is there, who is ready, and the latest order."""

from collections.abc import Callable, Iterable

from rclpy.node import Node
from std_msgs.msg import String

from ..robot import presence
from ..robot.presence import Presence
from ..scenario.model import Scenario
from .runtime import queue

_SILENT_AFTER = 5  # beats


class RollCall:
    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        now: Callable[[], float],
        heard: Callable[[int, Presence], None] = lambda robot, said: None,
    ) -> None:
        self._now, self._heard, self._names = now, heard, scenario.robots.names
        self._index = {name: robot for robot, name in enumerate(self._names)}
        self._when: dict[int, float] = {}
        self.fingerprint = scenario.fingerprint()
        self.patience = _SILENT_AFTER * presence.beat_period(scenario.size)
        self.last: dict[int, Presence] = {}  # also of robots that have since gone silent
        node.create_subscription(
            String, presence.TOPIC, self._on_presence, queue(2 * scenario.size)
        )

    def present(self) -> dict[int, Presence]:
        lately = self._now() - self.patience
        return {robot: said for robot, said in self.last.items() if self._when[robot] > lately}

    def missing(self) -> list[int]:
        present = self.present()
        return [robot for robot in range(len(self._names)) if robot not in present]

    def disagreeing(self) -> list[int]:
        return [
            robot for robot, said in self.present().items() if said.fingerprint != self.fingerprint
        ]

    def elapsed(self) -> float | None:
        """Seconds since the start, by the robot that joined first; None before that."""
        now = self._now()
        times = [
            said.elapsed + now - self._when[robot]
            for robot, said in self.present().items()
            if said.elapsed is not None
        ]
        return max(times, default=None)

    def origins(self) -> list[list[float]] | None:
        """Every robot's origin: as a robot that has joined lists them, or as each gives its own."""
        present = {
            i: said for i, said in self.present().items() if said.fingerprint == self.fingerprint
        }
        for said in present.values():
            if said.origins and len(said.origins) == len(self._names):
                return said.origins
        given = [said.origin for _, said in sorted(present.items()) if said.origin]
        return given if len(given) == len(self._names) else None

    def names(self, robots: Iterable[int]) -> str:
        return ", ".join(self._names[robot] for robot in sorted(robots))

    def note(self, robot: int, said: Presence) -> None:
        self.last[robot], self._when[robot] = said, self._now()

    def _on_presence(self, message: String) -> None:
        said = presence.decode(message.data)
        if said and said.robot in self._index:  # another fleet may share the domain
            self._heard(self._index[said.robot], said)
            self.note(self._index[said.robot], said)
