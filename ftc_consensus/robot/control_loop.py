"""One tick of a real robot: from what it has heard, through its controller, to a twist."""

import math

import numpy as np

from ..control.controller import Controller
from ..errors import LawError
from ..safety.bodies import Sightings
from ..safety.kernel import Command
from .messages import STOP, Output, Twist, command_of, twist_of
from .parts import Parts

_FARTHEST = 1e4  # m


class ControlLoop:
    """A neighbour's pose, or a disturbance, counts for `timeout` seconds."""

    def __init__(self, parts: Parts, timeout: float) -> None:
        self._parts, self._timeout, robots = parts, timeout, parts.scenario.robots
        self._is_passive = bool(robots.passive[parts.robot])
        self._is_differential = robots.drive[parts.robot] == "differential"
        self._push: tuple[float, np.ndarray] | None = None  # when it came, and its velocity
        self.paused_at: float | None = None  # when its time last stood still, until a pose comes
        self.law_failure: str | None = None  # the latest of a user's law

    def on_disturbance(self, now: float, velocity: tuple[float, float, float]) -> None:
        """A velocity to add to its commands, for experiments."""
        if sum(map(abs, velocity)) < 1e15:
            self._push = now, np.array(velocity[: self._parts.scenario.dimensions])[:, None]

    def tick(
        self, now: float, controller: Controller, inhibited: bool, output: Output
    ) -> Twist | None:
        """A zero, or what the controller has passed through its kernel.

        None is for a passive leader, so that whatever drives it has its cmd_vel to itself.
        """
        parts = self._parts
        if parts.member.left_out or parts.factory.task.busy:
            controller.idle()  # it was made for an earlier stage, so its links are not kept up
            return STOP
        if not (command := self._exchange(now, controller, inhibited, output)):
            return STOP
        if self._is_passive:
            return None
        assert parts.own.pose
        twist = twist_of(command, parts.own.pose.yaw, self._is_differential)
        parts.own.note_command(math.hypot(*twist[:3]))
        return twist

    def _exchange(
        self, now: float, controller: Controller, inhibited: bool, output: Output
    ) -> Command | None:
        """Hear the neighbours, drive, and answer them. None if the robot must stand."""
        parts, neighbours = self._parts, self._parts.factory.neighbours
        neighbours.tell(controller.agreement)
        controller.agreement.time = parts.member.elapsed(now)
        # No tick has told the controller of the zeros sent in a pause, and the pose has not aged.
        paused = self.paused_at is not None
        if self.paused_at is not None and parts.own.filter.time > self.paused_at:
            self.paused_at = None
        if parts.own.pose:
            parts.turns.update(now, parts.factory.staged, controller, parts.position())
        command = None if inhibited or paused else self._drive(now, controller)
        output.state = neighbours.links.message(controller, command or controller.idle())
        neighbours.note_echoes(now, controller.agreement)
        return command

    def _drive(self, now: float, controller: Controller) -> Command | None:
        """The kernel's command: for the law, or for a held robot's nudge if one is due."""
        parts, motion = self._parts, self._parts.containment.motion
        nudge = motion.nudge(now)
        if motion.inhibit and not nudge:
            return None
        assert parts.own.pose
        seen = parts.peers.sightings(now, parts.own.pose, parts.containment.bound)
        if lidar := parts.lidar:
            lidar.update(now, controller.local_planner.is_obstructed, controller.is_on_detour)
            controller.scanned = lidar.seen()
            controller.go_round(lidar.detours.roadmap)
        heading = np.array([parts.own.pose.yaw])
        if nudge:
            wanted = command_of(nudge, parts.scenario.dimensions)
            return controller.nudge(parts.position(), heading, wanted, seen)
        return self._step_law(now, controller, heading, seen)

    def _step_law(
        self, now: float, controller: Controller, heading: np.ndarray, seen: Sightings | None
    ) -> Command | None:
        """None if a user's law has failed, which stops the whole fleet."""
        parts, factory = self._parts, self._parts.factory
        neighbours = push = None
        if factory.follower and controller.formation_tracker:
            factory.follower.advance(float(controller.formation_tracker.progress[0]))
        if factory.staged.feedback == "pose":
            offsets = factory.staged.robots.offset[factory.neighbours.robots].T
            neighbours = parts.peers.neighbours(since=now - self._timeout) - offsets
        if self._push and now - self._push[0] < self._timeout:
            push = self._push[1]
        try:
            command = controller.step(parts.position(), heading, neighbours, seen, push)
            self._require_bounded(controller)
            return command
        except LawError as error:
            self.law_failure = f"on {parts.member.roster.names([parts.robot])}, {error}"
            parts.member.stop_fleet(self.law_failure)
            return None

    def _require_bounded(self, controller: Controller) -> None:
        if not (law := self._parts.scenario.protocol.own):
            return
        if np.abs(controller.agreement.reference - self._parts.position()).max() > _FARTHEST:
            cause = f"its target is over {_FARTHEST / 1000:g} km away"
            raise LawError(f"the law `{law.name}` diverges: {cause}")
