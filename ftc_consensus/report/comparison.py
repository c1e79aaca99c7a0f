"""A comparison as text and as a plot."""

import io
from typing import Any

import numpy as np

from ..planning.comparison import Comparison, Entry
from ..records.summary import verdict
from .output import BLANK_MARK

# A law looks the same in every plot, and hollow markers leave ties visible.
_STYLES = {
    "average": ("#0072B2", "o"),
    "consensus": ("#56B4E9", "s"),
    "weighted": ("#000000", "P"),
    "sliding": ("#000000", "P"),
    "linear": ("#D55E00", "^"),
    "finite_time": ("#009E73", "v"),
    "power_fixed_time": ("#CC79A7", "x"),
}


def text(comparison: Comparison) -> str:
    entries = comparison.protocols
    figures = [["protocol", "settling s", "effort m²/s", "peak m/s", "chatter m/s", "error mm"]]
    figures += [_figures(entry, comparison.duration) for entry in entries]
    tuning = [["protocol", "gains", "budget used"]]
    tuning += [[entry.protocol, _gains(entry), f"{entry.budget_used:.0%}"] for entry in entries]
    growth = [["protocol", *(f"×{width:,}" for width in comparison.widths)]]
    growth += [
        [entry.protocol, *(_time(time, comparison.horizon) for time in entry.settling_by_width)]
        for entry in entries
    ]
    # The table shows a run that did not settle, but no other failure.
    failures = [
        f"\nNo success under {result.protocol}. {verdict(result)}"
        for result in comparison.results
        if not result.succeeded and (result.settled or result.collided)
    ]
    return (
        f"{comparison.scenario}, with the file's robots and links:\n{_table(figures)}"
        f"{''.join(failures)}\n\n"
        f"Each law is tuned to the effort that {entries[0].protocol} spends on ideal robots:\n"
        f"{_table(tuning)}\n\n"
        f"Settling time in s from wider starts, on ideal robots with those gains:\n{_table(growth)}"
    )


def plot(comparison: Comparison) -> bytes:
    """Settling time against the width of the starts, as a PNG for `report.output.write`."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    figure = Figure(figsize=(7.5, 4), constrained_layout=True)
    axes, widths = figure.subplots(), np.array(comparison.widths)
    axes.set(xscale="log", yscale="log", xlim=(widths[0] / 1.5, widths[-1] * 1.5))
    for entry in comparison.protocols:
        colour, marker = _STYLES[entry.protocol]
        times = np.array(entry.settling_by_width, dtype=float)
        style: dict[str, Any] = {"color": colour, "marker": marker, "fillstyle": "none"}
        axes.plot(widths, np.where(times > 0, times, np.nan), label=entry.protocol, **style)
        if (late := np.isnan(times)).any():
            axes.plot(widths[late], np.full(late.sum(), comparison.horizon), linestyle="", **style)
    label = f"not settled by {comparison.horizon:g} s"
    axes.axhline(comparison.horizon, color="grey", linestyle=":", label=label)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set(xlabel="width of the starts, over the file's", ylabel="settling time (s)")
    name = comparison.scenario.replace("$", r"\$")  # not mathematics
    axes.set_title(f"{name}: ideal robots, tuned to equal effort", fontsize="medium")
    axes.grid(alpha=0.25)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=150, metadata={"Comment": BLANK_MARK})
    return image.getvalue()


def _figures(entry: Entry, duration: float) -> list[str]:
    sizes = (_number(value) for value in (entry.effort, entry.peak_speed, entry.chatter))
    error = "-" if entry.meeting_error is None else f"{1000 * entry.meeting_error:.1f}"
    return [entry.protocol, _time(entry.settling_time, duration), *sizes, error]


def _gains(entry: Entry) -> str:
    return ", ".join(f"{key}: {value:g}" for key, value in entry.gains.items())


def _time(time: float | None, limit: float) -> str:
    return f">{limit:g}" if time is None else _number(time)


def _number(value: float) -> str:
    return f"{float(f'{value:.4g}'):g}"


def _table(rows: list[list[str]]) -> str:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join(["", name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows
    )
