"""Burgers with a goal each: puzzles in corridors, or the tasks of Moving AI's files.

`python -m benchmarks.mapf MAP SCEN [SCEN ...] [--robots N] [--cell M] [--out DIR]` runs yours.
"""

import argparse
import math
import sys
import tempfile
from pathlib import Path

import numpy as np

from ftc_consensus import UserError, load, save
from ftc_consensus.sim.batched.batches import run_all
from rigs import mapf

from . import missed, report

_FIRST = 3000  # seed; the robots were debugged on lower ones


def main() -> None:
    _puzzles("in single file", range(_FIRST, _FIRST + 500), mapf.SINGLE_FILE)
    _puzzles("nearly two abreast", range(_FIRST + 500, _FIRST + 750), mapf.NEARLY_TWO_ABREAST)


def _puzzles(what: str, seeds: range, widths: tuple[float, float]) -> None:
    results = run_all([load(mapf.puzzle(seed, widths)) for seed in seeds], hold=0.5)
    failed = [seed for seed, result in zip(seeds, results, strict=True) if not result.succeeded]
    times = [result.arrival_time or math.inf for result in results]
    detail = (
        f"of {len(results)}: {failed}; median {np.median(times):.0f} s, worst {max(times):.0f} s"
    )
    report(f"puzzles {what} that are not finished untouched", len(failed), "<=", 0, detail)


def moving_ai(arguments: argparse.Namespace, folder: Path) -> None:
    grid, names, fleets = mapf.read_grid(arguments.map), [], []
    for path in arguments.scen:
        tasks = mapf.read_tasks(path)[: arguments.robots]
        for seed in range(arguments.seed, arguments.seed + arguments.runs):
            fleets.append(load(mapf.moving_ai(grid, tasks, arguments.cell, folder, seed, 600)))
            names.append(f"{path.stem}_seed{seed}")
            save(fleets[-1], folder / f"{names[-1]}.yaml")
    results, ratios = run_all(fleets, hold=0.5), []
    for name, result in zip(names, results, strict=True):
        drive = max(step["travel_limit"] or math.nan for step in result.steps)
        ratios.append(result.arrival_time / drive if result.succeeded else math.inf)
        print(f"       {name}: {result.arrival_time} s, {ratios[-1]:.2f} times the longest drive")
    detail = f"of {len(ratios)}; median {np.median(ratios):.2f}, worst {max(ratios):.2f}"
    report("fleets that touch or do not arrive", np.isinf(ratios).sum(), "<=", 0, detail)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("map", type=Path)
    parser.add_argument("scen", type=Path, nargs="+")
    parser.add_argument("--robots", type=int, default=32, help="one for each of the first tasks")
    parser.add_argument("--cell", type=float, default=0.35, help="the side of a cell, in m")
    parser.add_argument("--seed", type=int, default=100, help="of the first run")
    parser.add_argument("--runs", type=int, default=1, help="of each SCEN")
    parser.add_argument("--out", type=Path, help="a new folder, for the scenario files and the map")
    return parser.parse_args()


if __name__ == "__main__":
    given = _arguments()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            if given.out:
                given.out.mkdir(parents=True)
            moving_ai(given, (given.out or Path(scratch)).resolve())
    except (OSError, ValueError, UserError) as error:
        sys.exit(str(error))
    sys.exit(bool(missed))
