"""One whole robot's controller. Whatever is wrong, its command is zero.

Hand each message to its `on_` method as it arrives, call `wake` every `period`, and send what that
returns. Times are in seconds, on any clock that runs forward. On /clock, a `Pacer` wakes it.
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from ..assembly.law_state import LawState
from ..background import BackgroundTask
from ..control.controller import Controller
from ..fleet.peers import Peers
from ..fleet.status import Cause, Code, Status
from ..geometry.frames import Pose
from ..safety.expiry import TIMEOUT
from ..scenario.checks.dynamics import require_first_order
from ..scenario.model import Scenario
from ..scenario.steps import Stage
from . import joining
from .announcer import Announcer
from .command_topic import CommandTopic
from .containment import Containment
from .control_loop import ControlLoop
from .controller_factory import FINDING_ITS_WAY, ControllerFactory
from .lidar.lidar import Lidar
from .lidar.scan import Scan
from .lidar.scan_check import Peer
from .links.neighbours import Neighbours
from .localisation.own_pose import POSE_TIMEOUT, Localisation
from .localisation.placement import Placement
from .membership import Membership
from .messages import (
    REAL_TIME,
    STOP,
    Connections,
    Output,
    Reading,
    StateMessage,
    Timing,
    Twist,
)
from .parts import Parts
from .target_follower import TargetFollower
from .turns import Turns
from .watchdog import heartbeat

_WAKE_RATE = 10.0  # Hz at least, so that a slow control rate does not delay a stop


class RobotCore:
    """`session` must differ each time that a controller is launched. With `start`, it sets off once
    all are ready. `command_topic` is the name of `cmd_vel` after any remapping. With an
    `executor`, it works out each step on that, and stands still until it has. Roadmaps round what
    its lidar sees, and ways out of deadlocks, are found on `detour_executor`.
    Orders expire by `wall_clock`.
    """

    def __init__(
        self,
        scenario: Scenario,
        robot: int,
        session: str,
        wall_clock: Callable[[], float],
        start: bool = False,
        pose_timeout: float = POSE_TIMEOUT,
        command_topic: str | None = None,
        executor: Executor | None = None,
        detour_executor: Executor | None = None,
    ) -> None:
        require_first_order(scenario)
        topic = command_topic or scenario.topic(robot, "cmd_vel")
        self.base = CommandTopic(topic, scenario.robots.command[robot])
        own = self.own = Localisation(scenario, robot, pose_timeout)
        peers = self.peers = Peers(scenario, robot)
        has_lidar = scenario.has_lidar(robot)
        self.lidar = Lidar(scenario, robot, BackgroundTask(detour_executor)) if has_lidar else None
        member = self._member = Membership(
            scenario, robot, session, start, own, peers, BackgroundTask(executor), wall_clock
        )
        self._factory = ControllerFactory(scenario, robot, member, peers, BackgroundTask(executor))
        self.containment = Containment(scenario, robot, own, self.lidar)
        self._motion = self.containment.motion
        turns = Turns(robot, member.roster, peers, BackgroundTask(detour_executor))
        self._parts = Parts(
            scenario, robot, own, peers, self.lidar, member, self._factory, self.containment, turns
        )
        self._loop, self._announcer = ControlLoop(self._parts, pose_timeout), Announcer(self._parts)
        self._placement = Placement(scenario, robot)

        self._starts = 0  # as last acted on
        self._timing, self._woken_at, self._wakes = REAL_TIME, math.inf, 0
        rate = scenario.control.rate
        self._wakes_per_tick = math.ceil(_WAKE_RATE / rate)
        self._wakes_per_heartbeat = max(1, int(rate / _WAKE_RATE))
        self.period = 1 / (rate * self._wakes_per_tick)
        self.beat_period = self._announcer.period

    @property
    def target(self) -> np.ndarray | None:
        """Where it makes for, once it has joined and unless it is left out."""
        driving = self._controller and not self._member.left_out
        return self._controller.target[:, 0] if self._controller and driving else None

    @property
    def law_state(self) -> LawState | None:
        """The law's workings, once it has joined."""
        return self._controller.law_state if self._controller else None

    @property
    def law_failure(self) -> str | None:
        """The latest of a user's law."""
        return self._loop.law_failure

    @property
    def is_deadlocked(self) -> bool:
        """Whether its fleet has found no way out of a deadlock."""
        return bool(self._parts.turns.warning) and not self._member.left_out

    @property
    def stage(self) -> Stage | None:
        """The plan that it is on."""
        return self._member.roster.stage

    @property
    def neighbours(self) -> Neighbours:
        """Its links under that plan."""
        return self._factory.neighbours

    @property
    def follower(self) -> TargetFollower | None:
        """What judges the followed topic, on a `follow` step."""
        return self._factory.follower

    @property
    def _controller(self) -> Controller | None:
        return self._factory.controller

    def on_reading(self, now: float, key: str, reading: Reading) -> None:
        """A message on one of `own.source.topics`."""
        self.own.take(now, key, reading, self._member.parked or self._timing.jumped)
        if self.lidar and self.own.pose and self.own.filter.time == now:
            self.lidar.on_pose(now, self.own.pose, self.own.source.steady or self.own.pose)
        if key == "tf" and reading.odometry:
            self._motion.follow_localiser()
            self._motion.on_odometry(now, reading.odometry)
        elif key == "odom" and not (self.own.source.tf and self.own.source.localised):
            self._motion.on_odometry(now, reading.pose)

    def on_scan(self, now: float, scan: Scan) -> None:
        """A message on `lidar.topic`."""
        if self.lidar:
            peers = [Peer(*each) for each in self.peers.whereabouts(now, scan.sweep)]
            self.lidar.on_scan(now, scan, peers)

    def on_peer_pose(self, now: float, other: int, pose: Pose | None) -> None:
        """The `pose` of one of `peers.wanted`."""
        self.peers.on_pose(now, other, pose, anywhere=self._timing.jumped)

    def on_state(self, now: float, other: int, message: StateMessage) -> None:
        """The `consensus_state` of one of `neighbours.robots`."""
        ticks = self._controller.agreement.tick if self._controller else math.inf
        self.neighbours.on_state(now, other, message, ticks)

    def on_presence(self, now: float, text: str) -> None:
        """A message on the fleet's presence topic, which may be its own."""
        if heard := self._member.roster.read(text):
            if self._member.on_presence(now, *heard) and not self._controller:
                self.neighbours.forget(heard[0])
            self.peers.on_presence(now, *heard)
            self.containment.on_presence(heard[1])
            self._announcer.step_report.on_presence(now, self._controller)
            if heard[1].stand:
                self._member.order_handler.move_on(now)
            self._factory.take_up(now)

    def on_order(self, now: float, text: str) -> None:
        """A message on its `order` topic."""
        self._member.on_order(now, text)
        self._factory.take_up(now)

    def on_goal(self, now: float, goal: Pose | None, frame: str) -> None:
        """A `fleet_goal`, or None for a broken one."""
        self._member.order_handler.on_goal(now, goal, self.own.source.frame, frame)
        self._factory.take_up(now)

    def on_followed(self, now: float, topic: str, position: tuple[float, ...]) -> None:
        """A pose on `follower.topic`."""
        if self.follower and self.follower.topic == topic:
            self.follower.on_pose(now, position)

    def on_disturbance(self, now: float, velocity: tuple[float, float, float]) -> None:
        """A velocity to add to its commands, for experiments."""
        self._loop.on_disturbance(now, velocity)

    def on_connections(self, now: float, connections: Connections, stamp: float) -> None:
        """They are slow to look up, so give them only after each wake that yields a presence.

        `stamp` is the present time on the clock that commands are stamped by.
        """
        self._announcer.diagnostics.connections = connections
        self.base.note_listeners(connections.listeners)
        self.own.compare_clocks(now, stamp)

    def wake(self, now: float, timing: Timing = REAL_TIME) -> Output:
        """Decide on the command, and on all else that is due to be sent."""
        member, output, self._timing = self._member, Output(), timing
        if member.order_handler.task.poll(now):
            self._factory.take_up(now)
        self._factory.task.poll(now)
        misplaced = self._misplaced(now)
        if not self._controller:
            member.gather(now, bool(misplaced))
        fault = Cause(Code.CLOCK_FAILED, timing.fault) if timing.fault else self._fault(now)
        self._check_motion(now)
        inhibit = self._reason_to_stand(now, fault, misplaced)

        output.command = self._command(now, bool(inhibit), output)
        if output.command:
            self._motion.note(now, output.command)
            if self.lidar:
                self.lidar.on_command(now, output.command.turn)
        parked = member.parked and self._controller is not None
        self._announcer.parking.update(now, self.own.pose, parked, any(output.command or STOP))

        output.pose = self.own.pose_to_share()
        beating = timing.step and self._wakes % self._wakes_per_heartbeat == 0
        if self.base.kind and (beating or timing.heartbeat):
            output.heartbeat = heartbeat(self.base, self.own.skewed, timing.valid_for)
        self._wakes += timing.step
        ready = not (fault or misplaced)
        self._announcer.update(now, inhibit or self._motion.inhibit, ready, timing, output)
        return output

    def _reason_to_stand(
        self, now: float, fault: Cause | None, misplaced: str | None
    ) -> Status | None:
        """Any but a hold of the motion check. A robot that has none joins its fleet."""
        leaderless = self._factory.check_follower(now, self._loop.paused_at is not None)
        if fault and fault.code is Code.CLOCK_FAILED:
            return Status("warning", "waiting", *fault)
        if inhibit := self._member.inhibit(now, fault, misplaced):
            return inhibit
        if not self._controller:
            if inhibit := self._factory.join(now, self._parts.position()):
                return inhibit
            assert self._controller
            self.containment.join(self._controller)
        return FINDING_ITS_WAY if self._factory.task.busy else leaderless

    def _misplaced(self, now: float) -> str | None:
        if not (self.own.placed and (pose := self.own.pose)):
            return None
        if self._controller:
            return self._placement.outside(pose)
        present, active = self._member.roster.present(now), self._member.roster.active
        poses = (present[j].pose for j in active if j in present and j != self._parts.robot)
        others = [pose for pose in poses if pose]
        return self._placement.refusal(pose, others)

    def _check_motion(self, now: float) -> None:
        """Let the occupancy set, and any hold, catch up with what has happened."""
        controller, timing = self._controller, self._timing
        if self._member.starts != self._starts:
            self._starts = self._member.starts
            self.containment.on_start(controller, was_standing=bool(self._announcer.inhibit))
        if self.base.fault():
            self._motion.allow_standstill()
        if frozen := now - self._woken_at > TIMEOUT + self.period:
            self.containment.on_expiry(self._woken_at)
        self._woken_at = now
        if controller and (timing.fault or frozen):
            self._loop.paused_at = now
        if timeless := timing.jumped or self._loop.paused_at is not None:
            self._motion.allow_reset()
        believed = None if timeless or self.own.fault(now) else self.own.pose
        self.containment.update(now, controller, believed)

    def _fault(self, now: float) -> Cause | None:
        """The first of its own inputs that has failed."""
        if fault := self.own.fault(now):
            return fault
        if text := self.base.fault():
            return Cause(Code.NO_BASE, text)
        if self.lidar and (fault := self.lidar.fault(now)):
            return fault
        if self.own.placed and not self._controller and (text := self._bad_start()):
            return Cause(Code.MISPLACED, text)
        return None

    def _bad_start(self) -> str | None:
        assert self.own.pose
        if others := self.peers.on_the_same_spot(self.own.pose):
            return f"it seems to be on the same spot as {self._member.roster.names(others)}"
        if self._member.origins:
            return None
        return joining.outside_room(self._parts.scenario, self._parts.robot, self._parts.position())

    def _command(self, now: float, inhibited: bool, output: Output) -> Twist | None:
        """A zero, or what the controller has passed through its kernel. None keeps the last."""
        controller, held = self._controller, inhibited or bool(self._motion.inhibit)
        if not (controller and self._timing.step and self._wakes % self._wakes_per_tick == 0):
            is_nudging = not inhibited and self._motion.nudge(now)
            return STOP if held and not is_nudging else None
        return self._loop.tick(now, controller, inhibited, output)
