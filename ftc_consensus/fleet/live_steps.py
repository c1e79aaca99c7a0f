"""Reading a step for a running fleet, and refusing what no state of the fleet would allow."""

from typing import Any

import numpy as np

from ..errors import ScenarioError
from ..geometry.frames import DEFAULT_FRAME
from ..geometry.near_pairs import closest_distance
from ..mission.goal_checks import misplaced_goal
from ..safety.robots import MARGIN
from ..scenario.build.steps import read_step
from ..scenario.checks.dynamics import LED
from ..scenario.model import Scenario
from ..scenario.steps import Step
from ..scenario.wording import point, too_tight


def live_step(scenario: Scenario, kind: str, given: Any, deadline: Any = None) -> Step:
    """Keys that are None are left out. The robots judge the rest, as they know who takes part."""
    if isinstance(given, dict) and kind != "go":
        given = {key: value for key, value in given.items() if value is not None}
    keys = {kind: given} | ({} if deadline is None else {"deadline": deadline})
    step = read_step(keys, scenario.robots)
    if scenario.has_leaders and kind != "wait":  # for which the operator only lets time pass
        raise ScenarioError(LED, (kind,))
    if kind == "go":
        cause = misplaced_goal(scenario, step)
    else:
        cause = _too_tight(scenario, step) or _beyond_the_walls(scenario, step)
    if cause:
        raise ScenarioError(cause, (kind,))
    return step


def is_fleets_frame(frame: str, of_the_poses: str) -> bool:
    """Whether an order may name this frame: that of the robots' poses, the default, or none."""
    return frame.lstrip("/") in ("", DEFAULT_FRAME, of_the_poses.lstrip("/"))


def _too_tight(scenario: Scenario, step: Step) -> str | None:
    apart = closest_distance(np.array(step.places).T) if step.places else step.spacing
    radius = np.sort(scenario.robots.inflated_radius)
    if apart is None or apart >= MARGIN * radius[:2].sum() * (1 - 1e-9):
        return None
    return too_tight(apart, MARGIN * radius[-2:].sum()) + scenario.robots.inflation_note


def _beyond_the_walls(scenario: Scenario, step: Step) -> str | None:
    if not (scenario.room and scenario.room.is_closed):
        return None
    low, high = scenario.room.extent
    for spot in step.points:
        if ((spot[:2] < low) | (spot[:2] > high)).any():
            return (
                f"at {point(spot)} the formation would leave the room, which reaches from "
                f"{point(low)} to {point(high)}"
            )
    return None
