"""From a step's keys to a Step, for a file and for an order alike."""

import re
from collections.abc import Mapping
from typing import Any

from ...errors import ScenarioError
from ..read.coercion import coerce
from ..read.limits import MAX_TOPIC
from ..read.parsing import Key
from ..read.schema import schema
from ..read.validation import validate_part
from ..robots import Robots
from ..steps import Step
from ..wording import listed, shown
from .names import TOPIC
from .robots import Document, require_dimensions, robot_index

_KINDS = ("form", "go", "travel", "wait")


def read_step(given: Any, robots: Robots) -> Step:
    """A live order's step, from keys of any type. Unlike a file's, it may be `follow`."""
    if isinstance(given, Mapping) and given.keys() == {"follow"}:
        return Step("follow", topic=_topic(given["follow"]))
    try:
        [keys] = coerce({"mission": [given]})["mission"]
    except ScenarioError as error:
        raise ScenarioError(error.cause, error.key[2:]) from None
    validate_part((), keys, schema()["properties"]["mission"]["items"])
    return build_step(keys, robots, ())


def build_step(keys: Document, robots: Robots, key: Key) -> Step:
    """`keys` fit the schema."""
    size, dimensions = robots.start.shape
    kinds = [kind for kind in _KINDS if kind in keys]
    if len(kinds) != 1:
        cause = "a step is exactly one of `form`, `go`, `travel` and `wait`"
        hint = f", not {listed(kinds)}; begin each with a dash" if kinds else ""
        raise ScenarioError(cause + hint, key)
    [kind], deadline = kinds, keys.get("deadline")
    if kind == "wait":
        return Step(kind, deadline, seconds=keys[kind])
    if kind == "go":
        return _go_step(keys[kind], deadline, robots, (*key, kind))
    step, key = Step(kind, deadline, **keys[kind]), (*key, kind)
    for name in ("places", "through"):
        for index, point in enumerate(getattr(step, name) or ()):
            require_dimensions(point, dimensions, (*key, name, index))
    if step.at:
        require_dimensions(step.at, dimensions, (*key, "at"))
    _check_places(step, size, key)
    if dimensions == 1:
        _check_on_a_line(step, key)
    return step


def _go_step(given: Document, deadline: float | None, robots: Robots, key: Key) -> Step:
    if not given:
        example = f"{{{robots.names[0]}: [2, 1]}}"
        raise ScenarioError(f"needs a goal for some robot, as in `{example}`", key)
    dimensions, goals, yaws = robots.start.shape[1], {}, {}
    for name, numbers in given.items():
        if name == "deadline" and name not in robots.names:
            raise ScenarioError("this belongs beside `go`, not inside it", (*key, name))
        robot = robot_index(robots.names, name, (*key, name))
        has_heading = dimensions == 2 and len(numbers) == 3
        if has_heading and robots.drive[robot] != "differential":
            cause = f"only a `differential` drive turns to a heading, so give {name} just [x, y]"
            raise ScenarioError(cause, (*key, name))
        goals[name] = numbers[:2] if has_heading else numbers
        require_dimensions(goals[name], dimensions, (*key, name))
        if has_heading:
            yaws[name] = numbers[2]
    return Step("go", deadline, goals=goals, yaws=yaws)


def _check_places(step: Step, size: int, key: Key) -> None:
    if step.places is None:
        return
    if step.shape or step.spacing:
        cause = "`places` stands in for `shape` and `spacing`; give one or the other"
        raise ScenarioError(cause, (*key, "places"))
    if len(step.places) != size:
        cause = f"needs a place for each of the {size} robots, but has {len(step.places)}"
        raise ScenarioError(cause, (*key, "places"))


def _check_on_a_line(step: Step, key: Key) -> None:
    if step.shape not in (None, "line"):
        cause = f"a {step.shape} needs 2-D or 3-D starts; in 1-D, use `line`"
        raise ScenarioError(cause, (*key, "shape"))
    for name in ("heading", "turn"):
        if getattr(step, name):
            raise ScenarioError("a formation in 1-D cannot turn", (*key, name))


def _topic(given: Any) -> str:
    topic = re.sub("^/?", "/", given) if isinstance(given, str) else ""
    if len(topic) > MAX_TOPIC or not TOPIC.fullmatch(topic):
        raise ScenarioError(f"ROS forbids the topic {shown(given)}", ("follow",))
    return topic
