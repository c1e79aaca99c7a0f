"""Following real robots from outside, for `ftc run --no-sim`: their trace, events and deadline."""

import math
from functools import partial
from pathlib import Path

import numpy as np
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from sensor_msgs.msg import JointState

from ..records.folder import Event
from ..records.metrics import Result, Sample
from ..records.recorder import Recorder
from ..report.run_plot import save_overview
from ..robot import wire
from ..robot.frames import Pose
from ..robot.joining import from_origins
from ..robot.peers import jump_slack
from ..robot.pose_filter import PoseFilter
from ..robot.roster import Roster
from ..scenario.model import Scenario
from .clock import NodeClock
from .pose_topics import follow_pose
from .runtime import LATEST
from .topics import subscribe_to_presence

_FASTEST = 100.0  # samples per second
_LOOK_EVERY = 0.25  # s, for pose topics that have appeared
_STALE = 0.5  # s after which a silent controller's watchdog has stopped its robot


class Monitor:
    def __init__(
        self, node: Node, scenario: Scenario, out: Path | None, use_sim_time: bool = False
    ) -> None:
        self._scenario, self._out = scenario, out
        clock = NodeClock(node, 1 / min(scenario.control.rate, _FASTEST), use_sim_time)
        self._now, self._simulated = clock.now, clock.simulated
        self._recorder: Recorder | None = None
        self._roster = Roster(scenario)
        subscribe_to_presence(node, scenario, self._on_presence)
        self._filters = [
            PoseFilter(speed, jump_slack(scenario, i), patience=0.0)
            for i, speed in enumerate(scenario.top_speeds.tolist())
        ]
        self._states: dict[int, tuple[float, JointState]] = {}
        self._said: dict[int, tuple[str, str]] = {}
        self._began = math.inf
        self._poses = [
            follow_pose(node, scenario, i, partial(self._on_pose, i)) for i in range(scenario.size)
        ]
        node.create_timer(_LOOK_EVERY, self._look, clock=Clock(clock_type=ClockType.STEADY_TIME))
        for i in range(scenario.size):
            node.create_subscription(
                JointState, scenario.topic(i, "consensus_state"), partial(self._on_state, i), LATEST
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
        if origins and elapsed is not None and all(seen.pose for seen in self._filters):
            self._scenario = from_origins(self._scenario, origins)
            self._recorder = Recorder(self._scenario, self._out, None, live=True)
            self._began = now - elapsed
            self._add(0.0, np.array(origins)[:, :4].T)

    def _sample(self) -> None:
        if not self._recorder:
            self._begin()
            return
        elapsed = self._now() - self._began
        self._add(elapsed, np.array([seen.pose for seen in self._filters]).T)
        self._note_changes()

    def _note_changes(self) -> None:
        present = self._roster.present(self._now())
        for robot, name in enumerate(self._scenario.robots.names):
            said = present.get(robot)
            now = (
                (said.level, f"{said.state}: {said.reason}")
                if said
                else ("error", "silent: no controller is heard")
            )
            if self._said.get(robot) != now:
                self._said[robot] = now
                self.note(name, *now)

    def _add(self, elapsed: float, poses: np.ndarray) -> None:
        assert self._recorder
        scenario, size = self._scenario, self._scenario.dimensions
        reference, velocity, turn_rate = (
            scenario.anchors.T.copy(),
            np.zeros((size, scenario.size)),
            np.zeros(scenario.size),
        )
        for robot, (arrived, state) in self._states.items():
            reference[:, robot] = wire.reference_of(state.position, size)
            if self._now() - arrived < _STALE + 1 / scenario.control.rate:
                velocity[:, robot], turn_rate[robot] = wire.command_of(state.position, size)
        self._recorder.add(
            Sample(
                elapsed,
                poses[:size],
                poses[3],
                velocity,
                turn_rate,
                scenario.targets(reference.T).T,
            )
        )

    def _look(self) -> None:
        for subscription in self._poses:
            subscription.refresh()

    def _on_pose(self, robot: int, pose: Pose | None) -> None:
        reset = bool(self._simulated and self._simulated.just_jumped)
        self._filters[robot].offer(pose, self._now(), anywhere=reset)

    def _on_state(self, robot: int, message: JointState) -> None:
        if message.header.frame_id == self._roster.fingerprint and wire.is_whole(message.position):
            self._states[robot] = self._now(), message

    def _on_presence(self, text: str) -> None:
        now = self._now()
        if heard := self._roster.on_presence(now, text):
            robot, said = heard
            if said.pose:
                self._filters[robot].accept_reported(Pose(*said.pose), now - said.pose_age)
            if self._recorder:  # no samples are taken while /clock stands
                self._note_changes()
