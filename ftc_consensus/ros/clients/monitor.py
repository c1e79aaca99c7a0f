"""Following real robots from outside, for `ftc run --no-sim`: their trace, events and deadline."""

import math
from functools import partial
from pathlib import Path

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import JointState

from ...assembly import law_state
from ...fleet.observer import Observer
from ...fleet.roster import Roster
from ...geometry.frames import Pose
from ...geometry.vectors import padded
from ...mission.origins import from_origins
from ...records.folder.run_folder import Event
from ...records.metrics.meter import Result, Sample
from ...records.recorder import Recorder
from ...records.stage_watch import StageWatch
from ...report.run_plot import save_overview
from ...robot.links import wire
from ...scenario.model import Scenario
from ..clock import NodeClock
from ..pose_topics import FleetPoses
from ..runtime import LATEST
from ..topics import subscribe_to_presence

_FASTEST = 100.0  # samples per second
_STALE = 0.5  # s after which a silent controller's watchdog has stopped its robot


class Monitor:
    """It records from when the fleet has started and every robot's pose is known."""

    def __init__(
        self, node: Node, scenario: Scenario, out: Path | None, use_sim_time: bool = False
    ) -> None:
        self._scenario, self._out = scenario, out
        clock = NodeClock(node, 1 / min(scenario.control.rate, _FASTEST), use_sim_time)
        self._now, self._simulated = clock.now, clock.simulated
        self._recorder: Recorder | None = None
        self._heard_by = 0.0  # until when a robot's first presence may still be on its way
        self._roster = Roster(scenario)
        self._stages = StageWatch(scenario, self._roster)
        self._poses_seen = np.zeros((scenario.size, 4))
        subscribe_to_presence(node, scenario, self._on_presence)
        self._seen = Observer(scenario, self._roster)
        self._states: dict[int, tuple[float, JointState]] = {}
        self._statuses: dict[int, tuple[str, str]] = {}  # each robot's last level and message
        self._began, self._law_states = math.inf, law_state.LawStates(scenario)
        FleetPoses(node, scenario, self._on_pose)
        for i in range(scenario.size):
            node.create_subscription(
                JointState, scenario.topic(i, "consensus_state"), partial(self._on_state, i), LATEST
            )
            node.create_subscription(
                JointState, scenario.topic(i, law_state.TOPIC), partial(self._on_law, i), LATEST
            )
        clock.each_period(self._sample)

    def note(self, robot: str, level: str, message: str) -> None:
        """Put something on the run's timeline, if it has begun."""
        if self._recorder:
            self._recorder.event(
                Event(self._now() - self._began, robot, level, message), show=False
            )

    def finish(self, interrupted: str | None) -> Result | None:
        """The result, or None if the fleet never started."""
        return self._recorder.finish(save_overview, interrupted) if self._recorder else None

    def _begin(self) -> None:
        now = self._now()
        origins, elapsed = self._roster.origins(now), self._roster.elapsed(now)
        if not (origins and elapsed is not None and self._stages.is_informed()):
            return
        if not all(map(self._seen.last_seen, self._roster.active)):
            return
        if stage := self._roster.stage:  # a robot that is left out has no origin, and maybe no pose
            told = zip(origins, stage.start, stage.yaw.tolist(), strict=True)
            origins = [origin or [*padded(start), yaw] for origin, start, yaw in told]
        self._scenario = from_origins(self._scenario, origins)
        if self._scenario.graph.is_directed:  # whole robots do not keep a left eigenvector's mean
            faults = self._scenario.simulation.faults or ()
            self._scenario = self._scenario.revised(simulation={"faults": faults})
        self._stages.begin(self._scenario)
        self._poses_seen = np.array([origin[:4] for origin in filter(None, origins)])
        self._recorder = Recorder(self._scenario, self._out, None, live=True)
        self._began, self._heard_by = now - elapsed, now + self._roster.patience
        self._add(0.0)

    def _sample(self) -> None:
        if not self._recorder:
            self._begin()
            return
        for robot in range(self._scenario.size):
            if pose := self._seen.last_seen(robot):
                self._poses_seen[robot] = pose
        self._add(self._now() - self._began)
        self._note_changes()

    def _note_changes(self) -> None:
        present = self._roster.present(self._now())
        for robot, name in enumerate(self._scenario.robots.names):
            if said := present.get(robot):
                status = said.level, f"{said.state}: {said.reason}"
            elif self._is_left_out(robot):
                status = "warning", "left out: no controller is heard"
            elif robot not in self._roster.last and self._now() < self._heard_by:
                continue
            else:
                status = "error", "silent: no controller is heard"
            if self._statuses.get(robot) != status:
                self._statuses[robot] = status
                self.note(name, *status)

    def _is_left_out(self, robot: int) -> bool:
        return bool(self._stages.stage and robot in self._stages.stage.without)

    def _add(self, elapsed: float) -> None:
        assert self._recorder and self._stages.stage
        scenario, size, poses = self._scenario, self._scenario.dimensions, self._poses_seen.T.copy()
        reference, aims = scenario.anchors.copy(), {}
        velocity, turn_rate = np.zeros((size, scenario.size)), np.zeros(scenario.size)
        for robot, (arrived, state) in self._states.items():
            reference[robot] = wire.reference_of(state.position, size)
            if aim := wire.target_of(state.position):
                aims[robot] = aim[:size]
            if self._now() - arrived < _STALE + 1 / scenario.control.rate:
                velocity[:, robot], turn_rate[robot] = wire.command_of(state.position, size)
        target, stage = scenario.targets(reference), self._stages.stage
        if not stage.is_gathering:
            # A robot that is left out, or has yet to send a state on its first step, aims to stand.
            for robot in range(scenario.size):
                driving = robot in aims and stage.active[robot]
                target[robot] = aims[robot] if driving else poses[:size, robot]
        motion = poses[:size], poses[3], velocity, turn_rate
        self._recorder.add(
            Sample(elapsed, *motion, target.T, self._stages.news(), self._law_states.now())
        )

    def _on_pose(self, robot: int, pose: Pose | None) -> None:
        reset = bool(self._simulated and self._simulated.just_jumped)
        self._seen.on_pose(self._now(), robot, pose, anywhere=reset)

    def _on_state(self, robot: int, message: JointState) -> None:
        ours = message.header.frame_id.startswith(self._roster.fingerprint)  # then a stage's tag
        if ours and wire.is_whole(message.position):
            self._states[robot] = self._now(), message

    def _on_law(self, robot: int, message: JointState) -> None:
        self._law_states.note(robot, message.position)

    def _on_presence(self, text: str) -> None:
        now = self._now()
        if self._seen.on_presence(now, text):
            self._stages.look()
            if self._recorder:  # no samples are taken while /clock stands
                self._note_changes()
