"""The fleets of `motion` on bases that are late or otherwise imperfect, and in rooms."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ftc_consensus import Result, load
from ftc_consensus.records.metrics.meter import Meter
from ftc_consensus.scenario.build.profiles import PROFILES
from ftc_consensus.sim.batched.loop import samples
from rigs.fleets import ROOMS, crowded_fleet, fleet_in_room, lagged, random_fleet

from . import report

Fleet = dict[str, Any]
_BURGER = "turtlebot3_burger"
_SEEDS = range(2000, 2200)  # the controller was tuned on lower ones
_STILL = 10.0  # s without a command that count as rest


def _run(fleets: Iterable[Fleet]) -> tuple[list[Result], int]:
    """The results, and how many fleets did not come to rest within 150 s."""
    batch = [load(fleet).revised(simulation={"duration": 150}) for fleet in fleets]
    meter, first = Meter(batch), np.cumsum([0] + [fleet.size for fleet in batch[:-1]])
    moved_at = np.zeros(sum(fleet.size for fleet in batch))
    for sample in samples(batch):
        meter.add(sample)
        moved_at[sample.velocity.any(axis=0) | (sample.turn_rate != 0)] = sample.time
        if sample.time > moved_at.max() + _STILL:
            break
    restless = np.maximum.reduceat(moved_at, first) > sample.time - _STILL
    return meter.results(), int(restless.sum())


def _judge(what: str, fleets: Iterable[Fleet], median: float = math.inf, all_: bool = True) -> None:
    """With `all_`, every fleet must settle and rest. None may ever touch a robot or a wall."""
    results, restless = _run(fleets)
    ratios = np.array([(r.settling_time or math.inf) / r.travel_limit for r in results])
    unsettled, worst = int(np.isinf(ratios).sum()), ratios[np.isfinite(ratios)].max()
    detail = (
        f"{len(results)} fleets, median {np.median(ratios):.2f}, worst {worst:.2f}, "
        f"{unsettled} unsettled, {restless} restless"
    )
    report(f"{what}, contacts", sum(r.contacts for r in results), "<=", 0, detail)
    if all_:
        report(f"{what}, fleets that do not settle or rest", unsettled + restless, "<=", 0, "")
    if median < math.inf:
        report(f"{what}, median time over the travel limit", np.median(ratios), "<=", median, "")
    if results[0].min_clearance is not None:
        report(f"{what}, clearance, mm", 1000 * min(r.min_clearance for r in results), ">=", 0, "")


def _burgers(actual: Callable[[np.random.Generator], Fleet], lag: float = 0.0) -> list[Fleet]:
    fleets = [random_fleet(seed) for seed in _SEEDS[:100]]
    for seed, fleet in zip(_SEEDS, fleets, strict=False):
        rng = np.random.default_rng([seed, 2])
        for robot in fleet["robots"].values():
            robot["actual"] = actual(rng)
    return [lagged(fleet, lag) for fleet in fleets]


def _mount(rng: np.random.Generator) -> Fleet:
    angle = rng.uniform(-math.pi, math.pi)
    return {"mount": [0.05 * math.cos(angle), 0.05 * math.sin(angle), 0]}


def _dead_band(rng: np.random.Generator) -> Fleet:
    return {"dead_band": rng.uniform(0.01, 0.05), "turn_dead_band": rng.uniform(0.03, 0.2)}


def main() -> None:
    _judge("Burgers, lag to 0.65 s", (lagged(random_fleet(s), 0.65) for s in _SEEDS), 1.25)
    for profile in sorted(PROFILES.keys() - {_BURGER, "turtlebot4"}):  # which drives as a Create 3
        fleets = (lagged(random_fleet(seed, (profile,)), 0.4) for seed in _SEEDS[:100])
        _judge(f"{profile}, lag to 0.4 s", fleets)
    _judge("Burgers, all 0.65 s late", _burgers(lambda rng: {"lag": 0.65}))
    _judge("Burgers, motors 0.65 s slow", _burgers(lambda rng: {"motor_lag": 0.65}))
    _judge("Burgers, all 1.2 s late", _burgers(lambda rng: {"lag": 1.2}))
    _judge("dead-bands, lag to 0.65 s", _burgers(_dead_band, 0.65))
    _judge("5 cm off the axle", _burgers(_mount))
    _judge("5 cm off the axle, lag to 0.65 s", _burgers(_mount, 0.65), all_=False)
    _judge("crowded room", map(crowded_fleet, _SEEDS[:100]))
    _judge("crowded room, lag to 0.65 s", (lagged(crowded_fleet(s), 0.65) for s in _SEEDS[:100]))
    for room in ROOMS:
        fleets = (lagged(fleet_in_room(seed, room), 0.65) for seed in _SEEDS[:40])
        _judge(f"{room}, lag to 0.65 s", fleets)
