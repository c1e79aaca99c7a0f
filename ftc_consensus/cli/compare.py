"""Run the protocols side by side, each tuned to the same effort."""

import argparse
from pathlib import Path

from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file(parser)
    parser.add_argument("--out", metavar="DIR", type=Path, help="keep the plot here")


def run(arguments: argparse.Namespace) -> int:
    from ..planning.comparison import compare, require_comparable
    from ..report.comparison import plot, text
    from ..report.output import check_free, write
    from ..sim.api import runnable

    scenario = common.read(arguments.file)
    require_comparable(scenario)
    scenario = runnable(scenario)
    common.warn_of_unplayed_faults(scenario)
    path = arguments.out and arguments.out / "comparison.png"
    if path:
        check_free(path)
    comparison = compare(scenario)
    if path:
        write(path, plot(comparison))
    ending = f"The plot is {path}." if path else "Add --out DIR for a plot."
    common.show(arguments, comparison.to_dict(), f"{text(comparison)}\n\n{ending}")
    return 0 if comparison.succeeded else 1
