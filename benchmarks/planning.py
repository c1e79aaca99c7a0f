"""Are the planner's promises kept? Run as `python -m benchmarks.planning`.

Each fleet's own worst time is measured with fixed strong gains. The planner then judges a deadline
just under the travel limit, one 15% above that worst time and, for some fleets, a loose one. What
it accepts is run for its whole duration, on seeds and starts that the planner never saw.
"""

import argparse
import itertools
import math
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from ftc_consensus import Scenario, load
from ftc_consensus.planning.judge import Judge
from ftc_consensus.planning.lag import with_likely_lag
from ftc_consensus.planning.search import Search
from ftc_consensus.planning.starts import Arena, NearbyStarts
from ftc_consensus.planning.trials import Simulator
from ftc_consensus.sim.batched.batches import run_all
from rigs.buildings import corridor_fleet, random_building
from rigs.fleets import lagged, random_fleet

PROTOCOLS = ("average", "weighted", "sliding", "consensus", "average", "finite_time", "linear")
DRIVES = ("point", "turtlebot3_burger", "holonomic", "unlimited", "mixed")
STRONG = {"lam": 0.1, "rho": 10.0, "omega": 0.1, "mu": 10.0, "gain": 100.0}
REFERENCE_RUNS, CHECK_RUNS = 200, 100


def fleet(index: int) -> Scenario:
    """Kinds recur with periods that share no factor, so that all their mixtures come up."""
    rng = np.random.default_rng([index, 1])
    name, drive = PROTOCOLS[index % 7], DRIVES[index % 5]
    mixed = ("turtlebot3_burger", "turtlebot3_waffle", "create3")
    document = random_fleet(index, mixed if drive == "mixed" else mixed[:1])
    document["protocol"] = {"name": name}
    document["goal"]["deadline"] = 1
    document["simulation"] |= {"duration": 1, "loss": float(rng.choice([0.1, 0.3]))}
    for robot in document["robots"].values():
        if drive in ("point", "holonomic", "unlimited"):
            del robot["profile"]
        if drive in ("point", "holonomic"):
            robot |= {"drive": drive, "max_speed": rng.uniform(0.3, 0.8)}
        if drive == "holonomic":
            robot |= {"radius": 0.1, "max_acceleration": 1.0}
        if name == "weighted":
            robot["weight"] = rng.uniform(1, 3)
        if name == "sliding":
            robot |= {"anchor": "start", "disturbance": {"amplitude": rng.uniform(-0.02, 0.02, 2)}}
            document["protocol"]["d"] = 0.04
    if index % 3 == 1:
        half = max(abs(x) for robot in document["robots"].values() for x in robot["start"])
        document["goal"]["arena"] = [[-half, -half], [half, half]]
    return with_likely_lag(load(document))


def door_fleet(index: int) -> Scenario:
    """Late Burgers on perfect links, so that only their starts differ from run to run."""
    document = lagged((corridor_fleet if index % 2 else random_building)(4 * index), 0.4)
    document["protocol"] = {"name": "average"}
    document["goal"] = document.get("goal", {}) | {"deadline": 1}
    document["simulation"] = {"duration": 1}
    return load(document)


def unseen(scenario: Scenario, count: int, rng: np.random.Generator) -> list[Scenario]:
    """New seeds and new starts. In an arena, a fifth of those are awkward."""
    if scenario.goal.arena:
        arena = Arena(scenario)
        cases = list(itertools.islice(arena.awkward(rng), count // 5))
        cases += [arena.random(rng) for _ in range(count - len(cases))]
    else:
        nearby = NearbyStarts(scenario)
        cases = [nearby.random(rng) for _ in range(count)]
    return [case.revised(simulation={"seed": int(rng.integers(2**62))}) for case in cases]


def measure(make: Callable[[int], Scenario], index: int) -> dict[str, Any]:
    scenario, rng = make(index), np.random.default_rng([index, 2**32])
    reference = scenario.revised(protocol=STRONG, simulation={"duration": 240.0})
    results = run_all(unseen(reference, REFERENCE_RUNS, rng), workers=1, hold=4.0)
    worst = max(r.arrival_time if r.held and not r.collided else math.inf for r in results)
    travel = max(result.travel_limit or 0 for result in results)
    simulator = Simulator(scenario, workers=1, progress=False)
    judge = Judge(simulator, Search(simulator))
    earliest = judge.verdict(None).earliest
    row = {"fleet": index, "arena": bool(scenario.goal.arena), "worst": worst, "earliest": earliest}
    row["under"] = accepts_too_little(judge, 0.999 * travel, index) if travel else None
    row["above"] = judge.verdict(1.15 * worst).meets(1.15 * worst) if worst < math.inf else None
    # The earliest deadline is the boldest promise that the planner makes.
    deadline = earliest * (2 if index % 4 == 3 else 1)
    row |= {"runs": 0, "late": 0}
    if deadline < math.inf and (verdict := judge.verdict(deadline)).meets(deadline):
        checks = run_all(unseen(verdict.planned(deadline), CHECK_RUNS, rng), workers=1)
        row |= {"runs": len(checks), "late": sum(not result.succeeded for result in checks)}
    return row


def accepts_too_little(judge: Judge, deadline: float, index: int) -> bool:
    """Where `consensus` meets depends on its gains, so the limit is that of the plan's own runs."""
    if not (verdict := judge.verdict(deadline)).meets(deadline):
        return False
    cases = unseen(verdict.planned(deadline), CHECK_RUNS, np.random.default_rng([index, 2**33]))
    return any(deadline < (result.travel_limit or 0) for result in run_all(cases, workers=1))


def report(rows: list[dict[str, Any]]) -> bool:
    """Print the figures, and say whether all meet their targets."""
    met = True
    for label, arena in ("given starts", [False]), ("arena", [True]), ("all", [False, True]):
        if not (some := [row for row in rows if row["arena"] in arena]):
            continue
        runs, late = (sum(row[key] for row in some) for key in ("runs", "late"))
        under, above = ([r[k] for r in some if r[k] is not None] for k in ("under", "above"))
        ratio = np.median([r["earliest"] / r["worst"] for r in some if r["above"] is not None])
        print(f"{label}: {len(some)} fleets, {sum(not r['runs'] for r in some)} with no plan")
        print(f"  runs of accepted plans on time: {runs - late} of {runs} (target 99.5%)")
        print(f"  accepted under the travel limit: {sum(under)} of {len(under)} (target none)")
        print(f"  accepted 15% above the worst time: {sum(above)} of {len(above)} (target all)")
        print(f"  earliest deadline over the worst time: median {ratio:.3f}")
        met = runs > 0 and late <= 0.005 * runs and not any(under) and all(above)
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=100)
    parser.add_argument("--doors", action="store_true", help="fleets that meet in doors instead")
    arguments, rows = parser.parse_args(), []
    make = door_fleet if arguments.doors else fleet
    with ProcessPoolExecutor() as pool:
        for row in pool.map(partial(measure, make), range(arguments.fleets)):
            print(row, file=sys.stderr, flush=True)
            rows.append(row)
    return 0 if report(rows) else 1


if __name__ == "__main__":
    sys.exit(main())
