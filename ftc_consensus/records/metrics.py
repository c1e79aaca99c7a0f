"""The figures of a run, gathered sample by sample in constant memory."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np

from ..geometry import NearPairs, closest_distance
from ..robot.assembly import joined
from ..scenario.model import Scenario


class Sample(NamedTuple):
    """The robots at one moment. Vectors are (dimensions, robots), in the shared frame."""

    time: float
    position: np.ndarray
    heading: np.ndarray
    velocity: np.ndarray  # as commanded
    turn_rate: np.ndarray
    target: np.ndarray  # reference plus offset


@dataclass(frozen=True)
class Result:
    """The figures of one run. docs/results.md defines each."""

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

    @property
    def succeeded(self) -> bool:
        """Settled, and neither late, in contact nor cut short."""
        return (
            self.settled and self.on_time is not False and not (self.contacts or self.interrupted)
        )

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
        self._reached_at = np.full(len(fleets), np.inf)
        self.settled_at = np.full(len(fleets), np.inf)
        self.spread = np.zeros(len(fleets))

    def add(self, sample: Sample) -> None:
        centred = sample.position - self._offset
        box = np.maximum.reduceat(centred, self._first, 1) - np.minimum.reduceat(
            centred, self._first, 1
        )
        self.spread = np.sqrt((box * box).sum(axis=0))
        self.settled_at = self._since(self.settled_at, self.spread, sample.time)
        if self._sliding:
            s = sample.position - sample.target
            worst = np.sqrt(np.maximum.reduceat((s * s).sum(axis=0), self._first))
            self._reached_at = self._since(self._reached_at, worst, sample.time)
        if self._last is not None:
            change = sample.velocity - self._last.velocity
            self._chatter += np.sqrt((change * change).sum(axis=0))
            self._effort += self._squares * (sample.time - self._last.time)
        self._squares = (sample.velocity * sample.velocity).sum(axis=0)
        self._peak = np.maximum(self._peak, self._squares)
        if self._closeness:
            self._closeness.add(sample.position)
        self._last = sample

    def results(self, interrupted: str | None = None) -> list[Result]:
        """The figures so far. There must have been a sample."""
        return [self._result(index, interrupted) for index in range(len(self._fleets))]

    def _since(self, since: np.ndarray, value: np.ndarray, time: float) -> np.ndarray:
        return np.where(value <= self._tolerance, np.minimum(since, time), np.inf)

    def _result(self, index: int, interrupted: str | None) -> Result:
        assert self._last is not None
        fleet, closeness = self._fleets[index], self._closeness
        rows = slice(self._first[index], self._first[index] + fleet.size)
        final = (self._last.position[:, rows] - self._offset[:, rows]).mean(axis=1)
        settled_at, deadline, expected = self.settled_at[index], fleet.goal.deadline, fleet.expected
        return Result(
            scenario=fleet.name,
            protocol=fleet.protocol.name,
            seed=fleet.simulation.seed,
            duration=self._last.time,
            settled=bool(np.isfinite(settled_at)),
            settling_time=_finite(settled_at),
            deadline=deadline,
            on_time=None if deadline is None else bool(settled_at <= deadline),
            final=final.tolist(),
            expected=None if expected is None else expected.tolist(),
            spread=float(self.spread[index]),
            peak_speed=float(np.sqrt(self._peak[rows].max())),
            min_distance=float(closeness.least[index]) if closeness else None,
            contacts=closeness.contacts(index) if closeness else None,
            reaching_time=_finite(self._reached_at[index]),
            travel_limit=fleet.travel_limit(final),
            effort=float(self._effort[rows].sum()),
            chatter=float(self._chatter[rows].sum()),
            interrupted=interrupted,
        )


class _Closeness:
    """The least distance in each fleet, and the pairs that ever touched."""

    def __init__(self, fleets: Sequence[Scenario]) -> None:
        self._group = np.repeat(np.arange(len(fleets)), [fleet.size for fleet in fleets])
        self._radius = joined(fleets, lambda s: s.robots.radius)
        self._touch = 2 * float(self._radius.max())
        self._near = NearPairs(self._group, skin=2 * self._touch)
        self._touched: set[tuple[int, int]] = set()
        self.least = np.full(len(fleets), np.inf)

    def add(self, position: np.ndarray) -> None:
        if np.isinf(self.least[0]):
            fleets = np.split(position, np.flatnonzero(np.diff(self._group)) + 1, axis=1)
            self.least = np.array([closest_distance(points) for points in fleets])
        self._near.update(position, max(self._touch, float(self.least.max())))
        a, b = self._near.pairs
        apart = position.take(a, axis=1) - position.take(b, axis=1)
        distance = np.sqrt((apart * apart).sum(axis=0))
        closer = np.flatnonzero(distance < self.least[self._group[a]])
        np.minimum.at(self.least, self._group[a[closer]], distance[closer])
        touching = distance < self._radius[a] + self._radius[b]
        if touching.any():
            self._touched.update(zip(a[touching].tolist(), b[touching].tolist(), strict=True))

    def contacts(self, fleet: int) -> int:
        return sum(1 for a, _ in self._touched if self._group[a] == fleet)


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
