"""One whole robot's controller. Whatever is wrong, its command is zero.

Hand each message to its `on_` method as it arrives, call `wake` every `period`, and send what that
returns. Times are in seconds, on any clock that runs forward. On /clock, a `Pacer` wakes it.
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np

from ..assembly.law_state import LawState
from ..background import BackgroundTask
from ..control.controller import Controller
from ..errors import LawError
from ..fleet.peers import Peers
from ..fleet.presence import beat_period
from ..fleet.status import Cause, Code, Status
from ..geometry.frames import Pose
from ..safety.bodies import Sightings
from ..safety.expiry import TIMEOUT
from ..safety.kernel import Command
from ..scenario.checks.dynamics import require_first_order
from ..scenario.model import Scenario
from ..scenario.steps import Stage
from . import joining
from .command_topic import CommandTopic
from .containment import Containment
from .controller_factory import FINDING_ITS_WAY, ControllerFactory
from .lidar.lidar import Lidar
from .lidar.scan import Scan
from .lidar.scan_check import Peer
from .links import wire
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
    command_of,
    twist_of,
)
from .monitor.diagnostics import Diagnostics
from .parking import Parking
from .reporting import StepReport
from .target_follower import TargetFollower
from .turns import Turns
from .watchdog import heartbeat

_WAKE_RATE = 10.0  # Hz at least, so that a slow control rate does not delay a stop
_DIAGNOSE_EVERY = 0.95  # s, so every other beat
_FARTHEST = 1e4  # m
_MOST_POINTS = 12  # of its lidar's, in a presence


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
        self._passive = bool(scenario.robots.passive[robot])
        self._scenario, self._robot, self._timeout = scenario, robot, pose_timeout
        self._differential = scenario.robots.drive[robot] == "differential"
        topic = command_topic or scenario.topic(robot, "cmd_vel")
        self.base = CommandTopic(topic, scenario.robots.command[robot])
        self.own = Localisation(scenario, robot, pose_timeout)
        self.peers = Peers(scenario, robot)
        has_lidar = scenario.has_lidar(robot)
        self.lidar = Lidar(scenario, robot, BackgroundTask(detour_executor)) if has_lidar else None
        self._member = Membership(
            scenario,
            robot,
            session,
            start,
            self.own,
            self.peers,
            BackgroundTask(executor),
            wall_clock,
        )
        self._factory = ControllerFactory(
            scenario, robot, self._member, self.peers, BackgroundTask(executor)
        )
        self._report = StepReport(robot, self._member.roster)
        self._turns = Turns(robot, self._member.roster, self.peers, BackgroundTask(detour_executor))
        self._diagnostics = Diagnostics(scenario, robot, self._member, self._factory, self.peers)
        self._placement = Placement(scenario, robot)
        self.containment = Containment(scenario, robot, self.own, self.lidar)
        self._motion = self.containment.motion
        self._parking = Parking(float(scenario.top_speeds[robot]))
        self._starts = 0  # as last acted on
        self.law_failure: str | None = None  # the latest of a user's law
        self._woken_at = math.inf
        self._paused_at: float | None = None  # when its time last stood still, until a pose comes
        self._push: tuple[float, np.ndarray] | None = None
        self._timing = REAL_TIME
        self._inhibit: Status | None = None
        self._status: Status | None = None
        self._refusal: tuple[int, str] | None = None
        self._wakes, self._beat_due, self._diagnosis_due = 0, -math.inf, -math.inf
        rate = scenario.control.rate
        self._wakes_per_tick = math.ceil(_WAKE_RATE / rate)
        self._wakes_per_heartbeat = max(1, int(rate / _WAKE_RATE))
        self.period = 1 / (rate * self._wakes_per_tick)
        self.beat_period = beat_period(scenario.size) - 0.01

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
    def is_deadlocked(self) -> bool:
        """Whether its fleet has found no way out of a deadlock."""
        return bool(self._turns.warning) and not self._member.left_out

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
            self._report.on_presence(now, self._controller)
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
        if sum(map(abs, velocity)) < 1e15:
            self._push = now, np.array(velocity[: self._scenario.dimensions])[:, None]

    def on_connections(self, now: float, connections: Connections, stamp: float) -> None:
        """They are slow to look up, so give them only after each wake that yields a presence.

        `stamp` is the present time on the clock that commands are stamped by.
        """
        self._diagnostics.connections = connections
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
        self._parking.update(now, self.own.pose, parked, any(output.command or STOP))

        output.pose = self.own.pose_to_share()
        beating = timing.step and self._wakes % self._wakes_per_heartbeat == 0
        if self.base.kind and (beating or timing.heartbeat):
            output.heartbeat = heartbeat(self.base, self.own.skewed, timing.valid_for)
        self._wakes += timing.step
        inhibit = inhibit or self._motion.inhibit
        if inhibit != self._inhibit or now >= self._beat_due or self._has_news(now):
            self._inhibit = inhibit
            self._beat(now, not (fault or misplaced), output)
        return output

    def _reason_to_stand(
        self, now: float, fault: Cause | None, misplaced: str | None
    ) -> Status | None:
        """Any but a hold of the motion check. A robot that has none joins its fleet."""
        leaderless = self._factory.check_follower(now, self._paused_at is not None)
        if fault and fault.code is Code.CLOCK_FAILED:
            return Status("warning", "waiting", *fault)
        if inhibit := self._member.inhibit(now, fault, misplaced):
            return inhibit
        if not self._controller:
            if inhibit := self._factory.join(now, self._position()):
                return inhibit
            assert self._controller
            self.containment.join(self._controller)
        return FINDING_ITS_WAY if self._factory.task.busy else leaderless

    def _has_news(self, now: float) -> bool:
        """Whether the fleet should hear from this robot before its next beat."""
        return (
            self._timing.presence
            or self._member.news
            or self._member.order_handler.news
            or self.containment.has_news
            or self._turns.has_news
            or self._report.has_news(now, self._controller)
        )

    def _misplaced(self, now: float) -> str | None:
        if not (self.own.placed and (pose := self.own.pose)):
            return None
        if self._controller:
            return self._placement.outside(pose)
        present, active = self._member.roster.present(now), self._member.roster.active
        poses = (present[j].pose for j in active if j in present and j != self._robot)
        others = [pose for pose in poses if pose]
        return self._placement.refusal(pose, others)

    def _check_motion(self, now: float) -> None:
        """Let the occupancy set, and any hold, catch up with what has happened."""
        controller, timing = self._controller, self._timing
        if self._member.starts != self._starts:
            self._starts = self._member.starts
            self.containment.on_start(controller, was_standing=bool(self._inhibit))
        if self.base.fault():
            self._motion.allow_standstill()
        if frozen := now - self._woken_at > TIMEOUT + self.period:
            self.containment.on_expiry(self._woken_at)
        self._woken_at = now
        if controller and (timing.fault or frozen):
            self._paused_at = now
        if timeless := timing.jumped or self._paused_at is not None:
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
        return joining.outside_room(self._scenario, self._robot, self._position())

    def _position(self) -> np.ndarray:
        assert self.own.pose
        return np.array(self.own.pose[: self._scenario.dimensions])[:, None]

    def _command(self, now: float, inhibited: bool, output: Output) -> Twist | None:
        """A zero, or what the controller has passed through its kernel. None keeps the last."""
        controller, held = self._controller, inhibited or bool(self._motion.inhibit)
        if not (controller and self._timing.step and self._wakes % self._wakes_per_tick == 0):
            is_nudging = not inhibited and self._motion.nudge(now)
            return STOP if held and not is_nudging else None
        if self._member.left_out or self._factory.task.busy:
            controller.idle()  # it was made for an earlier stage, so its links are not kept up
            return STOP
        command = self._tick(now, controller, inhibited, output)
        if not command:
            return STOP
        if self._passive:  # whatever else drives such a leader has its cmd_vel to itself
            return None
        assert self.own.pose
        twist = twist_of(command, self.own.pose.yaw, self._differential)
        self.own.note_command(math.hypot(*twist[:3]))
        return twist

    def _tick(
        self, now: float, controller: Controller, inhibited: bool, output: Output
    ) -> Command | None:
        """One step of the law. None if the robot must stand; it keeps its links up all the same."""
        self.neighbours.tell(controller.agreement)
        controller.agreement.time = self._member.elapsed(now)
        # No tick has told the controller of the zeros sent in a pause, and the pose has not aged.
        paused = self._paused_at is not None
        if self._paused_at is not None and self.own.filter.time > self._paused_at:
            self._paused_at = None
        if self.own.pose:
            self._turns.update(now, self._factory.staged, controller, self._position())
        command = None if inhibited or paused else self._drive(now, controller)
        output.state = self.neighbours.links.message(controller, command or controller.idle())
        self.neighbours.note_echoes(now, controller.agreement)
        return command

    def _drive(self, now: float, controller: Controller) -> Command | None:
        """The kernel's command: for the law, or for a held robot's nudge if one is due."""
        nudge = self._motion.nudge(now)
        if self._motion.inhibit and not nudge:
            return None
        assert self.own.pose
        seen = self.peers.sightings(now, self.own.pose, self.containment.bound)
        if self.lidar:
            self.lidar.update(now, controller.local_planner.is_obstructed, controller.is_on_detour)
            controller.scanned = self.lidar.seen()
            controller.go_round(self.lidar.detours.roadmap)
        heading = np.array([self.own.pose.yaw])
        if nudge:
            wanted = command_of(nudge, self._scenario.dimensions)
            return controller.nudge(self._position(), heading, wanted, seen)
        return self._step(now, controller, heading, seen)

    def _step(
        self, now: float, controller: Controller, heading: np.ndarray, seen: Sightings | None
    ) -> Command | None:
        """None if a user's law has failed, which stops the whole fleet."""
        neighbours = push = None
        if self.follower and controller.formation_tracker:
            self.follower.advance(float(controller.formation_tracker.progress[0]))
        if self._factory.staged.feedback == "pose":
            offsets = self._factory.staged.robots.offset[self.neighbours.robots].T
            neighbours = self.peers.neighbours(since=now - self._timeout) - offsets
        if self._push and now - self._push[0] < self._timeout:
            push = self._push[1]
        try:
            command = controller.step(self._position(), heading, neighbours, seen, push)
            self._require_bounded(controller)
            return command
        except LawError as error:
            self.law_failure = f"on {self._member.roster.names([self._robot])}, {error}"
            self._member.stop_fleet(self.law_failure)
            return None

    def _require_bounded(self, controller: Controller) -> None:
        own = self._scenario.protocol.own
        if own and np.abs(controller.agreement.reference - self._position()).max() > _FARTHEST:
            cause = f"its target is over {_FARTHEST / 1000:g} km away"
            raise LawError(f"the law `{own.name}` diverges: {cause}")

    def _beat(self, now: float, ready: bool, output: Output) -> None:
        """The chores that can wait: reporting, and choosing whose poses to hear."""
        self._beat_due = now + self.beat_period
        member, diagnostics = self._member, self._diagnostics
        position = self._position() if self._controller else None
        warnings = [self._motion.warning, self.own.warning(), self.containment.warning]
        warnings += [self._turns.warning, self.lidar.warning(now) if self.lidar else None]
        status = self._inhibit or diagnostics.running_status(
            now, self._position(), warnings, self._report.reason(now)
        )
        fields = self._presence_fields(now)
        output.presence = member.announce(now, status, ready, diagnostics.unheard(now), **fields)
        refusal = member.order_handler.refusal(now)
        if refusal and refusal != self._refusal:
            output.remark = Status("warning", "order refused", Code.ORDER_REFUSED, refusal[1])
        self._refusal = refusal
        if fields.get("stand"):
            member.order_handler.move_on(now)
            self._factory.take_up(now)
        if status != self._status:
            output.status = self._status = status
        if output.status or now >= self._diagnosis_due or self._timing.presence:
            self._diagnosis_due = now + _DIAGNOSE_EVERY
            output.diagnostics = status, diagnostics.values(now, status, position)
        if self.own.pose:
            searching = bool(member.origins) or member.order_handler.searching
            self.peers.review(now, self.own.pose, fields.get("intent"), searching)

    def _presence_fields(self, now: float) -> dict[str, Any]:
        """Those that `Membership` does not know."""
        fields = self._report.fields(now, self._controller) | self._turns.fields(now)
        if self._controller and self._scenario.has_radii:
            fields["intent"] = wire.intent_of(self._controller)
        if self.lidar:
            fields["avoids"] = self.lidar.detours.discs
        fields["doubt"] = self.containment.announce()
        fields["unconfirmed"] = self.containment.unconfirmed
        fields["bounds"] = self.peers.remembered_bounds()
        fields["reach"] = round(self.containment.radius or 0.0, 2)
        if self._controller and self._controller.local_planner.is_obstructed:
            points = self._controller.local_planner.obstruction.T
            fields["stopped_by"] = (
                points[:: math.ceil(len(points) / _MOST_POINTS)].round(2).tolist()
            )
        fields["moved"] = round(self._parking.moved, 2)
        return fields
