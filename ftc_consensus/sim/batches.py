"""Many runs at once: fleets are stepped side by side in batches, and batches go to all cores."""

import math
import multiprocessing
import os
import signal
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack

from tqdm import tqdm

from ..records.metrics import Meter, Result
from ..robot.assembly import batch_key
from ..scenario.model import Scenario
from .batched_loop import samples

_SMALLEST, _LARGEST = 200, 4000  # robots in a batch: fewer waste time, more spill from the cache


def run_all(
    scenarios: Sequence[Scenario],
    workers: int | None = None,
    progress: bool = False,
    hold: float | None = None,
) -> list[Result]:
    """The result of each scenario, the same as it would be alone.

    With `hold`, a batch ends early once all its fleets have stayed settled for that many seconds.
    """
    workers = workers or _cores()
    batches = list(_batches(scenarios, workers))
    jobs = [([scenarios[index] for index in batch], hold) for batch in batches]
    results: dict[int, Result] = {}
    with ExitStack() as stack:
        finished: Iterable[list[Result]] = map(_run, jobs)
        if min(workers, len(jobs)) > 1:
            # Forking spares a user's script the `__main__` guard. Leaving the pool ends it.
            context = multiprocessing.get_context("fork" if sys.platform == "linux" else None)
            pool = stack.enter_context(
                context.Pool(min(workers, len(jobs)), _leave_signals_to_parent)
            )
            finished = pool.imap(_run, jobs)
        quiet = None if progress else True
        bar = stack.enter_context(
            tqdm(total=len(scenarios), unit="run", delay=1, leave=False, disable=quiet)
        )
        for batch, outcome in zip(batches, finished, strict=True):
            results.update(zip(batch, outcome, strict=True))
            bar.update(len(batch))
    return [results[index] for index in range(len(scenarios))]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _batches(scenarios: Sequence[Scenario], workers: int) -> Iterator[list[int]]:
    alike = defaultdict(list)
    for index, scenario in enumerate(scenarios):
        alike[batch_key(scenario)].append(index)
    for indices in alike.values():
        robots = sum(scenarios[index].size for index in indices)
        count = max(min(workers, robots // _SMALLEST), math.ceil(robots / _LARGEST))
        yield from (indices[part::count] for part in range(min(count, len(indices))))


def _leave_signals_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _run(job: tuple[Sequence[Scenario], float | None]) -> list[Result]:
    fleets, hold = job
    meter = Meter(fleets)
    for sample in samples(fleets):
        meter.add(sample)
        if hold is not None and meter.settled_at.max() + hold <= sample.time:
            break
    return meter.results()
