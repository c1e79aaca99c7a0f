"""The entries of a result's `steps` in plain words."""

import re
from typing import Any

from ...scenario.wording import listed
from ..folder.events import Event

Row = dict[str, Any]
_SHORTEST_LIMIT = 0.5  # s
_NEWS = re.compile(r"(step \d+ \(\w+\)|the \w+ step) (begins|ends|gives way)\b")


def name_of(step: Row) -> str:
    """The step's name in a table."""
    return f"step {step['number']} ({step['kind']})" if step["number"] else step["kind"]


def mention(step: Row) -> str:
    """The step's name in a sentence."""
    return name_of(step) if step["number"] else f"the {step['kind']} step"


def gave_way(step: Row) -> bool:
    """Whether an order took its place before it had ended."""
    return step["ended"] is None and step["final"] is not None


def begun(steps: list[Row] | None, duration: float) -> list[tuple[Row, float]]:
    """The steps that began, each with the time until which the fleet worked on it."""
    rows = [step for step in steps or () if step["began"] is not None]
    next_began = [*(step["began"] for step in rows[1:]), duration]
    return [
        (step, until if step["ended"] is None else step["ended"])
        for step, until in zip(rows, next_began, strict=False)
    ]


def run_began(steps: list[Row] | None) -> float:
    """The time of the last fresh start, from which `goal.deadline` counts."""
    return max((step["began"] or 0.0 for step in steps or () if step["fresh"]), default=0.0)


def ends_on_an_order(steps: list[Row] | None) -> bool:
    return bool(steps and steps[-1]["ordered"])


def file_on_time(steps: list[Row] | None, duration: float, deadline: float) -> bool | None:
    """For a run that ends on an order: whether the file's own steps had kept `goal.deadline`.

    None if they gave way before it, or were not recorded.
    """
    own = [(step, until) for step, until in begun(steps, duration) if not step["ordered"]]
    if not own:
        return None
    step, until = own[-1]
    if until - run_began(steps) > deadline:
        return False
    return None if gave_way(step) else True


def is_late(step: Row, until: float) -> bool:
    """`on_time` is also false for a step that still had time when the run ended."""
    return step["on_time"] is False and until - step["began"] > (step["deadline"] or 0.0)


def outcome(step: Row, until: float) -> str:
    took = f"{until - step['began']:.4g} s"
    if step["ended"] is not None:
        return f"took {took}"
    return f"gave way after {took}" if gave_way(step) else f"unfinished after {took}"


def punctuality(step: Row, until: float) -> str:
    if not (deadline := step["deadline"]):
        return ""
    if step["began"] is not None and is_late(step, until):
        return f"missed its deadline of {deadline:g} s"
    return f"{'within its' if step['on_time'] else 'with a'} deadline of {deadline:g} s"


def ratio(step: Row) -> float | None:
    """The step's time over its travel limit, unless that is too short to mean anything."""
    limit = step["travel_limit"] or 0.0
    if step["ended"] is None or step["kind"] == "wait" or limit < _SHORTEST_LIMIT:
        return None
    return (step["ended"] - step["began"]) / limit


def pace(step: Row) -> str:
    times = ratio(step)
    return f"{times:.2f} times its travel limit of {step['travel_limit']:.4g} s" if times else ""


def circumstances(step: Row) -> str:
    without = step["without"] and f"without {listed(step['without'])}"
    return ", ".join(filter(None, [step["fresh"] and "a fresh start", without]))


def beginning(step: Row) -> str:
    deadline = punctuality(step | {"on_time": None}, step["began"])
    return ", ".join(filter(None, [f"{mention(step)} begins", deadline, circumstances(step)]))


def ending(step: Row, until: float) -> str:
    verb = "gives way to an order" if gave_way(step) else "ends"
    return f"{mention(step)} {verb}, after {until - step['began']:.4g} s"


def is_step_news(event: Event) -> bool:
    """Whether it is one of `beginning` and `ending`, which say nothing of the fleet's health."""
    return not event.robot and event.level == "ok" and bool(_NEWS.match(event.message))
