"""How near top speed fleets form up, at 20 Hz with 100 ms delay, 30% loss and 2 mm noise."""

import math

import numpy as np

from ftc_consensus import Result, sweep
from rigs.fleets import random_fleet

from . import report


def _judge(what: str, results: list[Result], median: float, worst: float, miss: float) -> None:
    ratios = [(r.settling_time or math.inf) / r.travel_limit for r in results]
    detail = f"{len(results)} runs"
    report(f"{what}, median time over the travel limit", np.median(ratios), "<=", median, detail)
    report(f"{what}, worst time over the travel limit", max(ratios), "<=", worst, detail)
    worst_miss = 1000 * max(math.dist(r.final, r.expected) for r in results)
    report(f"{what}, worst miss of the meeting point, mm", worst_miss, "<=", miss, detail)
    if results[0].contacts is not None:
        closest = f"closest centres {min(r.min_distance for r in results):.3f} m"
        report(f"{what}, contacts", sum(r.contacts for r in results), "<=", 0, closest)


def main() -> None:
    _judge("rendezvous_lossy", sweep("rendezvous_lossy", range(100)), 1.05, 1.05, 5)
    _judge("hexagon_turtlebots", sweep("hexagon_turtlebots", range(100)), 1.15, 1.15, 5)
    # The detours were tuned on seeds below 2,000.
    _judge("random fleets", sweep(map(random_fleet, range(2000, 2200))), 1.2, 2, 10)
    paths = [random_fleet(seed) | {"graph": {"shape": "path"}} for seed in range(2000, 2200)]
    jackals = [random_fleet(seed, ("jackal",)) for seed in range(2000, 2200)]
    for what, fleets in (("on a path graph", paths), ("of Jackals", jackals)):
        results = sweep(fleets)
        ratios = [(r.settling_time or math.inf) / r.travel_limit for r in results]
        print(
            f"       fleets {what}: median {np.median(ratios):.2f}, worst {max(ratios):.2f}, "
            f"{sum(r.contacts for r in results)} contacts (no target)"
        )
