"""The time that each step of a mission needs at the very least, found without simulating it."""

import math

import numpy as np

from ..scenario.model import Scenario
from .course import least_travel_time
from .step_checks import rehearsed


def least_times(scenario: Scenario) -> list[float | None]:
    """In s, from the file's starts and between exact places. None where nothing limits a step."""
    return [
        least_time(staged, staged.expected) for staged in map(scenario.staged, rehearsed(scenario))
    ]


def least_time(staged: Scenario, centre: np.ndarray | None) -> float | None:
    """`centre` is where a `form` step ends, if that is known."""
    assert staged.stage
    step = staged.stage.step
    if step.kind == "wait":
        return step.seconds
    if step.kind == "travel":
        return least if math.isfinite(least := least_travel_time(staged)) else None
    return None if step.kind == "follow" or centre is None else staged.travel_limit(centre)
