"""Starting and stopping a running fleet, and hearing that it obeyed."""

import time
from collections.abc import Callable
from typing import NamedTuple

from std_msgs.msg import String

from ..robot import presence
from ..scenario.model import Scenario
from .roll_call import RollCall
from .runtime import RELIABLE, Session

UNHEARD = "no controller is heard"


class Outcome(NamedTuple):
    """`problems` maps each robot that did not confirm to the reason."""

    obeyed: list[str]
    problems: dict[str, str]


class Orders:
    def __init__(self, session: Session, scenario: Scenario, timeout: float) -> None:
        self._session, self._names, self._timeout = session, scenario.robots.names, timeout
        self._roll = RollCall(session.node, scenario, time.monotonic)
        topics = [scenario.topic(robot, presence.ORDER_TOPIC) for robot in range(scenario.size)]
        self._publishers = [
            session.node.create_publisher(String, topic, RELIABLE) for topic in topics
        ]

    def stop(self) -> Outcome:
        # Numbered by the clock, so that it also outranks a start known only beyond a partition.
        number = presence.after_stop(int(time.time() * 1000))
        return self._repeat(
            f"stop {number}", lambda order: order >= number and not presence.is_started(order)
        )

    def start(self) -> Outcome:
        """Nothing is sent until all are ready, so a start that fails leaves no robot armed."""
        give_up = time.monotonic() + self._timeout
        self._session.spin(
            lambda: not self._unready() or self._roll.disagreeing() or time.monotonic() > give_up
        )
        if (problems := self._unready()) or self._session.shutdown.cause:
            return Outcome([], problems or dict.fromkeys(self._names, "interrupted"))
        number = presence.after_start(max(said.order for said in self._roll.last.values()))
        return self._repeat(f"start {number}", lambda order: order == number)

    def _unready(self) -> dict[str, str]:
        present, problems = self._roll.present(), {}
        for robot, name in enumerate(self._names):
            if not (said := present.get(robot)):
                problems[name] = UNHEARD
            elif said.fingerprint != self._roll.fingerprint:
                problems[name] = "its scenario file differs from this one"
            elif not said.ready:
                problems[name] = said.reason
        return problems

    def _repeat(self, text: str, obeys: Callable[[int], bool]) -> Outcome:
        give_up = time.monotonic() + self._timeout

        def outcome() -> Outcome:
            heard = {self._names[robot] for robot in self._roll.present()}
            obeyed = [
                self._names[i]
                for i, said in sorted(self._roll.present().items())
                if obeys(said.order)
            ]
            return Outcome(
                obeyed,
                {
                    name: "it did not obey" if name in heard else UNHEARD
                    for name in self._names
                    if name not in obeyed
                },
            )

        def send() -> bool:
            for publisher in self._publishers:
                publisher.publish(String(data=text))
            return not outcome().problems or time.monotonic() > give_up

        self._session.spin(send)
        return outcome()
