"""What all the figures share: colours, type, and how much is drawn."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from matplotlib import style

from ..records.folder.run_folder import Run

# Paul Tol's colours, which stay apart for colour-blind readers.
COLOURS = (
    *("#0077bb", "#ee7733", "#009988", "#cc3311", "#aa4499", "#33bbee"),
    *("#999933", "#332288", "#ee3377", "#882255", "#117733", "#777777"),
)
MOST_ROBOTS = 36  # drawn as lines; the others are a grey band or cloud
MOST_POINTS = 12_000  # in one panel, which keeps a vector file small
INK, GREY, GOOD, BAD = "#222222", "#cccccc", "#117733", "#cc3311"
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


@contextmanager
def house_style() -> Iterator[None]:
    """Our style, whatever the user's matplotlibrc says, and without changing theirs."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def evenly(count: int, most: int) -> np.ndarray:
    """At most `most` of `count` indices, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def short(name: str, most: int = 14) -> str:
    """A name, cut in the middle, since long names tend to differ at their ends."""
    return name if len(name) <= most else f"{name[: most - 7]}…{name[-6:]}"


def literal(text: str) -> str:
    """A user's text, kept as text: a pair of dollars would start mathematics."""
    return "".join(letter if letter.isprintable() else " " for letter in text).replace("$", r"\$")


def drawn(run: Run) -> list[tuple[int, str]]:
    """The robots that get a line, and their colours."""
    robots = evenly(run.scenario.size, MOST_ROBOTS).tolist()
    return [(robot, COLOURS[k % len(COLOURS)]) for k, robot in enumerate(robots)]


def promise(point: Sequence[float]) -> str:
    text = ", ".join(f"{round(value, 4) + 0.0:.4g}" for value in point)
    return f"promised point, {text}" if len(point) == 1 else f"promised point ({text})"
