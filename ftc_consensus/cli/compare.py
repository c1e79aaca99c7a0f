"""Run the protocols side by side, each tuned to the same effort."""

import argparse
from pathlib import Path

from ..errors import ScenarioError
from . import common

_KINDS = ("png", "pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file(parser)
    parser.add_argument("--out", metavar="DIR", type=Path, help="keep the plot here")


def run(arguments: argparse.Namespace) -> int:
    from ..planning.comparison import compare, require_comparable, under
    from ..report.comparison import plot, text
    from ..report.output import check_free, write
    from ..sim.api import runnable

    scenario = common.read(arguments)
    require_comparable(scenario)
    scenario = runnable(scenario)
    common.warn_of_unplayed_faults(scenario)
    paths = [arguments.out / f"comparison.{kind}" for kind in _KINDS] if arguments.out else []
    for path in paths:
        check_free(path)
    rivals = []
    for name in arguments.laws:
        if name == scenario.protocol.name:
            continue
        try:
            rivals.append(under(scenario, name).protocol.name)
        except ScenarioError as error:  # such as a parameter with no default
            common.say(f"warning: `{name}` is left out: {error.cause}")
    comparison = compare(scenario, rivals)
    for warning in comparison.warnings:
        common.say(f"warning: {warning}")
    for path in paths:
        write(path, plot(comparison, path.suffix[1:]))
    ending = (
        f"The plot is {paths[0]}, with a PDF beside it." if paths else "Add --out DIR for a plot."
    )
    common.show(arguments, comparison.to_dict(), f"{text(comparison)}\n\n{ending}")
    return 0 if comparison.succeeded else 1
