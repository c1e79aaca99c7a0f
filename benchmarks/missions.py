"""100 random missions of Burgers, on lossy links and with 0.3 s of lag."""

import numpy as np

from ftc_consensus import load
from rigs.missions import (
    during,
    longest_way,
    miss_at_the_end,
    random_mission,
    run_to_the_end,
    stretch,
)

from . import report

_TOP_SPEED = 0.21  # m/s


def main() -> None:
    fleets = [load(random_mission(seed)) for seed in range(100)]
    runs = run_to_the_end(fleets)
    report("missions that fail", sum(not result.succeeded for result, _ in runs), "<=", 0, "of 100")
    done = [(fleet, *run) for fleet, run in zip(fleets, runs, strict=True) if run[0].arrived]
    ways = [during(result.steps[1], position) for _, result, position in done]
    figures = [
        ("miss at a step's end, m", [miss_at_the_end(*run) for run in done], 0.05),
        ("change of a distance on the way, m", [stretch(way) for way in ways], 0.1),
        (
            "time over the longest way at top speed",
            [(len(way) - 1) / 20 / (longest_way(way) / _TOP_SPEED) for way in ways],
            1.35,
        ),
    ]
    for name, values, target in figures:
        report(f"worst {name}", max(values), "<=", target, f"median {np.median(values):.3g}")
