"""Starting a fleet, perhaps afresh or with other robots."""

import math
from collections.abc import Iterable

from ...scenario.model import Scenario
from ..roster import Roster
from ..state import Switch
from .directives import Directive, encode_switch
from .order import UNHEARD, MovingOrder, Outcome, Sendings, left_out
from .stop import StopOrder

_NOTICEABLE = 0.05  # m that a stopped robot must have moved for the operator to be told
_WITHDRAWING = 1.0  # s for which a failed start's stop is sent
_WITHDRAWN = "The start was not confirmed by every robot, so a stop was sent after it."


class StartOrder(MovingOrder):
    """It leaves out those that are named in `without`, and no others. None keeps the roster.

    The start is sent only once all the rest are ready and on a plan for that roster, so none sets
    off on an old plan. A robot passes a start on. So if one that would set the fleet going is not
    confirmed by all, a stop is sent after it, which outranks it wherever it has got to.
    """

    def __init__(
        self,
        scenario: Scenario,
        now: float,
        timeout: float,
        without: Iterable[str] | None = (),
        fresh: bool = False,
        roster: Roster | None = None,
        lapses_at: float = math.inf,
    ) -> None:
        super().__init__(scenario, now, timeout, roster, lapses_at)
        self._timeout, self._fresh = timeout, fresh
        self._named = None if without is None else left_out(scenario, without)
        self._start: Switch | None = None  # once it is sent
        self._was_running = False  # when it was sent
        self._informed = 0  # the most robots that have been heard to know its roster
        self._withdrawal: tuple[StopOrder, Outcome] | None = None  # and how the start had fared
        self.moved: dict[str, float] = {}  # m since their stop, as the start was sent

    @property
    def _without(self) -> tuple[int, ...]:
        return self.roster.state.orders.without if self._named is None else self._named

    @property
    def _robots(self) -> list[int]:
        return [robot for robot in range(len(self._names)) if robot not in self._without]

    @property
    def is_sent(self) -> bool:
        """Whether the fleet has been ready for it."""
        return self._start is not None

    @property
    def notes(self) -> list[str]:
        """Sentences for the operator."""
        if self._withdrawal:
            return [_WITHDRAWN]
        return [
            f"{name} has moved {distance:.2f} m while it was stopped. If no one carried it, its "
            "pose is wrong: stop the fleet."
            for name, distance in self.moved.items()
        ]

    def poll(self, now: float, wall_time: float) -> Sendings:
        """Nothing until all are ready, then any new roster, and then the start."""
        if not self._start:
            sendings = self._prepare(now, wall_time)
            if not self._start:
                self.over = self.lease.is_spent(now)
                return sendings
        if not self._withdrawal:
            sendings = self._send_start(now, self._start)
            if not self._withdrawal:
                return sendings
        stop = self._withdrawal[0]
        sendings = stop.poll(now, wall_time)
        self.over = stop.over
        return sendings

    def outcome(self, now: float) -> Outcome:
        """A stop that this start had not seen stays in force, and is a problem."""
        if self._withdrawal:
            return Outcome([], self._withdrawal[1].problems)
        if not self._start:
            why = "it did not take up the roster" if self.number else "the start was never sent"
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

    def _prepare(self, now: float, wall_time: float) -> Sendings:
        """Make `_start` once the fleet is ready for it."""
        self._hear_answers(now)
        if set(self._unfit(now, self._robots).values()) - {UNHEARD}:
            self.lease.end(now)
        if not self.lease.holds(now) or self._unready(now):
            return []
        if self.number or self._needs_directive(now):
            number = self._take_number(now, wall_time)
            if self.roster.state.orders.roster < number:
                return self._direct(now, self._directive(now, number), self._robots)
        informed = self._know_the_roster(now)
        if self.number and informed > self._informed:
            self._informed = informed
            self.lease.renew(now)
        if self.roster.state.orders.without != self._without:
            self.refuse(now, "a newer order has changed who takes part")
        elif informed == len(self._robots):
            switch = self.roster.state.switch
            self._start, self._was_running = switch.started(), switch.is_running
            self.moved = self._moved(now)
            self.lease.extend(now + self._timeout)
        return []

    def _send_start(self, now: float, start: Switch) -> Sendings:
        present = self.roster.present(now)
        have_it = [
            robot
            for robot in self._robots
            if robot in present and present[robot].fleet.switch.starts >= start.starts
        ]
        if have_it:
            self.lease.renew(now)
        is_spent = self.lease.is_spent(now)
        runs_anyway = self._was_running or self.roster.state.switch.starts > start.starts
        if len(have_it) == len(self._robots) or (is_spent and runs_anyway):
            self.over = True
            return []
        if is_spent:
            stop = StopOrder(self._scenario, now, _WITHDRAWING, self.roster, "a failed start")
            self._withdrawal = stop, self.outcome(now)
        return self.lease.copies(now, encode_switch("start", start), range(len(self._names)))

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

    def _know_the_roster(self, now: float) -> int:
        """How many of those that take part are on a plan for it."""
        present, newest = self.roster.present(now), self.roster.state.orders.roster
        copies = [present[robot].fleet for robot in self._robots]
        return sum(copy.orders.roster == newest and copy.is_planned for copy in copies)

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
