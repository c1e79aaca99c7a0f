"""A figure's title and legend."""

import math
import re
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.textpath import TextToPath
from matplotlib.transforms import ScaledTranslation

from ..records.folder.run_folder import Run
from .style import COLOURS, GREY, MOST_ROBOTS, drawn, literal, short


def add_title(figure: Figure, text: str, width: int) -> None:
    text = re.sub(r"(?<=\d) (?=(s|m|mm)\b)", "\N{NO-BREAK SPACE}", text)
    lines = textwrap.wrap(text, width, max_lines=3, placeholder=" …")
    measure, font = TextToPath().get_text_width_height_descent, FontProperties(size=10)
    points = max(measure(literal(line), font, False)[0] for line in lines)
    size = 10 * min(1, 0.95 * 72 * figure.get_figwidth() / points)
    figure.suptitle("\n".join(map(literal, lines)), fontsize=size)


def add_legend(strip: Axes, run: Run, robots: bool = True) -> None:
    """The robots, and under them the panels' marks, in a strip where they hide no data."""
    size, names = run.scenario.size, run.scenario.robots.names
    lines: list[tuple[Any, str]] = []
    if robots and size <= len(COLOURS):
        roles = [" (leader)" if leads else "" for leads in run.scenario.robots.leader.tolist()]
        # The space keeps Matplotlib from skipping a name that starts with an underscore.
        lines = [
            (Line2D([], [], color=c, lw=2), f" {short(names[i])}{roles[i]}") for i, c in drawn(run)
        ]
    elif robots and size > MOST_ROBOTS:
        lines.append((Line2D([], [], color=COLOURS[0], lw=0.7), f"{MOST_ROBOTS} of the robots"))
        lines.append((Line2D([], [], color=GREY, lw=6), f"the fleet of {size:,}"))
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
