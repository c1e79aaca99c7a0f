"""The robots' paths, in the plane or in space."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from ..records.folder.run_folder import Run
from ..records.metrics.step_log import on_the_floor
from ..scenario.model import Scenario
from ..scenario.room.free_space import grown, polygon_corners
from ..scenario.room.room import Room
from .legs import Leg, legs_of
from .style import GREY, INK, MOST_POINTS, MOST_ROBOTS, drawn, evenly, promise

_MOST_DOTS = 5_000
_MOST_FORMATIONS = 30
_SAME_SPOT = 0.04  # of the width of the paths: steps that end so close share a label
_WALL, _SOLID = "#666666", "#e4e4e4"
_WIDEST_ROOM = 10  # times the width of the paths


def corners_in_view(run: Run) -> np.ndarray:
    """Those of the box round the room, or none if that would shrink the robots to dots."""
    room = run.scenario.room
    if room and np.ptp(room.extent, axis=0).max() <= _WIDEST_ROOM * _width(run):
        return room.extent
    return np.zeros((0, run.scenario.dimensions))


def room_for_a_page(room: Room | None) -> dict[str, Any] | None:
    """As stage.js takes it."""
    if not room:
        return None
    return {"loops": [loop.round(4).tolist() for loop in room.loops], "closed": room.is_closed}


def paths(axes: Any, run: Run) -> None:
    scenario, position, lines = run.scenario, run.trace.position, drawn(run)
    few, legs = scenario.size <= MOST_ROBOTS, legs_of(run)
    last = scenario.staged(run.changes[-1].stage) if run.changes else scenario
    if run.changes:  # a robot that was never on the floor has no true position
        seen = np.any([on_the_floor(change.stage) for change in run.changes], axis=0)
        lines = [(robot, colour) for robot, colour in lines if seen[robot]]
    if scenario.room:
        axes.add_artist(_walls(scenario.room)).set_label("walls")
        axes.update_datalim(corners_in_view(run))
    for obstacle in scenario.scripted("obstacle"):
        x, y = obstacle.centre
        disc = Circle((x, y), obstacle.radius, fc=_SOLID, ec=_WALL, ls="--", zorder=1.55)
        axes.add_patch(disc).set_label("unmapped obstacle")
    if not few:
        others = evenly(scenario.size, _MOST_DOTS)
        for points, grey in ((position[0, others], GREY), (position[-1, others], "#888888")):
            axes.plot(*points.T, ".", color=grey, ms=2, mew=0, zorder=1.6, rasterized=True)
    else:
        _links(axes, last, position[-1])
    for robot, colour in lines:
        path = _along(position[:, robot], min(1000, MOST_POINTS // len(lines)))
        axes.plot(*path.T, color=colour, lw=1.2 if few else 0.7)
        axes.plot(*path[:1].T, "o", color=colour, mfc="white", ms=5 if few else 3)
        axes.plot(*path[-1:].T, "o", color=colour, ms=4 if few else 2, zorder=2.5)
        if scenario.dimensions == 2 and scenario.robots.radius[robot]:
            _body(axes, run, robot, colour)
        if not last.active[robot]:
            axes.plot(*path[-1:].T, "x", color=INK, ms=8, mew=1, zorder=2.7, label="left out")
    nothing = np.zeros((scenario.dimensions, 0))
    axes.plot(*nothing, "o", color=INK, mfc="white", ms=5, label="start")
    axes.plot(*nothing, "o", color=INK, ms=4, label="end")
    if legs:
        _steps(axes, run, legs[-_MOST_FORMATIONS:])
    elif (expected := run.result.expected) is not None:
        point = np.array(expected)[:, None]
        axes.plot(*point, "+", color=INK, ms=11, mew=1.2, label=promise(expected), zorder=3)
    axes.set(xlabel="$x$ (m)", ylabel="$y$ (m)")
    if scenario.dimensions == 2:
        axes.set_aspect("equal", adjustable="datalim")
    else:
        _cube(axes, scenario.goal.tolerance)


def _walls(room: Room) -> PathPatch:
    """All that is not floor is shaded."""
    beyond = grown(room.extent, _WIDEST_ROOM * np.ptp(room.extent, axis=0).max())
    surround = [polygon_corners(beyond.tolist())[::-1]] * room.is_closed
    loops = [Path(np.r_[loop, loop[:1]], closed=True) for loop in room.loops + surround]
    width = 1.0 if room.maps else 2.0
    return PathPatch(Path.make_compound_path(*loops), fc=_SOLID, ec=_WALL, lw=width, zorder=1.55)


def _width(run: Run) -> float:
    position = run.trace.position
    return float((np.fmax.reduce(position, (0, 1)) - np.fmin.reduce(position, (0, 1))).max())


def _links(axes: Any, staged: Scenario, position: np.ndarray) -> None:
    if len(staged.graph.edges) <= 3 * MOST_ROBOTS and staged.robots.offset.any():
        for ends in position[staged.graph.edges]:
            axes.plot(*ends.T, color="#aaaaaa", lw=0.7, zorder=1.6, label="link")


def _steps(axes: Any, run: Run, legs: list[Leg]) -> None:
    """Each step's way and promised point, and the formation as the step left it."""
    marks: list[tuple[list[float], list[str]]] = []
    near = _SAME_SPOT * _width(run)
    for leg in legs:
        if leg.stage and len(leg.stage.path):
            axes.plot(*leg.stage.path.T, color=INK, ls="--", lw=0.7, zorder=1.7, label="way")
        if leg.stage and leg is not legs[-1] and run.scenario.size <= MOST_ROBOTS:
            _formation(axes, run, run.scenario.staged(leg.stage), run.trace.position[leg.last])
        if (expected := leg.step["expected"]) is not None:
            label = "promised point of a step"
            axes.plot(*np.c_[expected], "+", color=INK, ms=8, mew=1.1, label=label, zorder=3)
        if (point := expected or leg.step["final"]) is not None:
            same = [names for other, names in marks if math.dist(point, other) <= near]
            if not same:
                marks.append((point, [leg.mark]))
            elif leg.mark not in same[0]:
                same[0].append(leg.mark)
    halo = [withStroke(linewidth=2.5, foreground="white")]
    for point, names in marks:
        text = "  " + ", ".join(names)
        axes.text(*point, text, size=8, weight="bold", va="bottom", zorder=4, path_effects=halo)


def _formation(axes: Any, run: Run, staged: Scenario, position: np.ndarray) -> None:
    _links(axes, staged, position)
    for robot, colour in drawn(run):
        if staged.active[robot]:
            axes.plot(*np.c_[position[robot]], "s", color=colour, ms=3.5, zorder=2.3)
    axes.plot(*position[:0].T, "s", color=INK, ms=3.5, label="after a step")


def _along(path: np.ndarray, most: int) -> np.ndarray:
    """At most about `most` of a path's points, evenly by distance, however fast it was driven."""
    path = path[np.isfinite(path).all(axis=1)]
    if len(path) <= most:
        return path
    driven = np.r_[0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()]
    kept = np.searchsorted(driven, np.linspace(0, driven[-1], most))
    return path[np.unique(np.r_[kept, len(path) - 1])]


def _body(axes: Axes, run: Run, robot: int, colour: str) -> None:
    centre, radius = run.trace.position[-1, robot], run.scenario.robots.radius[robot]
    axes.add_patch(Circle(tuple(centre), radius, fc=colour + "40", ec=colour, lw=0.8, zorder=2.4))
    if run.scenario.robots.drive[robot] != "point":
        heading = run.trace.heading[-1, robot]
        nose = centre + radius * np.array([np.cos(heading), np.sin(heading)])
        axes.plot(*np.array([centre, nose]).T, color=INK, lw=0.8, zorder=2.6)


def _cube(axes: Any, least: float) -> None:
    """One scale on all three axes, which Matplotlib 3.5's `set_aspect` cannot give."""
    limits = np.array([axes.get_xlim(), axes.get_ylim(), axes.get_zlim()])
    half = max(np.ptp(limits, axis=1).max() / 2, least)
    x, y, z = ((middle - half, middle + half) for middle in limits.mean(axis=1))
    axes.set(xlim=x, ylim=y, zlim=z, zlabel="$z$ (m)")
    axes.set_box_aspect((1, 1, 1), zoom=0.88)  # the layout leaves no room for the z label
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.set_major_locator(MaxNLocator(5))
        axis.set_pane_color((1, 1, 1, 0))
