"""The operator in virtual time: `ftc start` at 0 and after a hold, and the scripted orders."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ...fleet.operator import STOP_TIMEOUT
from ...fleet.orders.start import StartOrder
from ...fleet.orders.step import StepOrder
from ...fleet.orders.stop import StopOrder
from ...fleet.roster import Roster
from ...robot.messages import POLL_EVERY
from ...scenario.model import Fault, Scenario
from ...scenario.steps import Step
from . import leader
from .excuses import RETRY_AFTER, needs_a_start
from .timeline import Timeline

_PATIENCE = 5.0  # s for which the operator waits for a robot to be ready


class _GivenStep(NamedTuple):
    """A scripted step that the operator has ordered."""

    order: StepOrder
    step: Step
    robot: int | None  # if it is given to one alone


class Terminal:
    """`send` passes an order's text to one robot's controllers.

    Starts and stops are given at one prompt, and steps at another. An order that fails would be
    given again, so only a stop times out.
    """

    def __init__(
        self, scenario: Scenario, timeline: Timeline, send: Callable[[int, str], None]
    ) -> None:
        self._scenario, self._timeline, self._send = scenario, timeline, send
        self._order: StartOrder | StopOrder | None = None
        self._step: _GivenStep | None = None
        self._fresh = False
        self._watched: Roster | None = None  # from the first `follow` on
        self.last_step: Step | None = None  # that was taken up, unless a fresh run followed
        self.stopped_at = -math.inf  # when it last gave a stop that is not in the script
        self.roster_refused = False
        self.refusals: list[tuple[float, str]] = []
        self._start()
        timeline.at(0.0, self._poll)
        self._holding = [fault for fault in timeline.faults if needs_a_start(scenario, fault)]
        for fault in self._holding:
            timeline.at(fault.end + RETRY_AFTER, self._retry)

    @property
    def busy(self) -> bool:
        """Whether an order has yet to take effect."""
        starting = isinstance(self._order, StartOrder)
        return bool(self._step or starting or self._timeline.now < self.stopped_at + _PATIENCE)

    def on_fault(self, fault: Fault) -> None:
        """Give the order that a scripted fault stands for, if it stands for one."""
        scenario, timeline = self._scenario, self._timeline
        if fault.kind == "stop":
            self._order = StopOrder(scenario, timeline.now, STOP_TIMEOUT)
            timeline.at(fault.end, self._resume)
        elif fault.step:
            self._give(fault.step, fault.robot)
        elif fault.kind == "follow":
            self._give(Step("follow", topic=leader.TOPIC))
            self._watched = self._watched or Roster(scenario)
            timeline.at(fault.end + RETRY_AFTER, self._end_following, self._watched)
        elif fault.kind in ("left_out", "fresh"):
            self._fresh |= fault.kind == "fresh"
            self._resume()
            if fault.span:
                timeline.at(fault.end, self._resume)

    def on_presence(self, text: str) -> None:
        """Each order listens by itself, as each command does."""
        for order in filter(None, (self._order, self._step and self._step.order)):
            order.on_presence(self._timeline.now, text)
        if self._watched:
            self._watched.on_presence(self._timeline.now, text)

    def _give(self, step: Step, robot: int | None = None) -> None:
        order = StepOrder(self._scenario, step, self._timeline.now, math.inf)
        self._step = _GivenStep(order, step, robot)

    def _end_following(self, roster: Roster) -> None:
        """The leader has gone. A robot that was cut off may stop the fleet for that much later."""
        timeline = self._timeline
        timeline.at(timeline.now + RETRY_AFTER, self._end_following, roster)
        if timeline.fault("follow"):
            return
        step = self._step.step if self._step else roster.stage and roster.stage.step
        if step and step.kind == "follow":
            self._give(Step("form"))
        said = roster.present(timeline.now).values()
        if not self._order and any(not each.fleet.switch.is_running for each in said):
            self._retry()

    def _start(self) -> None:
        scenario, timeline = self._scenario, self._timeline
        names = enumerate(scenario.robots.names)
        without = [name for robot, name in names if timeline.fault("left_out", robot)]
        self._order = StartOrder(scenario, timeline.now, math.inf, without, self._fresh)

    def _resume(self) -> None:
        """As at a real prompt, `ftc start` waits until `ftc stop` has returned."""
        if isinstance(self._order, StopOrder):
            self._timeline.at(self._timeline.now + POLL_EVERY, self._resume)
        elif not self._timeline.fault("stop"):
            self._start()

    def _retry(self) -> None:
        """The operator has put a fault right, and starts the fleet unless another is in force."""
        now = self._timeline.now
        if any(fault.at <= now < fault.end + RETRY_AFTER for fault in self._holding):
            return
        if not (self._timeline.fault("stop") or isinstance(self._order, StopOrder)):
            self._start()
            self._timeline.at(now + _PATIENCE, self._accept_jump, self._order)

    def _accept_jump(self, start: StartOrder) -> None:
        """A wrong pose may be believed, and its return not. The manual's cure is a stop."""
        timeline, now = self._timeline, self._timeline.now
        if start is not self._order:
            return
        jumped = any("pose jumped" in why for why in start.outcome(now).problems.values())
        if any(
            f.kind.startswith("pose_") and f.at <= now + _PATIENCE and now < f.end
            for f in timeline.faults
        ):
            timeline.at(now + _PATIENCE, self._accept_jump, start)
        elif jumped:
            self.stopped_at = now
            self._order = StopOrder(self._scenario, now, STOP_TIMEOUT)
            timeline.at(now + RETRY_AFTER, self._resume)

    def _poll(self) -> None:
        now = self._timeline.now
        self._timeline.at(now + POLL_EVERY, self._poll)
        if self._order:
            self._poll_order(now, self._order)
        if self._step:
            self._poll_step(now, *self._step)

    def _poll_order(self, now: float, order: StartOrder | StopOrder) -> None:
        for robot, text in order.poll(now, self._timeline.wall_time):
            self._send(robot, text)
        if order.refusal:  # the fleet is started as it was, so that the run can go on
            self.refusals.append((now, order.refusal))
            self._order = StartOrder(self._scenario, now, math.inf)
            self.roster_refused = True
        elif order.over and isinstance(order, StartOrder) and not order.is_sent:
            self._start()
        elif order.over:
            self._order = None
            if self._fresh and isinstance(order, StartOrder):
                self._fresh, self.last_step = False, None

    def _poll_step(self, now: float, order: StepOrder, step: Step, alone: int | None) -> None:
        for robot, text in order.poll(now, self._timeline.wall_time):
            self._send(robot if alone is None else alone, text)
        if order.refusal:
            self.refusals.append((now, order.refusal))
        elif order.outcome(now).obeyed:
            self.last_step = step
        else:
            return
        self._step = None
