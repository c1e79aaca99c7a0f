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


def run(arguments: argparse.Namespace) -> int:
    from ..records.source import is_bag, read_source
    from ..records.summary import verdict
    from ..report import output

    is_bag(arguments.source)  # a wrong source is the first thing to tell of
    path = _destination(arguments.source, arguments.out)
    output.check_free(path)
    shown, notes = read_source(arguments.source, arguments.scenario)
    from ..report import plots
    from ..report.page import page

    for note in notes:
        common.say(f"warning: {note}")
    if (kind := path.suffix[1:].lower()) in _PAGES:
        output.write(path, page(shown, notes))
    else:
        output.write(path, plots.rendered(plots.overview(shown), kind, output.BLANK_MARK))
    result = shown.result
    data = {"file": str(path), "settled": result.settled, "settling_time": result.settling_time}
    common.show(arguments, data, f"{result.scenario}: {verdict(result)}\nThe report is {path}")
    return 0


def _destination(source: Path, out: Path | None) -> Path:
    if out is None:
        return source / "report.html" if source.is_dir() else source.with_suffix(".html")
    if os.path.isdir(out) or not out.suffix:
        return out / "report.html"
    if out.suffix[1:].lower() not in _PAGES + _FIGURES:
        raise UserError(f"--out must be a folder, or end in .html, .pdf, .svg or .png: {out}")
    return out
