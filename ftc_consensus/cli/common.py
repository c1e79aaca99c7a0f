"""What the commands share."""

from __future__ import annotations

import argparse
import json
import math
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import UserError
from .streams import answer, say

if TYPE_CHECKING:
    from ..records.metrics.meter import Result
    from ..scenario.model import Scenario


def add_file(
    parser: argparse.ArgumentParser,
    law: str = "a Python file of your own laws; give it once for each file",
) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a scenario file, or a bundled scenario's name"
    )
    add_law(parser, law)


def add_law(parser: argparse.ArgumentParser, help: str) -> None:
    parser.add_argument(
        "--law",
        metavar="FILE.py",
        action="append",
        default=[],
        help=help,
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


def load(arguments: argparse.Namespace) -> Scenario:
    """The command's scenario. The names of the laws that it was given go to `arguments.laws`."""
    from ..loading import files
    from ..scenario.build.law_sources import load_laws

    arguments.laws = load_laws(arguments.law)
    return files.load(arguments.file)


def read(arguments: argparse.Namespace) -> Scenario:
    """Load a scenario, and warn of what is doubtful in it."""
    from ..loading.cautions import cautions

    scenario = load(arguments)
    for caution in cautions(scenario):
        say(f"warning: {caution}")
    return scenario


def warn_of_unplayed_faults(scenario: Scenario, interactive: bool = False) -> None:
    from ..scenario.build.faults import SENSOR_FAULTS

    kinds = {fault.kind for fault in scenario.simulation.faults or ()}
    if unplayed := kinds - set(SENSOR_FAULTS if interactive else ()):
        them = "them" if unplayed == kinds else "those that are not of lidars and localisers"
        say(f"warning: simulation.faults: only `ftc simulate` and `ftc drill` play {them}")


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


def require_new(out: Path, flag: str) -> None:
    """An empty file, as mktemp leaves, has nothing to lose."""
    from ..records.folder.disk import require_writable, writing

    if os.path.lexists(out) and not (out.is_file() and out.stat().st_size == 0):
        raise UserError(f"{out} already exists; give {flag} a new name, or remove it first")
    if not out.parent.is_dir():
        raise UserError(f"{out} cannot be written: there is no folder {out.parent}")
    if os.path.lexists(out):
        with writing(out):
            out.open("ab").close()
    else:
        require_writable(out)
