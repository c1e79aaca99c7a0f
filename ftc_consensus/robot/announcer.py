"""What a robot says on each beat: its presence to the fleet, and its status to the user."""

import math
from typing import Any

from ..control.controller import Controller
from ..fleet.presence import beat_period
from ..fleet.status import Code, Status
from ..geometry.vectors import padded
from ..safety.bodies import AIM, HOPS
from .messages import Output, Timing
from .monitor.diagnostics import Diagnostics
from .parking import Parking
from .parts import Parts
from .reporting import StepReport

_DIAGNOSE_EVERY = 0.95  # s, so every other beat
_MOST_POINTS = 12  # of its lidar's, in a presence


class Announcer:
    """Call `update` at the end of each wake. It speaks once a `period`, and at once with news."""

    def __init__(self, parts: Parts) -> None:
        self._parts, scenario, robot = parts, parts.scenario, parts.robot
        self.period = beat_period(scenario.size) - 0.01
        self.diagnostics = Diagnostics(scenario, robot, parts.member, parts.factory, parts.peers)
        self.step_report = StepReport(robot, parts.member.roster)
        self.parking = Parking(float(scenario.top_speeds[robot]))
        self.inhibit: Status | None = None  # why the robot stood at the last wake, if it had to
        self._status: Status | None = None
        self._refusal: tuple[int, str] | None = None
        self._beat_due = self._diagnosis_due = -math.inf

    def update(
        self, now: float, inhibit: Status | None, ready: bool, timing: Timing, output: Output
    ) -> None:
        """`ready` is whether the robot has a sound pose, and a base that listens."""
        is_due = now >= self._beat_due or timing.presence
        if not (inhibit != self.inhibit or is_due or self._has_news(now)):
            return
        self.inhibit, self._beat_due = inhibit, now + self.period
        parts, member = self._parts, self._parts.member
        position = parts.position() if parts.factory.controller else None
        status = inhibit or self._running_status(now)
        fields = self._presence_fields(now)
        unheard = self.diagnostics.unheard(now)
        output.presence = member.announce(now, status, ready, unheard, **fields)
        output.remark = self._new_refusal(now)
        if fields.get("stand"):  # it may be the last to have finished the step
            member.order_handler.move_on(now)
            parts.factory.take_up(now)
        if status != self._status:
            output.status = self._status = status
        if output.status or now >= self._diagnosis_due or timing.presence:
            self._diagnosis_due = now + _DIAGNOSE_EVERY
            output.diagnostics = status, self.diagnostics.values(now, status, position)
        if parts.own.pose:  # whose poses it needs follows from the intent that it has just given
            searching = bool(member.origins) or member.order_handler.searching
            parts.peers.review(now, parts.own.pose, fields.get("intent"), searching)

    def _has_news(self, now: float) -> bool:
        """Whether the fleet should hear from this robot before its next beat."""
        parts = self._parts
        return (
            parts.member.news
            or parts.member.order_handler.news
            or parts.containment.has_news
            or parts.turns.has_news
            or self.step_report.has_news(now, parts.factory.controller)
        )

    def _running_status(self, now: float) -> Status:
        parts = self._parts
        warnings = [
            parts.containment.motion.warning,
            parts.own.warning(),
            parts.containment.warning,
            parts.turns.warning,
            parts.lidar.warning(now) if parts.lidar else None,
        ]
        activity = self.step_report.reason(now)
        return self.diagnostics.running_status(now, parts.position(), warnings, activity)

    def _new_refusal(self, now: float) -> Status | None:
        last, refusal = self._refusal, self._parts.member.order_handler.refusal(now)
        self._refusal = refusal
        if not refusal or refusal == last:
            return None
        _number, cause = refusal
        return Status("warning", "order refused", Code.ORDER_REFUSED, cause)

    def _presence_fields(self, now: float) -> dict[str, Any]:
        """Those that `Membership` does not know."""
        parts, controller = self._parts, self._parts.factory.controller
        fields = self.step_report.fields(now, controller) | parts.turns.fields(now)
        fields["doubt"] = parts.containment.announce()
        fields["unconfirmed"] = parts.containment.unconfirmed
        fields["reach"] = round(parts.containment.radius or 0.0, 2)
        fields["bounds"] = parts.peers.remembered_bounds()
        fields["moved"] = round(self.parking.moved, 2)
        if controller and parts.scenario.has_radii:
            fields["intent"] = _intent_of(controller)
        if controller and parts.lidar:
            fields["avoids"] = parts.lidar.detours.discs
            fields["stopped_by"] = _obstruction_of(controller)
        return fields


def _intent_of(controller: Controller) -> list[float] | None:
    """The claim, the hops and the aim (3) of a robot that can give way."""
    intent = controller.traffic.intents[:, 0]
    if math.isnan(intent[HOPS]):
        return None
    return [*intent[:AIM].tolist(), *(round(value, 3) for value in padded(intent[AIM:]))]


def _obstruction_of(controller: Controller) -> list[list[float]]:
    """A few of the lidar's points that stop it."""
    points = controller.local_planner.obstruction.T
    return points[:: max(math.ceil(len(points) / _MOST_POINTS), 1)].round(2).tolist()
