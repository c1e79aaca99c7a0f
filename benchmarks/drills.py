"""Drills of varied fleets and of six robots, and how soon drills notice that a safeguard is gone.

`python -m benchmarks.drills FIRST COUNT [WORKERS]` drills only those varied fleets.
"""

import sys
import time
import warnings
from contextlib import closing

from ftc_consensus import ScenarioWarning, drill
from ftc_consensus.sim.workers import map_jobs
from rigs.sabotage import SAFEGUARDS, disabled
from rigs.varied import varied_fleet

from . import missed, report

FLEET = "hexagon_turtlebots"


def main() -> None:
    varied()
    began = time.perf_counter()
    found = drill(FLEET, runs=1000, seed=0, workers=2)
    minutes = (time.perf_counter() - began) / 60
    causes = "; ".join(f"seed {failure.seed} {failure.cause}" for failure in found.failures[:3])
    report("drills that fail", len(found.failures), "<=", 0, causes or "of 1,000")
    report("minutes for 1,000 drills", minutes, "<=", 30, "two workers")
    for safeguard in SAFEGUARDS:
        with disabled(safeguard):  # the workers are forked, and inherit this
            failed = len(drill(FLEET, runs=50, seed=0).failures)
        report(f"drills that fail without the {safeguard}", failed, ">=", 1, "of 50")


def varied(first: int = 0, count: int = 1000, workers: int = 2) -> None:
    """One drill of each fleet."""
    began, failed = time.perf_counter(), 0
    with closing(map_jobs(_failure, range(first, first + count), workers)) as outcomes:
        for failure in filter(None, outcomes):
            failed += 1
            print(f"       {failure}", flush=True)
    minutes = (time.perf_counter() - began) / 60
    report("varied fleets that fail", failed, "<=", 0, f"of {count:,}, in {minutes:.1f} minutes")


def _failure(seed: int) -> str | None:
    warnings.simplefilter("ignore", ScenarioWarning)  # of AMCL and odometry with no lidar
    failures = drill(varied_fleet(seed), runs=1, seed=seed, workers=1).failures
    return f"fleet {seed}: {failures[0].cause}" if failures else None


if __name__ == "__main__":
    varied(*map(int, sys.argv[1:]))
    sys.exit(bool(missed))
