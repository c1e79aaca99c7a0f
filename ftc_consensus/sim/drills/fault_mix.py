"""The random faults and orders of one drill: those that docs/faults.md says are handled."""

import math
import random
from dataclasses import replace
from itertools import permutations

import numpy as np

from ...fleet.presence import beat_period
from ...scenario.model import Fault, Scenario
from ..events.excuses import MISLEADING, RETRY_AFTER, held_within, spare_lag
from ..events.network import OUTAGES
from ..events.nodes import ENDINGS
from ..events.pose_faults import victims
from ..events.timeline import LAUNCH
from ..events.wiring import ONE_WHEEL, REVERSALS
from .order_mix import draw_order
from .referee import RECOVERY, plain_leap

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
    "clock_jump": 2,
    "clock_stopped": 2,
}
_RESTARTS = (*ENDINGS, "file_differs")
_LAUNCHES = (*_RESTARTS, "controller_twin")
_MOVED = ("pose_swapped", "pose_scaled", "pose_y_up")  # these put a robot somewhere else
_UNHEEDING = ("motors_stopped", "held_up")
_SCALES = (0.001, 3.28, 100.0, 1000.0)
_MOST_FAULTS, _TRIES = 5, 20
_SHORTEST, _LONGEST = 0.05, 6.0  # s


def with_orders(
    scenario: Scenario, faults: tuple[Fault, ...], seed: int, driving: float
) -> tuple[Fault, ...]:
    """These faults, and in about half of all runs one or two orders or changes of roster."""
    rng, mixed = random.Random(f"orders {seed}"), list(faults)
    wanted, known = rng.choice((0, 0, 1, 2)), _clashes(scenario, mixed)
    for _ in range(_TRIES):
        drawn = draw_order(scenario, rng, driving) if wanted else []
        if drawn and _clashes(scenario, [*mixed, *drawn]) <= known:
            mixed, wanted = mixed + drawn, wanted - 1
    return tuple(sorted(mixed, key=lambda fault: fault.at))


def random_faults(scenario: Scenario, seed: int, driving: float) -> tuple[Fault, ...]:
    """The file's own faults, and one to five more within the first `driving` seconds."""
    rng = random.Random(f"drill {seed}")
    faults = list(scenario.simulation.faults or ())
    count = len(faults) + rng.randint(1, _MOST_FAULTS)
    known = _clashes(scenario, faults)
    for _ in range(_TRIES):
        fault = _draw(scenario, rng, driving)
        if fault and _misleads_a_leader(scenario, fault):
            continue
        if fault and len(faults) < count and _clashes(scenario, [*faults, fault]) <= known:
            faults.append(fault)
    return tuple(sorted(faults, key=lambda fault: fault.at))


def _misleads_a_leader(scenario: Scenario, fault: Fault) -> bool:
    """One that gets no commands cannot tell a wrong pose, or a push, from being driven."""
    touched = [robot for robot in victims(fault) if robot is not None]
    return fault.kind in (*MISLEADING, *_UNHEEDING) and bool(scenario.robots.passive[touched].any())


def _draw(scenario: Scenario, rng: random.Random, driving: float) -> Fault | None:
    """None if the kind that was drawn cannot happen to that robot."""
    (kind,) = rng.choices(list(WEIGHTS), list(WEIGHTS.values()))
    robot = rng.randrange(scenario.size)
    # The references agree early, and are most at risk until then.
    at = rng.uniform(LAUNCH, 1.0) if rng.random() < 0.15 else driving * rng.random() ** 2
    span = _SHORTEST + (_LONGEST - _SHORTEST) * rng.random() ** 1.5
    fault = Fault(kind, round(at, 2), round(span, 2), robot)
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
    if kind == "pose_origin" and not _would_leap(scenario, robot):
        return replace(fault, kind="pose_nan")
    if kind == "pose_jump":
        size = plain_leap(scenario, robot) * rng.uniform(1.05, 3)
        way = [rng.gauss(0, 1) for _ in range(scenario.dimensions)]
        if math.isinf(size):  # no leap is too far for a robot with no top speed
            return replace(fault, kind="pose_nan")
        by = tuple(round(size * v / math.hypot(*way), 3) for v in way)
        return replace(fault, at=round(rng.uniform(0, driving), 2), by=by)  # early ones clash
    if kind in MISLEADING:
        return _misleading(scenario, rng, fault)
    return _harmless(scenario, rng, fault)


def _misleading(scenario: Scenario, rng: random.Random, fault: Fault) -> Fault | None:
    """A wrong set-up is there from the launch, and needs free floor on which to show itself."""
    kind, robot = fault.kind, fault.robot
    assert robot is not None
    others = [j for j in range(scenario.size) if j != robot and scenario.robots.is_tracked(j)]
    if kind == "pose_swapped" and others:
        fault = replace(fault, other=rng.choice(others))
    elif kind == "pose_turned":
        fault = replace(fault, by=(round(rng.choice([-1, 1]) * rng.uniform(1, math.pi), 2),))
    elif kind == "pose_scaled":
        fault = replace(fault, by=(rng.choice(_SCALES),))
    possible = scenario.robots.is_tracked(robot) and scenario.has_radii and scenario.dimensions == 2
    possible &= kind not in ONE_WHEEL or scenario.robots.drive[robot] == "differential"
    if not possible or (kind == "pose_swapped" and not others):
        return None
    if fault.at > 1 and kind not in REVERSALS and rng.random() < 0.6:
        return fault
    room = (3 if kind in _MOVED else 2) * held_within(scenario, robot)
    if any(j is not None and _free_floor(scenario, j) < room for j in victims(fault)):
        return None
    return replace(fault, at=LAUNCH, span=math.inf if kind in _MOVED else fault.span - LAUNCH)


def _harmless(scenario: Scenario, rng: random.Random, fault: Fault) -> Fault | None:
    robot, robots = fault.robot, scenario.robots
    assert robot is not None
    if fault.kind == "held_up":
        # A joystick drives regardless of others, so only at the start, and not far.
        reach = min(_free_floor(scenario, robot) / 4, 0.5) * (0 <= fault.at < 1)
        most = min(float(robots.max_speed[robot]) / 2, reach / fault.span) * (fault.span < 3)
        return replace(fault, by=(round(rng.uniform(-most, most), 3) + 0.0,))
    if fault.kind == "localiser_steps":
        most = 0.02 if scenario.room else 0.1
        by = round(rng.uniform(0.01, most), 3)
        return replace(fault, by=(by,)) if robots.pose_source[robot] == "amcl" else None
    if fault.kind in ("command_late", "pose_bursts"):
        most, actual = spare_lag(scenario, robot), robots.actual.get(robot)
        if fault.kind == "pose_bursts":  # with a longer gap it would hold for want of a pose
            most = min(most, 0.28 - 1 / min((actual and actual.pose_rate) or 20, 20))
        return replace(fault, by=(round(rng.uniform(0.06, most), 2),)) if most > 0.06 else None
    return fault


def _free_floor(scenario: Scenario, robot: int) -> float:
    """From the robot's edge, at its start, to the nearest other robot or wall."""
    start, radius = scenario.robots.start, scenario.robots.radius
    gaps = np.delete(np.linalg.norm(start - start[robot], axis=1) - radius, robot).tolist()
    if scenario.room:
        gaps += scenario.room.clearance(start[robot, None]).tolist()
    return float(min(gaps) - radius[robot])


def _would_leap(scenario: Scenario, robot: int) -> bool:
    """Whether a lost body's pose would stand out. Odometry has no such thing."""
    return scenario.robots.pose_source[robot] == "pose" and scenario.robots.start[robot].any()


def _clashes(scenario: Scenario, faults: list[Fault]) -> int:
    """How many pairs of the faults are more than the manual says that a fleet survives."""
    margin = RECOVERY * beat_period(scenario.size)
    launch = Fault("launch", LAUNCH, -LAUNCH)
    started_by = _back_by(launch, faults, margin)

    def clash(a: Fault, b: Fault) -> bool:
        if a.kind == "left_out":
            return _breaks_the_word(a, b, faults, margin)
        if a.kind == "order":  # given only to a robot that is dead for good, it would reach no one
            return b.kind in ENDINGS and b.robot == a.robot and math.isinf(b.span)
        if a.kind == "watchdog_killed":
            near = a.at < b.end + margin and b.at < a.end + margin
            return near and a.robot == b.robot and b.kind.startswith("controller")
        if a.kind in _RESTARTS and b.kind in _RESTARTS and b.robot is not None:
            return a.robot in scenario.graph.neighbours(b.robot) and _during(a, b, faults, margin)
        launches_it = b is launch or (b.kind in _LAUNCHES and b.robot == a.robot)
        if a.kind in MISLEADING and b is not launch:
            return _misleads_twice(a, b, faults, margin)
        if a.kind in ("command_late", "pose_bursts") and b.kind in ("command_late", "pose_bursts"):
            return a.robot == b.robot and _during(a, b, [], margin)  # the lags would add up
        if a.kind == "held_up" and any(a.by):  # if `b` delays the start, it is moved before that
            return b is not launch and b.at < 1
        # A parked robot takes these for being carried.
        if a.kind in ("pose_jump", "localiser_steps") or (a.kind in _MOVED and a.at > LAUNCH):
            parked = launches_it or b.kind in ("stop", "follow", "clock_jump")
            return parked and _during(a, b, faults, margin)
        if a.kind == "pose_origin":  # which no one can doubt in the first pose ever heard
            return launches_it and a.at < min(b.at + b.span * (b is not launch) + 1, started_by)
        return False

    return sum(clash(a, b) for a, b in permutations([launch, *faults], 2))


def _breaks_the_word(a: Fault, b: Fault, faults: list[Fault], margin: float) -> bool:
    """Whether `b` may keep the robot that `a` leaves out from standing where the others think."""
    if b.kind == "left_out":
        return True  # together they may cut the graph
    its_own = a.robot in victims(b) and b.kind not in (*_LAUNCHES, "order", "watchdog_killed")
    return (its_own and b.end + margin > a.at and b.kind not in OUTAGES) or (
        b.kind in OUTAGES and b.at < _back_by(replace(a, span=0.0), faults, margin) and b.end > a.at
    )


def _misleads_twice(a: Fault, b: Fault, faults: list[Fault], margin: float) -> bool:
    """Whether `b` lets a robot that is held for `a` drive again, or hides `a` from it or others."""
    its_own = bool({*victims(a)} & {*victims(b)} - {None})
    forgets = b.kind in ("stop", "follow", "fresh", "left_out") or (its_own and b.kind in _LAUNCHES)
    hides = its_own and (b.kind.startswith("pose_") or b.kind in (*MISLEADING, *_UNHEEDING))
    if b.at > a.end + RETRY_AFTER + margin:
        return False
    if forgets:
        return a.at < _back_by(b, faults, margin)
    unheard = b.kind in OUTAGES or (its_own and b.kind == "controller_frozen")
    return (hides or unheard or b.kind == "clock_jump") and a.at < b.end + margin


def _during(a: Fault, b: Fault, faults: list[Fault], margin: float) -> bool:
    return b.at < a.end + 1 and a.at < _back_by(b, faults, margin)


def _back_by(halt: Fault, faults: list[Fault], margin: float) -> float:
    """When the robots that `halt` stopped are surely driving. Any other fault may delay that."""
    time = halt.end + margin + RETRY_AFTER * (halt.kind == "follow")
    for fault in sorted(faults, key=lambda fault: fault.at):
        if fault.at < time:
            time = max(time, fault.end + margin)
    return time
