"""A controller that steps with the simulator: one answer to each tick's poses.

It waits for all of a tick's messages and then applies the scenario's delay and loss itself, so a
busy machine slows the run but does not change it.
"""

from collections import defaultdict
from functools import partial

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node

from ..control.agreement import TICK
from ..robot.assembly import controller_for
from ..robot.frames import Pose
from ..robot.messages import DEFAULT_FRAME, StateMessage, Status, twist_of
from ..robot.state_links import StateLinks
from ..scenario.model import Scenario
from ..sim.links import SimulatedLinks
from .base import CommandPublisher
from .display import Display
from .messages import read_pose, stamp_of, tick_of
from .runtime import EVERY
from .topics import StateTopics


class LockstepController:
    def __init__(self, node: Node, scenario: Scenario, robot: int) -> None:
        self._scenario, self._robot = scenario, robot
        self._controller = controller_for([scenario], robot)
        self._network = SimulatedLinks([scenario], robot)
        self._commands = CommandPublisher(node, EVERY)
        self._commands.follow(scenario.topic(robot, "cmd_vel"), scenario.simulated_command(robot))
        self._links = StateLinks(scenario, robot)
        self._topics = StateTopics(node, scenario, robot, (EVERY, EVERY), self._on_state)
        self._display = Display(node, scenario, robot)
        self._heard = (
            range(scenario.size) if scenario.has_radii else [robot, *self._links.neighbours]
        )
        self._poses: dict[int, dict[int, Pose]] = defaultdict(dict)
        self._states: dict[int, dict[int, np.ndarray]] = defaultdict(dict)
        self._latest: dict[int, Pose] = {}
        self._tick = 0
        for other in self._heard:
            node.create_subscription(
                PoseStamped, scenario.topic(other, "pose"), partial(self._on_pose, other), EVERY
            )
        node.create_timer(0.2, self._draw)
        node.create_timer(1.0, self._diagnose)

    def stop(self) -> None:
        self._commands.stop_for_good()

    def _on_pose(self, robot: int, message: PoseStamped) -> None:
        tick, pose = (
            tick_of(message.header.stamp, self._scenario.control.rate),
            read_pose(message.pose),
        )
        if pose and self._tick <= tick <= self._tick + 1:
            self._poses[tick][robot] = pose
            self._advance()

    def _on_state(self, other: int, message: StateMessage) -> None:
        link = self._links.neighbours.index(other)
        if state := self._links.receive(link, message, most_tick=self._tick):
            self._states[int(state.packet[TICK])][link] = state.packet
            self._advance()

    def _advance(self) -> None:
        scenario, tick, links = self._scenario, self._tick, len(self._links.neighbours)
        if len(self._poses[tick]) < len(self._heard) or (
            tick and len(self._states[tick - 1]) < links
        ):
            return
        if tick:
            states = self._states.pop(tick - 1)
            self._network.send(np.array([states[link] for link in range(links)]).T)
        self._latest = self._poses.pop(tick)
        poses = np.zeros((4, scenario.size))
        poses[:, list(self._latest)] = np.array(list(self._latest.values())).T
        command = self._network.step(self._controller, poses[: scenario.dimensions], poses[3])
        stamp = stamp_of(tick, scenario.control.rate)
        differential = scenario.robots.drive[self._robot] == "differential"
        self._topics.send(self._links.message(self._controller.agreement, command), stamp)
        self._commands.send(twist_of(command, poses[3, self._robot], differential), stamp)
        self._tick += 1

    def _draw(self) -> None:
        if self._latest and self._display.watched:
            neighbours = [self._latest[j] for j in self._links.neighbours]
            self._display.draw(
                DEFAULT_FRAME, self._latest[self._robot], self._controller.target[:, 0], neighbours
            )

    def _diagnose(self) -> None:
        status = Status("ok", "moving", "in a simulation")
        if self._tick <= 1:
            status = Status("warning", "waiting", "for the simulator and the other controllers")
        elif self._controller.resting[0]:
            status = Status("ok", "resting", "on its target")
        time = f"{self._tick / self._scenario.control.rate:.3f}"
        self._display.diagnose(status, {"time": time, **self._links.counts()})
