"""When and where robots touched. A result only counts that, so it is found again in the trace."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..geometry.near_pairs import near_pairs
from ..records.folder.run_folder import Run
from ..records.metrics.history import spans
from ..records.metrics.step_log import on_the_floor
from ..scenario.room.room import ROUNDING


class Contact(NamedTuple):
    """The first moment at which a robot touched one other robot, an obstacle or a wall."""

    time: float
    robot: str
    text: str
    point: list[float]


def contacts(run: Run) -> list[Contact]:
    """In the order of their times."""
    if not run.result.collided:
        return []
    position = run.trace.position.copy()
    for samples, stage in spans(run.changes, run.trace.t):
        if stage:
            position[samples, ~on_the_floor(stage)] = np.nan
    found = [*_between_robots(run, position), *_with_obstacles(run, position)]
    return sorted([*found, *_with_walls(run, position)])


def _between_robots(run: Run, position: np.ndarray) -> Iterator[Contact]:
    names, radius = run.scenario.robots.names, run.scenario.robots.radius
    touched = set()
    for time, at in zip(run.trace.t.tolist(), position, strict=True):
        known = np.flatnonzero(np.isfinite(at).all(axis=1))
        if len(known) < 2 or not radius.any():
            continue
        a, b = known[near_pairs(at[known].T, 2 * float(radius.max()))]
        is_touching = np.linalg.norm(at[a] - at[b], axis=1) < radius[a] + radius[b]
        for one, other in zip(a[is_touching].tolist(), b[is_touching].tolist(), strict=True):
            if (one, other) not in touched:
                touched.add((one, other))
                share = radius[one] / (radius[one] + radius[other])
                point = at[one] + share * (at[other] - at[one])
                text = f"{names[one]} touched {names[other]}"
                yield Contact(time, names[one], text, point.tolist())


def _with_obstacles(run: Run, position: np.ndarray) -> Iterator[Contact]:
    t, radius = run.trace.t, run.scenario.robots.radius
    for obstacle in run.scenario.scripted("obstacle"):
        gaps = np.linalg.norm(position - obstacle.centre, axis=2) - radius
        is_there = (obstacle.at <= t) & (t < obstacle.end)
        is_touching = (gaps < obstacle.radius) & is_there[:, None]
        yield from _firsts(run, position, is_touching, "touched an obstacle")


def _with_walls(run: Run, position: np.ndarray) -> Iterator[Contact]:
    room, radius = run.scenario.room, run.scenario.robots.radius
    if not (room and run.result.overstep):
        return
    is_known = np.isfinite(position).all(axis=2)
    clearance = np.full(is_known.shape, np.inf)
    for robot, rows in enumerate(is_known.T):
        if rows.any():
            clearance[rows, robot] = room.clearance(position[rows, robot])
    yield from _firsts(run, position, clearance - radius < -ROUNDING, "crossed a wall")


def _firsts(
    run: Run, position: np.ndarray, is_touching: np.ndarray, what: str
) -> Iterator[Contact]:
    """`is_touching` is (samples, robots)."""
    for robot in np.flatnonzero(is_touching.any(axis=0)).tolist():
        sample, name = int(is_touching[:, robot].argmax()), run.scenario.robots.names[robot]
        point = position[sample, robot].tolist()
        yield Contact(float(run.trace.t[sample]), name, f"{name} {what}", point)
