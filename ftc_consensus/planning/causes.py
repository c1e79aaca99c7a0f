"""What limits a fleet's time, found by running its slowest cases with one cause taken away."""

from dataclasses import replace

import numpy as np

from ..scenario.model import Scenario
from ..scenario.steps import Step
from .step_changes import quicker_step, with_step
from .trials import SEARCH_COST, Simulator, Trial, tuned

LIMITS = ("max_speed", "max_turn_rate", "max_acceleration", "max_turn_acceleration")
_CASES = 8
_GAINS, _TRAFFIC, _LINKS = 0.9, 0.75, 0.7  # shares of the time that is left without the cause
_SPEED, _SILENCES = 0.9, 0.75  # likewise


def limited_by(simulator: Simulator, trial: Trial, fastest: dict[str, float]) -> str:
    """One of the causes in docs/guides/deadlines.md.

    `fastest` are the best gains that are known.
    """
    fleet, index = simulator.scenario, trial.step
    step = None if index is None else fleet.mission[index]
    if step and step.kind == "wait" and _is_its_own_limit(step, trial.worst):
        return "wait"
    cases = trial.slowest(min(_CASES, simulator.affordable(trial.horizon, SEARCH_COST)))
    horizon = trial.horizon if step else min(trial.horizon, 1.5 * trial.worst + trial.longest_hold)

    def worst() -> float:
        return simulator.run([cases], horizon, index)[0].worst

    time = trial.worst
    if any(getattr(cases[0].protocol, name) != gain for name, gain in fastest.items()):
        # A run may be the slowest by bad luck in traffic, so the cases are run again, and averaged.
        own = simulator.repeated(cases)
        cases = tuned(own, fastest)
        before, after = simulator.run([own, cases], horizon, index)
        time = after.worst
        if after.mean < _GAINS * before.mean:
            return "gains"
    if np.isinf(time) and (fleet.robots.disturbances or fleet.simulation.noise):
        cases = [_undisturbed(case) for case in cases]
        if np.isfinite(time := worst()):
            return "gains"  # they do not hold the fleet together
    if index is not None and fleet.mission[index].has_timetable:
        return _on_a_timetable(simulator, cases, horizon, index, time)
    if fleet.ideal.all() and not fleet.robots.actual:
        return "link_rate"
    if fleet.has_radii:
        cases = [_without_radii(case) for case in cases]
        if (alone := worst()) < _TRAFFIC * time:
            return "traffic"
        time = alone
    cases = [_with_ideal_robots(case) for case in cases]
    return "link_rate" if worst() >= _LINKS * time else "travel"


def _is_its_own_limit(wait: Step, time: float) -> bool:
    return wait.seconds >= min(time / 2, wait.deadline or np.inf)


def _on_a_timetable(
    simulator: Simulator, cases: list[Scenario], horizon: float, index: int, time: float
) -> str:
    """For a `travel` or a `wait`, whose pace is not the law's."""
    fleet, step = simulator.scenario, simulator.scenario.mission[index]
    if step.kind == "wait":
        return "link_rate"  # all but the wait itself is spent on passing news

    def saves(changed: list[Scenario], share: float) -> bool:
        return simulator.run([changed], horizon, index)[0].worst < share * time

    quicker = quicker_step(fleet, index, factor=2)
    if quicker and saves([with_step(case, index, quicker) for case in cases], _SPEED):
        return "speed"
    if fleet.simulation.loss or fleet.simulation.delay:
        perfect = [case.revised(simulation={"loss": 0.0, "delay": 0.0}) for case in cases]
        if saves(perfect, _SILENCES):
            return "link_rate"
    if fleet.has_radii and saves([_without_radii(case) for case in cases], _TRAFFIC):
        return "traffic"
    return "travel"


def _undisturbed(case: Scenario) -> Scenario:
    return case.revised(
        robots={"disturbances": {}, "acceleration_disturbances": {}}, simulation={"noise": 0.0}
    )


def _without_radii(case: Scenario) -> Scenario:
    if case.mission and case.is_shapeless:  # it keeps the shape that it starts in
        case = case.revised(robots={"offset": case.robots.start})
    none = np.zeros(case.size)
    return case.revised(robots={"radius": none, "pose_error": none, "max_speed": case.top_speeds})


def _with_ideal_robots(case: Scenario) -> Scenario:
    free = dict.fromkeys(LIMITS, np.full(case.size, np.inf))
    exact = {"drive": np.full(case.size, "point"), "actual": {}}
    ideal = case.revised(robots=free | exact, protocol={"feedback": case.feedback})
    return replace(ideal, room=None)
