"""The whole fleet at a glance, from what its robots say: its state, its step and its clocks."""

from typing import NamedTuple

from ..scenario.model import Scenario
from ..scenario.steps import Stage, Step
from ..scenario.wording import listed
from .orders.order import UNHEARD
from .presence import Presence
from .roster import Roster
from .status import Code

FREE = ("moving", "resting")  # the states of a robot that nothing holds
KEPT_WAITING = (Code.FLEET_NOT_READY, Code.PEER_UNLOCALISED, Code.PEER_SILENT)  # by another robot


class Timing(NamedTuple):
    """The seconds that a step or a run has taken so far, and those that it may take."""

    time: float
    deadline: float | None


class Overview(NamedTuple):
    """`state` is lost, waiting, ready, running, stopped or finished."""

    state: str
    waiting_for: dict[str, str]  # each robot that holds the fleet up, and why
    step: str
    step_timing: Timing | None  # while a step of a mission or of an order is under way
    run_timing: Timing | None  # while the file's mission or gathering is under way

    @property
    def time_left(self) -> float | None:
        """Seconds to the nearest deadline."""
        timings = [each for each in (self.step_timing, self.run_timing) if each]
        return min((each.deadline - each.time for each in timings if each.deadline), default=None)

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
    present = roster.present(now)
    causes = {robot: _hindrance(roster, present.get(robot)) for robot in roster.active}
    hindered = [robot for robot, why in causes.items() if why]
    at_fault = [j for j in hindered if j not in present or present[j].code not in KEPT_WAITING]
    waiting_for = {scenario.robots.names[j]: str(causes[j]) for j in at_fault or hindered}
    if not present:
        state = "lost"
    elif waiting_for:
        state = "waiting"
    else:
        state = _common_state(roster)
    return Overview(state, waiting_for, *_present_step(scenario, roster, now))


def _common_state(roster: Roster) -> str:
    switch, plan = roster.state.switch, roster.state.plan
    if not switch.is_running:
        return "stopped" if switch.is_stopped else "ready"
    return "finished" if plan and plan.done and roster.state.is_planned else "running"


def _hindrance(roster: Roster, said: Presence | None) -> str | None:
    """Why this robot is not in the fleet's common state, if it is not."""
    switch = roster.state.switch
    if not said:
        return UNHEARD
    if not roster.is_compatible(said):
        return "its scenario file or its release differs from this one"
    if switch.is_stopped:
        return None if said.fleet.switch.is_stopped else "it has yet to stop"
    is_fine = said.state in FREE if switch.is_running else said.ready
    return None if is_fine else said.reason


def _present_step(
    scenario: Scenario, roster: Roster, now: float
) -> tuple[str, Timing | None, Timing | None]:
    """The step in words, its timing, and that of the whole run."""
    stage, present = roster.stage, roster.present(now)
    joined = {robot: said for robot, said in present.items() if said.elapsed is not None}
    if not joined:
        return "not started" if present else "no step is known", None, None
    if not stage and (roster.state.orders.newest or scenario.mission):
        return "no step is known", None, None
    title = _title(scenario, stage)
    plan = stage or roster.state.plan  # a file's one gathering has no stage here, only its key
    if plan and plan.done:
        return f"{title}, done", None, None
    # A simulation keeps its own pace, so its clocks are not carried forward.
    age = {j: 0.0 if said.lockstep else now - roster.heard_at(j) for j, said in joined.items()}
    step_timing = run_timing = None
    times = [said.step_time + age[j] for j, said in roster.on_stage(now).items() if j in age]
    if stage and not stage.plain and times:
        step_timing = Timing(max(times), stage.step.deadline)
    if not (stage and stage.is_ordered):
        elapsed = max((said.elapsed or 0.0) + age[j] for j, said in joined.items())
        run_timing = Timing(elapsed, scenario.goal.deadline)
    return title, step_timing, run_timing


def _title(scenario: Scenario, stage: Stage | None) -> str:
    if not stage or stage.plain:
        return "gather"
    number = f"step {stage.index + 1} of {len(scenario.mission)}: " if stage.scripted else ""
    return number + described(stage.step)


def described(step: Step) -> str:
    """A step in a few words, such as `form a line at (1, 2)`."""
    if step.kind == "wait":
        return f"wait {step.seconds:.3g} s"
    if step.kind == "follow":
        return f"follow {step.topic}"
    if step.kind == "travel":
        return f"travel to {_point(step.through[-1])}"
    if len(step.goals) > 1:
        return f"send {listed([*step.goals], most=4)} to their goals"
    if step.goals:
        [(name, goal)] = step.goals.items()
        return f"send {name} to {_point(goal)}"
    shape = f"form a {step.shape}" if step.shape else "form up"
    return f"{shape} at {_point(step.at)}" if step.at else shape


def _point(point: list[float]) -> str:
    return f"({', '.join(f'{round(value, 2) + 0.0:g}' for value in point)})"
