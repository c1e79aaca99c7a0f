"""What the commands share."""

from __future__ import annotations

import argparse
import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .streams import answer, say

if TYPE_CHECKING:
    from ..records.metrics import Result
    from ..scenario.model import Scenario


def add_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a scenario file, or a bundled scenario's name"
    )


def add_out(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", metavar="DIR", type=Path, help="keep the result, trace and plot here"
    )


def add_timeout(parser: argparse.ArgumentParser, default: float, purpose: str) -> None:
    def seconds(text: str) -> float:
        if not 0 < float(text) < math.inf:
            raise ValueError(text)
        return float(text)

    parser.add_argument(
        "--timeout",
        metavar="S",
        type=seconds,
        default=default,
        help=f"{purpose} (default {default:g})",
    )


def read(file: str) -> Scenario:
    """Load a scenario, and warn of what is doubtful in it."""
    from ..scenario.cautions import cautions
    from ..scenario.files import load

    scenario = load(file)
    for caution in cautions(scenario):
        say(f"warning: {caution}")
    return scenario


def warn_of_unplayed_faults(scenario: Scenario) -> None:
    if scenario.simulation.faults:
        say("warning: simulation.faults: only `ftc simulate` and `ftc drill` play them")


def show(arguments: argparse.Namespace, data: dict[str, Any], text: str) -> None:
    """Print a command's answer, in the form that was asked for."""
    answer(json.dumps(data, allow_nan=False) if arguments.json else text)


def show_result(arguments: argparse.Namespace, result: Result) -> int:
    from ..records.summary import summary

    text = summary(result)
    if arguments.out:
        text += f"\nThe plot is {arguments.out / 'plot.png'}, beside the trace and result.json."
    show(arguments, result.to_dict(), text)
    return 0 if result.succeeded else 1
