"""The operator's wait for a fleet to finish what it was told."""

from ..scenario.model import Scenario
from ..scenario.steps import PlanKey
from .orders.order import NOT_STARTED, SUPERSEDED
from .overview import FREE
from .presence import Presence
from .progress import ProgressChecker
from .roster import Roster

PATIENCE = 10.0  # s for which a robot may be held, or unheard
CARRIES_ON = "; it carries on with the step when it is started"


class StepWait:
    """Give `roster` the fleet's presence, and poll until the fleet has `arrived` or has a `cause`.

    `number` is that of the order. With none, it waits for whatever the fleet is doing.
    """

    def __init__(self, scenario: Scenario, roster: Roster, number: int | None = None) -> None:
        self._names, self._roster, self._number = scenario.robots.names, roster, number
        self._progress = ProgressChecker(scenario, roster)
        self._troubled_since: dict[int, float] = {}
        self._seen_under_way: PlanKey | None = None
        self.arrived = False
        self.cause: str | None = None

    def poll(self, now: float) -> bool:
        """Whether the wait is over."""
        present = self._roster.present(now)
        if heard := list(self._roster.compatible(now).values()):
            self.cause = self._judge(heard)
        if not (self.arrived or self.cause):
            self.cause = self._trouble(now, present) or self._progress.stall(now)
        return self.arrived or bool(self.cause)

    def _judge(self, heard: list[Presence]) -> str | None:
        state = self._roster.state
        if self._number is None:
            self._number = state.orders.newest
        if state.orders.newest > self._number:
            return SUPERSEDED
        if state.orders.newest == self._number and state.plan and state.is_planned:
            if late := self._lateness(heard, state.plan):
                return late
            if state.plan.done:
                self.arrived = True
                return None
        if state.switch.is_stopped:
            why = next((f": {said.cause}" for said in heard if said.cause), "")
            return f"the fleet is stopped{why}{CARRIES_ON}"
        return None if state.switch.is_running else NOT_STARTED

    def _lateness(self, heard: list[Presence], plan: PlanKey) -> str | None:
        """A step's time runs on after it is done, so only one that was seen under way is judged."""
        if not plan.done:
            self._seen_under_way = plan
        stage, seen = self._roster.stage, self._seen_under_way
        if not (stage and seen and plan.is_same_step(stage.key) and plan.is_same_step(seen)):
            return None
        times = [said.step_time for said in heard if said.fleet.plan == plan] or [0.0]
        time = min(times) if plan.done else max(times)
        if stage.step.deadline and time > stage.step.deadline:
            return f"{stage.label} has missed its deadline of {stage.step.deadline:g} s"
        return None

    def _trouble(self, now: float, present: dict[int, Presence]) -> str | None:
        roster = self._roster
        troubled = [j for j in roster.active if j not in present or present[j].state not in FREE]
        since = self._troubled_since = {j: self._troubled_since.get(j, now) for j in troubled}
        if now - min(since.values(), default=now) < PATIENCE:
            return None
        if not present:
            return "no controller is heard, so the fleet may still be driving"
        gone = [j for j in troubled if j not in present]
        held = sorted(set(troubled) - set(gone), key=lambda j: present[j].level != "error")
        causes = [f"no controller is heard from {roster.names(gone)}"] if gone else []
        causes += [f"{self._names[j]} is {present[j].state}: {present[j].reason}" for j in held[:3]]
        return "; ".join(causes)
