"""The simulator as Python programs call it. docs/reference/python.md is its manual."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike

from ..errors import ScenarioError, UserError
from ..loading.api import Source, loaded
from ..loading.cautions import require_simulable
from ..records.folder.run_folder import Event, Run
from ..records.folder.trace import stack
from ..records.metrics.history import Change, has_steps
from ..records.metrics.meter import LINGER, Meter, Result, Sample
from ..scenario.model import Scenario
from .batched import batches
from .drills.rehearsal import play

_MOST_ROWS_IN_MEMORY = 20_000_000


def simulate(scenario: Source, seed: int | None = None, until_settled: bool = False) -> Run:
    """Run a scenario, and keep every step. `sweep` keeps only the results.

    With `until_settled`, the run ends soon after the fleet has arrived.
    """
    fleet = runnable(scenario, seed)
    if fleet.size * fleet.steps > _MOST_ROWS_IN_MEMORY:
        raise ScenarioError(
            f"robots × steps is over {_MOST_ROWS_IN_MEMORY:,}, too much to hold in memory; "
            "use sweep() for the result, or `ftc simulate --out` for a streamed trace"
        )
    kept: list[Sample] = []
    events: list[Event] = []
    meter = Meter([fleet])

    def add(sample: Sample) -> None:
        kept.append(sample)
        meter.add(sample)

    def is_over() -> bool:
        return until_settled and bool(meter.arrivals.held(LINGER)[0])

    failure = play(fleet, add, events.append, is_over=is_over)
    result = replace(meter.results()[0], failure=failure)
    changes = tuple(Change(sample.time, stage) for sample in kept for _, stage in sample.stages)
    return Run(fleet, result, stack(kept), tuple(events), changes if has_steps(changes) else ())


def sweep(
    scenarios: Source | Iterable[Source],
    seeds: Iterable[int] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> list[Result]:
    """The result of each scenario, on each of `seeds` if given, on all cores or `executor`."""
    one = isinstance(scenarios, Scenario | str | PathLike | Mapping)
    fleets = [runnable(source) for source in ([scenarios] if one else scenarios)]  # type: ignore
    if seeds is not None:
        seeds = seed_list(seeds)
        fleets = [_seeded(fleet, seed) for fleet in fleets for seed in seeds]
    return batches.run_all(fleets, workers, progress=True, executor=executor, faults=True)


def seed_list(seeds: Iterable[int]) -> list[int]:
    if not isinstance(seeds, Iterable):
        raise UserError(f"seeds must be a list, such as range(10), not {seeds!r}")
    return list(seeds)


def runnable(source: Source, seed: int | None = None) -> Scenario:
    scenario = loaded(source)
    require_simulable(scenario)
    return scenario if seed is None else _seeded(scenario, seed)


def _seeded(scenario: Scenario, seed: int) -> Scenario:
    if not (0 <= seed < 2**63 and seed == int(seed)):
        raise ScenarioError(f"the seed must be a whole number from 0 to 2**63 - 1, not {seed}")
    return scenario.revised(simulation={"seed": int(seed)})
