"""What the tests of the laws and the simulator share."""

import math
import os
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

from ftc_consensus import Run, Scenario, load
from ftc_consensus.assembly.controllers import batch_key
from ftc_consensus.loading.files import to_dict
from ftc_consensus.records.folder.trace import Trace, stack
from ftc_consensus.records.metrics.meter import Meter
from ftc_consensus.sim.batched.loop import samples

ROOT = Path(__file__).resolve().parents[2]
PAPERS_LAWS = ("consensus", "average", "weighted", "sliding")
BASELINES = ("linear", "finite_time", "power_fixed_time")
FTC = (sys.executable, "-m", "ftc_consensus")
ENVIRONMENT = os.environ | {
    "PYTHONPATH": os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
}


def fleet(starts, each=None, **sections):
    """A scenario's keys, for robots r0, r1, ... `each` has a list of values for each robot key."""
    columns = {"start": np.asarray(starts, dtype=float).tolist(), **(each or {})}
    keys = {
        "version": 1,
        "protocol": {"name": "average", "lambda": 2, "rho": 8, "omega": 4, "mu": 10},
        "graph": sections.pop("graph", {"shape": "path"}),
        "robots": {
            f"r{i}": {key: values[i] for key, values in columns.items() if values[i] is not None}
            for i in range(len(starts))
        },
    }
    return changed(keys, **sections)


def changed(source, **sections):
    """A scenario's keys, with some of those in each section replaced."""
    keys = source if isinstance(source, dict) else to_dict(load(source))
    return keys | {name: keys.get(name, {}) | new for name, new in sections.items()}


def random_adjacency(rng, size):
    """A connected graph with weights from 0.5 to 2."""
    linked = np.tril(rng.random((size, size)) < 0.25, -1)
    for robot in range(1, size):
        linked[robot, rng.integers(robot)] = True
    weights = linked * rng.uniform(0.5, 2, (size, size))
    return weights + weights.T


def simulate_all(sources):
    """As `simulate` on each, but side by side, which is many times quicker."""
    fleets = [source if isinstance(source, Scenario) else load(source) for source in sources]
    batches, runs = defaultdict(list), {}
    for scenario in fleets:
        batches[batch_key(scenario)].append(scenario)
    for batch in batches.values():
        meter, kept = Meter(batch), list(samples(batch))
        for sample in kept:
            meter.add(sample)
        t, *columns = vars(stack(kept)).values()
        cuts = np.cumsum([scenario.size for scenario in batch])[:-1]
        parts = [[None] * len(batch) if c is None else np.split(c, cuts, axis=1) for c in columns]
        for scenario, result, *own in zip(batch, meter.results(), *parts, strict=True):
            runs[scenario] = Run(scenario, result, Trace(t, *own))
    return [runs[scenario] for scenario in fleets]


def spread(points):
    """The diagonal of the bounding box of (..., robots, dimensions) points."""
    return np.linalg.norm(points.max(axis=-2) - points.min(axis=-2), axis=-1)


def stays_from(t, values, limit):
    """The first time from which the values stay within the limit, or None."""
    outside = np.flatnonzero(~(values <= limit))
    first = outside[-1] + 1 if len(outside) else 0
    return float(t[first]) if first < len(t) else None


def first_zero(lam, rho):
    """When V first reaches zero, for V'' + λV' + ρV = 0 from rest."""
    omega = math.sqrt(rho - lam**2 / 4)
    return (math.pi - math.atan(2 * omega / lam)) / omega


def damped_cosine(t, lam, rho):
    """That V, from 1, and zero from its first zero on."""
    omega = math.sqrt(rho - lam**2 / 4)
    wave = np.cos(omega * t) + lam / (2 * omega) * np.sin(omega * t)
    return np.exp(-lam * t / 2) * wave * (t < first_zero(lam, rho))


def ftc(*arguments, cwd=None):
    """Run the program as a user does."""
    command = [*FTC, *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, env=ENVIRONMENT, capture_output=True, encoding="utf-8", timeout=600
    )


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}
