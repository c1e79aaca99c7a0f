"""The figures of a run, gathered sample by sample in constant memory."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from ...assembly.controllers import joined
from ...assembly.law_state import LawState
from ...assembly.link_caps import uncapped_rate
from ...geometry.near_pairs import NearPairs, closest_distance
from ...geometry.vectors import dot, rotated
from ...mission.leader_hull import LeaderHull
from ...scenario.model import Scenario
from ...scenario.room.room import ROUNDING
from ...scenario.steps import Stage
from .arrival import Arrivals, Streak, lasted
from .capping import Capping
from .clearance import Clearances, ObstacleContacts
from .step_log import StepLog, less_offsets, on_the_floor
from .step_words import ends_on_an_order, file_on_time

_FAR = 1e4  # m by which a robot that is not on the floor is moved out of everyone's way
LINGER = 2.0  # s for which a run that ends early goes on, so that the robots come to rest


class Sample(NamedTuple):
    """The robots at one moment. Vectors are (dimensions, robots), in the shared frame."""

    time: float
    position: np.ndarray
    heading: np.ndarray
    velocity: np.ndarray  # as commanded; for double integrators, the acceleration
    turn_rate: np.ndarray
    target: np.ndarray  # reference plus offset
    stages: tuple[tuple[int, Stage], ...] = ()  # that begin or are done here, by fleet
    law: LawState = MappingProxyType({})
    deadlocked: tuple[int, ...] = ()  # the fleets that have found no way out


@dataclass(frozen=True)
class Result:
    """The figures of one run. docs/reference/results.md defines each."""

    scenario: str
    protocol: str
    seed: int
    duration: float
    settled: bool
    settling_time: float | None
    deadline: float | None
    on_time: bool | None
    final: list[float]
    expected: list[float] | None
    spread: float
    peak_speed: float
    min_distance: float | None
    contacts: int | None
    reaching_time: float | None
    travel_limit: float | None
    effort: float
    chatter: float
    interrupted: str | None = None
    arrived: bool | None = None
    arrival_time: float | None = None
    hold_time: float | None = None
    failure: str | None = None
    min_clearance: float | None = None
    shift: list[float] | None = None
    steps: list[dict[str, Any]] | None = None
    capped: float | None = None
    uncapped_rate: float | None = None
    containment: float | None = None
    peak_acceleration: float | None = None
    obstacle_contacts: int | None = None
    on_odometry: list[str] | None = None
    deadlocked: bool | None = None

    @property
    def overstep(self) -> float:
        """How far a robot's edge ever was outside the room, or 0."""
        beyond = -(self.min_clearance or 0.0)
        return beyond if beyond > ROUNDING else 0.0

    @property
    def collided(self) -> bool:
        """Whether a robot touched another, or crossed a wall."""
        return bool(self.contacts or self.overstep)

    @property
    def miss(self) -> float:
        """From the centre to the point at which it had to arrive, or 0 if there is none."""
        if self.arrived is None or self.expected is None:
            return 0.0
        return math.dist(self.final, self.expected)

    @property
    def held(self) -> bool:
        """Whether the fleet ended in place, and had been so for long enough."""
        if self.arrival_time is None or self.hold_time is None:
            return False
        return bool(lasted(self.arrival_time, self.duration, self.hold_time))

    @property
    def succeeded(self) -> bool:
        """Held, and neither late, in a collision, cut short nor failed by the referee."""
        spoilt = self.collided or self.interrupted or self.failure
        return self.held and self.on_time is not False and not spoilt

    def to_dict(self) -> dict[str, Any]:
        """The contents of result.json."""
        return asdict(self)


class Meter:
    """Measures one fleet, or many side by side."""

    def __init__(self, fleets: Sequence[Scenario]) -> None:
        self._fleets = fleets
        self._sizes = np.array([fleet.size for fleet in fleets])
        self._first = np.cumsum(self._sizes) - self._sizes
        self._offset = joined(fleets, lambda s: s.robots.offset)
        self._tolerance = np.array([fleet.goal.tolerance for fleet in fleets])
        self._sliding = fleets[0].protocol.name == "sliding"
        self._closeness = _Closeness(fleets) if fleets[0].has_radii else None
        self._last: Sample | None = None
        self._peak, self._effort, self._chatter, self._squares = np.zeros((4, self._sizes.sum()))
        self._fastest = np.full(self._sizes.sum(), np.nan)  # of double integrators
        self._capping = Capping(self._first)
        self._containments = {k: LeaderHull(s) for k, s in enumerate(fleets) if s.is_containment}
        self.logs: dict[int, StepLog] = {}  # of the fleets that have begun a step
        self._turning = np.zeros(len(fleets), dtype=bool)
        self._active: np.ndarray | None = None  # once any robot has been left out
        self._absent = np.zeros(self._sizes.sum(), dtype=bool)  # left out, and not on the floor
        self._on_manifold = Streak(len(fleets))
        self.arrivals = Arrivals(fleets, self._first)
        self.clearances = Clearances(fleets) if fleets[0].room else None
        self.obstacles = ObstacleContacts(fleets[0])  # only a lone fleet has scripted faults
        self.spread = np.zeros(len(fleets))

    def add(self, sample: Sample) -> None:
        """Bring every figure up to date with the next sample."""
        for index, stage in sample.stages:
            self._begin(index, stage, sample)
        if (cap_ratio := sample.law.get("cap_ratio")) is not None:
            self._capping.add(cap_ratio, self.spread > self._tolerance)
        centred = self._centred(sample.position)
        highest = np.maximum.reduceat(centred, self._first, 1)
        lowest = np.minimum.reduceat(centred, self._first, 1)
        self.spread = np.sqrt(_squared(highest - lowest))
        if self._sliding:
            s = sample.position - sample.target
            s = s if self._active is None else s * self._active
            worst = np.sqrt(np.maximum.reduceat(_squared(s), self._first))
            self._on_manifold.add(worst <= self._tolerance, sample.time)
        if self._last is not None:
            change = sample.velocity - self._last.velocity
            self._chatter += np.sqrt(_squared(change))
            self._effort += self._squares * (sample.time - self._last.time)
        self._squares = _squared(sample.velocity)
        self._peak = np.maximum(self._peak, self._squares)
        speeds = self._squares
        if "velocity" in sample.law:
            speeds = _squared(sample.law["velocity"])
            self._fastest = np.fmax(self._fastest, speeds)
        contained = {k: c.holds(centred[:, self._rows(k)]) for k, c in self._containments.items()}
        self.arrivals.add(sample.time, centred, self.spread, speeds, contained)
        absent = None if self._active is None else self._absent
        if self._closeness:
            self._closeness.add(sample.position, absent)
        if self.clearances:
            self.clearances.add(sample.position, absent)
        self.obstacles.add(sample.time, sample.position)
        self._last = sample

    def _rows(self, index: int) -> slice:
        return slice(self._first[index], self._first[index] + self._sizes[index])

    def _begin(self, index: int, stage: Stage, sample: Sample) -> None:
        rows = self._rows(index)
        log = self.logs.setdefault(index, StepLog(self._fleets[index]))
        log.add(sample.time, stage, sample.position[:, rows])
        self._offset[:, rows] = stage.offset.T
        self._turning[index] = stage.step.turn and not stage.done
        self.arrivals.begin(index, log.staged)
        if index in self._containments:
            self._containments[index] = LeaderHull(log.staged)
        if stage.without and self._active is None:
            self._active = np.ones(self._sizes.sum(), dtype=bool)
        if self._active is not None:
            self._active[rows] = stage.active
            self._absent[rows] = ~on_the_floor(stage)

    def _centred(self, position: np.ndarray) -> np.ndarray:
        """`less_offsets` of every fleet; of all at once, unless a robot has been left out."""
        offset = self._offset
        if self._active is None and self.logs and self._turning.any():
            (x, y), (u, v) = offset[:2], position[:2]
            sums = np.add.reduceat([v * x - u * y, u * x + v * y], self._first, 1)
            offset = rotated(offset, np.repeat(np.arctan2(*sums) * self._turning, self._sizes))
        centred = position - offset
        if self._active is not None:
            for index, log in self.logs.items():
                rows = self._rows(index)
                centred[:, rows] = less_offsets(log.stage, position[:, rows])
        return centred

    def results(
        self, interrupted: str | None = None, only: Sequence[int] | None = None
    ) -> list[Result]:
        """The figures so far, of all the fleets or `only` some. There must have been a sample."""
        holds = self.arrivals.hold_times()
        indices = range(len(self._fleets)) if only is None else only
        return [self._result(index, float(holds[index]), interrupted) for index in indices]

    def _result(self, index: int, hold: float, interrupted: str | None) -> Result:
        assert self._last is not None
        fleet, closeness = self._fleets[index], self._closeness
        rows, log = self._rows(index), self.logs.get(index)
        position, staged = self._last.position[:, rows], log.staged if log else fleet
        own = less_offsets(log.stage, position) if log else position - self._offset[:, rows]
        final, expected = own.mean(axis=1), staged.expected
        shift, capped = staged.shift, self._capping.share(index)
        containment = self._containments.get(index)
        # A room cannot shift a leader that gets no commands.
        if fleet.has_leaders and expected is not None and (shift or _leader_has_moved(staged, own)):
            expected = shift = None
        peak = float(np.sqrt(self._peak[rows].max()))
        settled_at, arrived_at = self.arrivals.settled_at[index], self.arrivals.arrived_at[index]
        in_place, held = bool(np.isfinite(arrived_at)), lasted(arrived_at, self._last.time, hold)
        began, steps = (log.run_began, log.steps(self._last.time)) if log else (0.0, None)
        deadline, took = fleet.goal.deadline, arrived_at - began if held else math.inf
        hits = self.obstacles.count
        return Result(
            scenario=fleet.name,
            protocol=fleet.protocol.name,
            seed=fleet.simulation.seed,
            duration=self._last.time,
            settled=bool(np.isfinite(settled_at)),
            settling_time=_finite(settled_at),
            deadline=deadline,
            on_time=_on_time(deadline, took, steps, self._last.time),
            final=final.tolist(),
            expected=None if expected is None else expected.tolist(),
            spread=float(self.spread[index]),
            peak_speed=peak if fleet.order == 1 else float(np.sqrt(self._fastest[rows].max())),
            min_distance=float(closeness.least[index]) if closeness else None,
            contacts=int(closeness.contacts[index]) + (hits or 0) if closeness else hits,
            reaching_time=_finite(self._on_manifold.since[index]),
            travel_limit=log.travel_limit(final) if log else fleet.travel_limit(final),
            effort=float(self._effort[rows].sum()),
            chatter=float(self._chatter[rows].sum()),
            interrupted=interrupted,
            arrived=in_place if self.arrivals.has_point[index] else None,
            arrival_time=_finite(arrived_at),
            hold_time=hold if in_place else None,
            min_clearance=_finite(self.clearances.least[rows].min()) if self.clearances else None,
            shift=shift,
            steps=steps,
            capped=capped,
            deadlocked=index in self._last.deadlocked or None,
            uncapped_rate=uncapped_rate(fleet, self._capping.worst[index]) if capped else None,
            containment=containment.distance(own) if containment else None,
            peak_acceleration=peak if fleet.order == 2 else None,
            obstacle_contacts=hits,
        )


def _on_time(
    deadline: float | None, took: float, steps: list[dict[str, Any]] | None, duration: float
) -> bool | None:
    """Whether the goal's deadline and each step's were kept. None if none was put to the test."""
    verdicts = [step["on_time"] for step in steps or ()]
    if deadline is not None and ends_on_an_order(steps):
        verdicts.append(file_on_time(steps, duration, deadline))
    elif deadline is not None:
        verdicts.append(took <= deadline)
    verdicts = [verdict for verdict in verdicts if verdict is not None]
    return all(verdicts) if verdicts else None


def _leader_has_moved(staged: Scenario, own: np.ndarray) -> bool:
    """Something has then driven it from outside, so the file's promise is void."""
    leaders = staged.robots.leader & staged.active
    return bool((_squared((own - staged.anchors.T)[:, leaders]) > staged.goal.tolerance**2).any())


class _Closeness:
    """The least distance in each fleet, and the pairs that ever touched."""

    def __init__(self, fleets: Sequence[Scenario]) -> None:
        self._group = np.repeat(np.arange(len(fleets)), [fleet.size for fleet in fleets])
        self._radius = joined(fleets, lambda s: s.robots.radius)
        self._touch = 2 * float(self._radius.max())
        self._near = NearPairs(self._group, skin=2 * self._touch)
        self._touched: set[tuple[int, int]] = set()
        self.least = np.full(len(fleets), np.inf)
        self.contacts = np.zeros(len(fleets), dtype=int)

    def add(self, position: np.ndarray, absent: np.ndarray | None) -> None:
        """Take one sample's positions. Robots that are `absent` do not count."""
        if absent is not None and absent.any():
            position = position + _FAR * absent * absent.cumsum()
        if np.isinf(self.least[0]):
            fleets = np.split(position, np.flatnonzero(np.diff(self._group)) + 1, axis=1)
            self.least = np.array([closest_distance(points) for points in fleets])
        self._near.update(position, max(self._touch, float(self.least.max())))
        a, b = self._near.pairs
        apart = position.take(a, axis=1) - position.take(b, axis=1)
        distance = np.sqrt(_squared(apart))
        closer = np.flatnonzero(distance < self.least[self._group[a]])
        np.minimum.at(self.least, self._group[a[closer]], distance[closer])
        touching = distance < self._radius[a] + self._radius[b]
        if touching.any():
            pairs = set(zip(a[touching].tolist(), b[touching].tolist(), strict=True))
            for robot, _ in pairs - self._touched:
                self.contacts[self._group[robot]] += 1
            self._touched |= pairs


def _squared(vectors: np.ndarray) -> np.ndarray:
    return dot(vectors, vectors)


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
