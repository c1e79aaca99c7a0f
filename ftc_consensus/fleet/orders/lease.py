"""For how long an order that could move robots may be taken up.

No two computers' clocks agree, so each copy's expiry is given by the clock of the robot that it is
for. A presence has that clock's reading, which was already old when it was heard. So an expiry that
is counted on from it can only come early, wherever the presence or the order was held up.
"""

import math
from collections.abc import Iterable

from ...scenario.model import Scenario
from ..roster import Roster
from .directives import Expiry, with_expiry

LIFETIME = 2.0  # s from the sending of a copy
_SPARE = 1.0  # s of it that are left on the slowest links that a file allows
_ECHO = 0.6  # s in which a robot that has taken a copy up is heard to say so


class Lease:
    """Copies may be sent and taken up until `ends_at`, and until `lapses_at` unless it is renewed.

    Times are the sender's. A lease that never ends gives copies that never expire.
    """

    def __init__(
        self, scenario: Scenario, roster: Roster, ends_at: float, lapses_at: float
    ) -> None:
        self._roster, self._ends_at, self._lapses_at = roster, ends_at, lapses_at
        self._lifetime = max(LIFETIME, 2 * scenario.control.max_delay + _SPARE)
        self._expiries: dict[int, float] = {}  # of each robot's last copy

    def holds(self, now: float) -> bool:
        """Whether copies may still be sent."""
        return now < min(self._ends_at, self._lapses_at)

    def is_spent(self, now: float) -> bool:
        """Whether it is over, no copy can be taken up any more, and answers have had their time."""
        return not self.holds(now) and now > max(self._expiries.values(), default=-math.inf) + _ECHO

    def renew(self, now: float) -> None:
        """The robots were seen at work on the order. A lease that had lapsed stays so."""
        if self.holds(now):
            self._lapses_at = max(self._lapses_at, now + self._lifetime)

    def extend(self, ends_at: float) -> None:
        """For the next part of an order."""
        self._ends_at = ends_at

    def end(self, time: float) -> None:
        """Send no more from then on. What has been sent runs out by itself."""
        self._ends_at = min(self._ends_at, time)

    def note_refusal(self, robot: int) -> None:
        """It remembers its refusal for longer than its copies last."""
        self._expiries.pop(robot, None)

    def copies(self, now: float, text: str, robots: Iterable[int]) -> list[tuple[int, str]]:
        """For those of the robots that are heard, and none once the lease is over."""
        if not self.holds(now):
            return []
        if self._ends_at == self._lapses_at == math.inf:
            return [(robot, text) for robot in robots]
        expires_at = min(now + self._lifetime, self._ends_at, self._lapses_at)
        present, copies = self._roster.present(now), []
        for robot in present.keys() & robots:
            said, self._expiries[robot] = present[robot], expires_at
            clock = said.clock + expires_at - self._roster.heard_at(robot)
            copies.append((robot, with_expiry(text, Expiry(said.session, clock))))
        return copies
