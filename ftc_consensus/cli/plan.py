"""Say whether the deadline can be met, and choose gains that meet it."""

import argparse
from pathlib import Path

from ..errors import UserError
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file(parser)
    parser.add_argument(
        "--write",
        metavar="OUT",
        type=Path,
        help="save the scenario with its gains in this new file, if the deadline can be met",
    )


def run(arguments: argparse.Namespace) -> int:
    from ..loading.files import save
    from ..planning.planner import plan
    from ..planning.wording import describe
    from ..scenario.read.limits import MAX_STEPS

    scenario, out = common.read(arguments), arguments.write
    common.warn_of_unplayed_faults(scenario)
    if out:
        common.require_new(out, "--write")
    found = plan(scenario, progress=True)
    for warning in found.warnings:
        common.say(f"warning: {warning}")
    text, written = describe(found), None
    if out and found.feasible:
        if found.scenario.steps > MAX_STEPS:
            raise UserError(
                f"{out} was not written: a run that covers the deadline would pass the limit of "
                f"{MAX_STEPS:,} steps; lower goal.deadline or control.rate"
            )
        common.require_new(out, "--write")
        save(found.scenario, out)
        text, written = f"{text}\nWrote {out}.", str(out)
    elif out:
        text += f"\n{out} was not written, as it would not keep its promise."
    common.show(arguments, found.to_dict() | {"written": written}, text)
    return 0 if found.feasible else 1
