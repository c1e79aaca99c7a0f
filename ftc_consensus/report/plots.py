"""A run's figures, drawn with Matplotlib. A panel is a function of an Axes and a run."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Polygon
from matplotlib.textpath import TextToPath
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from ..records.folder import Run
from ..records.metrics import Result
from ..records.summary import verdict

Panel = Callable[[Axes, Run], None]

# Paul Tol's colours, which stay apart for colour-blind readers.
COLOURS = (
    *("#0077bb", "#ee7733", "#009988", "#cc3311", "#aa4499", "#33bbee"),
    *("#999933", "#332288", "#ee3377", "#882255", "#117733", "#777777"),
)
_MOST_ROBOTS = 36  # drawn as lines; the others are a grey band or cloud
_MOST_DOTS = 5_000
_MOST_POINTS = 12_000  # in one panel, which keeps a vector file small
_INK, _GREY, _GOOD, _BAD = "#222222", "#cccccc", "#117733", "#cc3311"
_WALL = "#666666"
_WIDEST_ROOM = 10  # times the width of the paths
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_STYLE = {
    "font.size": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 5),
    "grid.color": "#e8e8e8",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "ftc",
}


def states(axes: Axes, run: Run) -> None:
    """Positions against time on a line, and paths in the plane or in space."""
    if run.scenario.dimensions > 1:
        _paths(axes, run)
        return
    _against_time(axes, run, run.trace.position[:, :, 0], "state $x_i$ (m)")
    if run.result.expected is not None:
        label = _promise(run.result.expected)
        axes.axhline(run.result.expected[0], color=_INK, ls="-.", lw=0.7, label=label, zorder=1.5)


def spread(axes: Axes, run: Run) -> None:
    """The spread on a log scale. Below a thousandth of the tolerance, it runs along the floor."""
    tolerance = run.scenario.goal.tolerance
    floor = tolerance / 1000
    values = np.maximum(run.trace.spread(run.scenario.robots.offset), floor)
    axes.set_yscale("log")
    _against_time(axes, run, values[:, None], "spread (m)", colour=_INK)
    if run.result.arrival_time != run.result.settling_time:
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
    _vectors(axes, run, run.trace.command, "command", "u_i", "m/s")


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


def overview(run: Run) -> Figure:
    """The states at the left, and the other panels stacked on one time axis at the right."""
    first, *others = panels(run)
    with house_style():
        figure = Figure(figsize=(9, 5.2), constrained_layout=True)
        grid = figure.add_gridspec(len(others) + 1, 2, height_ratios=[*[1] * len(others), 0.01])
        first(_axes(figure, grid[:-1, 0], first, run), run)
        for row, draw in enumerate(others):
            axes = figure.add_subplot(grid[row, 1])
            draw(axes, run)
            if draw is not others[-1]:
                axes.set_xlabel("")
                axes.tick_params(labelbottom=False)
        figure.align_ylabels(figure.axes[1:])
        result = run.result
        _title(figure, f"{short(result.scenario, 60)} ({result.protocol}): {verdict(result)}", 115)
        _legend(figure.add_subplot(grid[-1, :]), run)
    return figure


def single(run: Run, draw: Panel, title: str = "") -> Figure:
    """One panel, as a figure of its own."""
    with house_style():
        figure = Figure(figsize=(5.6, 4.2), constrained_layout=True)
        grid = figure.add_gridspec(2, 1, height_ratios=[1, 0.01])
        draw(_axes(figure, grid[0], draw, run), run)
        if title:
            _title(figure, title, 66)
        _legend(figure.add_subplot(grid[1]), run, robots=draw is not spread)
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


@contextmanager
def house_style() -> Iterator[None]:
    """Our style, whatever the user's matplotlibrc says, and without changing theirs."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def eventful_time(run: Run) -> float:
    """How much of the run to show, in s: all of it, unless it was over in the first half."""
    end, result = float(run.trace.t[-1]), run.result
    if not (result.arrival_time and result.held):
        return end
    if result.protocol == "sliding" and result.reaching_time is None:
        return end
    done = max(result.arrival_time, result.reaching_time or 0)
    return 1.5 * done if done < end / 2 else end


def evenly(count: int, most: int) -> np.ndarray:
    """At most `most` of `count` indices, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def short(name: str, most: int = 14) -> str:
    """A name, cut in the middle, since long names tend to differ at their ends."""
    return name if len(name) <= most else f"{name[: most - 7]}…{name[-6:]}"


def literal(text: str) -> str:
    """A user's text, kept as text: a pair of dollars would start mathematics."""
    return "".join(letter if letter.isprintable() else " " for letter in text).replace("$", r"\$")


def _axes(figure: Figure, place: Any, draw: Panel, run: Run) -> Axes:
    in_space = draw is states and run.scenario.dimensions == 3
    return figure.add_subplot(place, projection="3d" if in_space else None)


def _drawn(run: Run) -> list[tuple[int, str]]:
    """The robots that get a line, and their colours."""
    robots = evenly(run.scenario.size, _MOST_ROBOTS).tolist()
    return [(robot, COLOURS[k % len(COLOURS)]) for k, robot in enumerate(robots)]


def _miss(axes: Axes, run: Run, floor: float) -> None:
    """What the spread hides: how far the fleet's centre is from its point."""
    centre = run.trace.position.mean(axis=1) - run.scenario.robots.offset.mean(axis=0)
    miss = np.maximum(np.linalg.norm(centre - np.array(run.result.expected), axis=1), floor)
    kept = _extremes(miss, 2000)
    axes.plot(run.trace.t[kept], miss[kept], color=_BAD, label="centre to promised point")
    axes.lines[0].set_label("spread")
    axes.set_ylabel("distance (m)")


def _vectors(axes: Axes, run: Run, vectors: np.ndarray, name: str, symbol: str, unit: str) -> None:
    """Signed on a line, as the paper draws them, and lengths otherwise."""
    if run.scenario.dimensions == 1:
        _against_time(axes, run, vectors[:, :, 0], f"{name} ${symbol}$ ({unit})")
    else:
        _against_time(axes, run, np.linalg.norm(vectors, axis=2), f"{name} $|{symbol}|$ ({unit})")
        top = axes.get_ylim()[1]
        axes.set_ylim(-0.03 * top, top)


def _against_time(axes: Axes, run: Run, values: np.ndarray, label: str, colour: str = "") -> None:
    """`values` is (samples, robots), or one column for the fleet if it has a `colour`."""
    t, result, end = run.trace.t, run.result, eventful_time(run)
    deadline = result.deadline
    if deadline is not None and deadline <= 3 * end:
        end = max(end, 1.04 * deadline)
    shown = np.searchsorted(t, end) + 1
    t, values = t[:shown], values[:shown]
    lines = [(0, colour)] if colour else _drawn(run)
    if values.shape[1] > len(lines):
        _band(axes, t, values)
    for column, ink in lines:
        kept = _extremes(values[:, column], min(2000, _MOST_POINTS // len(lines)))
        width, marker = 1.2 if len(lines) <= len(COLOURS) else 0.7, "o" if len(t) == 1 else ""
        axes.plot(t[kept], values[kept, column], color=ink, lw=width, marker=marker, ms=4)
    _milestones(axes, result)
    if deadline is not None:
        text = f"deadline, {deadline:g} s" + (" (off the axis)" if deadline > end else "")
        axes.axvline(deadline, color=_INK, lw=1.4, label=text)
    part = f", the start of a {result.duration:.4g} s run" if end < run.trace.t[-1] else ""
    axes.set(xlabel=f"time (s){part}", ylabel=label, xlim=(0, end) if end > 0 else (-0.05, 1))


def _milestones(axes: Axes, result: Result) -> None:
    """When the fleet came into shape and to its point. Only a stay that counts is green."""
    if result.settling_time is None:
        return
    word, time = "settled", result.arrival_time
    if time != result.settling_time:
        word, text = "arrived", f"in shape, {result.settling_time:.4g} s"
        axes.axvline(result.settling_time, color="#666666", ls="--", lw=0.9, label=text)
    if time is not None:
        text = f"{word}{'' if result.held else ' too briefly'}, {time:.4g} s"
        axes.axvline(time, color=_GOOD if result.held else _BAD, ls="--", lw=0.9, label=text)


def _band(axes: Axes, t: np.ndarray, values: np.ndarray) -> None:
    first = evenly(len(t), 1000)
    low = np.fmin.reduceat(np.fmin.reduce(values, axis=1), first)
    high = np.fmax.reduceat(np.fmax.reduce(values, axis=1), first)
    axes.fill_between(t[first], low, high, color=_GREY, alpha=0.6, lw=0)


def _extremes(values: np.ndarray, most: int) -> np.ndarray:
    """The indices of about `most` values, chosen so that no peak or chatter is thinned away."""
    if len(values) <= most:
        return np.arange(len(values))
    width = math.ceil(2 * len(values) / most)
    bins = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    first, gap = np.arange(len(bins)) * width, np.isnan(bins)
    low, high = np.where(gap, np.inf, bins).argmin(1), np.where(gap, -np.inf, bins).argmax(1)
    return np.unique(np.r_[0, first + low, first + high, len(values) - 1])


def _along(path: np.ndarray, most: int) -> np.ndarray:
    """At most about `most` of a path's points, evenly by distance, however fast it was driven."""
    path = path[np.isfinite(path).all(axis=1)]
    if len(path) <= most:
        return path
    driven = np.r_[0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()]
    kept = np.searchsorted(driven, np.linspace(0, driven[-1], most))
    return path[np.unique(np.r_[kept, len(path) - 1])]


def corners_in_view(run: Run) -> np.ndarray:
    """The room's corners, or none if showing them all would shrink the robots to dots."""
    room, position = run.scenario.room, run.trace.position
    if room:
        driven = np.fmax.reduce(position, (0, 1)) - np.fmin.reduce(position, (0, 1))
        if np.ptp(room.corners, axis=0).max() <= _WIDEST_ROOM * driven.max():
            return room.corners
    return np.zeros((0, run.scenario.dimensions))


def _paths(axes: Any, run: Run) -> None:
    scenario, position, lines = run.scenario, run.trace.position, _drawn(run)
    few = scenario.size <= _MOST_ROBOTS
    if scenario.room:
        walls = Polygon(scenario.room.corners, fill=False, ec=_WALL, lw=2, zorder=1.55)
        axes.add_artist(walls).set_label("walls")
        axes.update_datalim(corners_in_view(run))
    if not few:
        others = evenly(scenario.size, _MOST_DOTS)
        for points, grey in ((position[0, others], _GREY), (position[-1, others], "#888888")):
            axes.plot(*points.T, ".", color=grey, ms=2, mew=0, zorder=1.6, rasterized=True)
    elif len(scenario.graph.edges) <= 3 * _MOST_ROBOTS and scenario.robots.offset.any():
        for ends in position[-1][scenario.graph.edges]:
            axes.plot(*ends.T, color="#aaaaaa", lw=0.7, zorder=1.6, label="link")
    for robot, colour in lines:
        path = _along(position[:, robot], min(1000, _MOST_POINTS // len(lines)))
        axes.plot(*path.T, color=colour, lw=1.2 if few else 0.7)
        axes.plot(*path[:1].T, "o", color=colour, mfc="white", ms=5 if few else 3)
        axes.plot(*path[-1:].T, "o", color=colour, ms=4 if few else 2, zorder=2.5)
        if scenario.dimensions == 2 and scenario.robots.radius[robot]:
            _body(axes, run, robot, colour)
    nothing = np.zeros((scenario.dimensions, 0))
    axes.plot(*nothing, "o", color=_INK, mfc="white", ms=5, label="start")
    axes.plot(*nothing, "o", color=_INK, ms=4, label="end")
    if (expected := run.result.expected) is not None:
        point = np.array(expected)[:, None]
        axes.plot(*point, "+", color=_INK, ms=11, mew=1.2, label=_promise(expected), zorder=3)
    axes.set(xlabel="$x$ (m)", ylabel="$y$ (m)")
    if scenario.dimensions == 2:
        axes.set_aspect("equal", adjustable="datalim")
    else:
        _cube(axes, scenario.goal.tolerance)


def _body(axes: Axes, run: Run, robot: int, colour: str) -> None:
    centre, radius = run.trace.position[-1, robot], run.scenario.robots.radius[robot]
    axes.add_patch(Circle(tuple(centre), radius, fc=colour + "40", ec=colour, lw=0.8, zorder=2.4))
    if run.scenario.robots.drive[robot] != "point":
        heading = run.trace.heading[-1, robot]
        nose = centre + radius * np.array([np.cos(heading), np.sin(heading)])
        axes.plot(*np.array([centre, nose]).T, color=_INK, lw=0.8, zorder=2.6)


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


def _power_of_ten(value: float, _: float) -> str:
    """In plain characters, since setting ticks as mathematics takes half of a figure's time."""
    return "10" + str(round(math.log10(value))).translate(_RAISED)


def _promise(point: Sequence[float]) -> str:
    text = ", ".join(f"{round(value, 4) + 0.0:.4g}" for value in point)
    return f"promised point, {text}" if len(point) == 1 else f"promised point ({text})"


def _title(figure: Figure, text: str, width: int) -> None:
    text = re.sub(r"(?<=\d) (?=(s|m|mm)\b)", "\N{NO-BREAK SPACE}", text)
    lines = textwrap.wrap(text, width, max_lines=3, placeholder=" …")
    measure, font = TextToPath().get_text_width_height_descent, FontProperties(size=10)
    points = max(measure(literal(line), font, False)[0] for line in lines)
    size = 10 * min(1, 0.95 * 72 * figure.get_figwidth() / points)
    figure.suptitle("\n".join(map(literal, lines)), fontsize=size)


def _legend(strip: Axes, run: Run, robots: bool = True) -> None:
    """The robots, and under them the panels' marks, in a strip where they hide no data."""
    size, names = run.scenario.size, run.scenario.robots.names
    lines: list[tuple[Any, str]] = []
    if robots and size <= len(COLOURS):
        # The space keeps Matplotlib from skipping a name that starts with an underscore.
        lines = [(Line2D([], [], color=c, lw=2), f" {short(names[i])}") for i, c in _drawn(run)]
    elif robots and size > _MOST_ROBOTS:
        lines.append((Line2D([], [], color=COLOURS[0], lw=0.7), f"{_MOST_ROBOTS} of the robots"))
        lines.append((Line2D([], [], color=_GREY, lw=6), f"the fleet of {size:,}"))
    marks: dict[str, Any] = {}
    for axes in strip.figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        marks |= dict(zip(labels, handles, strict=True))
    strip.axis("off")
    figure: Any = strip.figure
    below = 0.0  # inches
    for entries in filter(None, (lines, [(mark, label) for label, mark in marks.items()])):
        rows = _rows([label for _, label in entries], figure.get_figwidth())
        legend = Legend(
            strip,
            *zip(*entries, strict=True),
            loc="upper center",
            ncol=math.ceil(len(entries) / rows),
            columnspacing=1.4,
            handlelength=1.8,
            borderaxespad=0,
            bbox_to_anchor=(0.5, 1),
            bbox_transform=strip.transAxes + ScaledTranslation(0, -below, figure.dpi_scale_trans),
        )
        strip.add_artist(legend).set_clip_on(False)
        below += 0.17 * rows + 0.03


def _rows(labels: list[str], inches: float) -> int:
    """The fewest rows in which a legend fits a figure's width."""
    widths = [0.45 + 0.062 * len(label) for label in labels]
    for rows in range(1, len(labels)):
        columns = np.array_split(widths, math.ceil(len(labels) / rows))
        if sum(column.max() for column in columns) <= inches - 0.6:
            return rows
    return len(labels)
