"""A robot that steps with the simulator node: one answer to each tick's poses.

It waits for all of a tick's messages and then applies the scenario's delay and loss itself, so a
busy machine slows the run but does not change it.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..control.agreement import TICK
from ..robot.assembly import controller_for
from ..robot.frames import Pose
from ..robot.messages import StateMessage, Status, Twist, twist_of
from ..robot.state_links import StateLinks
from ..scenario.model import Scenario
from .links import SimulatedLinks


class Answer(NamedTuple):
    tick: int
    state: StateMessage
    command: Twist


class LockstepRobot:
    """Give it the poses of `watched` and its neighbours' states, in any order."""

    def __init__(self, scenario: Scenario, robot: int) -> None:
        self._scenario, self._robot = scenario, robot
        self._controller = controller_for([scenario], robot)
        self._network = SimulatedLinks([scenario], robot)
        self._links = StateLinks(scenario, robot)
        self.neighbours = self._links.neighbours
        self.watched = range(scenario.size) if scenario.has_radii else [robot, *self.neighbours]
        self.poses: dict[int, Pose] = {}  # those that it last answered
        self._poses: dict[int, dict[int, Pose]] = defaultdict(dict)
        self._states: dict[int, dict[int, np.ndarray]] = defaultdict(dict)
        self._tick = 0

    @property
    def target(self) -> np.ndarray:
        return self._controller.target[:, 0]

    def on_pose(self, robot: int, tick: int, pose: Pose | None) -> Answer | None:
        if not (pose and self._tick <= tick <= self._tick + 1):
            return None
        self._poses[tick][robot] = pose
        return self._answer()

    def on_state(self, other: int, message: StateMessage) -> Answer | None:
        link = self.neighbours.index(other)
        if not (state := self._links.receive(link, message, most_tick=self._tick)):
            return None
        self._states[int(state.packet[TICK])][link] = state.packet
        return self._answer()

    def diagnostics(self) -> tuple[Status, dict[str, str]]:
        status = Status("ok", "moving", "in a simulation")
        if self._tick <= 1:
            status = Status("warning", "waiting", "for the simulator and the other controllers")
        elif self._controller.resting[0]:
            status = Status("ok", "resting", "on its target")
        time = f"{self._tick / self._scenario.control.rate:.3f}"
        return status, {"time": time, **self._links.counts()}

    def _answer(self) -> Answer | None:
        scenario, tick, links = self._scenario, self._tick, len(self.neighbours)
        if len(self._poses[tick]) < len(self.watched):
            return None
        if tick:
            if len(self._states[tick - 1]) < links:
                return None
            states = self._states.pop(tick - 1)
            self._network.send(np.array([states[link] for link in range(links)]).T)
        self.poses = self._poses.pop(tick)
        poses = np.zeros((4, scenario.size))
        poses[:, list(self.poses)] = np.array(list(self.poses.values())).T
        command = self._network.step(self._controller, poses[: scenario.dimensions], poses[3])
        differential = scenario.robots.drive[self._robot] == "differential"
        self._tick += 1
        state = self._links.message(self._controller.agreement, command)
        return Answer(tick, state, twist_of(command, poses[3, self._robot], differential))
