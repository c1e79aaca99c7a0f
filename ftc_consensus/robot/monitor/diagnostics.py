"""What a robot that is free to drive says of itself, and the values that go with any status."""

import numpy as np

from ...fleet.peers import Peers
from ...fleet.status import Cause, Code, Status
from ...safety.occupancy import UNLOCALISED
from ...scenario.model import Scenario
from ..controller_factory import ControllerFactory
from ..membership import Membership
from ..messages import Connections

_WIDE_BERTH = 0.2  # m of another robot's bound, from which it is named in a warning
_BLOCKING = Code.OBSTRUCTED, Code.NO_WAY, Code.DEADLOCK


class Diagnostics:
    """It only reads the robot's other parts. Keep its `connections` up to date."""

    def __init__(
        self,
        scenario: Scenario,
        robot: int,
        member: Membership,
        factory: ControllerFactory,
        peers: Peers,
    ) -> None:
        self._scenario, self._robot = scenario, robot
        self._member, self._factory, self._peers = member, factory, peers
        self.connections = Connections()

    def unheard(self, now: float) -> list[int]:
        """The neighbours with whom the link does not work."""
        neighbours = self._factory.neighbours
        if self._factory.controller or self._member.left_out:
            return neighbours.paused(now)
        present, publishing = self._member.roster.present(now), self.connections.publishing
        return [j for j in neighbours.robots if not (j in present and j in publishing)]

    def running_status(
        self, now: float, position: np.ndarray, others: list[Cause | None], activity: str | None
    ) -> Status:
        """`others` are its sensors' warnings. `activity` is what its step has it do, if any."""
        assert self._factory.health
        missing = [j for j in self._member.roster.missing(now) if j != self._robot]
        state, warnings = self._factory.health.judge(
            position, *self._times(now), self._peers.in_sight, missing, self.unheard(now)
        )
        others = [self._refusal(now), *others, self._wide_berths(), self._lack_of_watchdog()]
        warnings += filter(None, others)
        if blocking := [each for each in warnings if each.code in _BLOCKING]:
            state, warnings = "blocked", list(dict.fromkeys(blocking + warnings))
        if warnings:
            reasons = "; ".join(text for _, text in warnings)
            return Status("warning", state, warnings[0].code, reasons)
        return Status("ok", state, Code.OK, activity or self._usual_activity(state))

    def values(self, now: float, status: Status, position: np.ndarray | None) -> dict[str, str]:
        """For /diagnostics. `position` is known once the robot has joined."""
        values = {"code": status.code.value, **self._factory.neighbours.links.counts()}
        values["unheard"] = self._member.roster.names(self.unheard(now))
        if self._factory.health and position is not None:
            values |= self._factory.health.values(position, *self._times(now))
        return values

    def _refusal(self, now: float) -> Cause | None:
        if refusal := self._member.order_handler.refusal(now):
            return Cause(Code.ORDER_REFUSED, f"an order was refused: {refusal[1]}")
        return None

    def _wide_berths(self) -> Cause | None:
        bounds = self._peers.bounds
        wide = [j for j in self._peers.in_sight if _WIDE_BERTH < bounds.get(j, 0) < UNLOCALISED]
        if not wide:
            return None
        names = self._member.roster.names(wide)
        return Cause(Code.PEER_UNLOCALISED, f"it keeps well clear of {names}")

    def _lack_of_watchdog(self) -> Cause | None:
        if self.connections.watchdog:
            return None
        return Cause(Code.NO_WATCHDOG, "no watchdog is running")

    def _usual_activity(self, state: str) -> str:
        robots = self._scenario.robots
        if robots.passive[self._robot]:
            return "it leads, and sends no commands"
        if robots.leader[self._robot]:
            return "it leads"
        if self._factory.controller and self._factory.controller.waypoints is not None:
            return "it takes turns with the others, to get past them"
        return "on its target" if state == "resting" else "under the law"

    def _times(self, now: float) -> tuple[float, float | None]:
        """Since the start, and since the step began unless it is done."""
        roster = self._member.roster
        done = roster.stage and roster.stage.done
        return self._member.elapsed(now), None if done else roster.step_time(now)
