"""Telling, during a run, that its deadline can no longer be met."""

import numpy as np

from ..scenario.model import Scenario
from .assembly import top_speeds


def least_time_to_settle(scenario: Scenario, position: np.ndarray) -> float:
    """No run from (dimensions, robots) `position` can settle sooner than this, in s.

    It counts straight drives at top speed, helped by any disturbance, and no traffic.
    """
    robots, tolerance = scenario.robots, scenario.goal.tolerance
    centred, speed = position.T - robots.offset, top_speeds(scenario).copy()
    for robot, disturbance in robots.disturbances.items():
        speed[robot] += np.linalg.norm(disturbance.amplitude)
    expected = scenario.expected
    if expected is not None and scenario.feedback == "anchored":
        left = np.linalg.norm(centred - expected, axis=1) - tolerance
        # Under `sliding` the point may lie far off, and the fleet may settle on its way there.
        if scenario.protocol.name != "sliding" or left.min() <= 0:
            return float((left / speed).max())
    low, high = centred.argmin(axis=0), centred.argmax(axis=0)
    apart = np.linalg.norm(centred[high] - centred[low], axis=1)
    return float(((apart - tolerance) / (speed[low] + speed[high])).max())


def deadline_warning(deadline: float, time: float, needed: float) -> str | None:
    """For a fleet or a robot that has not settled, and needs at least `needed` more seconds."""
    if time > deadline:
        return f"the deadline of {deadline:g} s has passed"
    if time + needed > deadline:
        return f"the deadline of {deadline:g} s can no longer be met, even at top speed"
    return None
