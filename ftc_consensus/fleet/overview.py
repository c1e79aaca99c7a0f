"""The whole fleet at a glance, from what its robots say: its state, its step and its clocks."""

from typing import Any, NamedTuple

from ..scenario.model import Scenario
from ..scenario.steps import Stage, Step
from ..scenario.wording import listed
from .presence import Presence
from .roster import Roster
from .status import Code

FREE = ("moving", "resting")  # the states of a robot that nothing holds
KEPT_WAITING = (Code.FLEET_NOT_READY, Code.PEER_UNLOCALISED, Code.PEER_SILENT)  # by another robot


class Overview(NamedTuple):
    """`state` is lost, waiting, ready, running, stopped or finished."""

    state: str
    waiting_for: dict[str, str]  # each robot that holds the fleet up, and why
    step: str
    time_left: float | None  # s to the nearest deadline

    @property
    def level(self) -> str:
        """As a robot's status has one."""
        return {"lost": "error", "waiting": "warning"}.get(self.state, "ok")

    def __str__(self) -> str:
        if self.state == "lost":
            return "lost: no robot is heard, and they may be driving"
        causes = "; ".join(f"{name}: {cause}" for name, cause in self.waiting_for.items())
        return f"{self.state}: {causes or self.step}"

    def values(self) -> dict[str, str]:
        """For /diagnostics."""
        values = {"state": self.state, "step": self.step, "waiting_for": " ".join(self.waiting_for)}
        return values | ({} if self.time_left is None else {"time_left": f"{self.time_left:.1f}"})


def overview(scenario: Scenario, roster: Roster, now: float) -> Overview:
    """Nothing is said of the fleet that any one of its robots has not confirmed."""
    present, doing = roster.present(now), progress(scenario, roster, now)
    causes = {robot: _hindrance(roster, present.get(robot)) for robot in roster.active}
    hindered = [robot for robot, why in causes.items() if why]
    at_fault = [j for j in hindered if j not in present or present[j].code not in KEPT_WAITING]
    waiting_for = {scenario.robots.names[j]: str(causes[j]) for j in at_fault or hindered}
    state = "lost" if not present else "waiting" if waiting_for else _common_state(roster)
    left = [clock["deadline"] - clock["time"] for clock in doing["clocks"] if clock["deadline"]]
    return Overview(state, waiting_for, doing["step"], min(left, default=None))


def _common_state(roster: Roster) -> str:
    switch, plan = roster.state.switch, roster.state.plan
    if not switch.is_running:
        return "stopped" if switch.is_stopped else "ready"
    return "finished" if plan and plan.done and roster.state.is_planned else "running"


def _hindrance(roster: Roster, said: Presence | None) -> str | None:
    """Why this robot is not in the fleet's common state, if it is not."""
    switch = roster.state.switch
    if not said:
        return "no controller is heard"
    if not roster.is_compatible(said):
        return "its scenario file or its release differs from this one"
    if switch.is_stopped:
        return None if said.fleet.switch.is_stopped else "it has yet to stop"
    is_fine = said.state in FREE if switch.is_running else said.ready
    return None if is_fine else said.reason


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
    return number + described(stage.step)


def described(step: Step) -> str:
    """In a few words."""
    if step.kind == "wait":
        return f"wait {step.seconds:.3g} s"
    if step.kind == "follow":
        return f"follow {step.topic}"
    if step.kind == "travel":
        return f"travel to {_point(step.through[-1])}"
    if len(step.goals) > 1:
        return f"send {listed([*step.goals], most=4)} to their goals"
    for name, goal in step.goals.items():
        return f"send {name} to {_point(goal)}"
    shape = f"form a {step.shape}" if step.shape else "form up"
    return f"{shape} at {_point(step.at)}" if step.at else shape


def _point(point: list[float]) -> str:
    return f"({', '.join(f'{round(value, 2) + 0.0:g}' for value in point)})"
