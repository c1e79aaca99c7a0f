"""What robots tell each other of a step under way: who holds it up, and who has finished it."""

import math
from typing import Any, NamedTuple

from ..control.controller import Controller
from ..control.dwell import LEAST_STAY
from ..fleet.roster import Roster
from ..fleet.straggler import from_target, straggler
from ..geometry.vectors import padded
from ..scenario.steps import Stage
from .links import wire

_REPEATS = 0.09, 0.19  # s
_REASONS = {"travel": "travelling", "wait": "waiting", "follow": "following"}
_HUNG_AFTER = 5.0  # s for which every robot has said that it is there
_ASTRAY = 0.02  # m from its target: more than a robot lags behind one that creeps


class _Standing(NamedTuple):
    """What the other robots wait to hear."""

    stage: Stage | None = None
    halted: bool = False  # it holds a travelling formation up
    there: bool = False  # it has finished the stage


class StepReport:
    """Word of a halt would reach the far end of the graph link by link. Presence is quicker."""

    def __init__(self, robot: int, roster: Roster) -> None:
        self._robot, self._roster = robot, roster
        self._said = _Standing()
        self._repeats: list[float] = []  # when the last news is due again

    def on_presence(self, now: float, controller: Controller | None) -> None:
        """Keep this robot from travelling on beyond any other's halt."""
        if controller and controller.formation_tracker:
            controller.formation_tracker.limit = min(self._halts(now).values(), default=math.inf)

    def has_news(self, now: float, controller: Controller | None) -> bool:
        """Whether the fleet should hear from this robot before the next beat."""
        due = bool(self._repeats and now >= self._repeats[0])
        return due or self._standing(controller) != self._said

    def fields(self, now: float, controller: Controller | None) -> dict[str, Any]:
        """Its fields of a Presence. News that others wait for is repeated, in case it is lost."""
        stage, halted, there = standing = self._standing(controller)
        self._repeats = [time for time in self._repeats if time > now]
        if standing != self._said and stage and not stage.is_gathering:
            self._repeats = [now + delay for delay in _REPEATS]
        self._said = standing
        if not (controller and stage) or self._robot in stage.without:
            return {}
        target = {"target": [round(value, 4) for value in padded(controller.target[:, 0])]}
        if not controller.dwell:  # a gathering, in which pose feedback has no target
            return target if controller.agreement.sampling.anchored else {}
        tracker = controller.formation_tracker
        return target | {
            "progress": round(float(tracker.progress[0]), 3) if tracker else 0.0,
            "halt": float(controller.agreement.progress[0]) if halted else None,
            "stand": wire.stand_of_own(controller.dwell) if there else None,
        }

    def reason(self, now: float) -> str | None:
        """What a robot that is free to drive is doing, unless it is gathering or has arrived."""
        stage, names = self._roster.stage, self._roster.names
        if not stage or stage.done:
            return None
        if (astray := self._astray(now)) is not None:
            return f"the step waits for {names([astray])}, which has come to rest off its place"
        if not stage.step.has_timetable:
            return None
        if halts := self._halts(now):
            return f"the formation waits for {names(halts)}"
        return f"{_REASONS[stage.step.kind]}, on {stage.label}"

    def _astray(self, now: float) -> int | None:
        """The robot to blame, if all have long said that they are there and the step goes on."""
        if not self._said.there:
            return None
        reports = self._roster.on_stage(now)
        stays = [said.stand[-1] for said in reports.values() if said.stand]
        if len(stays) < len(self._roster.active) or min(stays) < _HUNG_AFTER:
            return None
        robot = straggler(reports, self._roster.stage).robot
        return robot if from_target(reports[robot]) > _ASTRAY else None

    def _halts(self, now: float) -> dict[int, float]:
        """The progress at which each other robot holds the formation up, if it does."""
        return {
            robot: said.halt
            for robot, said in self._roster.on_stage(now).items()
            if robot != self._robot and said.halt is not None
        }

    def _standing(self, controller: Controller | None) -> _Standing:
        stage = self._roster.stage
        if not (controller and controller.dwell and stage):
            return _Standing(stage)
        if stage.done or self._robot in stage.without:
            return _Standing(stage)
        halted = bool(controller.formation_tracker and controller.formation_tracker.holds_up[0])
        return _Standing(stage, halted, bool(controller.dwell.there_for[0] >= LEAST_STAY))
