"""Fleets among obstacles, and what a map of 2,000 by 2,000 cells costs a robot."""

import math
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from ftc_consensus import Scenario, ScenarioError, connect, load
from ftc_consensus.mission.stages import PoseSnapshot, first_stage, ordered_stage
from ftc_consensus.mission.step_checks import refusal
from ftc_consensus.robot.joining import on_stage
from ftc_consensus.scenario.steps import Orders, Step
from ftc_consensus.sim.batched.batches import run_all
from rigs import trio
from rigs.buildings import corridor_fleet, random_building, travel_through_a_door
from rigs.fleets import lagged
from rigs.lab import Lab, Robot
from rigs.maps import offices, write_map

from . import report

_SEEDS = range(3000, 3100)
_STEPS = (
    Step("form", shape="grid", spacing=0.5, at=[92.5, 87.5]),
    Step("travel", through=[[7.5, 92.5], [92.3, 7.3]]),
)


def _judge(what: str, fleets: Iterable[dict], median: float = math.inf) -> None:
    results = run_all([load(f).revised(simulation={"duration": 300}) for f in fleets], hold=2.0)
    ratios = [(r.arrival_time or math.inf) / r.travel_limit for r in results]
    detail = (
        f"{len(results)} fleets, median {np.median(ratios):.2f}, worst {max(ratios):.2f}, "
        f"closest to a wall {1000 * min(r.min_clearance for r in results):.1f} mm"
    )
    report(
        f"{what}, fleets that touch or do not arrive",
        sum(not r.succeeded for r in results),
        "<=",
        0,
        detail,
    )
    if median < math.inf:
        report(f"{what}, median time over the travel limit", np.median(ratios), "<=", median, "")


def _fits(keys: dict) -> bool:
    """A long line may not fit in the room."""
    try:
        return bool(load(keys))
    except ScenarioError:
        return False


def _order_costs(scenario: Scenario) -> None:
    """What the robot that takes an order works out, for places across the whole map."""
    first, here = (
        first_stage(scenario),
        PoseSnapshot(scenario.robots.start, scenario.robots.heading),
    )
    for step in _STEPS:
        began = time.process_time()
        stage = ordered_stage(scenario, first, 0.0, step, here, Orders(step=1))
        assert not refusal(scenario, stage)
        on_stage(scenario.staged(stage), 0, None)
        seconds = time.process_time() - began
        report(f"a `{step.kind}` order for {scenario.size} robots, s", seconds, "<=", 2, "of CPU")


def _real_controllers(folder: Path, keys: dict) -> None:
    """Three robots take the same orders as they drive, and a stop just after the last."""
    with Lab(folder, dict(os.environ)) as lab:
        robots = [lab.add(Robot(name, *own["start"])) for name, own in keys["robots"].items()]
        file = lab.write(keys)
        nodes = [psutil.Process(trio.controller(lab, file, r.name).pid) for r in robots]
        with connect(file) as fleet, ThreadPoolExecutor(1) as operator:

            def give(order: Callable[[], object]) -> None:
                done = operator.submit(order)
                lab.until(done.done, 120)
                done.result()

            trio.all_say(lab, "ready", list(keys["robots"]))
            give(fleet.start)
            lab.throughout(6)
            began, form, travel = time.monotonic(), *_STEPS
            give(partial(fleet.form, "grid", spacing=0.5, at=form.at, wait=False))
            lab.throughout(4)
            give(partial(fleet.travel, travel.through, wait=False))
            stopped = time.monotonic()
            give(fleet.stop)
            stopping = time.monotonic() - stopped
            lab.throughout(2)

        def gap(first: float, last: float) -> float:
            sent = ([at for at, _ in robot.commands if first < at < last] for robot in robots)
            return 1000 * max(np.diff(times).max() for times in sent)

        usual = f"{gap(began - 5, began):.0f} ms before the orders; the period is 50 ms"
        report("longest gap between two commands, ms", gap(began, math.inf), "<=", 100, usual)
        report("from a stop until all have confirmed it, ms", 1000 * stopping, "<=", 500, "")
        peaks = [
            re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{n.pid}/status").read_text()) for n in nodes
        ]
        most = max(int(peak[1]) for peak in peaks) / 1024
        report("a controller's peak memory, MB", most, "<=", 300, "all told")


def _on_offices(path: Path, size: int) -> dict:
    robots = {f"r{i}": {"start": [1.2 + 0.7 * (i % 4), 1.2 + 0.7 * (i // 4)]} for i in range(size)}
    formation = {"shape": "circle", "spacing": 0.5}
    return trio.scenario() | {"robots": robots, "formation": formation, "room": {"map": str(path)}}


def main() -> None:
    _judge("rooms", map(random_building, _SEEDS), 1.2)
    _judge("those with traffic both ways", map(random_building, _SEEDS[::4]))
    _judge("rooms, lag to 0.65 s", (lagged(random_building(seed), 0.65) for seed in _SEEDS))
    _judge("corridors", map(corridor_fleet, _SEEDS[:40]))
    _judge("travel through a door", filter(_fits, map(travel_through_a_door, _SEEDS)))
    with tempfile.TemporaryDirectory() as folder:
        path, began = write_map(Path(folder), offices()), time.process_time()
        scenario = load(_on_offices(path, 12))
        scenario.room.roadmap(0.105)
        print(
            f"       a map of 2,000 by 2,000 cells is ready in {time.process_time() - began:.1f} s"
        )
        _order_costs(scenario)
        _real_controllers(Path(folder), _on_offices(path, 3))
