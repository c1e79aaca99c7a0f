"""The `simulator` node: it moves the robots one step each time every controller has answered."""

import json
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import AccelStamped, PoseStamped, Twist, TwistStamped, Vector3Stamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState

from ...assembly import law_state
from ...assembly.controllers import controller_for
from ...errors import printable
from ...geometry.frames import Pose
from ...geometry.vectors import padded
from ...records.folder.run_folder import Event
from ...records.metrics.meter import Sample
from ...records.recorder import Recorder
from ...records.summary import summary
from ...report.run_plot import save_overview
from ...robot.links import wire
from ...robot.localisation.mounting import Mounting
from ...safety.kernel import Command
from ...scenario.model import Scenario
from ...sim.api import runnable
from ...sim.batched.sequencer import Changes, Sequencer
from ...sim.plant.double_integrators import bases_for
from ..base import TYPES
from ..messages import pose_message, read_twist, stamp_of, tick_of
from ..runtime import EVERY, Session
from ..topics import DISCOVERY, refuse_real_robots
from .node_scenario import scenario_from

_REMIND = 5.0  # s between saying who is awaited


def run(session: Session) -> int:
    parameters = session.parameters()
    scenario = runnable(scenario_from(parameters).without_faults())
    recorder = Recorder(
        scenario,
        Path(parameters["out"]) if parameters["out"] else None,
        scenario.steps + 1,
        live=True,
    )
    simulator = Simulator(session, scenario, recorder, parameters)
    cause: str | None = "the simulator failed"
    try:
        session.spin(simulator.is_over)
        cause = None if simulator.finished else simulator.fault or session.shutdown.cause
    finally:
        if result := recorder.finish(save_overview, cause):
            text = summary(result) if parameters["summary"] else json.dumps(result.to_dict())
            print(printable(text), flush=True)
    return 1 if simulator.fault else 0


class Simulator:
    """The simulated robots of `ftc run`: it takes their commands, and publishes their poses."""

    def __init__(
        self, session: Session, scenario: Scenario, recorder: Recorder, parameters: dict[str, Any]
    ) -> None:
        node = self._node = session.node
        self._shutdown, self._scenario, self._recorder = session.shutdown, scenario, recorder
        self._timeout, self._until_settled = parameters["timeout"], parameters["until_settled"]
        self.finished = False
        self.fault: str | None = None
        self._bases = bases_for([scenario])
        self._law_states = law_state.LawStates(scenario)
        self._law = self._law_states.now()
        self._target = scenario.targets(scenario.anchors).T
        self._sequencer = Sequencer([scenario]) if scenario.mission else None
        self._changes: Changes = ()
        if self._sequencer:
            controller = controller_for([scenario])
            self._changes = self._sequencer.begin(controller, self._sequencer.current)
            self._target = controller.target
        self._states: list[Sequence[float]] = [()] * scenario.size
        self._velocity, self._push = np.zeros((2, 3, scenario.size))
        self._turn_rate = np.zeros(scenario.size)
        keys = "cmd_vel" if scenario.order == 1 else "cmd_accel", "consensus_state", law_state.TOPIC
        self._everyone = [(key, robot) for key in keys for robot in range(scenario.size)]
        self._everyone += [("disturbance", robot) for robot in scenario.robots.disturbances]
        self._awaited = set(self._everyone)
        self._begun = False
        self._asked_at = self._reminded_at = self._checked_at = self._due = time.monotonic()
        self._clock = node.create_publisher(Clock, "/clock", EVERY)
        self._poses = [
            node.create_publisher(PoseStamped, scenario.topic(i, "pose"), EVERY)
            for i in range(scenario.size)
        ]
        self._mountings = [Mounting.on_pose_topic(scenario, i) for i in range(scenario.size)]
        for key, robot in self._everyone:
            type_, callback = {
                "cmd_vel": (TYPES[scenario.simulated_command(robot)], self._on_command),
                "cmd_accel": (AccelStamped, self._on_acceleration),
                law_state.TOPIC: (JointState, self._on_law_state),
                "consensus_state": (JointState, self._on_state),
                "disturbance": (Vector3Stamped, self._on_disturbance),
            }[key]
            node.create_subscription(
                type_, scenario.topic(robot, key), partial(callback, robot), EVERY
            )

    def is_over(self) -> bool:
        """Begin once everyone is there, and name whoever holds the run up."""
        now, scenario = time.monotonic(), self._scenario
        if now - self._checked_at > DISCOVERY:
            self._checked_at = now if self._begun else self._checked_at
            refuse_real_robots(self._node, scenario, [pose.topic_name for pose in self._poses])
        if not self._begun:
            self._awaited = {
                (k, i)
                for k, i in self._everyone
                if not self._node.count_publishers(scenario.topic(i, k))
            }
            if not self._awaited and now - self._checked_at > DISCOVERY:
                self._begun, self._due = True, now
                self._ask()
        if self._awaited and now - max(self._asked_at, self._reminded_at) > _REMIND:
            self._reminded_at = now
            self._recorder.say(f"waiting for {self._late()}")
        if self._begun and not self.finished and now - self._asked_at > self._timeout:
            self.fault = f"no answer from {self._late()} in {self._timeout:g} s"
            self._recorder.event(
                Event(self._bases.tick / scenario.control.rate, "", "error", self.fault)
            )
        return self.finished or bool(self.fault)

    def _late(self) -> str:
        names = self._scenario.robots.names
        who = {
            "the disturbance node" if key == "disturbance" else names[i] for key, i in self._awaited
        }
        return ", ".join(sorted(who))

    def _ask(self) -> None:
        readings = self._bases.read()
        stamp = stamp_of(self._bases.tick, self._scenario.control.rate)
        self._awaited, self._asked_at = set(self._everyone), time.monotonic()
        self._clock.publish(Clock(clock=stamp))
        for publisher, mounting, position, yaw in zip(
            self._poses,
            self._mountings,
            readings.position.T,
            readings.heading.tolist(),
            strict=True,
        ):
            x, y, z = padded(position)
            publisher.publish(pose_message(mounting.tracked(Pose(x, y, z, yaw)), stamp))

    def _is_answer(self, key: str, robot: int, message: object) -> bool:
        header = getattr(message, "header", None)  # a plain Twist has none; it comes once a tick
        on_time = (
            header is None or tick_of(header.stamp, self._scenario.control.rate) == self._bases.tick
        )
        return self._begun and on_time and (key, robot) in self._awaited

    def _on_command(self, robot: int, message: Twist | TwistStamped) -> None:
        if self._is_answer("cmd_vel", robot, message):
            twist = message if isinstance(message, Twist) else message.twist
            # The trace holds the command as it was meant, so undo the controller's own rotation.
            self._velocity[:, robot], self._turn_rate[robot] = read_twist(
                twist, self._bases.read().heading[robot]
            )
            self._answered("cmd_vel", robot)

    def _on_acceleration(self, robot: int, message: AccelStamped) -> None:
        if self._is_answer("cmd_accel", robot, message):
            linear = message.accel.linear
            self._velocity[:, robot] = linear.x, linear.y, linear.z
            self._answered("cmd_accel", robot)

    def _on_law_state(self, robot: int, message: JointState) -> None:
        key = law_state.TOPIC
        if self._is_answer(key, robot, message) and self._law_states.note(robot, message.position):
            self._answered(key, robot)

    def _on_state(self, robot: int, message: JointState) -> None:
        if self._is_answer("consensus_state", robot, message) and wire.is_whole(message.position):
            self._states[robot] = message.position
            self._answered("consensus_state", robot)

    def _on_disturbance(self, robot: int, message: Vector3Stamped) -> None:
        if self._is_answer("disturbance", robot, message):
            self._push[:, robot] = message.vector.x, message.vector.y, message.vector.z
            self._answered("disturbance", robot)

    def _look_ahead(self) -> None:
        """The next sample's targets and stages, as the controllers derive them."""
        self._law = self._law_states.now()
        scenario, size = self._scenario, self._scenario.dimensions
        if self._sequencer:
            self._target = np.array([wire.target_of(own) for own in self._states]).T[:size]
            self._changes = self._sequencer.on_stands(
                [*filter(None, map(wire.stand_of, self._states))]
            )
        else:
            references = [wire.reference_of(own, size) for own in self._states]
            self._target = scenario.targets(np.array(references)).T

    def _answered(self, key: str, robot: int) -> None:
        self._awaited.discard((key, robot))
        if self._awaited or self.fault:
            return
        scenario, bases = self._scenario, self._bases
        command = Command(self._velocity[: scenario.dimensions].copy(), self._turn_rate.copy())
        self._recorder.add(
            Sample(
                bases.tick / scenario.control.rate,
                bases.position,
                bases.heading,
                *command,
                self._target,
                self._changes,
                {**self._law, **bases.state},
            )
        )
        self._look_ahead()
        if bases.tick == scenario.steps or (self._until_settled and self._recorder.held()):
            self.finished = True
            return
        bases.step(command, self._push[: scenario.dimensions])
        period = 1 / (scenario.control.rate * scenario.simulation.real_time_factor)
        self._due = max(self._due, self._asked_at - period) + period
        while (left := self._due - time.monotonic()) > 0 and not self._shutdown.cause:
            time.sleep(min(left, 0.1))
        self._ask()
