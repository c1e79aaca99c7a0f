"""A mission's steps in a plan: the row for each, and the one that the plan explains."""

import math
from typing import TypedDict

import numpy as np

from ..mission.least_times import least_times
from ..scenario.model import Scenario
from .judge import Verdict


class PlannedStep(TypedDict):
    """docs/reference/results.md defines each key."""

    kind: str
    deadline: float | None
    predicted_time: float | None
    earliest_deadline: float | None
    travel_limit: float | None
    feasible: bool
    limited_by: str | None


def unconfirmed_steps(scenario: Scenario) -> list[PlannedStep]:
    return [
        PlannedStep(
            kind=step.kind,
            deadline=step.deadline,
            predicted_time=None,
            earliest_deadline=None,
            travel_limit=least,
            feasible=False,
            limited_by=None,
        )
        for step, least in zip(scenario.mission, least_times(scenario), strict=True)
    ]


def planned_steps(verdict: Verdict, explained: int | None, cause: str) -> list[PlannedStep]:
    rows = unconfirmed_steps(verdict.scenario)
    for index, row in enumerate(rows):
        row["travel_limit"] = verdict.step_limits[index] or row["travel_limit"]
        row["limited_by"] = cause if index == explained else None
        if math.isfinite(earliest := verdict.step_earliest[index]):
            row["predicted_time"] = verdict.step_predicted[index]
            row["earliest_deadline"] = earliest
            row["feasible"] = index not in verdict.missed_steps
    return rows


def failing_step(verdict: Verdict) -> int | None:
    """The first step that some run never ended, or else the one that misses its deadline most."""
    if (unended := np.isinf(verdict.trial.step_times).any(axis=0)).any():
        return int(unended.argmax())
    if verdict.trial.failures:
        return None
    return max(verdict.missed_steps, key=lambda index: overrun(verdict, index), default=None)


def longest_step(verdict: Verdict) -> int | None:
    """None if a run failed, since its times then say nothing of the cause."""
    return None if verdict.trial.failures else int(np.argmax(verdict.step_predicted))


def overrun(verdict: Verdict, step: int | None) -> float:
    """The earliest deadline of a step, or of the whole, over the file's. 1 if either is lacking."""
    scenario = verdict.scenario
    earliest, deadline = verdict.earliest, scenario.goal.deadline
    if step is not None:
        earliest, deadline = verdict.step_earliest[step], scenario.mission[step].deadline
    return earliest / deadline if deadline and math.isfinite(earliest) else 1.0
