"""A fleet of whole robots in virtual time. The scenario and its seed decide everything."""

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Protocol

import numpy as np

from ...assembly.law_state import LawStates, stacked
from ...fleet.status import Code, Status
from ...geometry.frames import DEFAULT_FRAME, Pose
from ...geometry.vectors import rotated
from ...records.metrics.meter import Sample
from ...robot.messages import STOP, Connections, Output, StateMessage, Twist
from ...scenario.model import Fault, Scenario
from ...scenario.steps import Stage
from ..batched.sequencer import Changes
from .leader import lead
from .lidars import Lidars
from .motors import Motors
from .network import OPERATOR, Network, spoilt
from .nodes import ENDINGS, ControllerNode, WatchdogNode
from .pose_faults import PoseFaults
from .sensors import Sensors
from .terminal import Terminal
from .timeline import LAUNCH, Timeline

_RELAUNCHES = (*ENDINGS, "file_differs")
_SILENT = Status("error", "silent", Code.NO_CONTROLLER, "no controller is running")


class Listener(Protocol):
    """Hears the commands, orders and crashes of a virtual fleet, but not what robots report."""

    def on_command(self, now: float, robot: int, twist: Twist) -> None:
        """The robot's controller or watchdog has sent its base this twist."""

    def on_order(self, now: float, robot: int, word: str) -> None:
        """An order that begins with `word` has reached the robot."""

    def on_crash(self, now: float, robot: int, error: Exception) -> None:
        """The robot's controller has raised an exception."""


class VirtualFleet:
    """Unless it is `scripted`, no one starts it, and whoever made it is its operator."""

    def __init__(self, scenario: Scenario, observer: Listener, scripted: bool = True) -> None:
        self.scenario, self._observer = scenario, observer
        self.rng = random.Random(scenario.simulation.seed)
        timeline = self.timeline = Timeline(scenario.simulation.faults or ())
        self._network = Network(timeline, scenario.simulation, self.rng)
        self._motors = Motors(scenario, LAUNCH, timeline)
        self._sensors = Sensors(scenario, timeline)
        self.lidars = Lidars(scenario, timeline)
        self._pose_faults = PoseFaults(timeline, self._sensors)
        robots = range(scenario.size)
        self._watchdogs = [WatchdogNode(self, scenario, robot) for robot in robots]
        self.controllers: list[ControllerNode | None] = [None] * scenario.size
        self.running: list[list[ControllerNode]] = [[] for _ in robots]  # twins included
        self.commands = [STOP] * scenario.size  # the last that each robot's nodes sent
        self.commanded_at = [-math.inf] * scenario.size
        self._due = [-math.inf] * scenario.size  # when those arrive, for none overtakes another
        self._target = scenario.anchors.T + scenario.robots.offset.T
        self._law_states = LawStates(scenario)
        self.stage: Stage | None = None  # the newest that any robot has been on
        for robot in robots:
            timeline.at(LAUNCH, self._relaunch, robot)
        self.terminal = Terminal(scenario, timeline, self.send_order) if scripted else None
        # The operator's end of the fleet's presence.
        self.on_presence: Callable[[str], object] = (
            self.terminal.on_presence if self.terminal else lambda text: None
        )
        for fault in timeline.faults:
            timeline.at(fault.at, self._strike, fault)

    def samples(self) -> Iterator[Sample]:
        """The true state at each tick, from the order to start until the end."""
        motors, timeline = self._motors, self.timeline
        first = math.floor(LAUNCH * motors.rate)
        for step in range(first + 1, self.scenario.steps * motors.steps_per_tick + 1):
            now = step / motors.rate
            timeline.run_until(now)
            self._move(now, (step - 1) / motors.rate if step > 0 else None)
            self._sense(now)
            if step >= 0 and step % motors.steps_per_tick == 0:
                yield self._sample(step // motors.steps_per_tick / self.scenario.control.rate)

    def status(self, robot: int) -> Status | None:
        """The last status of the robot's controller, or one of silence if it is dead or frozen."""
        node = self.controllers[robot]
        frozen = self.timeline.fault("controller_frozen", robot)
        return node.status if node and node.alive and not frozen else _SILENT

    def occupancy(self, robot: int) -> tuple[Pose, float, float] | None:
        """Where a running controller takes its body to be: a pose, a radius, and the pose's age."""
        node = self.controllers[robot]
        if not node or self.status(robot) is _SILENT or not node.core.own.pose:
            return None
        if (radius := node.core.containment.radius) is None:
            return None
        return node.core.own.pose, radius, node.woken_at - node.core.own.filter.time

    # What the operator calls.

    def send_order(self, robot: int, text: str) -> None:
        """Send an order from the operator to one robot, over the simulated network."""
        for node in self.running[robot]:
            self._network.send(OPERATOR, node.robot, self._deliver_order, node, text)

    def send_goal(self, robot: int, goal: Pose | None, frame: str = DEFAULT_FRAME) -> None:
        """Send one robot a `fleet_goal`. None stands for a broken one."""
        for node in self.running[robot]:
            self._send(OPERATOR, node, "goal", node.core.on_goal, goal, frame)

    def send_followed(self, topic: str, position: tuple[float, ...]) -> None:
        """Send every controller a position on the topic of a `follow` step."""
        for node in (node for nodes in self.running for node in nodes):
            self._send(OPERATOR, node, topic, node.core.on_followed, topic, position)

    # What the nodes call.

    def connections(self, robot: int) -> Connections:
        """What ROS would show the robot of its base, its watchdog and the other controllers."""
        gone = self.timeline.fault("base_gone", robot)
        listeners = [] if gone else [self.scenario.simulated_command(robot)]
        publishing = [other for other, nodes in enumerate(self.running) if nodes]
        return Connections(listeners, self._watchdogs[robot].alive, publishing)

    def command(self, robot: int, twist: Twist) -> None:
        """Send a twist to the robot's base. A scripted fault may delay it, or lose it."""
        now = self.timeline.now
        if self.timeline.fault("base_gone", robot):
            return
        self.commands[robot], self.commanded_at[robot] = twist, now
        self._observer.on_command(now, robot, twist)
        late = self.timeline.fault("command_late", robot)
        due = self._due[robot] = max(now + (late.by[0] if late else 0.0), self._due[robot])
        self.timeline.at(due, self._obey, robot, twist)

    def publish(self, node: ControllerNode, output: Output) -> None:
        """Send each part of a controller's output to those who would hear it over ROS."""
        robot = node.robot
        if output.command:
            self.command(robot, output.command)
        if output.state:
            self._send_state(robot, output.state)
            if self.timeline.fault("bad_states", robot):
                self._send_state(robot, spoilt(output.state, self.rng))
        if output.pose:
            self._send_pose(robot, output.pose)
        if output.heartbeat:
            self._watchdogs[robot].on_heartbeat(output.heartbeat)
        if text := output.presence:
            for other in (other for nodes in self.running for other in nodes):
                self._send(robot, other, ("presence", robot), other.core.on_presence, text)
            self._network.send(robot, OPERATOR, self.on_presence, text)

    def crashed(self, robot: int, error: Exception) -> None:
        """Tell the listener that the robot's controller has raised `error`."""
        self._observer.on_crash(self.timeline.now, robot, error)

    # The bases and their sensors.

    def _obey(self, robot: int, twist: Twist) -> None:
        self._motors.command(self.timeline.now, robot, twist)

    def _move(self, now: float, since_start: float | None) -> None:
        fault, robots = self.timeline.fault, range(self.scenario.size)
        stuck = [i for i in robots if fault("motors_stopped", i) or fault("base_gone", i)]
        self._motors.step(now, since_start, stuck)
        for robot in robots:
            if foreign := fault("foreign_command", robot):
                self._obey(robot, Twist(forward=foreign.by[0]))

    def _sense(self, now: float) -> None:
        bases = self._motors.bases
        messages = list(self._sensors.messages(bases.read(), now))
        for robot, key, reading in self._pose_faults.applied(messages):
            for node in self.running[robot]:
                node.hear(key, node.core.on_reading, key, reading)
            if key == "pose":
                self._send_pose(robot, reading.pose)
        for robot, scan in self.lidars.scans(now, bases.position, bases.heading):
            for node in self.running[robot]:
                node.hear("scan", node.core.on_scan, scan)

    def _sample(self, time: float) -> Sample:
        bases, size = self._motors.bases, self.scenario.dimensions
        self._target = self._target.copy()
        for robot, node in enumerate(self.controllers):
            if node and (target := node.core.target) is not None:
                self._target[:, robot] = target
                self._law_states.note(robot, stacked(node.core.law_state or {})[:, 0])
        stages = [node.core.stage for node in self.controllers if node and node.core.stage]
        newest = max(stages, key=lambda stage: stage.key, default=None)
        changes: Changes = ()
        if newest and not (self.stage and newest.key <= self.stage.key):
            self.stage, changes = newest, ((0, self._as_it_truly_began(newest)),)
        twists = np.array(self.commands).T
        velocity = rotated(twists[:3], bases.heading)[:size]
        motion = bases.position, bases.heading, velocity, twists[3]
        is_deadlocked = any(node.core.is_deadlocked for node in filter(None, self.controllers))
        law, deadlocked = self._law_states.now(), (0,) if is_deadlocked else ()
        return Sample(time, *motion, self._target, changes, law, deadlocked)

    def _as_it_truly_began(self, stage: Stage) -> Stage:
        """The first stage's promised point is that of the true starts, whatever was measured."""
        if stage.tag or stage.is_pinned:
            return stage
        robots = self.scenario.robots
        measured = (self.scenario.protocol.name != "sliding") | np.isnan(robots.anchor)
        anchors = np.where(measured, robots.start - stage.offset, stage.anchors)
        return replace(stage, start=robots.start, anchors=anchors)

    # Messages over the network.

    def _send(
        self, sender: int, node: ControllerNode, topic: object, *call: Callable[..., None] | object
    ) -> None:
        self._network.send(sender, node.robot, node.hear, topic, *call)

    def _send_pose(self, robot: int, pose: Pose | None) -> None:
        now = self.timeline.now
        for nodes in self.running:
            for node in nodes:
                if node.subscribed.get(robot, math.inf) <= now:
                    self._send(robot, node, ("pose", robot), node.core.on_peer_pose, robot, pose)

    def _send_state(self, robot: int, state: StateMessage) -> None:
        for node in (node for nodes in self.running for node in nodes):
            if robot in node.core.neighbours.robots:
                self._send(robot, node, ("state", robot), node.core.on_state, robot, state)

    def _deliver_order(self, node: ControllerNode, text: str) -> None:
        if node.alive:
            self._observer.on_order(self.timeline.now, node.robot, text.split()[0])
            node.hear("order", node.core.on_order, text)

    # The faults that are events. The others are looked up where they act.

    def _strike(self, fault: Fault) -> None:
        timeline, robot = self.timeline, fault.robot
        if self.terminal:
            self.terminal.on_fault(fault)
        if fault.kind == "follow":
            active = self.stage.active if self.stage else slice(None)
            centre = self._motors.bases.position[:, active].mean(axis=1)
            lead(timeline, fault, centre, self.send_followed)
        if robot is None:
            return
        if fault.kind in _RELAUNCHES:
            self._relaunch(robot, last_zero=fault.kind != "controller_killed")
            timeline.at(fault.end, self._relaunch, robot)
        elif fault.kind == "controller_twin":
            timeline.at(fault.end, self._end, self._launch(self.scenario, robot), True)
        elif fault.kind == "base_gone":
            self.commands[robot] = STOP
            self._observer.on_command(timeline.now, robot, STOP)
            self._obey(robot, STOP)
        elif fault.kind == "odometry_reset":
            self._sensors.reset_odometry(robot)
        elif fault.kind == "carried":
            position = self._motors.bases.position.copy()
            position[:, robot] += fault.by
            self._motors.bases.position = position

    def _relaunch(self, robot: int, last_zero: bool = True) -> None:
        """End the robot's controller, and launch a new one unless a fault keeps it down."""
        scenario, fault = self.scenario, self.timeline.fault
        if node := self.controllers[robot]:
            self._end(node, last_zero)
        if fault("file_differs", robot):
            scenario = scenario.revised(goal={"tolerance": 2 * scenario.goal.tolerance})
        down = any(fault(kind, robot) for kind in ENDINGS)
        self.controllers[robot] = None if down else self._launch(scenario, robot)

    def _launch(self, scenario: Scenario, robot: int) -> ControllerNode:
        node = ControllerNode(self, scenario, robot)
        self.running[robot].append(node)
        self._sensors.request_fix(robot)  # as docs/guides/real-robots.md asks of the user
        return node

    def _end(self, node: ControllerNode, last_zero: bool) -> None:
        node.end(last_zero)
        self.running[node.robot].remove(node)
