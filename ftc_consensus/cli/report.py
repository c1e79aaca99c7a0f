"""Make an HTML page, or a figure, from an --out folder or a rosbag2 recording."""

import argparse
import os
from pathlib import Path

from ..errors import UserError
from . import common

_PAGES, _FIGURES = ("html", "htm"), ("pdf", "svg", "png")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        metavar="RUN",
        type=Path,
        help="an --out folder, a bag's folder, or a .mcap or .db3 file",
    )
    parser.add_argument(
        "--scenario", metavar="FILE", help="a bag's scenario (default scenario.yaml in its folder)"
    )
    parser.add_argument(
        "--out",
        metavar="FILE",
        type=Path,
        help="a .html page, or a .pdf, .svg or .png figure (default report.html in RUN)",
    )
    figure = parser.add_argument_group("figures")
    figure.add_argument(
        "--panel",
        metavar="NAME",
        help="only this panel, with no verdict: states, spread, commands, manifold, theta, eta, "
        "velocity or estimate",
    )
    figure.add_argument(
        "--width", metavar="MM", type=float, help="in millimetres (default 88 for one panel)"
    )
    figure.add_argument("--no-verdict", action="store_true", help="leave the title out")
    common.add_law(parser, "not needed, and never run: a run opens without its law")


def run(arguments: argparse.Namespace) -> int:
    from ..records.source import is_bag, read_source
    from ..records.summary import verdict
    from ..report import output

    is_bag(arguments.source)  # a wrong source is the first thing to tell of
    path = _destination(arguments)
    output.check_free(path)
    shown, notes = read_source(arguments.source, arguments.scenario)
    from ..report import plots
    from ..report.api import figure
    from ..report.incidents import judge
    from ..report.page import page

    for note in notes:
        common.say(f"warning: {note}")
    if (kind := path.suffix[1:].lower()) in _PAGES:
        output.write(path, page(shown, notes))
    else:
        drawn = figure(shown, arguments.panel, arguments.width, not arguments.no_verdict)
        output.write(path, plots.rendered(drawn, kind, output.BLANK_MARK))
    result = shown.result
    data = {"file": str(path), "settled": result.settled, "settling_time": result.settling_time}
    lines = [f"{result.scenario}: {verdict(result)}", *judge(shown).causes, f"The report is {path}"]
    common.show(arguments, data, "\n".join(lines))
    return 0


def _destination(arguments: argparse.Namespace) -> Path:
    source, out = arguments.source, arguments.out
    is_figure = arguments.panel is not None or arguments.width is not None or arguments.no_verdict
    if arguments.panel is not None and not arguments.panel.isalpha():
        raise UserError(f"--panel takes a name such as `states`, not {arguments.panel!r}")
    name = f"{arguments.panel or 'plot'}.pdf" if is_figure else "report.html"
    if out is None and source.is_dir():
        return source / name
    if out is None:
        return (
            source.with_name(f"{source.stem}_{name}") if is_figure else source.with_suffix(".html")
        )
    if os.path.isdir(out) or not out.suffix:
        return out / name
    if out.suffix[1:].lower() not in _PAGES + _FIGURES:
        raise UserError(f"--out must be a folder, or end in .html, .pdf, .svg or .png: {out}")
    if is_figure and out.suffix[1:].lower() in _PAGES:
        raise UserError("--panel, --width and --no-verdict are for a .pdf, .svg or .png figure")
    return out
