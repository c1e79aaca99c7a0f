"""Say whether the deadline can be met, and choose gains that meet it."""

import argparse
import os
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
    from ..planning.planner import plan
    from ..planning.wording import describe
    from ..scenario.files import save
    from ..scenario.limits import MAX_STEPS

    scenario, out = common.read(arguments.file), arguments.write
    common.warn_of_unplayed_faults(scenario)
    if out:
        _require_free(out)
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
        _require_free(out)
        save(found.scenario, out)
        text, written = f"{text}\nWrote {out}.", str(out)
    elif out:
        text += f"\n{out} was not written, as it would not keep its promise."
    common.show(arguments, found.to_dict() | {"written": written}, text)
    return 0 if found.feasible else 1


def _require_free(out: Path) -> None:
    """An empty file, as mktemp leaves, has nothing to lose."""
    from ..records.disk import require_writable, writing

    if os.path.lexists(out) and not (out.is_file() and out.stat().st_size == 0):
        raise UserError(f"{out} already exists; give --write a new name, or remove it first")
    if not out.parent.is_dir():
        raise UserError(f"{out} cannot be written: there is no folder {out.parent}")
    if os.path.lexists(out):
        with writing(out):
            out.open("ab").close()
    else:
        require_writable(out)
