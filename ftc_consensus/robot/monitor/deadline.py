"""Telling, during a run, that its deadline can no longer be met."""

import numpy as np

from ...scenario.model import Scenario
from ...scenario.promises import kept_point


def least_time_to_arrive(scenario: Scenario, position: np.ndarray) -> float:
    """No run from (dimensions, robots) `position` can be in place sooner than this, in s.

    It counts straight drives at top speed, helped by any disturbance, and no traffic. For a
    staged scenario, it is the time to the places at the end of that step.
    """
    if scenario.is_containment or (scenario.stage and scenario.stage.step.kind == "follow"):
        return 0.0
    robots, tolerance = scenario.robots, scenario.goal.tolerance
    centred, speed = position.T - robots.offset, scenario.top_speeds.copy()
    for robot, disturbance in robots.disturbances.items():
        speed[robot] += np.linalg.norm(disturbance.amplitude)
    centred, speed = centred[scenario.active], speed[scenario.active]
    low, high = centred.argmin(axis=0), centred.argmax(axis=0)
    apart = np.linalg.norm(centred[high] - centred[low], axis=1)
    to_shape = ((apart - tolerance) / (speed[low] + speed[high])).max()
    if (point := kept_point(scenario)) is None:
        return float(to_shape)
    # The centre may end one tolerance from the point, and a robot another from the centre.
    centre = (np.linalg.norm(centred.mean(axis=0) - point) - tolerance) / speed.mean()
    farthest = ((np.linalg.norm(centred - point, axis=1) - 2 * tolerance) / speed).max()
    return float(max(to_shape, centre, farthest))


def deadline_warning(deadline: float, time: float, needed: float) -> str | None:
    """For a fleet or a robot that has not arrived, and needs at least `needed` more seconds."""
    if time > deadline:
        return f"the deadline of {deadline:g} s has passed"
    if time + needed > deadline:
        return f"the deadline of {deadline:g} s can no longer be met, even at top speed"
    return None
