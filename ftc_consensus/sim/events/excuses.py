"""What the manual lets a robot do under each fault, for the referee, the draw and the operator."""

import math
from collections.abc import Sequence

from ...scenario.model import Fault, Scenario
from .network import OUTAGES
from .sensors import LOCALISER_ERRORS, published_topics
from .wiring import REVERSALS

MISLEADING = (
    "pose_frozen",
    "pose_turned",
    "pose_swapped",
    "pose_scaled",
    "pose_y_up",
    *REVERSALS,
)
RETRY_AFTER = 2.0  # s from the end of a fault to the operator's `ftc start`
_USUAL_LAG = 0.65  # s
_FAST, _FAST_LAG = 0.25, 0.4  # m/s, and the lag in s that a faster robot is known to handle
_TIME_TO_NOTICE, _DISTANCE_TO_NOTICE = 1.1, 0.047  # s at top speed, and m more


def misleads(scenario: Scenario, fault: Fault) -> bool:
    """Whether the fault is so plain that the robot must be held within `held_within`."""
    if fault.kind == "pose_turned":
        return abs(math.remainder(fault.by[0], math.tau)) >= 1
    if fault.kind == "pose_scaled":
        return not 0.3 < fault.by[0] < 3
    if fault.kind == "pose_y_up" and fault.robot is not None:
        return scenario.robots.up[fault.robot] == "z"
    return fault.kind in MISLEADING


def held_within(scenario: Scenario, robot: int) -> float:
    """How far a misled robot may drive, in m: at top speed until it notices, and then braking."""
    speed, braking = scenario.top_speeds[robot], scenario.robots.max_acceleration[robot]
    if math.isinf(speed):
        return math.inf
    seconds = _TIME_TO_NOTICE + max(_whole_lag(scenario, robot) - _USUAL_LAG, 0.0)
    return float(_DISTANCE_TO_NOTICE + speed * seconds + speed**2 / (2 * braking))


def needs_a_start(scenario: Scenario, fault: Fault) -> bool:
    """Whether the robot may stay held after the fault, until `ftc start`."""
    if fault.kind in ("held_up", "motors_stopped", "foreign_command"):
        assert fault.robot is not None
        return "odom" not in published_topics(scenario, fault.robot)
    return fault.kind in (*MISLEADING, "pose_drift", "follow")


def may_hold(scenario: Scenario, fault: Fault) -> bool:
    """Whether the fault is a cause for its robot to stop at once."""
    if fault.kind == "pose_bursts":
        return fault.by[0] > 0.23
    if fault.kind == "command_late":
        assert fault.robot is not None
        return fault.by[0] + _whole_lag(scenario, fault.robot) > _USUAL_LAG + 0.1
    if fault.kind in LOCALISER_ERRORS:
        return fault.by[0] > 0.2
    return fault.kind not in (
        *OUTAGES,
        "bad_states",
        "order",
        "fresh",
        "obstacle",
        "localiser_silent",
    )


def healed_at(faults: Sequence[Fault], fault: Fault) -> float:
    """When it no longer keeps the fleet from finishing, as when its robot is left out for good."""
    own = (f for f in faults if f.kind == "left_out" and f.robot == fault.robot)
    return min([fault.end, *(max(f.at, fault.at) for f in own if math.isinf(f.span))])


def spare_lag(scenario: Scenario, robot: int) -> float:
    """How much more lag the robot is known to handle, in s."""
    most = _USUAL_LAG if scenario.top_speeds[robot] < _FAST else _FAST_LAG
    return most - _whole_lag(scenario, robot)


def _whole_lag(scenario: Scenario, robot: int) -> float:
    actual = scenario.robots.actual.get(robot)
    return actual.whole_lag if actual else 0.0
