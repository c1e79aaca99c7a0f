"""The whole formation as one robot that navigates: what Nav2's actions ask of it."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ...errors import UserError
from ...geometry.polylines import path_length
from ...mission.course import cruising_speed
from ...scenario.model import Scenario
from ...scenario.steps import Step
from ..orders.order import SUPERSEDED
from ..roster import Roster
from ..step_wait import CARRIES_ON, StepWait
from .centre import Centre
from .desk import Desk, Ticket
from .goals import Goals, Located

_HALT = Step("wait")
_SAME_HEADING = 0.01  # rad
_CANCELLED = "it was cancelled"

_Waiting = Generator[None, None, str | None]  # it returns the cause of a failure


class Remaining(NamedTuple):
    """What is left of a journey: in m along its poses, in s at cruising speed, and of its poses."""

    distance: float
    seconds: float
    poses: int


class Journey:
    """It travels in shape through the poses, and then turns to the last one's heading.

    Poll it until its `ticket` is over. If it ends early, the formation halts where it is, unless a
    newer order has taken its place.
    """

    def __init__(
        self,
        scenario: Scenario,
        roster: Roster,
        desk: Desk,
        centre: Centre,
        goals: Goals,
        given: Located,
    ) -> None:
        self._scenario, self._roster, self._desk, self._centre = scenario, roster, desk, centre
        self.ticket = Ticket("navigate")
        self.is_cancelled = False  # a caller sets this
        self.has_halted = False  # whether, after an early end, it drives the fleet no more
        self._now = 0.0
        self._number: int | None = None  # of its latest step that the fleet has taken up
        self._script = self._carry_out(goals, given)

    def poll(self, now: float) -> bool:
        """Whether it is over."""
        self._now = now
        next(self._script, None)
        return self.ticket.is_over

    def remaining(self) -> Remaining | None:
        """As of the last poll. None unless the fleet is heard to be on one of its steps."""
        stage, here = self._roster.stage, self._centre.pose(self._now)
        if not (here and stage and stage.order == self._number):
            return None
        ahead = self._centre.points_ahead(self._now, stage)
        distance = path_length(np.vstack([here[: self._scenario.dimensions], ahead]))
        seconds = distance / cruising_speed(self._scenario.staged(stage))
        return Remaining(distance, seconds, len(ahead))

    def _carry_out(self, goals: Goals, given: Located) -> Generator[None, None, None]:
        try:
            travel, turn = goals.travel_through(given), goals.form_at(given)
            if self._roster.state.switch.is_stopped:  # it would keep the step, and set off later
                raise UserError("the fleet is stopped")
        except UserError as error:
            self._desk.refuse(self.ticket, str(error))
            return
        cause = yield from self._take(travel)
        if not (cause or self._faces(turn.heading)):
            cause = yield from self._take(turn)
        if cause:
            failure = yield from self._halt()
            self.has_halted = not failure
            cause += f"; the formation did not halt: {failure}" if failure else ""
        self.ticket.succeeded, self.ticket.message = not cause, cause or ""

    def _take(self, step: Step) -> _Waiting:
        if self._number and not (yield from self._is_still_in_force()):
            return SUPERSEDED
        if cause := (yield from self._give(step)):
            return cause
        wait = StepWait(self._scenario, self._roster, self._number)
        while not (self.is_cancelled or wait.poll(self._now)):
            yield
        if self.is_cancelled:
            return _CANCELLED
        return wait.cause and wait.cause.removesuffix(CARRIES_ON)  # it will be halted

    def _halt(self) -> _Waiting:
        if self._number and (yield from self._is_still_in_force()):
            return (yield from self._give(_HALT))
        return None

    def _give(self, step: Step) -> _Waiting:
        ticket = self._desk.give_step(self.ticket.what, lambda: step)
        while not ticket.is_over:
            yield
        self._number = ticket.number or self._number
        return None if ticket.succeeded else ticket.message

    def _is_still_in_force(self) -> Generator[None, None, bool]:
        """Whether its step is, once any other that is on its way has been taken up or refused."""
        while self._desk.has_a_step:
            yield
        return self._roster.state.orders.step == self._number

    def _faces(self, heading: float | None) -> bool:
        stage = self._roster.stage
        if heading is None or not stage:
            return heading is None
        return abs(math.remainder(heading - stage.heading, math.tau)) < _SAME_HEADING
