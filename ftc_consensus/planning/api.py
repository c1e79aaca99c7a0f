"""The planner and the comparison as Python programs call them.

docs/reference/python.md is the manual.
"""

from collections.abc import Iterable
from concurrent.futures import Executor

from ..loading.api import Source, loaded
from ..sim.api import runnable
from . import comparison, planner


def plan(
    scenario: Source, workers: int | None = None, executor: Executor | None = None
) -> planner.Plan:
    """Say whether the deadline can be met, and choose the gains that the scenario leaves out."""
    return planner.plan(loaded(scenario), workers, progress=True, executor=executor)


def compare(
    scenario: Source,
    laws: Iterable[str] = (),
    workers: int | None = None,
    executor: Executor | None = None,
) -> comparison.Comparison:
    """Run the scenario's law beside the paper's, the baselines and any more `laws`, by name."""
    fleet, names = loaded(scenario), [laws] if isinstance(laws, str) else laws
    comparison.require_comparable(fleet)
    named = [str(name).lower() for name in names]
    return comparison.compare(runnable(fleet), named, comparison.Runner(workers, executor))
