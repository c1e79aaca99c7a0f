"""Completing a result whose result.json has no keys for the fleet's arrival."""

import math
from dataclasses import replace

from ...scenario.model import Scenario
from ..metrics.arrival import lasted, least_hold
from ..metrics.meter import Result

LATER_KEYS = frozenset(["arrived", "arrival_time", "hold_time", "failure"])
# A result that lacks one of these has it as null.
OPTIONAL_KEYS = frozenset(
    [
        "min_clearance",
        "shift",
        "steps",
        "capped",
        "uncapped_rate",
        "containment",
        "peak_acceleration",
        "obstacle_contacts",
        "on_odometry",
        "deadlocked",
    ]
)


def with_arrival(stored: Result, scenario: Scenario, measured: Result) -> Result:
    """Adds those keys, and the `on_time` that follows. `measured` is from the folder's trace.

    The trace may be thinned or cut short, so the stored figures decide all that they can.
    """
    point = None if measured.arrived is None else stored.expected
    time = stored.settling_time
    if point is not None and math.dist(stored.final, point) > scenario.goal.tolerance:
        time = None
    if time is not None and measured.arrival_time != measured.settling_time:
        time = max(time, measured.arrival_time or measured.duration)
    hold = None if time is None else measured.hold_time or least_hold(scenario, time)
    on_time = None
    if stored.deadline is not None:
        held = time is not None and hold is not None and lasted(time, stored.duration, hold)
        on_time = bool(held and time is not None and time <= stored.deadline)
    arrived = None if point is None else time is not None
    return replace(stored, arrived=arrived, arrival_time=time, hold_time=hold, on_time=on_time)
