"""Giving a running fleet another step."""

import math

from ...scenario.model import Scenario
from ...scenario.steps import Step
from ..roster import Roster
from .directives import Directive
from .order import LOCKSTEP, MovingOrder, Outcome, Sendings

_SPREADING = 2.0  # s for which the others are awaited, once one robot has taken a step up
_DISCOVERY = 7.0  # s: DDS can miss a robot at first, and tries again every 3 s


class StepOrder(MovingOrder):
    """One robot that takes it up is enough, for it tells the rest."""

    def __init__(
        self,
        scenario: Scenario,
        step: Step,
        now: float,
        timeout: float,
        roster: Roster | None = None,
        lapses_at: float = math.inf,
    ) -> None:
        super().__init__(scenario, now, timeout, roster, lapses_at)
        self._step = step
        self._all_heard_by = now + _DISCOVERY

    def poll(self, now: float, wall_time: float) -> Sendings:
        """The step, until a robot has it."""
        if self.number and self.roster.state.orders.run > self.number:
            self.refusal, self.over = "a newer start has begun the fleet afresh", True
            return []
        if self._informed(now):
            self._await_the_rest(now)
            return []
        self._hear_answers(now)
        unfit = self._unfit(now, range(len(self._names)))
        if LOCKSTEP in unfit.values():
            self.lease.end(now)
        self.over = self.lease.is_spent(now)
        if not (fit := [robot for robot, name in enumerate(self._names) if name not in unfit]):
            return []
        directive = Directive(self._take_number(now, wall_time), self._step.to_dict())
        return self._direct(now, directive, fit)

    def outcome(self, now: float) -> Outcome:
        """Of the robots that take part."""
        informed, present = self._informed(now), self.roster.present(now)
        robots = [j for j, name in enumerate(self._names) if name not in self.roster.left_out]
        unfit, why = self._unfit(now, robots), self.refusal or "it has not taken the step up"
        for said in present.values():
            if said.elapsed is None and not self.refusal:  # it has yet to join, and says why
                unfit.setdefault(said.robot, f"{said.state}: {said.reason}")
        obeyed = [self._names[robot] for robot in robots if robot in informed]
        others = [self._names[robot] for robot in robots if robot not in informed]
        return Outcome(obeyed, {name: unfit.get(name, why) for name in others})

    def _await_the_rest(self, now: float) -> None:
        self.refusal = None  # by another robot, which stood elsewhere or knew less
        undiscovered = len(self.roster.last) < len(self._names)
        self.lease.end(max(now + _SPREADING, self._all_heard_by if undiscovered else now))
        self.over = not (self.lease.holds(now) and self.outcome(now).problems)

    def _informed(self, now: float) -> list[int]:
        """The robots that have taken up this step, or a newer one."""
        if not (number := self.number):
            return []
        orders = {robot: said.fleet.orders for robot, said in self.roster.compatible(now).items()}
        return [robot for robot, each in orders.items() if each.run <= number <= each.step]
