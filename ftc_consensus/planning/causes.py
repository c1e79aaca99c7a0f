"""What limits a fleet's time, found by running its slowest cases with one cause taken away."""

from dataclasses import replace

import numpy as np

from ..scenario.model import Scenario
from .trials import SEARCH_COST, Simulator, Trial, tuned

LIMITS = ("max_speed", "max_turn_rate", "max_acceleration", "max_turn_acceleration")
_CASES = 4
_GAINS, _TRAFFIC, _LINKS = 0.9, 0.75, 0.7  # shares of the time that is left without the cause


def limited_by(simulator: Simulator, trial: Trial, fastest: dict[str, float]) -> str:
    """gains, traffic, link_rate or travel. `fastest` are the best gains that are known."""
    fleet = simulator.scenario
    cases = trial.slowest(min(_CASES, simulator.affordable(trial.horizon, SEARCH_COST)))
    horizon = min(trial.horizon, 1.5 * trial.worst + trial.longest_hold)

    def worst() -> float:
        return simulator.run([cases], horizon)[0].worst

    time = trial.worst
    if any(getattr(cases[0].protocol, name) != gain for name, gain in fastest.items()):
        cases = tuned(cases, fastest)
        if (time := worst()) < _GAINS * trial.worst:
            return "gains"
    if np.isinf(time) and (fleet.robots.disturbances or fleet.simulation.noise):
        cases = [_undisturbed(case) for case in cases]
        if np.isfinite(time := worst()):
            return "gains"  # they do not hold the fleet together
    if fleet.ideal.all() and not fleet.robots.actual:
        return "link_rate"
    if fleet.has_radii:
        cases = [_without_radii(case) for case in cases]
        if (alone := worst()) < _TRAFFIC * time:
            return "traffic"
        time = alone
    cases = [_with_ideal_robots(case) for case in cases]
    return "link_rate" if worst() >= _LINKS * time else "travel"


def _undisturbed(case: Scenario) -> Scenario:
    return case.revised(robots={"disturbances": {}}, simulation={"noise": 0.0})


def _without_radii(case: Scenario) -> Scenario:
    return case.revised(robots={"radius": np.zeros(case.size), "max_speed": case.top_speeds})


def _with_ideal_robots(case: Scenario) -> Scenario:
    free = dict.fromkeys(LIMITS, np.full(case.size, np.inf))
    exact = {"drive": np.full(case.size, "point"), "actual": {}}
    ideal = case.revised(robots=free | exact, protocol={"feedback": case.feedback})
    return replace(ideal, room=None)
