"""The operator's end of an order: what to send to which robots, and who obeyed.

Give an order the fleet's presence, or a `roster` that is given it. Then publish what `poll`
returns, as pairs of a robot and a text for its `order` topic, until the order is `over`.
"""

from collections.abc import Iterable
from typing import NamedTuple

from ..errors import ScenarioError
from ..mission.step_checks import roster_refusal
from ..scenario.model import Scenario
from ..scenario.steps import Step
from . import presence
from .directives import Directive
from .roster import Roster

UNHEARD = "no controller is heard"
_DIFFERS = "its scenario file differs from this one"
_LOCKSTEP = "it is in a simulated run, which takes no orders; use `ftc run --interactive`"
_TURN = 1.0  # s for which one robot is given a directive, before the next is tried
_SPREADING = 2.0  # s for which the others are awaited, once one robot has taken a step up
_DISCOVERY = 7.0  # s: DDS can miss a robot at first, and tries again every 3 s

Sendings = list[tuple[int, str]]


class Outcome(NamedTuple):
    """`problems` maps each robot that did not confirm to the reason."""

    obeyed: list[str]
    problems: dict[str, str]


def left_out(scenario: Scenario, names: Iterable[str]) -> tuple[int, ...]:
    """The robots of these names, if the fleet can do without them."""
    robots = tuple(sorted({scenario.index(name) for name in names}))
    if cause := roster_refusal(scenario, robots):
        raise ScenarioError(cause)
    return robots


class _Delivery:
    """`number` is that of its directive, once one is sent. `refusal` is a robot's cause."""

    def __init__(
        self, scenario: Scenario, now: float, timeout: float, roster: Roster | None
    ) -> None:
        self._names, self._timeout, self._give_up = scenario.robots.names, timeout, now + timeout
        self.roster = roster or Roster(scenario)
        self.number: int | None = None
        self.refusal: str | None = None
        self.over = False
        self._directed_at = now

    def on_presence(self, now: float, text: str) -> None:
        self.roster.on_presence(now, text)

    def _direct(self, now: float, wall_time: float, given: Directive, to: list[int]) -> Sendings:
        """One robot at a time, since each would begin the step from its own view of the fleet."""
        said = self.roster.present(now).values()
        if self.number is None:
            least = max(int(wall_time * 1000), *(each.key[0] + 1 for each in said))
            # Steps are odd and rosters even, so that neither takes the other's number for its own.
            self.number = least + (least + (given.step is not None)) % 2
            self._directed_at = now
        if self._informed(now):
            return []
        refusals = (each.refusal for each in said if each.refusal)
        self.refusal = next((cause for number, cause in refusals if number == self.number), None)
        self.over |= bool(self.refusal)
        # One that has missed an order would undo that order's shape or roster.
        orders = {robot: self.roster.last[robot].key[0] for robot in to}
        to = [robot for robot in to if orders[robot] == max(orders.values())]
        robot = to[int((now - self._directed_at) / _TURN) % len(to)]
        return [] if self.over else [(robot, given._replace(number=self.number).encode())]

    def _informed(self, now: float) -> list[int]:
        """The robots that have taken up its directive, or a newer one."""
        present = self.roster.present(now).items()
        return [robot for robot, said in present if self.number and said.key[0] >= self.number]

    def _unfit(self, now: float, robots: Iterable[int]) -> dict[str, str]:
        present, problems = self.roster.present(now), {}
        for robot in robots:
            if not (said := present.get(robot)):
                problems[self._names[robot]] = UNHEARD
            elif said.lockstep or said.fingerprint != self.roster.fingerprint:
                problems[self._names[robot]] = _LOCKSTEP if said.lockstep else _DIFFERS
        return problems


class Order(_Delivery):
    """`start` or `stop`. A start leaves out those that are named in `without`, and no others."""

    def __init__(
        self,
        scenario: Scenario,
        word: str,
        now: float,
        timeout: float,
        without: Iterable[str] = (),
        fresh: bool = False,
        roster: Roster | None = None,
    ) -> None:
        super().__init__(scenario, now, timeout, roster)
        absent = left_out(scenario, without)
        self.word, self._fresh = word, fresh
        self._without = tuple(self._names[robot] for robot in absent)
        self._robots = [robot for robot in range(scenario.size) if robot not in absent]
        self._count: int | None = None  # the fleet's counter of starts and stops, as it is sent

    def poll(self, now: float, wall_time: float) -> Sendings:
        if self._count is None and self.word == "stop":
            # Numbered by the clock, so that it also outranks a start known only beyond a partition.
            # If the fleet's counter is ahead of that, it must outrank a start that is on its way.
            latest = max((said.order for said in self.roster.last.values()), default=0)
            self._count = presence.after_stop(max(int(wall_time * 1000), latest + 3))
        if self._count is None:
            unfit = set(self._unfit(now, self._robots).values())
            self.over = now > self._give_up or bool(unfit - {UNHEARD})
            # Nothing is sent until all are ready, so a start that fails leaves no robot armed.
            if self.over or self._unready(now):
                return []
            if self._needs_directive(now):
                roster = Directive(0, None, self._without, self._fresh)
                return self._direct(now, wall_time, roster, self._robots)
            # Always a new number, so that a running fleet releases those who are held.
            latest = self.roster.latest_order(now)
            self._count = presence.after_start(latest + latest % 2)
            self._give_up = now + self._timeout
        self.over = now > self._give_up or not self.outcome(now).problems
        return [(robot, f"{self.word} {self._count}") for robot in range(len(self._names))]

    def outcome(self, now: float) -> Outcome:
        if self._count is None:
            why = self.refusal or (
                "it did not take up the roster" if self.number else "interrupted"
            )
            names = [self._names[robot] for robot in self._robots]
            return Outcome([], self._unready(now) or dict.fromkeys(names, why))
        present, obeyed, problems = self.roster.present(now), [], {}
        excused = self.roster.left_out(now) if self.word == "stop" else []
        for robot in self._robots:
            if robot in present and self._obeys(present[robot].order):
                obeyed.append(self._names[robot])
            elif robot in present or self._names[robot] not in excused:
                why = (
                    _LOCKSTEP if robot in present and present[robot].lockstep else "it did not obey"
                )
                problems[self._names[robot]] = why if robot in present else UNHEARD
        return Outcome(obeyed, problems)

    def _needs_directive(self, now: float) -> bool:
        """Until every robot has it, so that none sets off on the old stage."""
        if self._informed(now) and tuple(self.roster.left_out(now)) != self._without:
            self.number = None  # a newer step came from a robot that had the old roster
            return True
        if self.number:
            return not set(self._informed(now)) >= set(self._robots)
        said = [self.roster.present(now)[robot] for robot in self._robots]
        under_way = any(each.step or each.elapsed is not None for each in said)
        roster_changed = any(tuple(each.without) != self._without for each in said)
        # A roster that came with a start that failed holds the poses of that moment.
        stale = self._without and not any(each.elapsed is not None for each in said)
        return bool((self._fresh and under_way) or roster_changed or stale)

    def _obeys(self, order: int) -> bool:
        assert self._count
        if self.word == "stop":
            return order >= self._count and not presence.is_started(order)
        return order == self._count

    def _unready(self, now: float) -> dict[str, str]:
        present, unfit, problems = self.roster.present(now), self._unfit(now, self._robots), {}
        for robot in self._robots:
            name = self._names[robot]
            if name in unfit or not present[robot].ready:
                problems[name] = unfit.get(name) or present[robot].reason
        return problems


class StepOrder(_Delivery):
    """A step for a running fleet. One robot that takes it up is enough, for it tells the rest."""

    def __init__(
        self,
        scenario: Scenario,
        step: Step,
        now: float,
        timeout: float,
        roster: Roster | None = None,
    ) -> None:
        super().__init__(scenario, now, timeout, roster)
        self._directive = Directive(0, step.to_dict())
        self._all_heard_by = now + _DISCOVERY
        self._without: list[str] | None = None  # as it was numbered, until it has been taken up

    def _renumber_if_overtaken(self, now: float) -> None:
        """A change of roster that came first may have a greater number, but is no newer step."""
        without, present = self.roster.left_out(now), self.roster.present(now).values()
        if any(said.key[0] == self.number for said in present):
            self._without = None
        elif self.number is None or (self._informed(now) and self._without not in (None, without)):
            self.number, self._without = None, without

    def poll(self, now: float, wall_time: float) -> Sendings:
        self._renumber_if_overtaken(now)
        unfit = self._unfit(now, range(len(self._names)))
        fit = [robot for robot, name in enumerate(self._names) if name not in unfit]
        if self._informed(now):
            undiscovered = len(self.roster.last) < len(self._names)
            awaited_until = max(now + _SPREADING, self._all_heard_by if undiscovered else now)
            self._give_up = min(self._give_up, awaited_until)
        self.over = now > self._give_up or not self.outcome(now).problems
        self.over |= _LOCKSTEP in unfit.values()
        return self._direct(now, wall_time, self._directive, fit) if fit and not self.over else []

    def outcome(self, now: float) -> Outcome:
        informed, present = self._informed(now), self.roster.present(now)
        excused = self.roster.left_out(now)
        robots = [robot for robot, name in enumerate(self._names) if name not in excused]
        unfit, why = self._unfit(now, robots), self.refusal or "it has not taken the step up"
        for said in present.values():
            if said.elapsed is None and not self.refusal:  # it has yet to join, and says why
                unfit.setdefault(said.robot, f"{said.state}: {said.reason}")
        names = [(self._names[robot], robot in informed) for robot in robots]
        obeyed = [name for name, has_it in names if has_it]
        return Outcome(obeyed, {name: unfit.get(name, why) for name, has_it in names if not has_it})
