"""What a robot makes anew for each stage: its links, its controller and its health checks."""

from functools import partial

import numpy as np

from ..background import BackgroundTask
from ..control.controller import Controller
from ..fleet.peers import Peers
from ..fleet.status import Code, Status, waiting
from ..scenario.model import Scenario
from ..scenario.steps import Stage
from . import joining
from .links.neighbours import Neighbours
from .membership import Membership
from .monitor.health import Health
from .target_follower import TargetFollower

FINDING_ITS_WAY = Status("ok", "waiting", Code.PLANNING, "it is finding its way on the map")


class ControllerFactory:
    """A robot that is left out keeps the controller of an earlier stage, for what it has learnt."""

    def __init__(
        self, scenario: Scenario, robot: int, member: Membership, peers: Peers, task: BackgroundTask
    ) -> None:
        self.task = task  # while it is busy, the controller is that of the last stage
        self._fresh: Controller | None = None  # for this stage, until the robot has joined
        self._scenario, self._robot, self._member, self._peers = scenario, robot, member, peers
        self._stage: Stage | None = None
        self.staged = scenario  # as its stage makes it, once it has one
        self.neighbours = Neighbours(scenario, robot)
        self.follower: TargetFollower | None = None
        self.controller: Controller | None = None
        self.health: Health | None = None

    def take_up(self, now: float) -> None:
        """Follow the fleet onto any new stage, with the law begun afresh."""
        member, before, stage = self._member, self._stage, self._member.roster.stage
        self._stage = stage
        if not stage or (before and stage.tag == before.tag):
            return
        staged = self.staged = self._scenario.staged(stage)
        if stage.tag:
            self.neighbours = Neighbours(staged, self._robot, member.roster.fingerprint)
        self._peers.on_stage(now, stage, self.neighbours.robots)
        self.follower = self._fresh = None
        if before and stage.run != before.run:
            member.restart_clock(now - (member.roster.step_time(now) or 0.0))
        self.task.drop()
        if self.controller and self.controller.dwell:  # until it has a new one, it is not there
            self.controller.dwell.restart(slice(None))
        if self._robot not in stage.without:
            self.task.begin(now, partial(_prepared, staged, self._robot, now), self._set_off)

    def _set_off(self, now: float, prepared: tuple[Controller, TargetFollower | None]) -> None:
        controller, self.follower = prepared
        if old := self.controller:
            self._drive_with(controller).take_over(old)
        else:
            self._fresh = controller

    def join(self, now: float, position: np.ndarray) -> Status | None:
        """Make this process's first controller, or say why not yet."""
        member, neighbours = self._member, self.neighbours
        assert member.origins
        present = member.roster.present(now)
        running = [j for j in neighbours.robots if present[j].elapsed is not None]
        heard = dict(zip(neighbours.robots, neighbours.states, strict=True))
        if silent := [j for j in running if not heard[j]]:
            return waiting(f"no consensus_state from {member.roster.names(silent)}")
        # Only a running neighbour knows where the fleet is going.
        if member.restarted and not running:
            return waiting("for a neighbour to rejoin first")
        if cause := member.order_handler.begin(now, member.origins):
            return Status("error", "refused", Code.MISPLACED, cause)
        self.take_up(now)
        if not (controller := self._fresh):
            return FINDING_ITS_WAY
        states = [state if j in running else None for j, state in heard.items()]
        joining.join(
            controller, self.staged, self._robot, states, position, member.restarted, self.follower
        )
        self._drive_with(controller)
        member.join(now)
        return None

    def check_follower(self, now: float, paused: bool) -> Status | None:
        """Stop the fleet if its leader is lost. Returns why this robot must stand meanwhile."""
        if not (follower := self.follower):
            return None
        if paused:
            follower.forget()
        if paused or not (self._member.started and self.controller):
            follower.excuse(now)
        elif failure := follower.failure(now):
            self._member.stop_fleet(failure)
        if silence := follower.silence(now):
            return Status("warning", "holding", Code.FOLLOWED_TOPIC_SILENT, silence)
        return None

    def _drive_with(self, controller: Controller) -> Controller:
        self.controller = controller
        self.health = Health(self.staged, self._robot, controller, self._member.roster.names)
        return controller


def _prepared(staged: Scenario, robot: int, now: float) -> tuple[Controller, TargetFollower | None]:
    assert staged.stage
    follower = TargetFollower(staged, now) if staged.stage.step.kind == "follow" else None
    return joining.on_stage(staged, robot, follower), follower
