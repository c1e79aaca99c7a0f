"""A plan in plain words."""

import math
from collections.abc import Iterator

from ..scenario.wording import listed
from .bounds import THEOREMS
from .judge import CONFIDENCE
from .planner import Plan
from .trials import is_certain

_CAUSES = {
    "gains": "the gains",
    "link_rate": "the link rate: how fast agreement can spread over this graph",
    "travel": "travel: the robots' own speed",
    "traffic": "traffic: robots getting round each other",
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
    gains = "" if plan.gains_chosen else " with these gains"
    if plan.predicted_time is None:
        reason = (
            "not every run arrived and stayed, with no collision"
            if plan.runs
            else "it is too long to simulate"
        )
        return f"No deadline can be confirmed{gains}: {reason}."
    earliest = f"The earliest that can be met{gains} is {plan.earliest_deadline or 0:g} s"
    if plan.deadline is None:
        return f"There is no goal.deadline. {earliest}, from {where}."
    if plan.feasible:
        return f"The deadline of {plan.deadline:g} s can be met from {where}."
    return f"The deadline of {plan.deadline:g} s cannot be promised from {where}. {earliest}."


def _rows(plan: Plan) -> list[tuple[str, str]]:
    rows = [("chosen gains" if plan.gains_chosen else "given gains", _gains(plan.gains))]
    if plan.predicted_time is not None:
        rows += [("simulated prediction", f"arrived by {plan.predicted_time:.4g} s")]
    rows += [("assumed lag", text) for text in _lags(plan)]
    if plan.runs:
        rows += [("runs", f"{plan.runs} in all, {plan.confirmation_runs} of them to confirm")]
    if plan.reliability is not None:
        rows += [("confidence", _confidence(plan, plan.reliability))]
    rows += [("limited by", _cause(plan))]
    if plan.travel_limit:
        rows += [("longest drive", f"{plan.travel_limit:.4g} s at top speed")]
    if advice := plan.advice:
        text = f"{advice.predicted_time:.4g} s in the slowest of {advice.runs} run(s)"
        text += f", with {_gains(advice.gains)}" * (advice.kind != "gains")
        rows += [("what would help most", advice.change), ("which took", text)]
    elif plan.runs and not plan.feasible:
        rows += [("what would help most", "none of the single changes that were tried")]
    if theorem := THEOREMS.get(plan.scenario.protocol.name):
        proved = published = "none for these gains"
        if plan.proved_bound:
            proved = f"{plan.proved_bound:.4g} s for the ideal law: no sampling, limits or delay"
        if plan.published_bound:
            published = f"{plan.published_bound:.4g} s by Theorem {theorem}; not a guarantee"
        rows += [("proved bound", proved), ("published bound", published)]
    return rows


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
    if is_certain(plan.scenario):
        return "nothing in this scenario is random, so every simulated run is the same"
    runs = "runs from random starts" if plan.scenario.goal.arena else "runs"
    share = math.floor(1000 * reliability) / 10
    deadline = plan.earliest_deadline or plan.deadline
    return f"{CONFIDENCE:.0%} that at least {share:g}% of {runs} arrive by {deadline:g} s"


def _gains(gains: dict[str, float]) -> str:
    return ", ".join(f"{key}: {value:g}" for key, value in gains.items())
