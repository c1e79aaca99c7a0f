"""Fleets on AMCL and odometry in rooms with doors, and what a scan costs a robot.

`python -m benchmarks.sensors KIND FIRST COUNT [WORKERS]` runs only those labs of one kind.
"""

import math
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from ftc_consensus import ScenarioError, load
from ftc_consensus.background import BackgroundTask
from ftc_consensus.geometry.frames import Pose
from ftc_consensus.robot.lidar.lidar import Lidar
from ftc_consensus.sim.events.lidars import Lidars
from ftc_consensus.sim.events.timeline import Timeline
from ftc_consensus.sim.workers import map_jobs
from rigs import labs
from rigs.maps import offices, write_map
from rigs.sensing import crossing, obstacle

from . import missed, report

_FIRST = 8000  # the robots were debugged on lower seeds


def main() -> None:
    scan_costs()
    for kind, count in (("lidars", 200), ("pose_error", 200), ("odometry", 100)):
        crossings(kind, _FIRST, count)


def crossings(kind: str, first: int, count: int, workers: int = 2) -> None:
    with closing(map_jobs(partial(_outcome, kind), range(first, first + count), workers)) as jobs:
        outcomes = [outcome for outcome in jobs if outcome]
    times, gaps = [o.relative_time or math.inf for o in outcomes], [o.least_gap for o in outcomes]
    detail = f"of {len(outcomes)} accepted in {count}; the least gap is {1000 * min(gaps):.0f} mm"
    report(f"{kind}, fleets that touch", sum(gap <= 0 for gap in gaps), "<=", 0, detail)
    held = Counter(code for outcome in outcomes for code in outcome.held)
    finished, least = np.isfinite(times), {"lidars": 0.98, "pose_error": 1.0}.get(kind, 0.0)
    report(f"{kind}, share that finish", finished.mean(), ">=", least, f"held for: {dict(held)}")
    if kind != "odometry":
        worst = f"worst {np.max(times, where=finished, initial=0):.2f}"
        most = 1.4 if kind == "lidars" else math.inf
        report(f"{kind}, median time over the shortest drive", np.median(times), "<=", most, worst)


def _outcome(kind: str, seed: int) -> labs.Outcome | None:
    try:
        outcome = labs.outcome(labs.KINDS[kind](seed))
    except ScenarioError:
        return None
    if outcome.least_gap <= 0 or (kind != "odometry" and not outcome.relative_time):
        print(f"       fleet {seed}: {outcome}", flush=True)
    return outcome


def scan_costs() -> None:
    """An RPLIDAR's 720 beams, as a robot crosses an office of a map of 2,000 by 2,000 cells."""
    with tempfile.TemporaryDirectory() as folder:
        room = {"map": str(write_map(Path(folder), offices()))}
        keys = crossing(([51, 52], [54, 52]), ([52, 53], [53, 53]), room=room)
        scenario = load(keys | {"simulation": {"seed": 1, "faults": [obstacle(53, 51.5, 0.2)]}})
    for what, off in (("with a right pose", 0.0), ("with a pose that is 0.5 m off", 0.5)):
        lidar, costs = Lidar(scenario, 0, BackgroundTask(None)), []
        lidars, position = (
            Lidars(scenario, Timeline(scenario.simulation.faults)),
            scenario.robots.start.T.copy(),
        )
        for now in np.arange(0, 15, 0.05).tolist():
            position[0, 0] = 51 + 0.2 * now
            pose = Pose(position[0, 0], position[1, 0] + off, 0.0, 0.0)
            lidar.on_pose(now, pose, pose)
            if scan := dict(lidars.scans(now, position, np.zeros(2))).get(0):
                began = time.process_time()
                lidar.on_scan(now, scan, [])
                costs.append(1000 * (time.process_time() - began))
        report(f"a scan {what}, longest ms", max(costs), "<=", 5, f"median {np.median(costs):.1f}")


if __name__ == "__main__":
    crossings(sys.argv[1], *map(int, sys.argv[2:]))
    sys.exit(bool(missed))
