"""Whether a simulation of whole robots would end in a time that anyone can wait for."""

import math

from ...errors import ScenarioError
from ..model import Scenario
from ..read.limits import LEAST_BASE_RATE, LEAST_WHOLE_RATE, MAX_ROBOT_STEPS
from ..read.schema import defaults


def excess_work(scenario: Scenario) -> ScenarioError | None:
    """The refusal, if running the scenario with faults or in a drill would be too much work.

    The law's steps say little of that work. Whole robots are launched before the start, and their
    bases are stepped many times between the ticks of a slow law.
    """
    rate = scenario.control.rate
    if rate < LEAST_WHOLE_RATE:
        cause = f"faults and drills need at least {LEAST_WHOLE_RATE:g} Hz, not {rate:g}; raise it"
        return ScenarioError(cause, ("control", "rate"), scenario.name)
    seconds = scenario.steps / rate - defaults("fault")["at"]
    base_rate = rate * math.ceil(LEAST_BASE_RATE / rate)
    if (steps := scenario.size * seconds * base_rate) <= MAX_ROBOT_STEPS:
        return None
    return ScenarioError(
        f"{scenario.size} whole robots, for {seconds:g} s from their launch at {base_rate:g} Hz, "
        f"take {steps:,.0f} steps, and the limit with faults or in a drill is {MAX_ROBOT_STEPS:,}; "
        "shorten the run, script its faults earlier, or lower control.rate",
        ("simulation", "duration"),
        scenario.name,
    )


def require_bounded_work(scenario: Scenario) -> None:
    """Raise the refusal of `excess_work`, if it has one."""
    if refusal := excess_work(scenario):
        raise refusal
