"""Seeded random missions, and figures of their runs that owe nothing to the product's own."""

from typing import Any

import numpy as np

from ftc_consensus import Result, Scenario
from ftc_consensus.records.metrics.meter import Meter
from ftc_consensus.scenario.formation import places
from ftc_consensus.sim.batched.loop import samples
from rigs.fleets import random_fleet, scattered

SHAPES = ("circle", "line", "grid", "wedge")
LAG = {"lag": 0.15, "motor_lag": 0.1, "pose_age": 0.05}


def random_mission(seed: int, profile: str = "turtlebot3_burger") -> dict[str, Any]:
    """4 to 12 robots on bad Wi-Fi, with 0.3 s of lag: form, travel, wait, and form anew.

    The way has one to three legs of 2 to 4 m, with corners of up to 120°. On half of them the
    shape turns.
    """
    fleet, rng = random_fleet(seed, (profile,)), np.random.default_rng([seed, 3])
    start = scattered(rng, len(fleet["robots"]), 3, 0.5)
    robots = {
        name: {"start": start[i].tolist(), "heading": robot["heading"]}
        for i, (name, robot) in enumerate(fleet["robots"].items())
    }

    def form() -> dict[str, Any]:
        shape, spacing = str(rng.choice(SHAPES)), rng.uniform(0.5, 0.8)
        return {"shape": shape, "spacing": spacing, "heading": rng.uniform(-np.pi, np.pi)}

    bearings = rng.uniform(-np.pi, np.pi) + rng.uniform(-2.1, 2.1, rng.integers(1, 4)).cumsum()
    legs = rng.uniform(2, 4, len(bearings)) * np.array([np.cos(bearings), np.sin(bearings)])
    through = start.mean(axis=0) + legs.T.cumsum(axis=0)
    mission = [
        {"form": form()},
        {"travel": {"through": through.tolist(), "turn": bool(seed % 2)}},
        {"wait": 1},
        {"form": form() | {"at": (through[-1] + rng.uniform(-1, 1, 2)).tolist()}},
    ]
    return fleet | {
        "defaults": {"profile": profile, "actual": LAG},
        "robots": robots,
        "mission": mission,
        "simulation": fleet["simulation"] | {"duration": 240},
    }


def distances(position: np.ndarray) -> np.ndarray:
    """Between every two robots, for (..., robots, dimensions) positions."""
    a, b = np.triu_indices(position.shape[-2], 1)
    return np.linalg.norm(position[..., a, :] - position[..., b, :], axis=-1)


def stretch(position: np.ndarray) -> float:
    """The most that any distance between two robots changes from the first sample's."""
    apart = distances(position)
    return float(np.abs(apart - apart[0]).max())


def longest_way(position: np.ndarray) -> float:
    return float(np.linalg.norm(np.diff(position, axis=0), axis=2).sum(axis=0).max())


def on_mission(*steps: dict[str, Any], **sections: Any) -> dict[str, Any]:
    """Four Burgers round the origin, whose mean start is (0.1, 0.05)."""
    starts = {"a": [-0.9, -0.6], "b": [1.0, -0.7], "c": [1.1, 0.8], "d": [-0.8, 0.7]}
    return {
        "version": 1,
        "protocol": {"name": "average", "lambda": 0.5, "rho": 1, "omega": 0.5, "mu": 1},
        "control": {"rate": 20, "max_delay": 0.1},
        "graph": {"shape": "ring"},
        "defaults": {"profile": "turtlebot3_burger", "actual": LAG},
        "robots": {name: {"start": start} for name, start in starts.items()},
        "mission": list(steps),
        "simulation": {"duration": 120, "delay": 0.1, "loss": 0.3, "noise": 0.002},
    } | sections


def run_to_the_end(fleets: list[Scenario]) -> list[tuple[Result, np.ndarray]]:
    """Each fleet's result and (samples, robots, dimensions) positions, stepped side by side."""
    meter, positions = Meter(fleets), []
    for sample in samples(fleets):
        meter.add(sample)
        positions.append(sample.position.T)
        if meter.arrivals.held().all():
            break
    own = np.split(np.array(positions), np.cumsum([fleet.size for fleet in fleets])[:-1], axis=1)
    return list(zip(meter.results(), own, strict=True))


def during(step: dict[str, Any], position: np.ndarray, rate: float = 20) -> np.ndarray:
    return position[round(step["began"] * rate) : round(step["ended"] * rate) + 1]


def miss_at_the_end(scenario: Scenario, result: Result, position: np.ndarray) -> float:
    """The most that its centre or a distance between robots was off at any step's end, in m."""
    misses, apart = [], None
    for step, row in zip(scenario.mission, result.steps, strict=True):
        end = during(row, position, scenario.control.rate)[-1]
        if step.shape:
            apart = np.sort(distances(places(step.shape, step.spacing, *end.shape)))
        misses.append(np.abs(np.sort(distances(end)) - apart).max())
        if goal := step.at or (step.through and step.through[-1]):
            misses.append(np.linalg.norm(end.mean(axis=0) - goal))
    return float(max(misses))
