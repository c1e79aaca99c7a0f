"""The plan: the verdict on a deadline, with its cause, its bounds and any advice."""

import math
from collections import Counter
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from ..errors import LawError
from ..loading.cautions import require_simulable
from ..mission.step_checks import refusal, rehearsed
from ..records.metrics.meter import Result
from ..scenario.bounds import proved_bound, published_bound
from ..scenario.model import Scenario
from .advice import Advice, advise
from .agreement_time import exact_bound, time_warnings
from .causes import limited_by
from .judge import Judge
from .lag import AssumedLag, assumed_lag
from .pace import Pace, given_gains, is_tuned
from .search import Search
from .step_changes import quicker_step
from .steps import (
    PlannedStep,
    failing_step,
    longest_step,
    overrun,
    planned_steps,
    unconfirmed_steps,
)
from .trials import Simulator, Trial, is_restless

_WORTH_STEPPING = 3  # times the longest run: a fleet guessed to need more is not run at all


@dataclass(frozen=True)
class Plan:
    """docs/reference/results.md defines each field."""

    scenario: Scenario  # with the gains, and a duration that covers the deadline
    feasible: bool
    deadline: float | None
    limited_by: str
    gains: dict[str, float]
    gains_chosen: bool
    published_bound: float | None
    proved_bound: float | None
    assumed_lag: list[AssumedLag]
    warnings: list[str]
    predicted_time: float | None = None
    earliest_deadline: float | None = None
    travel_limit: float | None = None
    runs: int = 0
    confirmation_runs: int = 0
    reliability: float | None = None
    advice: Advice | None = None
    steps: list[PlannedStep] | None = None
    exact_bound: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain values for JSON, with the scenario by its name."""
        data = {field.name: getattr(self, field.name) for field in fields(self)}
        if self.steps is None:
            del data["steps"]
        return data | {
            "scenario": self.scenario.name,
            "assumed_lag": [asdict(group) for group in self.assumed_lag],
            "advice": self.advice and asdict(self.advice),
        }


def plan(
    scenario: Scenario,
    workers: int | None = None,
    progress: bool = False,
    executor: Executor | None = None,
) -> Plan:
    """Judge the scenario's gains against its deadline, choosing any that it leaves out."""
    deadline, given = scenario.goal.deadline, given_gains(scenario)
    simulator = Simulator(scenario, workers, progress, executor)
    search = Search(simulator)
    strong = scenario.revised(protocol=search.pace.strong_gains(given))
    require_simulable(strong)
    # Most of a mission's time is on a timetable, so its guess is a close one.
    if search.pace.floor > (1 if scenario.mission else _WORTH_STEPPING) * simulator.horizon(
        math.inf
    ):
        return _too_long(scenario, strong, search.pace)

    judge = Judge(simulator, search)
    verdict = judge.verdict(deadline)
    trial, earliest, feasible = verdict.trial, verdict.earliest, verdict.meets(deadline)
    for failure in filter(None, (result.interrupted for result in trial.results)):
        raise LawError(failure)
    best = judge.fastest.gains
    if given:
        best = search.pace.strong_gains({}) if feasible else search.fastest({}).gains
    failing = explained = failing_step(verdict) if scenario.mission else None
    if scenario.mission and failing is None:
        explained = longest_step(verdict)
    cause, advice = limited_by(simulator, replace(trial, step=explained), best), None
    if not feasible:
        missed = replace(trial, step=failing)
        advice = advise(simulator, missed, given, best, cause, overrun(verdict, failing))
    planned, settles = verdict.planned(deadline), math.isfinite(earliest)
    return Plan(
        **_about(scenario, planned, _doubts(planned, trial)),
        feasible=feasible,
        limited_by=cause,
        predicted_time=verdict.predicted if settles else None,
        earliest_deadline=earliest if settles and not (feasible and deadline) else None,
        travel_limit=verdict.travel_limit,
        runs=simulator.runs,
        confirmation_runs=len(trial.cases),
        reliability=verdict.reliability if settles else None,
        advice=advice,
        steps=planned_steps(verdict, explained, cause) if scenario.mission else None,
    )


def _about(scenario: Scenario, planned: Scenario, doubts: list[str]) -> dict[str, Any]:
    return {
        "scenario": planned,
        "deadline": scenario.goal.deadline,
        "gains": planned.protocol.gains(),
        "gains_chosen": not is_tuned(scenario),
        "published_bound": published_bound(planned),
        "proved_bound": proved_bound(planned),
        "exact_bound": exact_bound(planned),
        "assumed_lag": assumed_lag(scenario),
        "warnings": [*time_warnings(planned), *doubts],
    }


def _too_long(scenario: Scenario, planned: Scenario, pace: Pace) -> Plan:
    doubt = (
        f"this fleet needs roughly {pace.floor:.2g} s, or {pace.floor * scenario.control.rate:.2g} "
        "steps, too many to simulate in a plan; that is an estimate, and no run was made"
    )
    cause = "link_rate" if pace.link_time > pace.drive_time else "travel"
    if (steps := unconfirmed_steps(scenario)) and cause == "travel":
        index = max(range(len(steps)), key=lambda index: steps[index]["travel_limit"] or 0.0)
        step = scenario.mission[index]
        if quicker_step(scenario, index, factor=2):
            cause = "wait" if step.kind == "wait" else "speed"
        steps[index]["limited_by"] = cause
    return Plan(
        **_about(scenario, planned, [doubt]), feasible=False, limited_by=cause, steps=steps or None
    )


def _doubts(planned: Scenario, trial: Trial) -> list[str]:
    runs, found = len(trial.results), []
    if touched := sum(bool(result.contacts) for result in trial.results):
        found.append(f"robots touched in {touched} of {runs} runs")
    if crossed := sum(bool(result.overstep) for result in trial.results):
        found.append(f"a robot crossed a wall in {crossed} of {runs} runs")
    failed = [
        result
        for result, time in zip(trial.results, trial.times, strict=True)
        if math.isinf(time) and not result.collided
    ]
    found += _unended_steps(planned, failed, trial)
    failed = [result for result in failed if _unended_step(result) is None]
    tolerance = f"goal.tolerance is {planned.goal.tolerance:g} m"
    if astray := [result for result in failed if result.settled and result.arrived is False]:
        found.append(
            f"{len(astray)} of {runs} runs were in shape but had not arrived within "
            f"{trial.horizon:.3g} s; the farthest was {max(r.miss for r in astray):.3g} m from the "
            f"promised point, and {tolerance}"
        )
    if unsettled := len(failed) - len(astray):
        spread = max(result.spread for result in trial.results)
        found.append(
            f"{unsettled} of {runs} runs did not settle and stay so within {trial.horizon:.3g} s; "
            f"the widest spread at the end was {spread:.3g} m, and {tolerance}"
        )
    if is_restless(planned) and not trial.failures and trial.horizon < planned.simulation.duration:
        found.append(
            f"runs were watched for {trial.horizon:.3g} s of the {planned.simulation.duration:g} s "
            "duration, and this fleet could be unsettled later"
        )
    return found


def _unended_steps(planned: Scenario, failed: list[Result], trial: Trial) -> list[str]:
    stuck = Counter(index for index in map(_unended_step, failed) if index is not None)
    found = [
        f"{count} of {len(trial.results)} runs had not ended step {index + 1} "
        f"({planned.mission[index].kind}) within {trial.horizon:.3g} s of the start"
        for index, count in sorted(stuck.items())
    ]
    # The file's own starts were checked as it was loaded, but not those drawn from an arena.
    for case in trial.slowest(1) if stuck else ():
        for stage in rehearsed(case):
            if cause := refusal(case, stage):
                return [*found, f"from some starts, {stage.label} cannot be done: {cause}"]
    return found


def _unended_step(result: Result) -> int | None:
    return next((i for i, step in enumerate(result.steps or ()) if step["ended"] is None), None)
