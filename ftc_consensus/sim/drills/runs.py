"""Rehearsing a fleet under random faults, many times.

docs/guides/rehearsing-faults.md is its manual.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral
from typing import Any

from tqdm import tqdm

from ...errors import UserError
from ...loading.api import Source
from ...records.metrics.meter import Meter
from ...scenario.model import Scenario
from ..api import runnable
from ..batched.loop import samples
from ..events.excuses import MISLEADING, RETRY_AFTER
from ..workers import map_jobs
from .assumptions import MISCOUNT, has_room_to_show, why_never
from .fault_mix import WEIGHTS, random_faults, with_miscounts, with_orders
from .rehearsal import Rehearsal

_MOST_RUNS = 1_000_000
_AFTERMATH = 3.0  # s for which a run goes on after it has failed, to show what came of it
_RECOVERY = 15.0  # s allowed for the fleet to find itself again, on top of its drive
_FOR_GOOD = 1000.0  # s: a run does not wait for the end of a longer fault
_ONLY_IN_MID_RUN = "it is drawn only in mid-run, as the start leaves too little room to show it"


@dataclass(frozen=True)
class Failure:
    """One run that broke a rule of the referee."""

    seed: int
    cause: str
    scenario: Scenario  # replays it exactly


@dataclass(frozen=True)
class Drill:
    """What came of `drill`."""

    runs: int
    failures: list[Failure]
    untried: list[dict[str, Any]] = field(default_factory=list)  # see `untried`

    def to_dict(self) -> dict[str, Any]:
        """What `ftc drill --json` prints."""
        failures = [{"seed": failure.seed, "cause": failure.cause} for failure in self.failures]
        return {"runs": self.runs, "failures": failures, "untried": self.untried}


def drill(
    scenario: Source,
    runs: int = 100,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Drill:
    """Rehearse a fleet `runs` times, on the seeds from `seed` up."""
    failures: list[Failure] = []
    left_out = run_drills(scenario, runs, seed, failures.append, workers, executor)
    return Drill(runs, failures, left_out)


def run_drills(
    source: Source,
    runs: int,
    seed: int | None,
    on_failure: Callable[[Failure], None],
    workers: int | None = None,
    executor: Executor | None = None,
) -> list[dict[str, Any]]:
    """`drill`, with each failure handed over as it comes. Returns what was `untried`."""
    if not (isinstance(runs, Integral) and 1 <= runs <= _MOST_RUNS):
        raise UserError(f"runs must be a whole number from 1 to {_MOST_RUNS:,}, not {runs!r}")
    scenario = runnable(source, seed)
    if scenario.leaders_move:
        cause = "a drill ends when the fleet has come to rest, so its leaders must stand still"
        raise UserError(f"{scenario.name}: {cause}; drill a copy with no `velocity` for them")
    first, faults = scenario.simulation.seed, scenario.simulation.faults or ()
    runnable(scenario.revised(simulation={"faults": faults}), first + runs - 1)
    job = partial(_one_drill, scenario, _driving_time(scenario))
    failed = 0
    with (
        closing(map_jobs(job, range(first, first + runs), workers, executor)) as outcomes,
        tqdm(outcomes, total=runs, unit="drill", delay=1, leave=False, disable=None) as bar,
    ):
        for failure in bar:
            if failure:
                failed += 1
                bar.set_postfix_str(f"{failed} failed")
                on_failure(failure)
    return untried(scenario)


def untried(scenario: Scenario) -> list[dict[str, Any]]:
    """The `kinds` of fault that are never drawn on some `robots` of this fleet, and `why`."""
    kinds = defaultdict(list)
    for kind in (*WEIGHTS, MISCOUNT):
        robots = defaultdict(list)
        for robot, name in enumerate(scenario.robots.names):
            if why := why_never(scenario, kind, robot):
                robots[why].append(name)
            elif kind in MISLEADING and not has_room_to_show(scenario, kind, robot):
                robots[_ONLY_IN_MID_RUN].append(name)
        for why, names in robots.items():
            kinds[tuple(names), why].append(kind)
    return [{"kinds": each, "robots": [*names], "why": why} for (names, why), each in kinds.items()]


def _driving_time(scenario: Scenario) -> float:
    """How long the fleet takes with no fault. It does not depend on the seed that is drilled."""
    plain = scenario.revised(simulation={"faults": None, "seed": 0})
    meter, time = Meter([plain]), 0.0
    for sample in samples([plain]):
        meter.add(sample)
        time = sample.time
        if meter.arrivals.held()[0]:
            break
    return time


def _one_drill(scenario: Scenario, driving: float, seed: int) -> Failure | None:
    drawn = random_faults(scenario, seed, driving)
    faults = with_orders(scenario, drawn, seed, driving)
    healed = max([0.0, *(f.end if f.span < _FOR_GOOD else f.at for f in faults)])
    allowed = max(scenario.simulation.duration, 3 * driving + _RECOVERY + RETRY_AFTER)
    allowed *= 1 + (faults != drawn)  # an order may lead further than the file does
    if any(math.isinf(f.span) and f not in (scenario.simulation.faults or ()) for f in drawn):
        allowed = _RECOVERY  # with a wrong set-up it cannot finish, and need only come to no harm
    changes = {"seed": seed, "faults": faults, "duration": round(healed + allowed, 2)}
    case = with_miscounts(scenario, faults, seed).revised(simulation=changes)
    rehearsal = Rehearsal(case, lambda event: None)
    referee = rehearsal.referee
    for sample in rehearsal.samples():
        if sample.time >= referee.failed_at + _AFTERMATH:
            case = case.revised(simulation={"duration": sample.time})
            break
        if referee.finished and not referee.failure:
            break
    return Failure(seed, referee.failure, case) if referee.failure else None
