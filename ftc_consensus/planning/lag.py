"""The lag that the planner simulates: the file's, or a likely one where the file gives none."""

import math
from collections import defaultdict
from dataclasses import dataclass

from ..scenario.build.robots import actual_from, origin
from ..scenario.model import Scenario

# s from a command to seeing it in the pose; docs/guides/deadlines.md gives the reason
LIKELY_LAG = 0.2


@dataclass(frozen=True)
class AssumedLag:
    """The lag that is simulated for a group of robots, and where that figure comes from."""

    seconds: float
    source: str  # actual, lag, default or ideal
    robots: list[str]


def with_likely_lag(scenario: Scenario) -> Scenario:
    """The scenario itself, unless it has a real base of whose lag it says nothing."""
    likely = actual_from({"lag": LIKELY_LAG})
    added = {i: likely for i in range(scenario.size) if _source(scenario, i) == "default"}
    if not added:
        return scenario
    return scenario.revised(robots={"actual": scenario.robots.actual | added})


def assumed_lag(scenario: Scenario) -> list[AssumedLag]:
    """Each robot is in one of these."""
    actuals, groups = with_likely_lag(scenario).robots.actual, defaultdict(list)
    for robot, name in enumerate(scenario.robots.names):
        seconds = round(actuals[robot].whole_lag, 9) if robot in actuals else 0.0
        groups[float(seconds), _source(scenario, robot)].append(name)
    return [AssumedLag(*key, names) for key, names in groups.items()]


def _source(scenario: Scenario, robot: int) -> str:
    robots, document, name = scenario.robots, scenario.document, scenario.robots.names[robot]
    lag, actual = robots.lag[robot], robots.actual.get(robot)
    if actual and (
        origin(document, name, "actual", "lag") or not math.isclose(actual.whole_lag, lag)
    ):
        return "actual"
    if not math.isnan(lag):
        return "lag"
    real = robots.drive[robot] in ("holonomic", "differential") or origin(document, name, "profile")
    return "default" if real else "ideal"
