"""Making one step of a mission quicker by its own keys: a higher `speed`, or a shorter `wait`."""

from dataclasses import replace

from ..mission.course import cruising_speed
from ..mission.step_checks import rehearsed
from ..scenario.model import Scenario
from ..scenario.steps import Step
from ..scenario.wording import significant


def quicker_step(fleet: Scenario, index: int, factor: float) -> Step | None:
    """The step at up to `factor` times its pace. None if its own keys do not hold it back."""
    step = fleet.mission[index]
    if step.kind == "wait" and step.seconds:
        return replace(step, seconds=significant(step.seconds / factor))
    if step.kind != "travel":
        return None
    # With no `speed`, robots with no top speed cruise at a modest one.
    speed = step.speed or cruising_speed(fleet.staged(rehearsed(fleet)[index]))
    top = float(fleet.top_speeds.min())
    if speed >= top or (step.speed is None and top < float("inf")):
        return None
    return replace(step, speed=significant(min(factor * speed, top)))


def with_step(fleet: Scenario, index: int, step: Step) -> Scenario:
    return replace(fleet, mission=(*fleet.mission[:index], step, *fleet.mission[index + 1 :]))
