"""The time that each step of a mission needs at the very least, found without simulating it."""

from .course import least_travel_time
from .model import Scenario
from .step_checks import rehearsed


def least_times(scenario: Scenario) -> list[float | None]:
    """In s, from the file's starts and between exact places. None where nothing limits a step."""
    return [least_time(scenario.staged(stage)) for stage in rehearsed(scenario)]


def least_time(staged: Scenario) -> float | None:
    assert staged.stage
    step = staged.stage.step
    if step.kind == "wait":
        return step.seconds
    if step.kind == "travel":
        return least_travel_time(staged)
    return None if staged.expected is None else staged.travel_limit(staged.expected)
