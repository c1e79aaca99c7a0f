"""For the live page: the step that a fleet is on, and the time that it has left."""

from typing import Any

from ...fleet.roster import Roster
from ...scenario.model import Scenario
from ...scenario.steps import Stage, Step


def progress(scenario: Scenario, roster: Roster, now: float) -> dict[str, Any]:
    """A `step` in words, and `clocks`: each with a `name`, a `time` and any `deadline`."""
    stage, present = roster.stage, roster.present(now)
    joined = {robot: said for robot, said in present.items() if said.elapsed is not None}
    if not joined:
        return {"step": "not started" if present else "no step is known", "clocks": []}
    plan = roster.state.plan
    if not stage and (roster.state.orders.newest or scenario.mission):
        return {"step": "no step is known", "clocks": []}
    title = _title(scenario, stage)
    if stage.done if stage else plan and plan.done:
        return {"step": f"{title}, done", "clocks": []}
    # A simulation keeps its own pace, so its clocks are not carried forward.
    age = {j: 0.0 if said.lockstep else now - roster.heard_at(j) for j, said in joined.items()}
    clocks = []
    times = [said.step_time + age[j] for j, said in roster.on_stage(now).items() if j in age]
    if stage and not stage.plain and times:
        clocks.append({"name": "Step", "time": max(times), "deadline": stage.step.deadline})
    if not (stage and stage.is_ordered):
        elapsed = max((said.elapsed or 0.0) + age[j] for j, said in joined.items())
        clocks.append({"name": "Run", "time": elapsed, "deadline": scenario.goal.deadline})
    return {"step": title, "clocks": clocks}


def _title(scenario: Scenario, stage: Stage | None) -> str:
    if not stage or stage.plain:
        return "gather"
    number = f"step {stage.index + 1} of {len(scenario.mission)}: " if stage.scripted else ""
    return number + _described(stage.step)


def _described(step: Step) -> str:
    if step.kind == "wait":
        return f"wait {step.seconds:.3g} s"
    if step.kind == "follow":
        return f"follow {step.topic}"
    if step.kind == "travel":
        return f"travel to {_point(step.through[-1])}"
    shape = f"form a {step.shape}" if step.shape else "form up"
    return f"{shape} at {_point(step.at)}" if step.at else shape


def _point(point: list[float]) -> str:
    return f"({', '.join(f'{round(value, 2) + 0.0:g}' for value in point)})"
