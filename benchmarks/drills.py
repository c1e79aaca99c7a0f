"""A thousand drills of six robots, and how soon drills notice that a safeguard is gone."""

import time

from ftc_consensus import drill
from rigs.sabotage import SAFEGUARDS, disabled

from . import report

FLEET = "hexagon_turtlebots"


def main() -> None:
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
