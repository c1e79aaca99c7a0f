"""When each fleet came into place, and how long it must stay there for that to count.

A fleet is *in place* while it is in shape and at its kept point, if it has one. With several
leaders, it is so while they contain the others. docs/reference/results.md states the rule for
staying.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...consensus.agreement import link_lag
from ...scenario.model import Scenario
from ...scenario.promises import kept_point
from ...scenario.robots import Disturbance

_SHARE = 0.1  # of the time taken to arrive
_MOMENT = 0.4  # s: less than anyone watches robots at rest before ending their run
_RELAPSE = 2.0  # times the longest stay that did not last
_DRAWS = 10  # of a random disturbance, or of the error that noise causes
_NOISY = 0.25  # of the tolerance: robots smooth weaker noise to well inside it
_CREEP = 0.01  # tolerances a second: a slower command counts as rest
_ROUNDING = 1e-9  # s


class Streak:
    """For each fleet, since when a condition has been true. Infinite while it is false."""

    def __init__(self, count: int) -> None:
        self.since = np.full(count, np.inf)
        self.longest_ended = np.zeros(count)
        self.any = False
        self._last = bytes(count)

    def add(self, true: np.ndarray, time: float) -> bool:
        """Whether anything changed. That is rare, and bytes are the quickest to compare."""
        if (now := true.tobytes()) == self._last:
            return False
        self._last, self.any = now, bool(true.any())
        self.longest_ended = np.maximum(self.longest_ended, np.where(true, 0, time - self.since))
        self.since = np.where(true, np.minimum(self.since, time), np.inf)
        return True

    def forget(self, index: int) -> None:
        """Begin afresh for the fleet at `index`, as if its condition had never been true."""
        self.since[index], self.longest_ended[index], self._last = np.inf, 0.0, b""


class Arrivals:
    """Follows fleets whose robots lie side by side, each from its column in `first`."""

    def __init__(self, fleets: Sequence[Scenario], first: np.ndarray) -> None:
        count, points = len(fleets), [kept_point(fleet) for fleet in fleets]
        self.has_point = np.array([point is not None for point in points])
        self._points = np.array(
            [np.zeros(fleets[0].dimensions) if point is None else point for point in points]
        ).T
        self._first, self._sizes = first, np.array([fleet.size for fleet in fleets], dtype=float)
        self._tolerance = np.array([fleet.goal.tolerance for fleet in fleets])
        self._reach = np.where(self.has_point, self._tolerance, np.inf) ** 2
        self.has_point |= [fleet.is_containment for fleet in fleets]
        self._on_way = np.zeros(count, dtype=bool)
        self._creep = (_CREEP * self._tolerance) ** 2
        self._floor = np.array([_floor(fleet) for fleet in fleets])
        self._whole_run = np.array([fleet.steps / fleet.control.rate for fleet in fleets])
        self._sway, self._cycle, self._onset = np.array([_threat(fleet) for fleet in fleets]).T
        self._in_shape, self._in_place, self._at_rest = (Streak(count) for _ in range(3))
        self._rested_at = np.full(count, np.inf)
        self._rest_matters_until = -math.inf
        self._time, self._spread, self._squared_miss = 0.0, np.zeros(count), np.zeros(count)

    def begin(self, index: int, staged: Scenario) -> None:
        """A fleet is on another stage. It arrives only once it has finished its last step."""
        assert staged.stage
        point, stage = kept_point(staged), staged.stage
        self._on_way[index] = not (stage.done or stage.plain)
        self.has_point[index] = point is not None or not stage.plain or staged.is_containment
        self._points[:, index] = 0.0 if point is None else point
        self._reach[index] = np.inf if point is None else self._tolerance[index] ** 2
        if not stage.done:  # to leave an earlier step's places is no relapse
            self._in_place.forget(index)
            self._rested_at[index] = np.inf

    @property
    def settled_at(self) -> np.ndarray:
        """Since when each fleet has been in shape. Infinite while it is not."""
        return self._in_shape.since

    @property
    def arrived_at(self) -> np.ndarray:
        """Since when each fleet has been in place. Infinite while it is not."""
        return self._in_place.since

    @property
    def miss(self) -> np.ndarray:
        """From each centre to its kept point, in m. It is current only for fleets in shape."""
        return np.sqrt(self._squared_miss) * np.isfinite(self._reach)

    def add(
        self,
        time: float,
        own: np.ndarray,
        spread: np.ndarray,
        squares: np.ndarray,
        contained: dict[int, bool],
    ) -> None:
        """`own` is the positions less the offsets, and `squares` the squared speeds."""
        self._time, self._spread = time, spread
        there = spread <= self._tolerance
        self._in_shape.add(there, time)
        if self._in_shape.any:
            off = np.add.reduceat(own, self._first, 1) / self._sizes - self._points
            self._squared_miss = np.add.reduce(off * off)
            there &= (self._squared_miss <= self._reach) & ~self._on_way
        for index, inside in contained.items():
            there[index] = inside
        moved = self._in_place.add(there, time)
        if moved:
            self._rested_at[~there] = np.inf
            ends = self.arrived_at + self._hold_while_moving(self.arrived_at)
            self._rest_matters_until = ends.max(where=there, initial=-np.inf)
        if moved or time <= self._rest_matters_until:
            still = np.maximum.reduceat(squares, self._first) <= self._creep
            self._at_rest.add(still & there, time)
            rested = lasted(self._at_rest.since, time, _MOMENT)
            self._rested_at[rested] = np.minimum(self._rested_at[rested], time)

    def hold_times(self) -> np.ndarray:
        """How long each fleet that is in place must have been so, in s."""
        start = np.where(np.isfinite(self.arrived_at), self.arrived_at, 0.0)
        moving = self._hold_while_moving(start)
        exposed = np.maximum(self._spread, self.miss) + self._sway > self._tolerance
        tested = np.maximum(moving + np.maximum(self._onset - start, 0), self._cycle)
        hold = np.where(exposed, tested, np.minimum(moving, self._rested_at - start))
        return np.where(start == 0, np.minimum(hold, self._whole_run), hold)

    def held(self, at_least: float = 0.0) -> np.ndarray:
        """Which fleets have been in place for long enough, and also for `at_least` seconds."""
        return lasted(self.arrived_at, self._time, np.maximum(self.hold_times(), at_least))

    def _hold_while_moving(self, start: np.ndarray) -> np.ndarray:
        return np.maximum(_least(self._floor, start), _RELAPSE * self._in_place.longest_ended)


def lasted(since: np.ndarray | float, time: float, hold: np.ndarray | float) -> np.ndarray:
    return np.greater_equal(time - since + _ROUNDING, hold)


def least_hold(fleet: Scenario, arrival: float) -> float:
    """The hold time of an undisturbed fleet that comes into place once, and does not rest."""
    return float(_least(_floor(fleet), arrival))


def _least(floor: np.ndarray | float, arrival: np.ndarray | float) -> np.ndarray:
    return np.maximum(floor, np.minimum(_SHARE * arrival, _MOMENT))


def _floor(fleet: Scenario) -> float:
    """Time for a move to reach a neighbour and be answered, and for noise to show its effect."""
    round_trip = 2 * link_lag(1 / fleet.control.rate, fleet.longest_delay)
    if fleet.simulation.noise <= _NOISY * fleet.goal.tolerance:
        return round_trip
    return max(round_trip, _DRAWS * float(fleet.response_times.max()))


def _threat(fleet: Scenario) -> tuple[float, float, float]:
    """Of the disturbances: the most they can add to the spread, their cycle, and the last onset."""
    every = [*fleet.robots.disturbances.items(), *fleet.robots.acceleration_disturbances.items()]
    if not (every := [(robot, push) for robot, push in every if any(push.amplitude)]):
        return 0.0, 0.0, 0.0
    robots, pushes = [robot for robot, _ in every], [push for _, push in every]
    amplitude = np.abs([push.amplitude for push in pushes])
    stand_off = amplitude * _unopposed_time(fleet, robots, amplitude)[:, None]
    # Two robots may each swing from one extreme to the other, in opposite directions.
    sway = 4 * float(np.linalg.norm(stand_off.max(axis=0)))
    onsets = [push.time for push in pushes if push.kind == "step"]
    last = max((time for time in onsets if time < fleet.simulation.duration), default=0.0)
    return sway, max(map(_cycle, pushes)), last


def _unopposed_time(fleet: Scenario, robots: list[int], amplitude: np.ndarray) -> np.ndarray:
    """A push holds a robot off its target by the push's speed times this."""
    protocol = fleet.protocol
    speed, response = np.linalg.norm(amplitude, axis=1), fleet.response_times[robots]
    opposed = (
        (speed < fleet.top_speeds[robots]) & ~fleet.robots.passive[robots] & (fleet.order == 1)
    )
    if protocol.name == "sliding":
        size = amplitude.max(axis=1) if protocol.coupling == "per_axis" else speed
        opposed &= size <= protocol.d
        response = np.where(fleet.ideal[robots], 1 / fleet.control.rate, response)
    else:
        opposed &= fleet.feedback == "anchored"
    return np.where(opposed, response, fleet.simulation.duration)


def _cycle(push: Disturbance) -> float:
    """How long a disturbance takes to show all that it can do."""
    if push.kind == "sine" and push.angular_frequency:
        return 2 * math.pi / abs(push.angular_frequency)
    return _DRAWS * push.period if push.kind == "random" else 0.0
