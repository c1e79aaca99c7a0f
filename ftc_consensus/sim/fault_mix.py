"""The random faults and orders of one drill: those that docs/faults.md says are handled."""

import math
import random
from dataclasses import replace

from ..robot.presence import beat_period
from ..scenario.model import Fault, Scenario
from .event_loop import ENDINGS
from .referee import plain_leap
from .timeline import LAUNCH

# How often each kind is drawn.
_WEIGHTS = {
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
_MOST_FAULTS, _TRIES = 5, 20
_SHORTEST, _LONGEST = 0.05, 6.0  # s


def random_faults(scenario: Scenario, seed: int, driving: float) -> tuple[Fault, ...]:
    """The file's own faults, and one to five more within the first `driving` seconds."""
    rng = random.Random(f"drill {seed}")
    faults = list(scenario.simulation.faults or ())
    count = len(faults) + rng.randint(1, _MOST_FAULTS)
    for _ in range(_TRIES):
        fault = _draw(scenario, rng, driving)
        if len(faults) < count and not any(_clash(scenario, fault, other) for other in faults):
            faults.append(fault)
    return tuple(sorted(faults, key=lambda fault: fault.at))


def _draw(scenario: Scenario, rng: random.Random, driving: float) -> Fault:
    (kind,) = rng.choices(list(_WEIGHTS), list(_WEIGHTS.values()))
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
    if kind == "pose_jump":
        size = plain_leap(scenario, robot) * rng.uniform(1.05, 3)
        way = [rng.gauss(0, 1) for _ in range(scenario.dimensions)]
        if math.isinf(size):  # no leap is too far for a robot with no top speed
            return replace(fault, kind="pose_nan")
        return replace(fault, by=tuple(round(size * v / math.hypot(*way), 3) for v in way))
    return fault


def _clash(scenario: Scenario, a: Fault, b: Fault) -> bool:
    """Whether the two together are more than the manual says that a fleet survives."""
    return _spoils(scenario, a, b) or _spoils(scenario, b, a)


def _spoils(scenario: Scenario, a: Fault, b: Fault) -> bool:
    margin = 6 * beat_period(scenario.size)
    together = a.at < b.end + margin and b.at < a.end + margin
    if a.kind == "watchdog_killed":
        return together and a.robot == b.robot and b.kind.startswith("controller")
    if a.kind in _RESTARTS and b.kind in _RESTARTS and b.robot is not None:
        # An outage may keep the first from rejoining, so time does not separate these.
        return a.robot in scenario.graph.neighbours(b.robot)
    return False
