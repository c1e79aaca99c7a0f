"""Stopping a fleet. A stop never expires."""

from ...scenario.model import Scenario
from ..roster import Roster
from ..state import Switch
from .directives import encode_switch
from .order import LOCKSTEP, UNHEARD, Order, Outcome, Sendings

ANY_TERMINAL = "operator"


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
        super().__init__(scenario, roster)
        self._terminal, self._ends_at = terminal, now + timeout
        self._stop: Switch | None = None

    def poll(self, now: float, wall_time: float) -> Sendings:
        """The same stop each time, for those that have not confirmed it."""
        if not self._stop:
            heard = (said.fleet.switch for said in self.roster.last.values())
            last = max((switch.stops_of(self._terminal).given for switch in heard), default=0)
            self._stop = Switch().stopped_by(self._terminal, max(int(wall_time * 1000), last + 1))
        obeyed, problems = self.outcome(now)
        self.over = now >= self._ends_at or not problems
        if not problems:  # a copy that came after the next start would stop the fleet again
            return []
        text = encode_switch("stop", self._stop)
        return [(robot, text) for robot, name in enumerate(self._names) if name not in obeyed]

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
                problems[name] = LOCKSTEP if said.lockstep else "it did not obey"
        return Outcome(obeyed, problems)

    def give_up(self, now: float) -> None:
        """It is sent once more."""
        self._ends_at = now

    def _is_obeyed(self, switch: Switch) -> bool:
        if not (self._stop and switch.is_stopped):
            return False
        return switch.stops_of(self._terminal).given >= self._stop.stops_of(self._terminal).given
