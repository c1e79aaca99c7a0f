"""What a robot has lately told its base, and so how it may be moving now."""

import math
from collections import deque
from typing import NamedTuple

from ...assembly.controllers import drift_bounds
from ...geometry.frames import turned
from ...safety.occupancy import GREATEST_GAIN, SPARE_LAG, USUAL_LAG
from ...scenario.model import Scenario
from ..messages import STOP, Twist

ALONG, ACROSS, UP, TURN = range(4)
GAINS = 0.5, GREATEST_GAIN  # what slip, a flat battery and wrong wheel sizes may make of a command
_INTERVAL = 0.095  # s
_DEAD_BAND = 0.135  # m/s: just under the most that the controller raises a slow command to
_TURN_DEAD_BAND = 0.5  # rad/s


class Totals(NamedTuple):
    """Sums of all the commands so far, in m and rad."""

    forward: float = 0.0
    left: float = 0.0
    turn: float = 0.0
    net_way: float = 0.0  # the path's length, without what a disturbance could cancel
    sure_way: float = 0.0  # without the commands that a dead-band could swallow, too
    sure_turn: float = 0.0


class Envelope(NamedTuple):
    """The least and greatest rate on each axis. ALONG is at `bearing`, in the robot's frame."""

    bearing: float
    low: list[float]
    high: list[float]


class _Interval(NamedTuple):
    end: float
    mean: Twist
    totals: Totals


class CommandLog:
    """Any lag up to `lag` is allowed, and it may change at any time."""

    def __init__(self, scenario: Scenario, robot: int) -> None:
        robots, top = scenario.robots, float(scenario.top_speeds[robot])
        guess = float(robots.lag[robot])
        self.lag = USUAL_LAG if math.isnan(guess) else max(USUAL_LAG, guess + SPARE_LAG)
        self.drift = float(drift_bounds(scenario)[robot])
        self.dead_band = min(max(_DEAD_BAND, 0.09 * top), 0.45 * top)
        if top == math.inf:
            self.dead_band = _DEAD_BAND
        self.totals = self.due = Totals()  # `due` are those of `lag` ago, which must show by now
        self.moving_at = -math.inf  # when it last sent anything but a zero
        self._steered = robots.drive[robot] == "differential"
        self._braking = float(robots.max_acceleration[robot])
        self._turn_braking = float(robots.max_turn_acceleration[robot])
        self._recent: deque[_Interval] = deque()
        self._coasting = -math.inf, STOP  # until when a sudden zero leaves it at which speed
        self._held, self._sum = STOP, [0.0] * 4
        self._time = self._began = math.nan
        self._bearing = 0.0

    def advance(self, now: float) -> bool:
        """Count the last command as held until now. True if that completes an interval."""
        if not now >= self._time:
            self._time = self._began = now
            self._sum = [0.0] * 4
        if self._held is not STOP:
            step = now - self._time
            self._sum = [s + rate * step for s, rate in zip(self._sum, self._held, strict=True)]
        self._time = now
        if now - self._began < _INTERVAL:
            return False
        self._close(now, now - self._began)
        return True

    def note(self, now: float, command: Twist) -> None:
        """The command that is in force from now on."""
        if any(command):
            self._held, self.moving_at = command, now
        elif (last := self._held) is not STOP:
            speed = math.hypot(*last[:3])
            braking = max(speed / self._braking, abs(last.turn) / self._turn_braking)
            self._held = STOP
            if now + braking > self._coasting[0]:
                self._coasting = now + braking, last

    def at_rest(self, now: float) -> bool:
        """Whether nothing that it has sent can still be moving it."""
        return now > max(self.moving_at, self._coasting[0]) + self.lag

    def envelope(self, now: float) -> Envelope:
        """The rates that the commands within the lag could be giving it now."""
        twists = [interval.mean for interval in self._recent]
        if now < self._coasting[0] + self.lag:
            twists.append(self._coasting[1])
        if not self._steered:
            twists = self._aligned(twists)
        sure = min(math.hypot(*twist[:3]) for twist in twists) > self.dead_band
        low, high = [], []
        for axis, rates in enumerate(zip(*twists, strict=True)):
            least, most = min(rates), max(rates)
            if axis == TURN:
                sure = least > _TURN_DEAD_BAND or most < -_TURN_DEAD_BAND
            low.append(min(least * GAINS[0] * sure, least * GAINS[1]))
            high.append(max(most * GAINS[0] * sure, most * GAINS[1]))
        return Envelope(self._bearing, low, high)

    def _aligned(self, twists: list[Twist]) -> list[Twist]:
        """A holonomic robot's commands, along and across their mean."""
        forward, left = sum(t.forward for t in twists), sum(t.left for t in twists)
        if forward or left:
            self._bearing = math.atan2(left, forward)
        return [Twist(*turned(t.forward, t.left, -self._bearing), t.up, t.turn) for t in twists]

    def _close(self, now: float, span: float) -> None:
        forward, left, up, turn = self._sum
        way, before = math.hypot(forward, left, up), self.totals
        net = max(way - self.drift * span, 0.0)
        self.totals = Totals(
            before.forward + forward,
            before.left + left,
            before.turn + turn,
            before.net_way + net,
            before.sure_way + net * (net > self.dead_band * span),
            before.sure_turn + abs(turn) * (abs(turn) > _TURN_DEAD_BAND * span),
        )
        mean = Twist(forward / span, left / span, up / span, turn / span)
        self._recent.append(_Interval(now, mean, self.totals))
        while len(self._recent) > 1 and self._recent[1].end < now - self.lag + _INTERVAL / 2:
            self._recent.popleft()
        self.due = self._recent[0].totals
        self._began, self._sum = now, [0.0] * 4
