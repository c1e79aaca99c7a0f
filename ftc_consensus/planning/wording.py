"""A plan in plain words."""

import math
from collections.abc import Iterator

from ..scenario.bounds import THEOREMS
from ..scenario.model import Scenario
from ..scenario.wording import listed
from .agreement_time import BOUND_CONFIDENCE
from .judge import CONFIDENCE
from .planner import Plan
from .steps import PlannedStep

_CAUSES = {
    "gains": "the gains",
    "link_rate": "the link rate: how fast agreement can spread over this graph",
    "travel": "travel: the robots' own speed",
    "traffic": "traffic: robots getting round each other",
    "speed": "the step's own `speed`",
    "wait": "the `wait` itself",
}
_LAG_SOURCES = {
    "actual": "from `actual`",
    "lag": "from `lag`",
    "default": "as a guess; give `lag` if you know it",
    "ideal": "as for the paper's points",
}


def describe(plan: Plan) -> str:
    rows = _rows(plan)
    width = max(len(label) for label, _ in rows)
    lines = [f"{plan.scenario.name} ({plan.scenario.protocol.name}): {_verdict(plan)}"]
    return "\n".join(lines + [f"  {label:{width}}  {text}" for label, text in rows])


def _verdict(plan: Plan) -> str:
    where = "anywhere in the arena" if plan.scenario.goal.arena else "the given starts"
    gains = " with these gains" if plan.gains and not plan.gains_chosen else ""
    if plan.predicted_time is None:
        reason = (
            "not every run arrived and stayed, with no collision"
            if plan.runs
            else "it is too long to simulate"
        )
        return f"No deadline can be confirmed{gains}: {reason}."
    earliest = f"The earliest that can be met{gains} is {plan.earliest_deadline or 0:g} s"
    if plan.steps and any(step["deadline"] for step in plan.steps):
        return _verdict_on_steps(plan, plan.steps, where, gains)
    if plan.deadline is None:
        return f"There is no goal.deadline. {earliest}, from {where}."
    if plan.feasible:
        return f"The deadline of {plan.deadline:g} s can be met from {where}."
    return f"The deadline of {plan.deadline:g} s cannot be promised from {where}. {earliest}."


def _verdict_on_steps(plan: Plan, steps: list[PlannedStep], where: str, gains: str) -> str:
    if plan.feasible:
        return f"Every deadline can be met from {where}."
    missed = [
        (f"{step['deadline']:g} s for {_label(plan, index)}", step["earliest_deadline"])
        for index, step in enumerate(steps)
        if not step["feasible"]
    ]
    if plan.deadline and plan.deadline < (plan.earliest_deadline or 0):
        missed += [(f"{plan.deadline:g} s for the whole mission", plan.earliest_deadline)]
    deadlines, verb = ("deadlines", "are") if len(missed) > 1 else ("deadline", "is")
    times = listed([f"{earliest:g} s" for _, earliest in missed])
    return (
        f"The {deadlines} of {listed([name for name, _ in missed])} cannot be promised "
        f"from {where}. The earliest that can be met{gains} {verb} {times}."
    )


def _label(plan: Plan, index: int) -> str:
    return f"step {index + 1} ({plan.scenario.mission[index].kind})"


def _step(step: PlannedStep) -> str:
    text = f"takes up to {step['predicted_time']:.4g} s; "
    if deadline := step["deadline"]:
        text += f"its {deadline:g} s {'can be met' if step['feasible'] else 'cannot be promised'}; "
    return f"{text}the earliest deadline is {step['earliest_deadline']:g} s"


def _rows(plan: Plan) -> list[tuple[str, str]]:
    source = "chosen gains" if plan.gains_chosen else "given gains"
    rows = [(source, _gains(plan.gains))] if plan.gains else []
    if plan.predicted_time is not None:
        rows += [("simulated prediction", f"arrived by {plan.predicted_time:.4g} s")]
        rows += [(_label(plan, i), _step(step)) for i, step in enumerate(plan.steps or ())]
    rows += [("assumed lag", text) for text in _lags(plan)]
    if plan.runs:
        rows += [("runs", f"{plan.runs} in all, {plan.confirmation_runs} of them to confirm")]
    if plan.reliability is not None:
        rows += [("confidence", _confidence(plan, plan.reliability))]
    explained = next((i for i, step in enumerate(plan.steps or ()) if step["limited_by"]), None)
    where = "" if explained is None else f", in {_label(plan, explained)}"
    rows += [("limited by", _cause(plan) + where)]
    if plan.travel_limit:
        label = "drives and waits" if plan.steps else "longest drive"
        rows += [(label, f"{plan.travel_limit:.4g} s at top speed")]
    if advice := plan.advice:
        about = " for the whole mission" if plan.steps else ""
        if plan.steps and explained is not None and not plan.steps[explained]["feasible"]:
            about = " for that step"
        text = f"{advice.predicted_time:.4g} s{about} in the slowest of {advice.runs} run(s)"
        if advice.gains and advice.kind != "gains":
            text += f", with {_gains(advice.gains)}"
        rows += [("what would help most", advice.change), ("which took", text)]
    elif plan.runs and not plan.feasible:
        rows += [("what would help most", "none of the single changes that were tried")]
    if not plan.steps and (theorem := THEOREMS.get(plan.scenario.protocol.name)):
        proved = published = "none for these gains"
        if plan.proved_bound:
            proved = f"{plan.proved_bound:.4g} s for the ideal law: no sampling, limits or delay"
        if plan.published_bound:
            published = f"{plan.published_bound:.4g} s by Theorem {theorem}; not a guarantee"
        rows += [("proved bound", proved), ("published bound", published)]
    if plan.exact_bound:
        rows += [("proved bound", _exact_bound(plan.scenario, plan.exact_bound))]
    return rows


def _exact_bound(scenario: Scenario, bound: float) -> str:
    delay = scenario.longest_delay
    return (
        f"all references are exact by {bound:.4g} s, with {BOUND_CONFIDENCE:.0%} confidence: "
        f"{scenario.graph.tree.tree_diameter} hops, up to {delay:g} s of delay, and "
        f"{scenario.simulation.loss:.0%} loss"
    )


def _lags(plan: Plan) -> Iterator[str]:
    for source, why in _LAG_SOURCES.items():
        if groups := [group for group in plan.assumed_lag if group.source == source]:
            times = sorted({group.seconds for group in groups})
            span = " to ".join(dict.fromkeys(f"{time:.3g}" for time in (times[0], times[-1])))
            names = [name for group in groups for name in group.robots]
            who = "every robot" if len(names) == plan.scenario.size else listed(names, most=6)
            yield f"{span} s for {who}, {why}"


def _cause(plan: Plan) -> str:
    if plan.limited_by == "travel" and any(group.source == "actual" for group in plan.assumed_lag):
        return "travel: the robots' own speed, or their `actual` properties"
    if plan.limited_by == "travel" and any(group.seconds for group in plan.assumed_lag):
        return "travel: the robots' own speed and lag"
    return _CAUSES[plan.limited_by]


def _confidence(plan: Plan, reliability: float) -> str:
    runs = "runs from random starts" if plan.scenario.goal.arena else "runs"
    share = math.floor(1000 * reliability) / 10
    if plan.steps and any(step["deadline"] for step in plan.steps):
        which = "" if plan.feasible else ", with the earliest in place of any that is refused"
        return f"{CONFIDENCE:.0%} that at least {share:g}% of {runs} meet every deadline{which}"
    deadline = plan.earliest_deadline or plan.deadline
    return f"{CONFIDENCE:.0%} that at least {share:g}% of {runs} arrive by {deadline:g} s"


def _gains(gains: dict[str, float]) -> str:
    return ", ".join(f"{key}: {value:g}" for key, value in gains.items())
