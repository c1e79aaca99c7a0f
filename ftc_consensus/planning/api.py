"""The planner as Python programs call it. docs/python.md is its manual."""

from concurrent.futures import Executor

from ..scenario.files import load
from ..scenario.model import Scenario
from ..sim.api import Source
from . import planner


def plan(
    scenario: Source, workers: int | None = None, executor: Executor | None = None
) -> planner.Plan:
    """Say whether the deadline can be met, and choose the gains that the scenario leaves out."""
    fleet = scenario if isinstance(scenario, Scenario) else load(scenario)
    return planner.plan(fleet, workers, progress=True, executor=executor)
