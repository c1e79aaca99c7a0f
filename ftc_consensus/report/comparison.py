"""A comparison as text and as a plot."""

import itertools
from typing import Any

import numpy as np

from ..planning.comparison import Comparison, Entry
from ..records.summary import verdict
from .output import BLANK_MARK
from .settings import gains_text

# A law looks the same in every plot, and hollow markers leave ties visible.
_STYLES = {
    "average": ("#0072B2", "o"),
    "consensus": ("#56B4E9", "s"),
    "weighted": ("#000000", "P"),
    "sliding": ("#000000", "P"),
    "exact": ("#777777", "d"),
    "linear": ("#D55E00", "^"),
    "finite_time": ("#009E73", "v"),
    "power_fixed_time": ("#CC79A7", "x"),
}
_OTHERS = (("#E69F00", "D"), ("#882255", "*"), ("#999933", "h"), ("#332288", "<"))


def text(comparison: Comparison) -> str:
    entries, own = comparison.protocols, comparison.protocols[0]
    heads = ["settling s", "effort m²/s", "peak m/s", "chatter m/s", "error mm", "capped"]
    figures = [["protocol", *heads], *(_figures(entry, comparison.duration) for entry in entries)]
    tuning = [["protocol", "gains", "budget used"]]
    tuning += [
        [e.protocol, gains_text(e.gains) or "none to tune", f"{e.budget_used:.0%}"] for e in entries
    ]
    head = ["protocol", *(f"×{width:,}" for width in comparison.widths)]

    def times(key: str) -> str:
        rows = [
            [e.protocol, *(_time(t, comparison.horizon) for t in vars(e)[key])] for e in entries
        ]
        return _table([head, *rows])

    def efforts(key: str) -> str:
        rows = [
            [e.protocol, *(f"{x:.3g}" for x in _shares(vars(e)[key], own))] for e in entries[1:]
        ]
        budget = [f"{own.protocol}, in m²/s", *(f"{x or np.nan:.3g}" for x in own.effort_by_width)]
        return _table([head, budget, *rows])

    # The table shows a run that did not settle, but no other failure.
    failures = [
        f"\nNo success under {result.protocol}. {verdict(result)}"
        for result in comparison.results
        if not result.succeeded and (result.settled or result.collided)
    ]
    name = own.protocol
    parts = [
        f"{comparison.scenario}, with the file's robots and links:",
        f"{_table(figures)}{''.join(failures)}\n",
        f"Each law that has gains is tuned to the effort that {name} spends on ideal robots:",
        f"{_table(tuning)}\n",
        "Settling time in s from wider starts, on ideal robots with those gains:",
        f"{times('settling_by_width')}\n",
        f"The effort of those runs, over that of {name}:",
        f"{efforts('effort_by_width')}\n",
        f"Settling time in s, re-tuned to {name}'s effort at each width:",
        f"{times('retuned_settling_by_width')}\n",
        f"The effort of the re-tuned runs, over that of {name}:",
        efforts("retuned_effort_by_width"),
    ]
    return "\n".join(parts)


def plot(comparison: Comparison, kind: str = "png") -> bytes:
    """Settling time and effort against the width of the starts, for `report.output.write`."""
    from matplotlib.figure import Figure

    from .plots import rendered
    from .style import house_style, literal

    own, widths = comparison.protocols[0], np.array(comparison.widths)
    others = itertools.cycle(_OTHERS)
    with house_style():
        figure = Figure(figsize=(9, 6), constrained_layout=True)
        grid: Any = figure.subplots(
            2, 2, sharex=True, sharey="row", gridspec_kw={"height_ratios": (3, 2)}
        )
        for entry in comparison.protocols:
            colour, marker = _STYLES.get(entry.protocol) or next(others)
            style: dict[str, Any] = {"color": colour, "marker": marker, "fillstyle": "none"}
            for (above, below), prefix in zip(grid.T, ("", "retuned_"), strict=True):
                times = np.array(vars(entry)[f"{prefix}settling_by_width"], dtype=float)
                late = np.isnan(times)
                above.plot(
                    widths, np.where(times > 0, times, np.nan), label=entry.protocol, **style
                )
                above.plot(widths[late], np.full(late.sum(), comparison.horizon), ls="", **style)
                below.plot(widths, _shares(vars(entry)[f"{prefix}effort_by_width"], own), **style)
        _dress(grid, comparison)
        figure.suptitle(f"{literal(comparison.scenario)}, on ideal robots", fontsize=10)
    return rendered(figure, kind, BLANK_MARK)


def _dress(grid: Any, comparison: Comparison) -> None:
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    own, widths = comparison.protocols[0].protocol, comparison.widths
    titles = "Gains frozen at the file's width", "Gains tuned to equal effort at each width"
    for (above, below), title in zip(grid.T, titles, strict=True):
        label = f"not settled by {comparison.horizon:g} s"
        above.axhline(comparison.horizon, color="grey", linestyle=":", label=label)
        above.set(xscale="log", yscale="log", xlim=(widths[0] / 1.5, widths[-1] * 1.5))
        above.set_title(title, fontsize="medium")
        below.set(yscale="log", xlabel="width of the starts, over the file's")
    grid[0, 0].yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    grid[0, 0].yaxis.set_major_formatter(FormatStrFormatter("%g"))
    grid[0, 0].yaxis.set_minor_formatter(NullFormatter())
    grid[0, 0].set_ylabel("settling time (s)")
    grid[1, 0].set_ylabel(f"effort, over that of {own}")
    grid[0, 1].legend(loc="upper left", bbox_to_anchor=(1, 1))


def _shares(efforts: list[float | None], own: Entry) -> np.ndarray:
    return np.array(efforts, dtype=float) / np.array(own.effort_by_width, dtype=float)


def _figures(entry: Entry, duration: float) -> list[str]:
    sizes = (_number(value) for value in (entry.effort, entry.peak_speed, entry.chatter))
    error = "-" if entry.meeting_error is None else f"{1000 * entry.meeting_error:.1f}"
    return [
        entry.protocol,
        _time(entry.settling_time, duration),
        *sizes,
        error,
        f"{entry.capped or 0:.0%}",
    ]


def _time(time: float | None, limit: float) -> str:
    return f">{limit:g}" if time is None else _number(time)


def _number(value: float) -> str:
    return f"{float(f'{value:.4g}'):g}"


def _table(rows: list[list[str]]) -> str:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join(["", name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows
    )
