"""The random faults and orders of one drill, within what assumptions.py allows."""

import math
import random
from dataclasses import replace

import numpy as np

from ...scenario.build.robots import actual_from
from ...scenario.model import Fault, Scenario
from ..events.excuses import MISLEADING
from ..events.nodes import ENDINGS
from ..events.pose_faults import victims
from ..events.sensors import LOCALISER_ERRORS
from ..events.timeline import LAUNCH
from ..events.wiring import REVERSALS
from .assumptions import (
    DISPLACING,
    LEAST_LATENESS,
    MISCOUNT,
    breaches,
    free_floor,
    has_room_to_show,
    most_lateness,
    most_pose_error,
    swappable,
    why_never,
)
from .order_mix import draw_order
from .referee import plain_leap

# How often each kind is drawn.
WEIGHTS = {
    "pose_silent": 3,
    "pose_nan": 2,
    "pose_no_rotation": 1,
    "pose_origin": 2,
    "pose_jump": 4,
    "controller_ended": 2,
    "controller_crashed": 1,
    "controller_killed": 4,
    "controller_frozen": 3,
    "controller_twin": 1,
    "file_differs": 1,
    "watchdog_killed": 1,
    "base_gone": 1,
    "outage": 3,
    "one_way_outage": 3,
    "partition": 2,
    "bad_states": 1,
    "stop": 3,
    "pose_frozen": 3,
    "pose_turned": 3,
    "pose_swapped": 1,
    "pose_scaled": 1,
    "pose_y_up": 1,
    "wheels_reversed": 1,
    "left_wheel_reversed": 0.5,
    "right_wheel_reversed": 0.5,
    "motors_stopped": 1,
    "held_up": 2,
    "command_late": 2,
    "pose_bursts": 2,
    "localiser_steps": 2,
    "localiser_wanders": 2,
    "localiser_silent": 1,
    "obstacle": 5,
    "scan_blind": 2,
    "scan_silent": 2,
    "clock_jump": 2,
    "clock_stopped": 2,
}
_SCALES = (0.001, 3.28, 100.0, 1000.0)
_OBSTACLE_RADII = 0.05, 0.3  # m
_CLEAR_OF_STARTS = 0.6  # m, which is more than a joystick is drawn to drive
_NOTICE = 1.0  # s before a robot must brake for it, at which an obstacle appears at the latest
_MISCOUNTING, _MOST_MISCOUNT = 0.3, 0.03  # of the runs, and of each distance and turn
_MOST_FAULTS, _TRIES = 5, 20
_SHORTEST, _LONGEST = 0.05, 6.0  # s


def with_orders(
    scenario: Scenario, faults: tuple[Fault, ...], seed: int, driving: float
) -> tuple[Fault, ...]:
    """These faults, and in about half of all runs one or two orders or changes of roster."""
    rng, mixed = random.Random(f"orders {seed}"), list(faults)
    wanted, known = rng.choice((0, 0, 1, 2)), breaches(scenario, mixed)
    for _ in range(_TRIES):
        drawn = draw_order(scenario, rng, driving) if wanted else []
        if drawn and breaches(scenario, [*mixed, *drawn]) <= known:
            mixed, wanted = mixed + drawn, wanted - 1
    # The operator tries each robot in turn, so a step for one that is dead goes to the others.
    dead = {fault.robot for fault in mixed if fault.kind in ENDINGS and math.isinf(fault.span)}
    for index, fault in enumerate(mixed):
        if fault.kind == "order" and fault.robot in dead and fault not in faults:
            mixed[index] = replace(fault, robot=None)
    return tuple(sorted(mixed, key=lambda fault: fault.at))


def random_faults(scenario: Scenario, seed: int, driving: float) -> tuple[Fault, ...]:
    """The file's own faults, and one to five more within the first `driving` seconds."""
    rng = random.Random(f"drill {seed}")
    faults = list(scenario.simulation.faults or ())
    count = len(faults) + rng.randint(1, _MOST_FAULTS)
    known = breaches(scenario, faults)
    for _ in range(_TRIES):
        fault = _draw(scenario, rng, driving)
        if fault and len(faults) < count and breaches(scenario, [*faults, fault]) <= known:
            faults.append(fault)
    return tuple(sorted(faults, key=lambda fault: fault.at))


def with_miscounts(scenario: Scenario, faults: tuple[Fault, ...], seed: int) -> Scenario:
    """In some runs, the odometry of robots on AMCL miscounts, unless the file says by how much."""
    rng, robots = random.Random(f"odometry {seed}"), scenario.robots
    if rng.random() > _MISCOUNTING:
        return scenario
    actuals = dict(robots.actual)
    unfixed = {fault.robot for fault in faults if fault.kind == "localiser_silent"}
    for robot in range(scenario.size):
        actual = actuals.get(robot) or actual_from({}, float(robots.lag[robot]))
        if why_never(scenario, MISCOUNT, robot) or robot in unfixed or actual.odometry_scale:
            continue
        scale = tuple(round(1 + rng.uniform(-1, 1) * _MOST_MISCOUNT, 3) for _ in range(2))
        actuals[robot] = replace(actual, odometry_scale=scale)
    return scenario.revised(robots={"actual": actuals})


def _draw(scenario: Scenario, rng: random.Random, driving: float) -> Fault | None:
    """None if the kind that was drawn cannot happen to that robot."""
    (kind,) = rng.choices(list(WEIGHTS), list(WEIGHTS.values()))
    robot = rng.randrange(scenario.size)
    # The references agree early, and are most at risk until then.
    at = rng.uniform(LAUNCH, 1.0) if rng.random() < 0.15 else driving * rng.random() ** 2
    span = _SHORTEST + (_LONGEST - _SHORTEST) * rng.random() ** 1.5
    fault = Fault(kind, round(at, 2), round(span, 2), robot)
    if why_never(scenario, kind, robot):
        return None
    if kind in ("stop", "clock_stopped"):
        return replace(fault, robot=None)
    if kind == "clock_jump":
        leap = round(rng.choice((-1, 1)) * 10 ** rng.uniform(-1, 3), 2)
        return replace(fault, span=0.0, robot=None, by=(leap,))
    if kind == "partition":
        side = rng.sample(range(scenario.size), rng.randint(1, scenario.size - 1))
        return replace(fault, robot=None, robots=tuple(sorted(side)))
    if kind.endswith("outage") and rng.random() < 0.6:
        return replace(fault, other=rng.choice(scenario.graph.neighbours(robot)))
    if kind == "pose_jump":
        size = plain_leap(scenario, robot) * rng.uniform(1.05, 3)
        way = [rng.gauss(0, 1) for _ in range(scenario.dimensions)]
        by = tuple(round(size * v / math.hypot(*way), 3) for v in way)
        return replace(fault, at=round(rng.uniform(0, driving), 2), by=by)  # most early ones clash
    if kind == "obstacle":
        return _obstacle(scenario, rng, fault, robot)
    if kind in MISLEADING:
        return _misleading(scenario, rng, fault, robot)
    return _harmless(scenario, rng, fault, robot)


def _misleading(scenario: Scenario, rng: random.Random, fault: Fault, robot: int) -> Fault | None:
    """A tracker may go wrong in mid-run. Otherwise it is a wrong set-up, there from the launch."""
    kind = fault.kind
    if kind == "pose_swapped":
        fault = replace(fault, other=rng.choice(swappable(scenario, robot)))
    elif kind == "pose_turned":
        fault = replace(fault, by=(round(rng.choice([-1, 1]) * rng.uniform(1, math.pi), 2),))
    elif kind == "pose_scaled":
        fault = replace(fault, by=(rng.choice(_SCALES),))
    if fault.at > 1 and kind not in REVERSALS and rng.random() < 0.6:
        return fault
    if not all(j is None or has_room_to_show(scenario, kind, j) for j in victims(fault)):
        return None
    return replace(fault, at=LAUNCH, span=math.inf if kind in DISPLACING else fault.span - LAUNCH)


def _obstacle(scenario: Scenario, rng: random.Random, fault: Fault, robot: int) -> Fault | None:
    """On the straight line from the robot to the others, while all could still stop short of it."""
    robots, radius = scenario.robots, round(rng.uniform(*_OBSTACLE_RADII), 2)
    starts, speeds = robots.start, scenario.top_speeds
    centre = starts[robot] + rng.random() * (starts.mean(axis=0) - starts[robot])
    gaps = np.linalg.norm(starts - centre, axis=1) - robots.radius - radius - _CLEAR_OF_STARTS
    if gaps.min() < 0:
        return None
    latest = (gaps / speeds - speeds / robots.max_acceleration - _NOTICE).min()
    at = round(min(fault.at, float(latest)), 2) if latest > 0 else LAUNCH
    span = round(fault.end + _LONGEST - at, 2)
    return Fault(fault.kind, at, span, centre=tuple(centre.round(2).tolist()), radius=radius)


def _harmless(scenario: Scenario, rng: random.Random, fault: Fault, robot: int) -> Fault:
    if fault.kind == "held_up":
        # A joystick drives regardless of others, so only at the start, and not far.
        most = 0.0
        if 0 <= fault.at < 1 and fault.span < 3:
            reach = min(free_floor(scenario, robot) / 4, 0.5)
            most = min(float(scenario.robots.max_speed[robot]) / 2, reach / fault.span)
        return replace(fault, by=(round(rng.uniform(-most, most), 3) + 0.0,))
    if fault.kind in LOCALISER_ERRORS:
        most = most_pose_error(scenario, fault.kind, robot)
        return replace(fault, by=(round(rng.uniform(0.01, most), 3),))
    if fault.kind in ("command_late", "pose_bursts"):
        most = most_lateness(scenario, fault.kind, robot)
        return replace(fault, by=(round(rng.uniform(LEAST_LATENESS, most), 2),))
    return fault
