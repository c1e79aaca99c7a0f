"""Many runs at once: fleets are stepped side by side in batches, and batches go to all cores."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np
from tqdm import tqdm

from ...assembly.controllers import batch_key
from ...errors import DivergedError, LawError
from ...records.metrics.meter import Meter, Result
from ...scenario.model import Scenario
from ..drills.rehearsal import play
from ..workers import map_jobs, worker_count
from .loop import samples

_SMALLEST, _LARGEST = 200, 4000  # robots in a batch: fewer waste time, more spill from the cache
_SETTLING = 1.0  # s
_LOOK_EVERY = 10  # steps between looks for runs that can end


def run_all(
    scenarios: Sequence[Scenario],
    workers: int | None = None,
    progress: bool = False,
    hold: float | None = None,
    executor: Executor | None = None,
    faults: bool = False,
    borne: type[LawError] = DivergedError,
) -> list[Result]:
    """The result of each scenario, the same as it would be alone.

    With `hold`, a run ends early once it has been in place for long enough to count, and for at
    least that many seconds. `simulation.faults` are played only with `faults`. A `borne`
    failure of a user's law ends only its own run, as `interrupted`.
    """
    if not faults:
        scenarios = [scenario.without_faults() for scenario in scenarios]
    batches = list(_batches(scenarios, worker_count(workers, executor), hold))
    if len(batches) > 1 and any(scenario.has_radii for scenario in scenarios):
        import scipy.spatial  # noqa: F401, which each forked worker would take 0.5 s to import
    jobs = [([scenarios[index] for index in batch], hold) for batch in batches]
    results: dict[int, Result] = {}
    quiet = None if progress else True
    with (
        closing(map_jobs(partial(_try, borne), jobs, workers, executor)) as finished,
        tqdm(total=len(scenarios), unit="run", delay=1, leave=False, disable=quiet) as bar,
    ):
        for batch, outcome in zip(batches, finished, strict=True):
            results.update(zip(batch, outcome, strict=True))
            bar.update(len(batch))
    return [results[index] for index in range(len(scenarios))]


def _batches(
    scenarios: Sequence[Scenario], workers: int, hold: float | None
) -> Iterator[list[int]]:
    alike = defaultdict(list)
    for index, scenario in enumerate(scenarios):
        if scenario.simulation.faults is None:
            alike[batch_key(scenario)].append(index)
        else:
            yield [index]
    for indices in alike.values():
        robots = np.array([scenarios[index].size for index in indices])
        count = max(min(workers, robots.sum() // _SMALLEST), math.ceil(robots.sum() / _LARGEST))
        seconds = np.array([_likely_length(scenarios[index], hold) for index in indices])
        for part in _equal_work(robots, seconds, count):
            yield [indices[k] for k in part]


def _likely_length(scenario: Scenario, hold: float | None) -> float:
    """A rough guess at how long its run will last, in s."""
    if hold is None:
        return scenario.simulation.duration
    robots = scenario.robots
    drives = np.linalg.norm(scenario.anchors.mean(axis=0) + robots.offset - robots.start, axis=1)
    return float((drives / robots.max_speed).max()) + hold + _SETTLING


def _equal_work(robots: np.ndarray, seconds: np.ndarray, count: int) -> list[np.ndarray]:
    """Up to `count` parts. A batch lasts as long as its longest run, so those go together."""
    order = np.argsort(-seconds, kind="stable")
    work = (robots * seconds)[order]
    part = (count * (work.cumsum() - work / 2) / work.sum()).astype(int)
    return [order[part == k] for k in np.unique(part)]


def _try(borne: type[LawError], job: tuple[Sequence[Scenario], float | None]) -> list[Result]:
    fleets, hold = job
    try:
        return _run(job)
    except borne as error:
        if len(fleets) > 1:
            half = len(fleets) // 2
            return _try(borne, (fleets[:half], hold)) + _try(borne, (fleets[half:], hold))
        meter = Meter(fleets)
        meter.add(next(samples(fleets)))  # in which no link is up yet, so no law is called
        return meter.results(str(error))


def _run(job: tuple[Sequence[Scenario], float | None]) -> list[Result]:
    fleets, hold = job
    meter, running = Meter(fleets), np.ones(len(fleets), dtype=bool)
    if fleets[0].simulation.faults is not None:
        failure = play(fleets[0], meter.add)
        return [replace(meter.results()[0], failure=failure)]
    results: dict[int, Result] = {}

    def end(which: np.ndarray) -> None:
        indices = np.flatnonzero(which).tolist()
        results.update(zip(indices, meter.results(only=indices), strict=True))
        running[indices] = False

    for tick, sample in enumerate(samples(fleets)):
        meter.add(sample)
        # Each result is taken at its own run's end, so it does not depend on the rest of the batch.
        if hold is not None and tick % _LOOK_EVERY == 0:
            if (over := running & meter.arrivals.held(hold)).any():
                end(over)
            if not running.any():
                break
    end(running)
    return [results[index] for index in range(len(fleets))]
