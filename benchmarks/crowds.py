"""How much time traffic costs, beside ORCA. Ratios allow for speeding up and braking."""

import itertools
from importlib.util import find_spec

import numpy as np

from ftc_consensus import Scenario, load
from ftc_consensus.sim.batched.batches import run_all
from ftc_consensus.sim.workers import map_jobs
from rigs.traffic import KINDS, ratio

from . import orca, report

_FIRST = 3000  # seed; the controller and ORCA were tuned on lower ones
# How many fleets, and the targets for the median and the worst.
_TARGETS = {
    "crowded": (40, 1.3, 1.8),
    "scattered": (16, 1.03, 1.15),
    "swapping": (12, 1.15, 1.35),
    "create3": (100, 1.2, 1.7),
    "jackal": (100, 1.8, 3.0),
}
_TUNED_ON = 8  # fleets
_SETTINGS = list(
    itertools.starmap(orca.Setting, itertools.product((1, 3), (1.05,), (0.1, 0.3, 0.5)))
)


def _orca(job: tuple[Scenario, orca.Setting]) -> tuple[float, bool]:
    """Its robots need no time to speed up, so its limit allows them none."""
    seconds, touched = orca.run(*job)
    return seconds / job[0].travel_limit(job[0].expected), touched


def _beside(kind: str, fleets: list[Scenario]) -> None:
    trials = [load(KINDS[kind](seed)) for seed in range(_TUNED_ON)]

    def merit(setting: orca.Setting) -> float:
        outcomes = map_jobs(_orca, [(fleet, setting) for fleet in trials], None)
        return sum(min(time, 5) + touched for time, touched in outcomes)

    best = min(_SETTINGS, key=merit)
    times, touched = zip(*map_jobs(_orca, [(fleet, best) for fleet in fleets], None), strict=True)
    print(
        f"       ORCA: median {np.median(times):.3g}, worst {max(times):.3g}, "
        f"{np.isinf(times).sum()} stuck, {sum(touched)} with a contact; {best}"
    )


def main() -> None:
    for kind, (count, median, worst) in _TARGETS.items():
        keys = map(KINDS[kind], range(_FIRST, _FIRST + count))
        fleets = [load(each).revised(simulation={"duration": 150}) for each in keys]
        results = run_all(fleets, hold=2.0)
        ratios = list(map(ratio, fleets, results))
        report(f"{kind}, median", np.median(ratios), "<=", median, f"{count} fleets")
        report(f"{kind}, worst", max(ratios), "<=", worst, "")
        report(f"{kind}, contacts", sum(r.contacts for r in results), "<=", 0, "")
        points = [fleet.revised(robots={"radius": 0 * fleet.robots.radius}) for fleet in fleets]
        alone = list(map(ratio, points, run_all(points, hold=2.0)))
        print(f"       with no radii: median {np.median(alone):.3g}, worst {max(alone):.3g}")
        if find_spec("pyrvo"):
            _beside(kind, fleets)
        else:
            print("       ORCA was not run: it needs pyrvo")
