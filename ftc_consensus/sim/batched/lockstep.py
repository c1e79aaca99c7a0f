"""A robot that steps with the simulator node: one answer to each tick's poses.

It waits for all of a tick's messages and then applies the scenario's delay and loss itself, so a
busy machine slows the run but does not change it.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...assembly.controllers import controller_for
from ...assembly.law_state import LawState
from ...consensus.agreement import TICK
from ...deadlock.resolver import NO_WAY_OUT
from ...fleet.presence import Presence
from ...fleet.state import FleetState, Switch
from ...fleet.status import Code, Status, waiting
from ...geometry.frames import Pose
from ...geometry.vectors import padded
from ...mission.stage_text import encode_stage
from ...robot.links import wire
from ...robot.links.state_links import StateLinks
from ...robot.messages import StateMessage, Twist, twist_of
from ...safety.bodies import AIM
from ...scenario.model import Scenario
from .deadlocks import Deadlocks, announced
from .links import SimulatedLinks
from .sequencer import Sequencer


class Answer(NamedTuple):
    """All that a robot sends for one tick."""

    tick: int
    state: StateMessage
    command: Twist
    intent: str | None  # with its target, for all the robots, if it is this one's beat
    law: LawState


class LockstepRobot:
    """Give it the poses of `watched` and the states of `heard` and all intents, in any order."""

    def __init__(self, scenario: Scenario, robot: int) -> None:
        self._scenario, self._robot, self._fingerprint = scenario, robot, scenario.fingerprint()
        self._controller = controller_for([scenario], robot)
        self._network = SimulatedLinks([scenario], robot)
        self._deadlocks = Deadlocks([scenario], robot)
        self._links = StateLinks(scenario, robot)
        self.neighbours = self._links.neighbours
        self._sequencer = Sequencer([scenario]) if scenario.mission else None
        # A mission's steps change on every robot's stand, which real robots hear by presence.
        others = [other for other in range(scenario.size) if other != robot]
        self.heard = others if self._sequencer else self.neighbours
        if self._sequencer:
            self._sequencer.begin(self._controller, self._sequencer.current, robot)
            self._deadlocks.begin(self._sequencer.current)
        self._stands: dict[int, dict[int, Sequence[float]]] = defaultdict(dict)
        self._began = 0  # the tick on which its stage did
        self.watched = range(scenario.size) if scenario.has_radii else [robot, *self.neighbours]
        self.poses: dict[int, Pose] = {}  # those that it last answered
        self._poses: dict[int, dict[int, Pose]] = defaultdict(dict)
        self._states: dict[int, dict[int, np.ndarray]] = defaultdict(dict)
        self._intents: dict[int, dict[int, list[float]]] = defaultdict(dict)
        self._tick = 0

    @property
    def target(self) -> np.ndarray:
        """Where it makes for."""
        return self._controller.target[:, 0]

    def on_pose(self, robot: int, tick: int, pose: Pose | None) -> Answer | None:
        """A tick's pose. Whichever message completes the tick gives the answer."""
        if not (pose and self._tick <= tick <= self._tick + 1):
            return None
        self._poses[tick][robot] = pose
        return self._answer()

    def on_state(self, other: int, message: StateMessage) -> Answer | None:
        """Another robot's `consensus_state` of the tick before."""
        whole = self._sequencer and wire.is_whole(message.position)
        if (
            whole
            and (stand := wire.stand_of(message.position))
            and message.position[0] <= self._tick
        ):
            self._stands[int(message.position[0])][other] = stand
        if other not in self.neighbours:
            return self._answer()
        link = self.neighbours.index(other)
        if not (state := self._links.receive(link, message, most_tick=self._tick)):
            return None
        self._states[int(state.packet[TICK])][link] = state.packet
        return self._answer()

    def on_intent(self, text: str) -> Answer | None:
        """Another robot's intent, as `Answer.intent` gives it."""
        try:
            robot, tick, *values = map(float, text.split())
        except ValueError:
            return None
        whole = len(values) == AIM + 2 * self._scenario.dimensions and robot in self.watched
        if not (whole and tick in (self._tick - 1, self._tick)):
            return None
        self._intents[int(tick)][int(robot)] = values
        return self._answer()

    def diagnostics(self) -> tuple[Status, dict[str, str]]:
        """Its status and values for /diagnostics."""
        status = Status("ok", "moving", Code.OK, "in a simulation")
        if self._tick <= 1:
            status = waiting("for the simulator and the other controllers")
        elif self._deadlocks.unsolved:
            status = Status("warning", "blocked", Code.DEADLOCK, NO_WAY_OUT)
        elif self._controller.resting[0]:
            status = Status("ok", "resting", Code.OK, "on its target")
        time = f"{self._tick / self._scenario.control.rate:.3f}"
        return status, {"code": status.code.value, "time": time, **self._links.counts()}

    def presence(self) -> str:
        """For observers only, since the robots of a simulated run take no orders."""
        scenario, (status, _) = self._scenario, self.diagnostics()
        stage, rate = self._sequencer and self._sequencer.stages[0], scenario.control.rate
        pose = self.poses.get(self._robot)
        running, tracker = FleetState(Switch().started()), self._controller.formation_tracker
        return Presence(
            robot=scenario.robots.names[self._robot],
            session="lockstep",
            fingerprint=self._fingerprint,
            fleet=running.with_plan(stage.key) if stage else running,
            **status._asdict(),
            ready=True,
            unheard=[],
            pose=[*map(float, pose)] if pose else None,
            pose_age=0.0,
            origin=None,
            origins=None,
            last_seen={},
            elapsed=self._tick / rate,
            target=padded(self.target),
            stage=encode_stage(stage) if stage else None,
            step_time=(self._tick - self._began) / rate,
            progress=float(tracker.progress[0]) if tracker else 0.0,
            lockstep=True,
        ).encode()

    def _move_on(self, tick: int) -> None:
        if sequencer := self._sequencer:
            stands = self._stands.pop(tick - 1)
            changes = sequencer.on_stands([stands[robot] for robot in sorted(stands)])
            self._deadlocks.begin(changes)
            if sequencer.begin(self._controller, changes, self._robot) and not changes[0][1].done:
                self._began = tick

    def _post_intents(self, said: dict[int, list[float]]) -> None:
        dimensions = self._scenario.dimensions
        columns = np.zeros((AIM + 2 * dimensions, self._scenario.size))
        for robot, values in said.items():
            columns[:, robot] = values
        self._network.post(columns[: AIM + dimensions])
        self._deadlocks.post(columns, self._network.speakers())

    def _intent(self, tick: int) -> str | None:
        if self._robot not in self._network.speakers():
            return None
        own = self._intents[tick][self._robot] = announced(self._controller)[:, 0].tolist()
        return " ".join(map(repr, [self._robot, tick, *own]))

    def _answer(self) -> Answer | None:
        scenario, tick, links = self._scenario, self._tick, len(self.neighbours)
        if len(self._poses[tick]) < len(self.watched):
            return None
        if tick:
            if len(self._states[tick - 1]) < links:
                return None
            if self._sequencer and len(self._stands[tick - 1]) < scenario.size:
                return None
            if any(robot not in self._intents[tick - 1] for robot in self._network.speakers()):
                return None
            self._post_intents(self._intents.pop(tick - 1, {}))
            self._move_on(tick)
            states = self._states.pop(tick - 1)
            self._network.send(np.array([states[link] for link in range(links)]).T)
        self.poses = self._poses.pop(tick)
        poses = np.zeros((4, scenario.size))
        poses[:, list(self.poses)] = np.array(list(self.poses.values())).T
        self._deadlocks.step(tick, self._controller, poses[: scenario.dimensions])
        command = self._network.step(self._controller, poses[: scenario.dimensions], poses[3])
        differential = scenario.robots.drive[self._robot] == "differential"
        self._tick += 1
        state = self._links.message(self._controller, command)
        if stand := wire.stand_of(state.position):
            self._stands[tick][self._robot] = stand
        # cmd_accel is in the shared frame.
        yaw = poses[3, self._robot] if scenario.order == 1 else 0.0
        twist = twist_of(command, yaw, differential)
        return Answer(tick, state, twist, self._intent(tick), self._controller.law_state)
