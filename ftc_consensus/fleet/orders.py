"""The operator's end of an order: what to send to which robots, and who obeyed.

Give an order the fleet's presence, or a `roster` that is given it. Then publish what `poll`
returns, as pairs of a robot and a text for its `order` topic, until the order is `over`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

from ..errors import ScenarioError
from ..mission.step_checks import roster_refusal
from ..scenario.model import Scenario
from ..scenario.steps import Step
from . import presence
from .directives import Directive, encode_switch
from .roster import Roster
from .state import Switch

UNHEARD = "no controller is heard"
ANY_TERMINAL = "operator"
_DIFFERS = "its scenario file differs from this one"
_OUTDATED = "it runs another release of ftc_consensus"
_LOCKSTEP = "it is in a simulated run, which takes no orders; use `ftc run --interactive`"
_NOTICEABLE = 0.05  # m that a stopped robot must have moved for the operator to be told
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


class Order(ABC):
    """An order on its way.

    `number` is that of its directive, once one is sent. `refusal` is a robot's cause.
    """

    def __init__(
        self, scenario: Scenario, now: float, timeout: float, roster: Roster | None = None
    ) -> None:
        self._names, self._give_up = scenario.robots.names, now + timeout
        self.roster = roster or Roster(scenario)
        self.number: int | None = None
        self.refusal: str | None = None
        self.over = False
        self._directed_at = now

    def on_presence(self, now: float, text: str) -> None:
        """For an order that has a roster of its own."""
        self.roster.on_presence(now, text)

    @abstractmethod
    def poll(self, now: float, wall_time: float) -> Sendings:
        """What to publish now. `wall_time` is this computer's, in seconds since 1970."""

    @abstractmethod
    def outcome(self, now: float) -> Outcome:
        """Who has obeyed so far."""

    def _to_all(self, text: str) -> Sendings:
        return [(robot, text) for robot in range(len(self._names))]

    def _take_number(self, now: float, wall_time: float) -> int:
        """By the clock, so that it also outranks older orders that are known only out of range."""
        if self.number is None:
            self.number = max(int(wall_time * 1000), self.roster.state.orders.newest + 1)
            self._directed_at = now
        return self.number

    def _direct(self, now: float, given: Directive, to: list[int]) -> Sendings:
        """One robot at a time, since each would plan from its own view of the fleet."""
        present = self.roster.present(now)
        refusals = (said.refusal for said in present.values() if said.refusal)
        self.refusal = next((cause for number, cause in refusals if number == given.number), None)
        if self.refusal:
            self.over = True
            return []
        # A step may keep the fleet's shape, so the planner should be on the newest plan.
        planned_for = {j: plan.orders for j in to if (plan := present[j].fleet.plan)}
        if planned_for:
            newest = max(planned_for.values())
            to = [robot for robot, orders in planned_for.items() if orders == newest]
        turn = int((now - self._directed_at) / _TURN)
        return [(to[turn % len(to)], given.encode())]

    def _unfit(self, now: float, robots: Iterable[int]) -> dict[str, str]:
        """Those that can take no order but a stop, and why."""
        present, problems = self.roster.present(now), {}
        for robot in robots:
            name, said = self._names[robot], present.get(robot)
            if not said:
                problems[name] = UNHEARD
            elif said.lockstep:
                problems[name] = _LOCKSTEP
            elif not self.roster.is_compatible(said):
                problems[name] = _DIFFERS if said.format == presence.FORMAT else _OUTDATED
        return problems


class StopOrder(Order):
    """It goes out at once, to every robot. `terminal` names the computer whose clock numbers it."""

    def __init__(
        self,
        scenario: Scenario,
        now: float,
        timeout: float,
        roster: Roster | None = None,
        terminal: str = ANY_TERMINAL,
    ) -> None:
        super().__init__(scenario, now, timeout, roster)
        self._terminal = terminal
        self._stop: Switch | None = None

    def poll(self, now: float, wall_time: float) -> Sendings:
        """The same stop each time."""
        if not self._stop:
            heard = (said.fleet.switch for said in self.roster.last.values())
            last = max((switch.stops_of(self._terminal).given for switch in heard), default=0)
            self._stop = Switch().stopped_by(self._terminal, max(int(wall_time * 1000), last + 1))
        self.over = now > self._give_up or not self.outcome(now).problems
        return self._to_all(encode_switch("stop", self._stop))

    def outcome(self, now: float) -> Outcome:
        """A robot that is left out need not be heard."""
        present, obeyed, problems = self.roster.present(now), [], {}
        for robot, name in enumerate(self._names):
            if not (said := present.get(robot)):
                if name not in self.roster.left_out:
                    problems[name] = UNHEARD
            elif self._is_obeyed(said.fleet.switch):
                obeyed.append(name)
            else:
                problems[name] = _LOCKSTEP if said.lockstep else "it did not obey"
        return Outcome(obeyed, problems)

    def _is_obeyed(self, switch: Switch) -> bool:
        if not (self._stop and switch.is_stopped):
            return False
        return switch.stops_of(self._terminal).given >= self._stop.stops_of(self._terminal).given


class StartOrder(Order):
    """It leaves out those that are named in `without`, and no others. None keeps the roster.

    The start is sent only once all the rest are ready and on a plan for that roster. So a start
    that fails leaves no robot armed, and none sets off on an old plan.
    """

    def __init__(
        self,
        scenario: Scenario,
        now: float,
        timeout: float,
        without: Iterable[str] | None = (),
        fresh: bool = False,
        roster: Roster | None = None,
    ) -> None:
        super().__init__(scenario, now, timeout, roster)
        self._timeout, self._fresh = timeout, fresh
        self._named = None if without is None else left_out(scenario, without)
        self._start: Switch | None = None  # once it is sent
        self.moved: dict[str, float] = {}  # m since their stop, as the start was sent

    @property
    def _without(self) -> tuple[int, ...]:
        return self.roster.state.orders.without if self._named is None else self._named

    @property
    def _robots(self) -> list[int]:
        return [robot for robot in range(len(self._names)) if robot not in self._without]

    @property
    def notes(self) -> list[str]:
        """A sentence for each robot that has `moved`."""
        return [
            f"{name} has moved {distance:.2f} m while it was stopped. If no one carried it, its "
            "pose is wrong: stop the fleet."
            for name, distance in self.moved.items()
        ]

    def poll(self, now: float, wall_time: float) -> Sendings:
        """Nothing until all are ready, then any new roster, and then the start."""
        if not self._start:
            unfit = set(self._unfit(now, self._robots).values())
            self.over = now > self._give_up or bool(unfit - {UNHEARD})
            if self.over or self._unready(now):
                return []
            if self.number or self._needs_directive(now):
                number = self._take_number(now, wall_time)
                if self.roster.state.orders.roster < number:
                    return self._direct(now, self._directive(now, number), self._robots)
            if self.roster.state.orders.without != self._without:
                self.refusal, self.over = "a newer order has changed who takes part", True
            if self.over or not self._all_know_the_roster(now):
                return []
            self._start, self._give_up = self.roster.state.switch.started(), now + self._timeout
            self.moved = self._moved(now)
        self.over = now > self._give_up or self._all_have(now, self._start)
        return self._to_all(encode_switch("start", self._start))

    def outcome(self, now: float) -> Outcome:
        """A stop that this start had not seen stays in force, and is a problem."""
        if not self._start:
            why = "it did not take up the roster" if self.number or self.over else "interrupted"
            names = [self._names[robot] for robot in self._robots]
            return Outcome([], self._unready(now) or dict.fromkeys(names, self.refusal or why))
        present, obeyed, problems = self.roster.present(now), [], {}
        for robot in self._robots:
            name, said = self._names[robot], present.get(robot)
            if not said:
                problems[name] = UNHEARD
            elif said.fleet.switch.starts < self._start.starts:
                problems[name] = "it did not obey"
            elif said.fleet.switch.is_stopped:
                problems[name] = f"it was stopped again: {said.cause or 'by a newer stop'}"
            else:
                obeyed.append(name)
        return Outcome(obeyed, problems)

    def _has_set_off(self, now: float) -> bool:
        present = self.roster.present(now)
        return any(present[robot].elapsed is not None for robot in self._robots)

    def _is_under_way(self, now: float) -> bool:
        return bool(self.roster.state.plan) or self._has_set_off(now)

    def _needs_directive(self, now: float) -> bool:
        state = self.roster.state
        if state.orders.without != self._without or not state.is_planned:
            return True
        # A plan that came with a start that failed holds the poses of that moment.
        is_stale = bool(self._without) and not self._has_set_off(now)
        return is_stale or (self._fresh and self._is_under_way(now))

    def _directive(self, now: float, number: int) -> Directive:
        names = tuple(self._names[robot] for robot in self._without)
        return Directive(number, None, names, self._fresh or not self._is_under_way(now))

    def _all_know_the_roster(self, now: float) -> bool:
        present, newest = self.roster.present(now), self.roster.state.orders.roster
        copies = [present[robot].fleet for robot in self._robots]
        return all(copy.orders.roster == newest and copy.is_planned for copy in copies)

    def _all_have(self, now: float, start: Switch) -> bool:
        present = self.roster.present(now)
        return all(
            robot in present and present[robot].fleet.switch.starts >= start.starts
            for robot in self._robots
        )

    def _moved(self, now: float) -> dict[str, float]:
        present = self.roster.present(now)
        said = (present[robot] for robot in self._robots)
        return {each.robot: each.moved for each in said if each.moved >= _NOTICEABLE}

    def _unready(self, now: float) -> dict[str, str]:
        present, unfit, problems = self.roster.present(now), self._unfit(now, self._robots), {}
        for robot in self._robots:
            name = self._names[robot]
            if name in unfit or not present[robot].ready:
                problems[name] = unfit.get(name) or present[robot].reason
        return problems


class StepOrder(Order):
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
        self._step = step
        self._all_heard_by = now + _DISCOVERY

    def poll(self, now: float, wall_time: float) -> Sendings:
        """The step, until a robot has it."""
        if self.number and self.roster.state.orders.run > self.number:
            self.refusal, self.over = "a newer start has begun the fleet afresh", True
            return []
        unfit = self._unfit(now, range(len(self._names)))
        fit = [robot for robot, name in enumerate(self._names) if name not in unfit]
        if informed := self._informed(now):
            undiscovered = len(self.roster.last) < len(self._names)
            awaited_until = max(now + _SPREADING, self._all_heard_by if undiscovered else now)
            self._give_up = min(self._give_up, awaited_until)
        self.over = now > self._give_up or not self.outcome(now).problems
        self.over |= _LOCKSTEP in unfit.values()
        if self.over or informed or not fit:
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

    def _informed(self, now: float) -> list[int]:
        """The robots that have taken up this step, or a newer one."""
        if not (number := self.number):
            return []
        orders = {robot: said.fleet.orders for robot, said in self.roster.compatible(now).items()}
        return [robot for robot, each in orders.items() if each.run <= number <= each.step]
