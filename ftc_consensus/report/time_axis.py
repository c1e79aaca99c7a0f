"""Curves against time, with the run's milestones, steps and deadlines."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..records.folder.run_folder import Run
from ..records.metrics.meter import Result
from ..records.metrics.step_words import gave_way, is_late, name_of, run_began
from .legs import Leg, legs_of
from .style import BAD, COLOURS, GOOD, GREY, INK, MOST_POINTS, drawn, evenly, literal

_MOST_STEPS = 200
_ALONG: dict[str, Any] = {"size": 7, "rotation": 90, "ha": "right", "va": "bottom"}
_LETTER = 0.018  # of the axis: about the width of a letter in a step's name


def eventful_time(run: Run) -> float:
    """How much of the run to show, in s: all of it, unless it was over in the first half."""
    end, result = float(run.trace.t[-1]), run.result
    if not (result.arrival_time and result.held):
        return end
    if result.protocol == "sliding" and result.reaching_time is None:
        return end
    done = max(result.arrival_time, result.reaching_time or 0)
    if result.steps:  # each step needs its share of the axis
        return min(1.05 * done, end)
    return 1.5 * done if done < end / 2 else end


def against_time(axes: Axes, run: Run, values: np.ndarray, label: str, colour: str = "") -> None:
    """`values` is (samples, robots), or one column for the fleet if it has a `colour`."""
    t, result, end = run.trace.t, run.result, eventful_time(run)
    legs = legs_of(run)[:_MOST_STEPS]
    deadline = None if result.deadline is None else run_began(result.steps) + result.deadline
    reach = end * (1.5 if legs else 3)
    deadlines = filter(None, [deadline, *map(_deadline_of, legs)])
    end = max([end, *(1.04 * time for time in deadlines if time <= reach)])
    shown = np.searchsorted(t, end) + 1
    t, values = t[:shown], values[:shown]
    lines = [(0, colour)] if colour else drawn(run)
    if values.shape[1] > len(lines):
        _band(axes, t, values)
    for column, ink in lines:
        kept = extremes(values[:, column], min(2000, MOST_POINTS // len(lines)))
        width, marker = 1.2 if len(lines) <= len(COLOURS) else 0.7, "o" if len(t) == 1 else ""
        axes.plot(t[kept], values[kept, column], color=ink, lw=width, marker=marker, ms=4)
    _milestones(axes, result)
    _steps(axes, legs, end)
    if deadline is not None:
        text = f"deadline, {result.deadline:g} s" + (" (off the axis)" if deadline > end else "")
        axes.axvline(deadline, color=INK, lw=1.4, label=text)
    part = f", the start of a {result.duration:.4g} s run" if end < run.trace.t[-1] else ""
    axes.set(xlabel=f"time (s){part}", ylabel=label, xlim=(0, end) if end > 0 else (-0.05, 1))


def name_steps(axes: Axes, run: Run) -> None:
    """Above a time axis, each as fully as there is room for."""
    end, place, taken = axes.get_xlim()[1], axes.get_xaxis_transform(), -math.inf
    for leg in legs_of(run)[:_MOST_STEPS]:
        left, right = leg.step["began"] / end, min(leg.until / end, 1.0)
        full = literal(f"{leg.step['number'] or ''} {leg.step['kind']}".strip())
        text = full if _LETTER * len(full) < right - left else leg.mark
        middle, half = (left + right) / 2, _LETTER * len(text) / 2
        if middle - half > taken and left < 1:
            taken = middle + half
            axes.text(middle * end, 1.01, text, transform=place, size=8, ha="center", va="bottom")


def extremes(values: np.ndarray, most: int) -> np.ndarray:
    """The indices of about `most` values, chosen so that no peak or chatter is thinned away."""
    if len(values) <= most:
        return np.arange(len(values))
    width = math.ceil(2 * len(values) / most)
    bins = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    first, gap = np.arange(len(bins)) * width, np.isnan(bins)
    low, high = np.where(gap, np.inf, bins).argmin(1), np.where(gap, -np.inf, bins).argmax(1)
    return np.unique(np.r_[0, first + low, first + high, len(values) - 1])


def _milestones(axes: Axes, result: Result) -> None:
    """When the fleet came into shape and to its point. Only a stay that counts is green."""
    if result.settling_time is None and result.containment is None:
        return
    word, time = "settled", result.arrival_time
    if result.containment is not None:
        word = "contained"
    elif result.steps:
        word = "arrived"
    elif result.settling_time is not None and time != result.settling_time:
        word, text = "arrived", f"in shape, {result.settling_time:.4g} s"
        axes.axvline(result.settling_time, color="#666666", ls="--", lw=0.9, label=text)
    if time is not None:
        text = f"{word}{'' if result.held else ' too briefly'}, {time:.4g} s"
        axes.axvline(time, color=GOOD if result.held else BAD, ls="--", lw=0.9, label=text)


def _steps(axes: Axes, legs: list[Leg], end: float) -> None:
    """Every other step is shaded."""
    for k, leg in enumerate(legs):
        if k % 2:
            axes.axvspan(leg.step["began"], leg.until, color="#000000", alpha=0.05, lw=0, zorder=0)
        if k:
            axes.axvline(leg.step["began"], color="#999999", lw=0.5, zorder=1)
        if (deadline := _deadline_of(leg)) and deadline <= end:
            late = is_late(leg.step, leg.until)
            ink, label = (BAD, "a missed deadline") if late else (INK, "a step's deadline")
            axes.axvline(deadline, color=ink, lw=1, ls=(0, (4, 1, 1, 1)), label=label)
            text = literal(f"{name_of(leg.step).partition(' (')[0]} due")
            axes.text(
                deadline, 0.03, text, transform=axes.get_xaxis_transform(), color=ink, **_ALONG
            )


def _deadline_of(leg: Leg) -> float | None:
    if gave_way(leg.step) and not is_late(leg.step, leg.until):
        return None
    return leg.step["deadline"] and leg.step["began"] + leg.step["deadline"]


def _band(axes: Axes, t: np.ndarray, values: np.ndarray) -> None:
    first = evenly(len(t), 1000)
    low = np.fmin.reduceat(np.fmin.reduce(values, axis=1), first)
    high = np.fmax.reduceat(np.fmax.reduce(values, axis=1), first)
    axes.fill_between(t[first], low, high, color=GREY, alpha=0.6, lw=0)
