"""Simulate every combination of some keys' values, and give the results as a table."""

import argparse
import csv
import io
import json
import warnings
from pathlib import Path
from typing import Any

from ..errors import ScenarioWarning, UserError
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file(parser)
    parser.add_argument(
        "--vary",
        metavar="KEY=A,B",
        action="append",
        default=[],
        help="a key and its values, as in protocol.rho=2,4,8; give it once for each key",
    )
    parser.add_argument(
        "--seeds", metavar="N", type=int, help="run each on N seeds, from simulation.seed up"
    )
    parser.add_argument("--out", metavar="FILE", type=Path, help="save the CSV in this new file")


def run(arguments: argparse.Namespace) -> int:
    from ..records.folder.disk import write_whole
    from ..sim.sweeps import sweep_rows

    scenario, out, seeds = common.load(arguments), arguments.out, None
    if arguments.seeds is not None:
        if not 1 <= arguments.seeds <= 1_000_000:
            raise UserError(f"--seeds must be from 1 to 1,000,000, not {arguments.seeds}")
        seeds = range(scenario.simulation.seed, scenario.simulation.seed + arguments.seeds)
    if len(vary := dict(map(_key_and_values, arguments.vary))) < len(arguments.vary):
        raise UserError("--vary names a key twice; list all its values in one")
    if out:
        common.require_new(out, "--out")
    with warnings.catch_warnings():
        warnings.simplefilter("default", ScenarioWarning)  # each text once
        warnings.showwarning = lambda text, *_, **__: common.say(
            f"warning: {str(text).removeprefix('scenario: ')}"
        )
        rows = sweep_rows(scenario, vary, seeds)
    text = _as_csv(rows)
    if out:
        common.require_new(out, "--out")
        write_whole(out, text.encode())
        succeeded = sum(row["succeeded"] for row in rows)
        text = f"{succeeded:,} of {len(rows):,} runs succeeded. The table is {out}."
    common.show(arguments, {"rows": rows}, text.removesuffix("\n"))
    return 0


def _key_and_values(given: str) -> tuple[str, list[Any]]:
    import yaml

    key, equals, values = given.partition("=")
    try:
        if equals and isinstance(found := yaml.load(f"[{values}]", yaml.BaseLoader), list):
            return key.strip(), found
    except (yaml.YAMLError, RecursionError):
        pass
    raise UserError(f"--vary takes a key and its values, as in protocol.rho=2,4,8, not {given!r}")


def _as_csv(rows: list[dict[str, Any]]) -> str:
    from ..records.folder.tables import as_text

    def cell(value: Any) -> Any:
        if isinstance(value, list | dict):
            return json.dumps(value)
        return as_text(value) if isinstance(value, str) else value

    text = io.StringIO()
    table = [list(rows[0]), *(row.values() for row in rows)]
    csv.writer(text, lineterminator="\n").writerows(map(cell, row) for row in table)
    return text.getvalue()
