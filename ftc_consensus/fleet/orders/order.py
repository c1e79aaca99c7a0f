"""What all orders share: what to send to which robots, and who obeyed.

Give an order the fleet's presence, or a `roster` that is given it. Then publish what `poll`
returns, as pairs of a robot and a text for its `order` topic, until the order is `over`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

from ...errors import ScenarioError
from ...mission.step_checks import roster_refusal
from ...scenario.model import Scenario
from .. import presence
from ..roster import Roster
from .directives import Directive
from .lease import Lease

UNHEARD = "no controller is heard"
NOT_STARTED = "the fleet has not been started"
SUPERSEDED = "the fleet was given a newer order"
LOCKSTEP = "it is in a simulated run, which takes no orders; use `ftc run --interactive`"
_DIFFERS = "its scenario file differs from this one"
_OUTDATED = "it runs another release of ftc_consensus"
_TURN = 1.0  # s for which one robot is given a directive, before the next is tried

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

    def __init__(self, scenario: Scenario, roster: Roster | None) -> None:
        self._scenario, self._names = scenario, scenario.robots.names
        self.roster = roster or Roster(scenario)
        self.number: int | None = None
        self.refusal: str | None = None
        self.over = False

    def on_presence(self, now: float, text: str) -> None:
        """For an order that has a roster of its own."""
        self.roster.on_presence(now, text)

    @abstractmethod
    def poll(self, now: float, wall_time: float) -> Sendings:
        """What to publish now. `wall_time` is this computer's, in seconds since 1970."""

    @abstractmethod
    def outcome(self, now: float) -> Outcome:
        """Who has obeyed so far."""

    @abstractmethod
    def give_up(self, now: float) -> None:
        """Bring its timeout forward to now. It must still be polled until it is `over`."""


class MovingOrder(Order):
    """An order that could move robots. It does not fail while a robot could yet take it up.

    It lapses at `lapses_at`, unless a robot is heard to have it in hand by then.
    """

    def __init__(
        self,
        scenario: Scenario,
        now: float,
        timeout: float,
        roster: Roster | None,
        lapses_at: float = math.inf,
    ) -> None:
        super().__init__(scenario, roster)
        self.lease = Lease(scenario, self.roster, now + timeout, lapses_at)
        self._directed_at = now

    def give_up(self, now: float) -> None:
        """No more copies are sent."""
        self.lease.end(now)

    def refuse(self, now: float, cause: str) -> None:
        """Give it up, for this cause."""
        self.refusal = cause
        self.lease.end(now)

    def _take_number(self, now: float, wall_time: float) -> int:
        """By the clock, so that it also outranks older orders that are known only out of range."""
        if self.number is None:
            self.number = max(int(wall_time * 1000), self.roster.state.orders.newest + 1)
            self._directed_at = now
        return self.number

    def _hear_answers(self, now: float) -> None:
        """Note any robot that has refused its directive, or is working it out."""
        for robot, said in self.roster.present(now).items():
            if said.refusal and said.refusal[0] == self.number:
                self.refuse(now, said.refusal[1])
                self.lease.note_refusal(robot)
            elif said.planning == self.number:
                self.lease.renew(self.roster.heard_at(robot))

    def _direct(self, now: float, given: Directive, to: list[int]) -> Sendings:
        """One robot at a time, since each would plan from its own view of the fleet."""
        present = self.roster.present(now)
        planned_for = {j: plan.orders for j in to if (plan := present[j].fleet.plan)}
        if planning := [robot for robot in to if present[robot].planning == given.number]:
            to = planning[:1]
        elif planned_for:  # a step may keep the fleet's shape, which the newest plan has
            newest = max(planned_for.values())
            to = [robot for robot, orders in planned_for.items() if orders == newest]
        turn = int((now - self._directed_at) / _TURN)
        return self.lease.copies(now, given.encode(), [to[turn % len(to)]])

    def _unfit(self, now: float, robots: Iterable[int]) -> dict[str, str]:
        """Those that can take no order but a stop, and why."""
        present, problems = self.roster.present(now), {}
        for robot in robots:
            name, said = self._names[robot], present.get(robot)
            if not said:
                problems[name] = UNHEARD
            elif said.lockstep:
                problems[name] = LOCKSTEP
            elif not self.roster.is_compatible(said):
                problems[name] = _DIFFERS if said.format == presence.FORMAT else _OUTDATED
        return problems
