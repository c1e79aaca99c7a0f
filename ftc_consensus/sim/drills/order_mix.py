"""The random orders and changes of roster of one drill."""

import math
import random

import numpy as np

from ...mission.step_checks import roster_refusal
from ...scenario.formation import SHAPES
from ...scenario.model import Fault, Scenario
from ...scenario.steps import Step
from ...scenario.wording import significant
from ..events.timeline import LAUNCH

_WEIGHTS = {
    "form": 3,
    "travel": 3,
    "wait": 0.5,
    "follow": 2,
    "fresh": 1.5,
    "left_out": 2,
    "dead": 2,
    "go": 3,
}
_DRIVE = 4.0  # s at top speed from one point of an order to the next, at most
_SPACING = 5.0, 7.0  # radii


def draw_order(scenario: Scenario, rng: random.Random, driving: float) -> list[Fault]:
    """Empty if what was drawn cannot be asked of this fleet. A robot that dies is left out."""
    (kind,) = rng.choices(list(_WEIGHTS), list(_WEIGHTS.values()))
    at, robot = round(rng.uniform(1, max(driving, 1)), 2), rng.randrange(scenario.size)
    if kind == "fresh":
        return [Fault(kind, at, 0.0)]
    if scenario.has_leaders and kind not in ("left_out", "dead"):
        return []
    if kind == "follow":
        velocity = (np.array(_move(scenario, rng)) / _DRIVE).round(3).tolist()
        return [Fault(kind, at, round(rng.uniform(3, 8), 2), by=tuple(velocity))]
    if kind not in ("left_out", "dead"):
        first_to_hear = robot if rng.random() < 0.5 else None
        return [Fault("order", at, 0.0, first_to_hear, step=_step(scenario, rng, kind))]
    if roster_refusal(scenario, (robot,)):
        return []
    at = LAUNCH if rng.random() < 0.25 else at
    span = math.inf if rng.random() < 0.5 else round(rng.uniform(4, 10) - min(at, 0), 2)
    if kind == "left_out":
        return [Fault(kind, at, span, robot)]
    noticed = round(rng.uniform(0.5, 3), 2) * (at > LAUNCH)
    killed = Fault("controller_killed", at, span, robot)
    return [killed, Fault("left_out", round(at + noticed, 2), span, robot)]


def _step(scenario: Scenario, rng: random.Random, kind: str) -> Step:
    """A room may not hold it, and then the fleet must refuse it and carry on."""
    if kind == "go":
        return _exchange_of_places(scenario, rng)
    robots, size = scenario.robots, scenario.dimensions
    moves = [_move(scenario, rng) for _ in range(rng.randint(1, 2))]
    points = (robots.start.mean(axis=0) + np.cumsum(moves, axis=0)).round(2).tolist()
    if kind == "wait":
        return Step(kind, seconds=round(rng.uniform(0.5, 3), 2))
    if kind == "travel":
        return Step(kind, through=points, turn=size > 1 and rng.random() < 0.5)
    spacing = rng.uniform(*_SPACING) * (
        float(robots.inflated_radius.max()) or _width(scenario) / 20
    )
    new = rng.random() < 0.7
    return Step(
        kind,
        shape=(rng.choice(list(SHAPES)) if size > 1 else "line") if new else None,
        spacing=significant(spacing) if new else None,
        at=points[0] if rng.random() < 0.6 else None,
        heading=round(rng.uniform(-3, 3), 2) if new and size > 1 else None,
    )


def _exchange_of_places(scenario: Scenario, rng: random.Random) -> Step:
    """Some robots are sent to the starts of others, and half of those that steer get a heading."""
    robots = scenario.robots
    count = rng.choice([scenario.size, rng.randint(1, scenario.size)])
    sent, to = (rng.sample(range(scenario.size), count) for _ in range(2))
    names = [robots.names[robot] for robot in sent]
    steered = [name for name in names if robots.drive[scenario.index(name)] == "differential"]
    return Step(
        "go",
        goals=dict(zip(names, robots.start[to].round(2).tolist(), strict=True)),
        yaws={name: round(rng.uniform(-3, 3), 2) for name in steered if rng.random() < 0.5},
    )


def _move(scenario: Scenario, rng: random.Random) -> list[float]:
    reach = min(_DRIVE * float(scenario.top_speeds.min()), _width(scenario))
    return [rng.uniform(-reach, reach) for _ in range(scenario.dimensions)]


def _width(scenario: Scenario) -> float:
    return float(np.ptp(scenario.robots.start, axis=0).max()) or 1.0
