"""Which robot keeps a step from ending."""

import math
from typing import NamedTuple

import numpy as np

from ..scenario.steps import Stage
from .presence import Presence


class Straggler(NamedTuple):
    """The robot that holds the step up most."""

    robot: int
    distance: float  # m from where it should be


def straggler(reports: dict[int, Presence], stage: Stage | None) -> Straggler:
    """From the presence of every robot that takes part. Statuses are not trusted; poses are.

    A robot that halts the formation comes first, and then one that has not finished. If all say
    that they have, it is the one that stands farthest from its place in the others' formation.
    """
    halting = [robot for robot, said in reports.items() if said.halt is not None]
    unfinished = [robot for robot, said in reports.items() if not said.stand]
    if stage and not (halting or unfinished):
        distances = _from_places(reports, stage)
    else:
        distances = {
            robot: from_target(reports[robot]) for robot in halting or unfinished or reports
        }
    robot = max(distances, key=distances.__getitem__)
    return Straggler(robot, distances[robot])


def from_target(said: Presence) -> float:
    """How far a robot's pose is from its own target, or 0 if it lacks either."""
    return math.dist(said.pose[:3], said.target) if said.pose and said.target else 0.0


def _from_places(reports: dict[int, Presence], stage: Stage) -> dict[int, float]:
    offset = stage.offset[list(reports)]
    dimensions = offset.shape[1]
    stands = np.array([said.stand for said in reports.values()])[:, :dimensions]
    targets = np.array(
        [(said.target or said.stand or [])[:dimensions] for said in reports.values()]
    )
    centre = np.median(targets - offset, axis=0)
    distances = np.linalg.norm(stands - offset - centre, axis=1)
    return dict(zip(reports, distances.tolist(), strict=True))
