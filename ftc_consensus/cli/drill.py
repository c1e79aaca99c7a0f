"""Rehearse a fleet under random faults and orders, in virtual time."""

from __future__ import annotations

import argparse
import shlex
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import UserError
from . import common

if TYPE_CHECKING:
    from ..sim.drills.runs import Failure

_LISTED = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file(parser)
    parser.add_argument("--runs", metavar="N", type=int, default=100, help="how many (default 100)")
    parser.add_argument(
        "--seed", metavar="N", type=int, help="the first run's seed (default simulation.seed)"
    )
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        default=Path("runs/drill"),
        help="keep each failing run in a folder here (default runs/drill)",
    )


def run(arguments: argparse.Namespace) -> int:
    from ..records.folder.disk import require_writable
    from ..records.recorder import Recorder
    from ..scenario.wording import listed
    from ..sim.drills.runs import Drill, run_drills

    scenario, failures = common.read(arguments), []
    require_writable(arguments.out / "seed_0")

    def keep(failure: Failure) -> None:
        failures.append(failure)
        Recorder.say(f"seed {failure.seed}: {failure.cause}")
        _save(failure, arguments.out)

    untried = run_drills(scenario, arguments.runs, arguments.seed, keep)
    text = f"{scenario.name}: no run of {arguments.runs:,} failed."
    if failures:
        first = shlex.quote(str(_folder(failures[0], arguments.out)))
        lines = [f"{scenario.name}: {len(failures):,} of {arguments.runs:,} runs failed."]
        lines += [f"  seed {failure.seed}: {failure.cause}" for failure in failures[:_LISTED]]
        lines += [f"Each is in {arguments.out}. To see the first: ftc report {first}"]
        text = "\n".join(lines)
    for entry in untried:
        robots = "any robot" if len(entry["robots"]) == scenario.size else listed(entry["robots"])
        text += f"\nNot tried on {robots}: {', '.join(entry['kinds'])}; {entry['why']}."
    common.show(arguments, Drill(arguments.runs, failures, untried).to_dict(), text)
    return 1 if failures else 0


def _folder(failure: Failure, out: Path) -> Path:
    return out / f"seed_{failure.seed}"


def _save(failure: Failure, out: Path) -> None:
    """A folder that cannot be written must not cost the rest of the drill."""
    from ..records.recorder import Recorder
    from ..report.run_plot import save_overview
    from ..sim.drills.rehearsal import play

    try:
        recorder = Recorder(failure.scenario, _folder(failure, out), failure.scenario.steps + 1)
        cause = play(failure.scenario, recorder.add, partial(recorder.event, show=False))
        recorder.finish(save_overview, failure=cause)
    except (UserError, OSError) as error:
        Recorder.say(f"warning: seed {failure.seed} was not saved: {error}")
