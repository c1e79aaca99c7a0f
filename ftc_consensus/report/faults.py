"""A run's events as spells of trouble, and their timeline."""

from collections import Counter
from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..records.folder.run_folder import Run
from ..records.metrics.step_words import is_step_news
from .style import house_style, literal, short

_COLOURS = {"ok": "#cfe8d5", "warning": "#f0b429", "error": "#cc3311"}
_MOST_LANES = 24
_FINEST = 1 / 500  # of the run; a shorter spell is drawn this long, so that it shows


class Spell(NamedTuple):
    """A robot's time at a level other than ok. The fleet's has an empty `robot`."""

    robot: str
    level: str
    start: float
    end: float


def spells(run: Run) -> list[Spell]:
    """Each level lasts until that robot's next event at another level, or to the end of the run."""
    end, found = float(run.trace.t[-1]), []
    current: dict[str, tuple[str, float]] = {}
    for event in sorted(run.events, key=lambda event: event.t):
        if not abs(event.t) < float("inf"):
            continue
        level = event.level if event.level in _COLOURS else "warning"
        before, since = current.get(event.robot, ("ok", 0.0))
        if before == "error" and is_step_news(event):  # it ends a step's warning, and no more
            continue
        if level != before:
            time = min(max(event.t, 0.0), end)
            if before != "ok" and event.t > 0:
                found.append(Spell(event.robot, before, since, time))
            current[event.robot] = level, time
    found += [Spell(robot, *state, end) for robot, state in current.items() if state[0] != "ok"]
    return sorted(found, key=lambda spell: spell.start)


def coarse(found: list[Spell], duration: float) -> list[Spell]:
    """Join a robot's spells at one level where the gap is too short to see."""
    joined: list[Spell] = []
    latest: dict[tuple[str, str], int] = {}
    for spell in found:
        last = latest.get((spell.robot, spell.level))
        if last is not None and spell.start - joined[last].end < _FINEST * duration:
            joined[last] = joined[last]._replace(end=spell.end)
        else:
            latest[spell.robot, spell.level] = len(joined)
            joined.append(spell)
    return joined


def timeline(run: Run, found: list[Spell]) -> Figure:
    """A lane for each robot that had trouble, over the whole run."""
    end = float(run.trace.t[-1]) or 1.0
    troubled = Counter(spell.robot for spell in found)
    order = {name: index for index, name in enumerate(run.scenario.robots.names)}
    lanes = sorted(dict(troubled.most_common(_MOST_LANES)), key=lambda name: order.get(name, -1))
    with house_style():
        figure = Figure(figsize=(9, 0.95 + 0.25 * len(lanes)), constrained_layout=True)
        axes = figure.add_subplot()
        for lane, robot in enumerate(lanes):
            for level, colour in _COLOURS.items():
                bars = [
                    (min(s.start, end * (1 - _FINEST)), max(s.end - s.start, end * _FINEST))
                    for s in found
                    if (s.robot, s.level) == (robot, level)
                ]
                whole = [(0.0, end)] if level == "ok" else bars
                axes.broken_barh(whole, (lane - 0.35, 0.7), color=colour, lw=0)
        axes.set_yticks(range(len(lanes)))
        axes.set_yticklabels([literal(short(name or "fleet")) for name in lanes])
        axes.set(xlim=(0, end), ylim=(len(lanes) - 0.5, -0.5), xlabel="time (s)")
        axes.grid(False, axis="y")
        if len(troubled) > len(lanes):
            axes.set_title(
                f"the {len(lanes)} most troubled of {len(troubled):,}", loc="left", size=9
            )
        keys = [Patch(color=colour, label=level) for level, colour in _COLOURS.items()]
        axes.legend(handles=keys, ncol=3, loc="lower right", bbox_to_anchor=(1, 1), borderpad=0)
    return figure
