"""Simulated runs for the planner: drawing them, bounding their cost, and reading their times.

Cost is counted from steps, robots and links, in rough seconds of one core. It is never read from
a clock, so a busy machine gives the same plan.
"""

import itertools
import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from ..errors import LawError
from ..records.metrics.meter import Result
from ..scenario.model import Scenario
from ..sim.batched.batches import run_all
from .lag import with_likely_lag
from .pace import lag
from .starts import Arena, NearbyStarts

SEARCH_COST, CONFIRMATION_COST = 4.0, 24.0
_LONGEST_RUN_COST, _LONGEST_WATCH_COST = 20.0, 5.0
_MANY = 700
_WINDING_WEIGHT = 12  # robots find routes round corners, and take turns at doors
_MISSION_WEIGHT = 5  # each fleet begins its steps by itself, and keeps to a timetable
_ARRIVE_WITHIN = 0.8  # of a run: one that arrives later has not shown that it stays


@dataclass(frozen=True)
class Trial:
    """Runs of one fleet with one set of gains."""

    cases: list[Scenario]
    results: list[Result]
    horizon: float  # the time that each was given
    step: int | None = None  # of the mission, if the trial is about that step alone

    @property
    def step_times(self) -> np.ndarray:
        """(runs, steps): from each step's beginning to its end. Infinite if it did not end."""
        return np.array(
            [
                [np.inf if s["ended"] is None else s["ended"] - s["began"] for s in r.steps or ()]
                for r in self.results
            ]
        ).round(9)

    @property
    def times(self) -> np.ndarray:
        """Arrival times: infinite for a run that had a collision, or did not arrive and stay."""
        if self.step is not None:
            collided = [result.collided for result in self.results]
            return np.where(collided, np.inf, self.step_times[:, self.step])
        times = [r.arrival_time if r.held and not r.collided else np.inf for r in self.results]
        found = np.array(times, dtype=float)
        return np.where(found <= _ARRIVE_WITHIN * self.horizon, found, np.inf)

    @property
    def worst(self) -> float:
        """The time of the slowest run, in s. It is infinite if any failed."""
        return float(self.times.max())

    @property
    def longest_hold(self) -> float:
        """The longest that a run had to stay in place."""
        return max(result.hold_time or 0.0 for result in self.results)

    @property
    def shortfall(self) -> float:
        """The least tolerance within which every run would have ended in place."""
        return max(max(result.spread, result.miss) for result in self.results)

    @property
    def failures(self) -> int:
        """How many runs have no finite time."""
        return int(np.isinf(self.times).sum())

    @property
    def mean(self) -> float:
        """With a failed run counted as twice the horizon."""
        return float(np.minimum(self.times, 2 * self.horizon).mean())

    def slowest(self, count: int) -> list[Scenario]:
        """The `count` cases that took longest, the slowest first."""
        return [self.cases[i] for i in np.argsort(-self.times, kind="stable")[:count]]


class Simulator:
    """Draws and runs the cases of one scenario, and counts the runs.

    `scenario` has the lag that the planner assumes. `written` is the one that was given.
    """

    def __init__(
        self,
        scenario: Scenario,
        workers: int | None,
        progress: bool,
        executor: Executor | None = None,
    ) -> None:
        self.written, scenario = scenario, with_likely_lag(scenario)
        self.scenario, self.runs = scenario, 0
        self._workers, self._progress, self._executor = workers, progress, executor
        self._hold = 20 * lag(scenario) + 2.0 * (not scenario.ideal.all())
        self._arena = Arena(scenario) if scenario.goal.arena else None
        self._nearby = NearbyStarts(scenario)

    def draw(self, stream: int, count: int, awkward: int = 0) -> list[Scenario]:
        """`count` independent runs. In an arena, `awkward` starts go before them.

        No two streams share a seed or a random start.
        """
        scenario = self.scenario
        rng = np.random.default_rng([scenario.simulation.seed, stream])
        cases = [(self._arena or self._nearby).random(rng) for _ in range(count)]
        if self._arena:
            cases = [*itertools.islice(self._arena.awkward(rng), awkward), *cases]
        seeds = rng.integers(2**62, size=len(cases)).tolist()
        return [c.revised(simulation={"seed": s}) for c, s in zip(cases, seeds, strict=True)]

    def repeated(self, cases: Sequence[Scenario]) -> list[Scenario]:
        """The same cases, from starts that are a little off."""
        rng = np.random.default_rng(self.scenario.simulation.seed)
        return [NearbyStarts(case).random(rng) for case in cases]

    def run(
        self, groups: Sequence[Sequence[Scenario]], horizon: float, step: int | None = None
    ) -> list[Trial]:
        """A trial for each group of cases, all stepped side by side. A mission ends at `step`."""
        cases = [c.revised(simulation={"duration": horizon}) for group in groups for c in group]
        if step is not None:
            cases = [replace(case, mission=case.mission[: step + 1]) for case in cases]
        hold = None if any(is_restless(group[0]) for group in groups) else self._hold
        results = iter(
            run_all(cases, self._workers, self._progress, hold, self._executor, borne=LawError)
        )
        self.runs += len(cases)
        return [
            Trial(list(group), list(itertools.islice(results, len(group))), horizon, step)
            for group in groups
        ]

    def horizon(self, needed: float) -> float:
        """How long to run a fleet that may need this long, within the cost of one run.

        One that can be unsettled again is watched for its whole `simulation.duration`.
        """
        if is_restless(self.scenario):
            watch = min(self.scenario.simulation.duration, self.longest_watch)
            needed = max(needed, watch)
        return min(needed, self._longest(_LONGEST_RUN_COST))

    @property
    def longest_watch(self) -> float:
        """The most simulated seconds for which the planner can afford to watch one run."""
        return self._longest(_LONGEST_WATCH_COST)

    @property
    def cheap_to_confirm(self) -> float:
        """The settling time up to which many runs cost no more than a search."""
        return SEARCH_COST / (_MANY * self._step_costs()[1] * self.scenario.control.rate)

    def affordable(self, horizon: float, cost: float) -> int:
        """How many runs of this length fit the cost. At least one."""
        steps = max(horizon, self._hold) * self.scenario.control.rate + 1
        return max(1, math.floor(cost / (steps * self._step_costs()[1])))

    def _longest(self, cost: float) -> float:
        return math.ceil(cost / sum(self._step_costs())) / self.scenario.control.rate

    def _step_costs(self) -> tuple[float, float]:
        """Of a step however few fleets it has, and of each fleet in it."""
        fleet = self.scenario
        weight = 3 if fleet.has_radii or fleet.robots.actual or fleet.room else 1
        each = weight * (_WINDING_WEIGHT if fleet.room and not fleet.room.is_convex else 1)
        each *= _MISSION_WEIGHT if fleet.mission else 1
        return 130e-6 * weight * fleet.order, 0.08e-6 * each * (
            fleet.size + 2 * len(fleet.graph.edges)
        )


def tuned(cases: Sequence[Scenario], gains: dict[str, float]) -> list[Scenario]:
    return [case.revised(protocol=gains) for case in cases]


def is_restless(scenario: Scenario) -> bool:
    """Whether a settled fleet may leave the tolerance again."""
    simulation = scenario.simulation
    # A tracked point off the axle swings as the robot turns, so the robot may never rest.
    errors = map(scenario.robots.mount_error, scenario.robots.actual)
    off_axle = max((math.hypot(x, y) for x, y, _ in errors), default=0.0)
    return (
        bool(scenario.robots.disturbances or scenario.robots.acceleration_disturbances)
        or scenario.leaders_move
        or max(simulation.noise, off_axle) > scenario.goal.tolerance / 10
        or simulation.delay > scenario.control.max_delay
    )
