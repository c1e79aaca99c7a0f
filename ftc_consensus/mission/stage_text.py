"""A Stage as JSON's types, as the robots pass it on and a run folder keeps it."""

import math
from typing import Any

import numpy as np

from ..scenario.build.steps import read_step
from ..scenario.model import Scenario
from ..scenario.read.schema import schema
from ..scenario.steps import Formation, Stage
from .step_checks import roster_refusal

_TABLES = ("start", "offset", "anchors", "shape")
_COUNTS, _FLAGS = ("order", "run", "roster", "index"), ("scripted", "plain", "done")
_LATER_KEYS = {"roster": 0, "dynamics": None}  # which earlier releases did not write
_LARGEST = 1e30
_MOST_CORNERS = 1000


def encode_stage(stage: Stage) -> dict[str, Any]:
    """The keys that `decode_stage` reads.

    A run folder's manifest has a digest of these. So later keys are left out at their defaults,
    and a stage of an earlier release gives the text that it was read from.
    """
    keys = {
        "step": stage.step.to_dict(),
        **{name: getattr(stage, name).tolist() for name in (*_TABLES, "yaw", "path")},
        **{name: getattr(stage, name) for name in (*_COUNTS, *_FLAGS, "heading")},
        "formation": stage.formation and [stage.formation.shape, stage.formation.spacing],
        "without": list(stage.without),
        "parked": [list(pair) for pair in stage.parked],
        "dynamics": None if stage.dynamics is None else stage.dynamics.tolist(),
    }
    for name, default in _LATER_KEYS.items():
        if keys[name] == default:
            del keys[name]
    return keys


def decode_stage(keys: Any, scenario: Scenario) -> Stage | None:
    """None for anything that is not a sound stage of this fleet."""
    size, dimensions = scenario.size, scenario.dimensions
    try:
        keys = _LATER_KEYS | keys
        fields = {name: keys[name] for name in (*_COUNTS, *_FLAGS)}
        fields |= {name: _numbers(keys[name], size, dimensions) for name in _TABLES}
        stage = Stage(
            step=read_step(keys["step"], scenario.robots),
            **fields,
            yaw=_numbers(keys["yaw"], size),
            path=_numbers(keys["path"], len(keys["path"]), dimensions),
            heading=float(_numbers(keys["heading"])),
            formation=Formation(*keys["formation"]) if keys["formation"] else None,
            without=tuple(keys["without"]),
            parked=tuple((robot, bound) for robot, bound in keys["parked"]),
            dynamics=None if keys["dynamics"] is None else _numbers(keys["dynamics"], size, 3),
        )
        return stage if _is_sound(stage, scenario) else None
    except (ValueError, KeyError, TypeError, OverflowError):
        return None


def is_sound_dynamics(row: list[float]) -> bool:
    """Whether a timetable can be made with this row of `course.dynamics_of`."""
    lag, track, turn_acceleration = row
    return lag >= 0 and track >= 0 and turn_acceleration > 1 / _LARGEST


def _numbers(given: Any, *shape: int) -> np.ndarray:
    array = np.array(given, dtype=float)
    if (array.size and array.shape != shape) or not (np.abs(array) < _LARGEST).all():
        raise ValueError(given)
    return array.reshape(shape)


def _is_sound(stage: Stage, scenario: Scenario) -> bool:
    counts = [getattr(stage, name) for name in _COUNTS]
    shapes = schema()["properties"]["formation"]["properties"]["shape"]["enum"]
    formation, legs = stage.formation, np.linalg.norm(np.diff(stage.path, axis=0), axis=1)
    return (
        all(type(count) is int and 0 <= count < 2**53 for count in counts)
        and all(type(getattr(stage, name)) is bool for name in _FLAGS)
        and stage.index < (len(scenario.mission) if stage.scripted else 1)
        and (not formation or (formation.shape in shapes and 0 <= formation.spacing < _LARGEST))
        and (0 < len(legs) < _MOST_CORNERS) == (stage.step.kind == "travel")
        and all(type(robot) is int and 0 <= robot < scenario.size for robot in stage.without)
        and len(set(stage.without)) == len(stage.without)
        and all(
            type(robot) is int and robot in stage.without and 0 <= bound < math.inf
            for robot, bound in stage.parked
        )
        and (stage.dynamics is None or all(map(is_sound_dynamics, stage.dynamics.tolist())))
        and not roster_refusal(scenario, stage.without)
    )
