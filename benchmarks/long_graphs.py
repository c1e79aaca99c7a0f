"""Rings and paths of 24 to 100 Burgers under `exact`, on bad Wi-Fi with 0.2 s of lag."""

import math

import numpy as np

from ftc_consensus import load
from ftc_consensus.sim.batched.batches import run_all
from rigs.fleets import random_fleet

from . import report

_SEEDS = range(4000, 4003)


def _fleet(size: int, shape: str, seed: int) -> dict:
    """They start about 1 m apart, and close up into a grid of 0.6 m."""
    rng, side = np.random.default_rng(seed), math.ceil(math.sqrt(size))
    starts = np.column_stack(np.divmod(np.arange(size), side)) + rng.uniform(-0.3, 0.3, (size, 2))
    late = {"lag": 0.1, "motor_lag": 0.05, "pose_age": 0.05}
    keys = random_fleet(seed)
    return keys | {
        "protocol": {"name": "exact"},
        "graph": {"shape": shape},
        "formation": {"shape": "grid", "spacing": 0.6},
        "defaults": {"profile": "turtlebot3_burger", "actual": late},
        "robots": {
            f"r{k}": {"start": start, "heading": rng.uniform(-math.pi, math.pi)}
            for k, start in enumerate(starts.tolist())
        },
        "simulation": keys["simulation"] | {"duration": 90},
    }


def main() -> None:
    for size in (24, 50, 100):
        fleets = [load(_fleet(size, shape, seed)) for shape in ("ring", "path") for seed in _SEEDS]
        results = run_all(fleets, hold=1.0)
        times = np.array([r.arrival_time if r.succeeded else math.inf for r in results])
        drives = np.array([result.travel_limit for result in results])
        allowed = 1.5 * drives + [0.25 * fleet.graph.tree.tree_diameter for fleet in fleets]
        detail = (
            f"{times.min():.1f} to {times.max():.1f} s, or {min(times / drives):.2f} to "
            f"{max(times / drives):.2f} times the drive"
        )
        what = f"{size} robots, worst time over 1.5 drives and 0.25 s a hop"
        report(what, max(times / allowed), "<=", 1, detail)
