"""Completing a result.json that has no keys for the fleet's arrival."""

import math
from typing import Any

from ..scenario.model import Scenario
from .arrival import lasted, least_hold
from .metrics import Result


def arrival_keys(stored: dict[str, Any], scenario: Scenario, measured: Result) -> dict[str, Any]:
    """Those keys, and the `on_time` that follows. `measured` is from the folder's trace.

    The trace may be thinned or cut short, so the stored figures decide all that they can.
    """
    has_point, end, time = measured.arrived is not None, stored["duration"], stored["settling_time"]
    if has_point and math.dist(stored["final"], stored["expected"]) > scenario.goal.tolerance:
        time = None
    if time is not None and measured.arrival_time != measured.settling_time:
        time = max(time, measured.arrival_time or measured.duration)
    hold = None if time is None else measured.hold_time or least_hold(scenario, time)
    held = hold is not None and bool(lasted(time, end, hold))
    return {
        "arrived": time is not None if has_point else None,
        "arrival_time": time,
        "hold_time": hold,
        "failure": None,
        "on_time": None if stored["deadline"] is None else held and time <= stored["deadline"],
    }
