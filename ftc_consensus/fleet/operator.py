"""Operating a fleet: each order from beginning to end, for the commands and for `connect`."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Protocol

from ..errors import FleetError
from ..geometry.frames import Pose
from ..mission.step_checks import roster_refusal
from ..scenario.model import Scenario
from ..scenario.steps import Stage, Step
from ..scenario.wording import listed, metres, point
from .orders.order import UNHEARD, Order
from .orders.start import StartOrder
from .orders.step import StepOrder
from .orders.stop import StopOrder
from .roster import Roster
from .step_wait import StepWait

START_TIMEOUT, STOP_TIMEOUT, STEP_TIMEOUT = 20.0, 5.0, 10.0  # s


class Link(Protocol):
    """The way to a fleet: ROS, or whole robots in virtual time."""

    roster: Roster
    terminal: str  # names the computer that `wall_time` is read on

    def now(self) -> float:
        """Seconds, on a clock that only runs forward."""

    def wall_time(self) -> float:
        """Seconds since 1970, by which orders are numbered."""

    def send(self, robot: int, text: str) -> None:
        """Publish on a robot's `order` topic."""

    def close(self) -> None:
        """Release what it holds. The fleet carries on."""

    def until(self, condition: Callable[[], object]) -> None:
        """Poll it until it holds. `roster` is up to date, and may be read, only during a poll."""

    def poses(self) -> dict[int, Pose]:
        """Of the robots whose present pose can be had."""


@dataclass
class Reply:
    """How a fleet answered an order. `notes` are sentences for the operator."""

    obeyed: list[str]
    problems: dict[str, str]
    succeeded: bool
    refusal: str | None = None
    number: int | None = None
    stopped: bool = False  # so that a step is only kept
    left_out: dict[str, list[float] | None] = field(default_factory=dict)  # and where they stand
    shift: list[float] | None = None  # of the formation, to keep clear of those
    moved: dict[str, float] = field(default_factory=dict)  # m, by robots that were stopped
    notes: list[str] = field(default_factory=list)

    def raise_if_refused(self) -> None:
        """A refusal is a `FleetError`. An order that is only unconfirmed is not."""
        if self.refusal:
            raise FleetError(f"the order was refused: {self.refusal}")


class Operator:
    """Once `interrupted` gives a cause, each call returns as soon as its order has expired."""

    def __init__(
        self, scenario: Scenario, link: Link, interrupted: Callable[[], str | None] = lambda: None
    ) -> None:
        self._scenario, self._link, self.interrupted = scenario, link, interrupted
        self._roster = link.roster

    def start(
        self, fresh: bool = False, without: Iterable[str] = (), timeout: float = START_TIMEOUT
    ) -> Reply:
        """Start or resume the fleet with all its robots but those in `without`."""
        without, now = list(without), self._link.now()
        order = StartOrder(self._scenario, now, timeout, without, fresh, self._roster)
        reply = self._give(order)
        reply.moved, reply.notes = order.moved, order.notes
        if reply.succeeded and without:
            self._tell_of_the_left_out(reply, order.number or 0)
        elif set(reply.problems.values()) == {UNHEARD} and not self.interrupted():
            reply.notes += self._hint_at_without([*without, *reply.problems])
        return reply

    def stop(self, timeout: float = STOP_TIMEOUT) -> Reply:
        """Stop the fleet until the next start."""
        link = self._link
        reply = self._give(
            StopOrder(self._scenario, link.now(), timeout, self._roster, link.terminal)
        )
        # The robots that stopped pass the order on, so one that is away now is no failure.
        if reply.obeyed and set(reply.problems.values()) == {UNHEARD}:
            reply.succeeded = True
            reply.notes.append(
                "They stop when they hear any stopped robot. Until then they may be driving."
            )
        return reply

    def give_step(self, step: Step, timeout: float = STEP_TIMEOUT) -> Reply:
        """Replace the present step, and the rest of any mission."""
        reply = self._give(StepOrder(self._scenario, step, self._link.now(), timeout, self._roster))
        reply.succeeded = bool(reply.obeyed)
        if reply.obeyed and reply.problems:
            reply.notes.append("They take the step up when they hear any robot that has it.")
        if reply.obeyed and reply.stopped:
            reply.notes.append("The fleet is stopped. It keeps the step until `ftc start`.")
        return reply

    def wait(self, number: int | None = None) -> str | None:
        """For an order's end, or with no number for the present one's. Returns why it failed."""
        wait = StepWait(self._scenario, self._roster, number)
        self._link.until(lambda: wait.poll(self._link.now()) or self.interrupted())
        return None if wait.arrived else wait.cause or f"interrupted by {self.interrupted()}"

    def pass_time(self, seconds: float) -> str | None:
        """With no order. Returns why it was cut short."""
        end = self._link.now() + seconds
        self._link.until(lambda: self._link.now() >= end - 1e-9 or self.interrupted())
        return self.interrupted() and f"interrupted by {self.interrupted()}"

    def _give(self, order: Order) -> Reply:
        link, replies = self._link, []

        def poll() -> bool:
            now = link.now()
            if self.interrupted():
                order.give_up(now)
            for robot, text in order.poll(now, link.wall_time()):
                link.send(robot, text)
            if order.over:
                replies.append(self._reply(now, order))
            return bool(replies)

        link.until(poll)
        return replies[0]

    def _reply(self, now: float, order: Order) -> Reply:
        obeyed, problems = order.outcome(now)
        stopped = not self._roster.state.switch.is_running
        return Reply(obeyed, problems, not problems, order.refusal, order.number, stopped)

    def _hint_at_without(self, names: list[str]) -> list[str]:
        robots = tuple(sorted({self._scenario.index(name) for name in names}))
        if len(robots) == self._scenario.size:
            return ["Are the controllers running, and is this terminal in their ROS domain?"]
        flag = " ".join(["--without", *(self._scenario.robots.names[robot] for robot in robots)])
        if cause := roster_refusal(self._scenario, robots):
            return [f"`{flag}` would be refused: {cause}."]
        return [f"A robot that stands still can be left out: start with `{flag}`."]

    def _tell_of_the_left_out(self, reply: Reply, number: int) -> None:
        link, roster, found = self._link, self._roster, []
        give_up = link.now() + 2 * roster.patience

        def poll() -> bool:
            if roster.stage and roster.stage.roster >= number:
                found.append(roster.stage)
            return bool(found or link.now() > give_up or self.interrupted())

        link.until(poll)
        if found:
            _describe_roster(self._scenario, found[0], reply)


def _describe_roster(scenario: Scenario, stage: Stage, reply: Reply) -> None:
    """Tell in `reply` where the left-out robots stand, and how they shift the formation."""
    bounds = dict(stage.parked)
    for robot in stage.without:
        name, spot = scenario.robots.names[robot], stage.start[robot]
        reply.left_out[name] = spot.tolist() if robot in bounds else None
        where = "be off the floor, as its place is not known"
        if robot in bounds:
            where = f"stand still at {point(spot.round(2))}"
            if bounds[robot] >= 0.01:
                where += f", give or take {bounds[robot]:.2f} m"
        reply.notes.append(f"{name} is left out, and is taken to {where}.")
    centre, free = (scenario.staged(s).expected for s in (stage, replace(stage, parked=())))
    if centre is not None and free is not None and (way := math.dist(centre, free)) >= 0.001:
        reply.shift = (centre - free).tolist()
        parked = listed([scenario.robots.names[robot] for robot in bounds])
        reply.notes.append(
            f"The formation is shifted by {metres(way)}, to {point(centre.round(2))}, "
            f"to keep clear of {parked}."
        )
