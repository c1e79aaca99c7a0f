"""What robots tell each other of a step under way: who holds it up, and who has finished it."""

import math
from typing import Any

from ..control.controller import Controller
from ..control.dwell import LEAST_STAY
from ..fleet.roster import Roster
from .links import wire

_REPEATS = 0.09, 0.19  # s
_REASONS = {"travel": "travelling", "wait": "waiting", "follow": "following"}


class StepReport:
    """Word of a halt would reach the far end of the graph link by link. Presence is quicker."""

    def __init__(self, robot: int, roster: Roster) -> None:
        self._robot, self._roster = robot, roster
        self._said: tuple[object, ...] = None, False, False
        self._repeats: list[float] = []  # when the last news is due again

    def on_presence(self, now: float, controller: Controller | None) -> None:
        if controller and controller.formation_tracker:
            controller.formation_tracker.limit = min(self._halts(now).values(), default=math.inf)

    def has_news(self, now: float, controller: Controller | None) -> bool:
        due = bool(self._repeats and now >= self._repeats[0])
        return due or (self._roster.stage, *self._facts(controller)) != self._said

    def fields(self, now: float, controller: Controller | None) -> dict[str, Any]:
        """Its fields of a Presence. News that others wait for is repeated, in case it is lost."""
        stage, (halted, there) = self._roster.stage, self._facts(controller)
        self._repeats = [time for time in self._repeats if time > now]
        if (stage, halted, there) != self._said and stage and not stage.is_gathering:
            self._repeats = [now + delay for delay in _REPEATS]
        self._said = stage, halted, there
        if not (controller and controller.dwell and stage) or self._robot in stage.without:
            return {}
        formation_tracker = controller.formation_tracker
        return {
            "target": [round(value, 4) for value in wire.padded(controller.target[:, 0])],
            "progress": round(float(formation_tracker.progress[0]), 3)
            if formation_tracker
            else 0.0,
            "halt": float(controller.agreement.progress[0]) if halted else None,
            "stand": wire.stand_of_own(controller.dwell) if there else None,
        }

    def reason(self, now: float) -> str | None:
        """What a robot that is free to drive is doing, unless it is gathering or has arrived."""
        stage = self._roster.stage
        if not stage or stage.done or stage.step.kind == "form":
            return None
        if halts := self._halts(now):
            return f"the formation waits for {self._roster.names(halts)}"
        return f"{_REASONS[stage.step.kind]}, on {stage.label}"

    def _halts(self, now: float) -> dict[int, float]:
        others = (pair for pair in self._roster.on_stage(now).items() if pair[0] != self._robot)
        return {robot: said.halt for robot, said in others if said.halt is not None}

    def _facts(self, controller: Controller | None) -> tuple[bool, bool]:
        """Whether it holds the fleet up, and whether it has finished."""
        stage = self._roster.stage
        if not (controller and controller.dwell and stage) or stage.done:
            return False, False
        if self._robot in stage.without:
            return False, False
        halted = bool(controller.formation_tracker and controller.formation_tracker.holds_up[0])
        return halted, bool(controller.dwell.there_for[0] >= LEAST_STAY)
