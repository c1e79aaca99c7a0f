"""The random faults and orders of one drill: those that docs/faults.md says are handled."""

import math
import random
from dataclasses import replace
from itertools import permutations

from ..robot.presence import beat_period
from ..scenario.model import Fault, Scenario
from .nodes import ENDINGS
from .referee import RECOVERY, plain_leap
from .timeline import LAUNCH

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
}
_RESTARTS = (*ENDINGS, "file_differs")
_LAUNCHES = (*_RESTARTS, "controller_twin")
_MOST_FAULTS, _TRIES = 5, 20
_SHORTEST, _LONGEST = 0.05, 6.0  # s


def random_faults(scenario: Scenario, seed: int, driving: float) -> tuple[Fault, ...]:
    """The file's own faults, and one to five more within the first `driving` seconds."""
    rng = random.Random(f"drill {seed}")
    faults = list(scenario.simulation.faults or ())
    count = len(faults) + rng.randint(1, _MOST_FAULTS)
    known = _clashes(scenario, faults)
    for _ in range(_TRIES):
        fault = _draw(scenario, rng, driving)
        if len(faults) < count and _clashes(scenario, [*faults, fault]) <= known:
            faults.append(fault)
    return tuple(sorted(faults, key=lambda fault: fault.at))


def _draw(scenario: Scenario, rng: random.Random, driving: float) -> Fault:
    (kind,) = rng.choices(list(WEIGHTS), list(WEIGHTS.values()))
    robot = rng.randrange(scenario.size)
    # The references agree early, and are most at risk until then.
    at = rng.uniform(LAUNCH, 1.0) if rng.random() < 0.15 else driving * rng.random() ** 2
    span = _SHORTEST + (_LONGEST - _SHORTEST) * rng.random() ** 1.5
    fault = Fault(kind, round(at, 2), round(span, 2), robot)
    if kind == "stop":
        return replace(fault, robot=None)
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
    return fault


def _would_leap(scenario: Scenario, robot: int) -> bool:
    """Whether a lost body's pose would stand out. Odometry has no such thing."""
    return scenario.robots.pose_source[robot] == "pose" and scenario.robots.start[robot].any()


def _clashes(scenario: Scenario, faults: list[Fault]) -> int:
    """How many pairs of the faults are more than the manual says that a fleet survives."""
    margin = RECOVERY * beat_period(scenario.size)
    launch = Fault("launch", LAUNCH, -LAUNCH)
    started_by = _back_by(launch, faults, margin)

    def clash(a: Fault, b: Fault) -> bool:
        if a.kind == "watchdog_killed":
            near = a.at < b.end + margin and b.at < a.end + margin
            return near and a.robot == b.robot and b.kind.startswith("controller")
        if a.kind in _RESTARTS and b.kind in _RESTARTS and b.robot is not None:
            return a.robot in scenario.graph.neighbours(b.robot) and _during(a, b, faults, margin)
        launches_it = b is launch or (b.kind in _LAUNCHES and b.robot == a.robot)
        if a.kind == "pose_jump":  # which a parked robot takes for being carried
            return (launches_it or b.kind == "stop") and _during(a, b, faults, margin)
        if a.kind == "pose_origin":  # which no one can doubt in the first pose ever heard
            return launches_it and a.at < min(b.at + b.span * (b is not launch) + 1, started_by)
        return False

    return sum(clash(a, b) for a, b in permutations([launch, *faults], 2))


def _during(a: Fault, b: Fault, faults: list[Fault], margin: float) -> bool:
    return b.at < a.end + 1 and a.at < _back_by(b, faults, margin)


def _back_by(halt: Fault, faults: list[Fault], margin: float) -> float:
    """When the robots that `halt` stopped are surely driving. Any other fault may delay that."""
    time = halt.end + margin
    for fault in sorted(faults, key=lambda fault: fault.at):
        if fault.at < time:
            time = max(time, fault.end + margin)
    return time
