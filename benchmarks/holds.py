"""How far a misled robot of each profile drives before it is held and has stopped."""

import math
from contextlib import closing
from itertools import product

from ftc_consensus.scenario.build.profiles import PROFILES
from ftc_consensus.sim.events.excuses import held_within
from ftc_consensus.sim.workers import map_jobs
from rigs.misled import lagging, misled, spread_trio

from . import report

_EITHER = ("frozen", "backward", "sideways", "oblique", "reversed")
_WHEELS = ("left_wheel", "right_wheel", "both_wheels")
_SET_UP = ("swapped", "y_up", "feet")  # in mid-run, these are a jump


def main(seeds: int = 2, workers: int = 2) -> None:
    for profile, base in PROFILES.items():
        wrongs = _EITHER + _WHEELS * (base["drive"] == "differential")
        faults = [*product(wrongs, (False, True)), *product(_SET_UP, (False,))]
        cases = [(profile, *fault, seed) for fault in faults for seed in range(seeds)]
        with closing(map_jobs(_way, cases, workers)) as outcomes:
            ways, bounds = zip(*outcomes, strict=True)
        _, wrong, mid_run, seed = cases[ways.index(max(ways))]
        worst = f"{wrong} {'in mid-run' if mid_run else 'from the start'}, seed {seed}"
        detail = f"the worst of {len(cases)} is {worst}"
        report(f"metres until a {profile} is held", max(ways), "<=", max(bounds), detail)


def _way(case: tuple[str, str, bool, int]) -> tuple[float, float]:
    """With the referee's bound. Even seeds have the longest lag, and odd ones next to none."""
    profile, wrong, mid_run, seed = case
    lag = 0.05 if seed % 2 else 0.65 if profile == "turtlebot3_burger" else 0.4
    keys = spread_trio(profile, seed, **lagging(lag))
    run, way = misled(wrong, keys, mid_run, noise=0.002 * (wrong != "frozen"))
    held = any(run.status(name).startswith("holding") for name in "ab")
    return way if held else math.inf, held_within(run.scenario, 0)
