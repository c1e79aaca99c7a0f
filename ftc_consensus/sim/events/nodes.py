"""A robot's nodes in virtual time. They do for its logic what the ROS nodes do on a real robot."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ...fleet.status import Status
from ...robot.command_topic import CommandTopic
from ...robot.core import RobotCore
from ...robot.messages import POLL_EVERY, STOP
from ...robot.timing.clock import Clock
from ...robot.timing.pacing import Pacer
from ...robot.watchdog import Watchdog
from ...scenario.model import Scenario

if TYPE_CHECKING:
    from .loop import VirtualFleet

ENDINGS = ("controller_ended", "controller_crashed", "controller_killed")
_DISCOVERY = 0.4  # s until a new subscription delivers


class ControllerNode:
    """One process, from its launch to its end."""

    def __init__(self, fleet: VirtualFleet, scenario: Scenario, robot: int) -> None:
        self._fleet, self._timeline, self.robot = fleet, fleet.timeline, robot
        session = f"{fleet.rng.getrandbits(32):08x}"
        self._epoch = fleet.rng.uniform(1e3, 1e5)  # no two computers' clocks agree
        self._wall = lambda: self._epoch + self._timeline.now
        self.core = RobotCore(scenario, robot, session, self._wall)
        self._clock = Clock(self.core.period) if self._timeline.use_sim_time else None
        self._pacer = self._clock and Pacer(self.core, self._clock)
        self.alive = True
        self.woken_at = self._epoch  # by its own clock
        self.status: Status | None = None
        self.values: dict[str, str] = {}  # as on /diagnostics
        self.subscribed: dict[int, float] = {}  # from when each robot's pose is delivered
        self._backlog: dict[object, tuple[Callable[..., None], tuple[Any, ...]]] = {}
        self._connect()
        self._timeline.at(self._timeline.now + self.core.period * fleet.rng.random(), self._wake)

    def hear(self, topic: object, handler: Callable[..., None], *message: Any) -> None:
        """Call one of the core's `on_` methods. A frozen process gets each topic's last, later."""
        if not self.alive:
            return
        if self._timeline.fault("controller_frozen", self.robot):
            self._backlog[topic] = handler, message
            return
        self._backlog.pop(topic, None)
        self._guarded(handler, self.now(), *message)

    def end(self, last_zero: bool) -> None:
        """End the process. With `last_zero` it first stops its base, unless it is frozen."""
        if self.alive and last_zero and not self._timeline.fault("controller_frozen", self.robot):
            self._fleet.command(self.robot, STOP)
        self.alive = False

    def now(self) -> float:
        """The time on this controller's clock: its computer's, or /clock if it follows that."""
        wall = self._wall()
        if not self._clock:
            return wall
        self._clock.on_reading(wall, self._timeline.clock())
        return self._clock.now(wall)

    def _guarded(self, call: Callable[..., None], *arguments: Any) -> None:
        """An exception ends the process with a zero, as it does a node's."""
        try:
            call(*arguments)
        except Exception as error:
            self._fleet.crashed(self.robot, error)
            self.end(last_zero=True)

    def _wake(self) -> None:
        timeline = self._timeline
        if not self.alive:
            return
        timeline.at(timeline.now + self.core.period, self._wake)
        if not timeline.fault("controller_frozen", self.robot):
            self._guarded(self._work)

    def _work(self) -> None:
        for topic, (handler, message) in list(self._backlog.items()):
            self.hear(topic, handler, *message)
        now = self.woken_at = self.now()
        output = self._pacer.poll(self._wall()) if self._pacer else self.core.wake(now)
        if not output:
            return
        self._fleet.publish(self, output)
        self.status = output.status or self.status
        if output.diagnostics:
            self.values = output.diagnostics[1]
        if output.presence:
            self._connect()

    def _connect(self) -> None:
        now = self._timeline.now
        self.core.on_connections(self.now(), self._fleet.connections(self.robot), stamp=now)
        wanted = sorted(self.core.peers.wanted)
        self.subscribed = {j: self.subscribed.get(j, now + _DISCOVERY) for j in wanted}


class WatchdogNode:
    """One robot's watchdog process. After it has been killed, it starts with no memory."""

    def __init__(self, fleet: VirtualFleet, scenario: Scenario, robot: int) -> None:
        self._fleet, self._timeline, self._robot = fleet, fleet.timeline, robot
        self._topic = scenario.topic(robot, "cmd_vel"), scenario.robots.command[robot]
        self._watchdog: Watchdog | None = None
        self._timeline.at(self._timeline.now + POLL_EVERY * fleet.rng.random(), self._check)

    @property
    def alive(self) -> bool:
        """Whether no scripted fault has it killed at present."""
        return not self._timeline.fault("watchdog_killed", self._robot)

    def on_heartbeat(self, text: str) -> None:
        """Take the controller's heartbeat, if the watchdog is running."""
        if self._watchdog:
            self._watchdog.on_heartbeat(self._timeline.now, text)

    def _check(self) -> None:
        timeline = self._timeline
        timeline.at(timeline.now + POLL_EVERY, self._check)
        if not self.alive:
            self._watchdog = None
        elif not self._watchdog:
            self._watchdog = Watchdog(CommandTopic(*self._topic))
        elif alarm := self._watchdog.check(timeline.now):
            self._fleet.command(self._robot, alarm.command)
