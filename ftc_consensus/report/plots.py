"""A run's figures, drawn with Matplotlib. A panel is a function of an Axes and a run."""

import io
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..mission.leader_hull import LeaderHull
from ..records.folder.run_folder import Run
from ..records.metrics.history import centred
from ..records.summary import verdict
from .captions import add_legend, add_title
from .legs import legs_of
from .paths import corners_in_view, paths
from .style import BAD, COLOURS, INK, evenly, house_style, literal, promise, short
from .time_axis import against_time, eventful_time, extremes, name_steps

__all__ = ["COLOURS", "corners_in_view", "evenly", "eventful_time", "house_style", "literal"]

Panel = Callable[[Axes, Run], None]

_NARROW = 3.6  # inches, under which an axis has no room for a remark
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def states(axes: Axes, run: Run) -> None:
    """Positions against time on a line, and paths in the plane or in space."""
    if run.scenario.dimensions > 1:
        paths(axes, run)
        return
    against_time(axes, run, run.trace.position[:, :, 0], "state $x_i$ (m)")
    if run.result.steps:
        label = "promised point of each step"
        axes.plot(run.trace.t, _promised(run)[:, 0], color=INK, ls="-.", lw=0.7, label=label)
    elif run.result.expected is not None:
        label = promise(run.result.expected)
        axes.axhline(run.result.expected[0], color=INK, ls="-.", lw=0.7, label=label, zorder=1.5)


def spread(axes: Axes, run: Run) -> None:
    """The spread on a log scale. Below a thousandth of the tolerance, it runs along the floor."""
    tolerance = run.scenario.goal.tolerance
    floor = tolerance / 1000
    led = run.result.containment is not None
    values = np.maximum(_outside_the_hull(run) if led else run.spread, floor)
    axes.set_yscale("log")
    against_time(
        axes, run, values[:, None], f"{'to the hull' if led else 'spread'} (m)", colour=INK
    )
    if not led and (run.result.steps or run.result.arrival_time != run.result.settling_time):
        _miss(axes, run, floor)
    axes.axhline(tolerance, color="#666666", ls=":", lw=1.1, label=f"tolerance, {tolerance:g} m")
    if (values[run.trace.t <= axes.get_xlim()[1]] == floor).any():
        place = axes.get_yaxis_transform()
        axes.text(0.99, 1.2 * floor, "or less", transform=place, ha="right", va="bottom", size=7)
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, tolerance / 10), max(high, tolerance * 10))
    axes.yaxis.set_major_formatter(_power_of_ten)
    axes.minorticks_off()


def commands(axes: Axes, run: Run) -> None:
    unit = "m/s" if run.scenario.order == 1 else "m/s²"
    _vectors(axes, run, run.trace.command, "command", "u_i", unit)


def theta(axes: Axes, run: Run) -> None:
    name = "law's state" if run.scenario.protocol.is_users else "gain"
    _vectors(axes, run, run.trace.theta, name, r"\theta_i")


def eta(axes: Axes, run: Run) -> None:
    _vectors(axes, run, run.trace.eta, "reaching gain", r"\eta_i", "m/s")


def velocity(axes: Axes, run: Run) -> None:
    _vectors(axes, run, run.trace.velocity, "velocity", "v_i", "m/s")


def estimate(axes: Axes, run: Run) -> None:
    _vectors(axes, run, run.trace.estimate, "estimate", r"\hat\delta_i", "m/s²")


def manifold(axes: Axes, run: Run) -> None:
    _vectors(axes, run, run.trace.s, "sliding", "s_i", "m")
    if (reached := run.result.reaching_time) is not None:
        label = f"on the manifold, {reached:.4g} s"
        axes.axvline(reached, color=COLOURS[7], ls=(0, (1, 1)), lw=1.1, label=label)


def panels(run: Run) -> list[Panel]:
    """Those that apply. A recording may lack the commands or the targets."""
    chosen: list[Panel] = [states, spread]
    if np.isfinite(run.trace.command).any():
        chosen.append(commands)
    if run.scenario.protocol.name == "sliding" and np.isfinite(run.trace.target).any():
        chosen.append(manifold)
    return chosen


def every_panel(run: Run) -> list[Panel]:
    """Also those of the law's own quantities, which the overview leaves out."""
    own = (theta, eta, velocity, estimate)
    return panels(run) + [draw for draw in own if getattr(run.trace, draw.__name__) is not None]


def overview(run: Run, inches: float | None = None, titled: bool = True) -> Figure:
    """The states at the left, and the other panels stacked on one time axis at the right."""
    first, *others = panels(run)
    with house_style():
        figure = Figure(
            figsize=(inches or 9, max(5.2 * (inches or 9) / 9, 4.2)), constrained_layout=True
        )
        grid = figure.add_gridspec(len(others) + 1, 2, height_ratios=[*[1] * len(others), 0.01])
        first(_axes(figure, grid[:-1, 0], first, run), run)
        for row, draw in enumerate(others):
            axes = figure.add_subplot(grid[row, 1])
            draw(axes, run)
            if draw is not others[-1]:
                axes.set_xlabel("")
                axes.tick_params(labelbottom=False)
        for axes in figure.axes[int(run.scenario.dimensions > 1) : 2]:
            name_steps(axes, run)
        figure.align_ylabels(figure.axes[1:])
        _shorten_labels(figure, (inches or 9) / 2)
        if titled:
            name = f"{short(run.result.scenario, 60)} ({run.result.protocol})"
            add_title(figure, f"{name}: {verdict(run.result)}", round(115 * (inches or 9) / 9))
        add_legend(figure.add_subplot(grid[-1, :]), run)
    return figure


def single(run: Run, draw: Panel, title: str = "", inches: float = 5.6) -> Figure:
    """One panel, as a figure of its own."""
    with house_style():
        figure = Figure(
            figsize=(inches, max(0.75 * inches, 2.4 + inches / 7)), constrained_layout=True
        )
        grid = figure.add_gridspec(2, 1, height_ratios=[1, 0.01])
        draw(_axes(figure, grid[0], draw, run), run)
        if draw is not states or run.scenario.dimensions == 1:
            name_steps(figure.axes[0], run)
        _shorten_labels(figure, inches)
        if title:
            add_title(figure, title, 66)
        add_legend(figure.add_subplot(grid[1]), run, robots=draw is not spread)
    return figure


def rendered(figure: Figure, kind: str, creator: str = "ftc_consensus") -> bytes:
    """The figure as a png, pdf or svg file. It holds no date, so a run gives one file."""
    metadata: dict[str, Any] = {
        "png": {"Software": creator},
        "pdf": {"Creator": creator, "CreationDate": None},
        "svg": {"Creator": creator, "Date": None},
    }
    file = io.BytesIO()
    with house_style():
        figure.savefig(file, format=kind, dpi=200, metadata=metadata[kind])
    return file.getvalue()


def _shorten_labels(figure: Figure, inches: float) -> None:
    for axes in figure.axes if inches < _NARROW else ():
        axes.set_xlabel(axes.get_xlabel().partition(",")[0])


def _axes(figure: Figure, place: Any, draw: Panel, run: Run) -> Axes:
    in_space = draw is states and run.scenario.dimensions == 3
    return figure.add_subplot(place, projection="3d" if in_space else None)


def _outside_the_hull(run: Run) -> np.ndarray:
    """Of the farthest follower. It is costly, so it is measured at only some of the samples."""
    t, containment = run.trace.t, LeaderHull(run.scenario)
    own = centred(run.scenario, run.changes, t, run.trace.position)
    shown = int(np.searchsorted(t, eventful_time(run))) + 1
    picked = np.union1d(evenly(min(shown, len(t)), 300), evenly(len(t), 100))
    known = picked[np.isfinite(own[picked]).all(axis=(1, 2))]
    if not len(known):
        return np.full(len(t), np.nan)
    return np.interp(t, t[known], [containment.distance(own[k].T) for k in known])


def _miss(axes: Axes, run: Run, floor: float) -> None:
    """What the spread hides: how far the fleet's centre is from its point."""
    centre = centred(run.scenario, run.changes, run.trace.t, run.trace.position).mean(axis=1)
    miss = np.maximum(np.linalg.norm(centre - _promised(run), axis=1), floor)
    if np.isnan(miss).all():
        return
    kept = extremes(miss, 2000)
    axes.plot(run.trace.t[kept], miss[kept], color=BAD, label="centre to promised point")
    axes.lines[0].set_label("spread")
    axes.set_ylabel("distance (m)")


def _promised(run: Run) -> np.ndarray:
    """(samples, dimensions): the point in force, or NaN where there is none."""
    points = np.full((len(run.trace.t), run.scenario.dimensions), np.nan)
    by_step = [(leg.samples, leg.step["expected"]) for leg in legs_of(run)]
    for samples, point in by_step or [(slice(None), run.result.expected)]:
        points[samples] = np.nan if point is None else point
    return points


def _vectors(
    axes: Axes, run: Run, vectors: np.ndarray | None, name: str, symbol: str, unit: str = ""
) -> None:
    """Signed if they have one number, as the paper draws them, and lengths otherwise."""
    assert vectors is not None
    unit = unit and f" ({unit})"
    if vectors.shape[2] == 1:
        against_time(axes, run, vectors[:, :, 0], f"{name} ${symbol}${unit}")
    else:
        against_time(axes, run, np.linalg.norm(vectors, axis=2), f"{name} $|{symbol}|${unit}")
        top = axes.get_ylim()[1]
        axes.set_ylim(-0.03 * top, top)


def _power_of_ten(value: float, _: float) -> str:
    """In plain characters, since setting ticks as mathematics takes half of a figure's time."""
    return "10" + str(round(math.log10(value))).translate(_RAISED)
