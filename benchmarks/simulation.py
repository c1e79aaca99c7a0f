"""The simulator's speed: beside ir-sim, in batches, and as fleets grow."""

import contextlib
import io
import time
import tracemalloc
from collections.abc import Callable
from itertools import islice

import numpy as np

from ftc_consensus import Scenario, load, sweep
from ftc_consensus.records.metrics.meter import Meter
from ftc_consensus.sim.batched.loop import samples
from rigs.fleets import crowd

from . import report

_STEPS, _ROUNDS = 200, 5


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def _our_step(scenario: Scenario) -> float:
    """Law, links, spacing, plant and metrics, over the first ten seconds."""
    meter, steps = Meter([scenario]), samples([scenario])
    meter.add(next(steps))
    return _seconds(lambda: [meter.add(sample) for sample in islice(steps, _STEPS)]) / _STEPS


def _irsim_step(scenario: Scenario) -> float:
    with contextlib.redirect_stdout(io.StringIO()):  # its search for a plotting backend
        from examples.irsim_world import make_world
    world = make_world(scenario, show=False)
    ids = [robot.id for robot in world.robot_list]
    circling = [np.array([[0.1], [2.0]])] * len(ids)  # so that no robot is stopped by a collision
    return _seconds(lambda: [world.step(circling, action_id=ids) for _ in range(40)]) / 40


def _in_turns(first: Callable[[], float], second: Callable[[], float]) -> tuple[float, float]:
    """The median of each, measured alternately so that both see the same machine."""
    a, b = np.median([(first(), second()) for _ in range(_ROUNDS)], axis=0)
    return a, b


def _peak_memory(scenario: Scenario) -> int:
    tracemalloc.start()
    _our_step(scenario)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _growth(what: str, small: Scenario, large: Scenario, target: float) -> None:
    a, b = _in_turns(lambda: _our_step(small), lambda: _our_step(large))
    report(f"{what}, time", b / a, "<=", target, f"{b * 1e3:.2f} ms a step beside {a * 1e3:.2f}")
    a, b = _peak_memory(small), _peak_memory(large)
    report(f"{what}, memory", b / a, "<=", target, f"{b / 1e6:.1f} MB beside {a / 1e6:.1f}")


def main() -> None:
    hundred = load(crowd(100, "turtlebot3_burger"))
    ours, theirs = _in_turns(lambda: _our_step(hundred), lambda: _irsim_step(hundred))
    detail = f"{ours * 1e3:.2f} ms a step beside {theirs * 1e3:.2f}"
    report("100 TurtleBots, times as fast as ir-sim", theirs / ours, ">=", 5, detail)

    hexagon, seeds, alone, together = load("hexagon_turtlebots"), range(256), [], []
    serial = _seconds(lambda: alone.extend(sweep(hexagon, [seed])[0] for seed in seeds))
    for workers in (1, None):
        batch = _seconds(lambda workers=workers: together.append(sweep(hexagon, seeds, workers)))
        assert together[-1] == alone, "a batch must not change a result"
        what = f"256 seeds on {'one core' if workers else 'all cores'}, times as fast as one by one"
        report(what, serial / batch, ">=", 15, f"{batch:.2f} s beside {serial:.0f}")

    _growth("10,000 points over 1,000", load(crowd(1000)), load(crowd(10_000)), 12)
    _growth("1,000 TurtleBots over 100", hundred, load(crowd(1000, "turtlebot3_burger")), 15)
