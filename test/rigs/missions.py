"""Seeded random missions, and figures of their runs that owe nothing to the product's own."""

from typing import Any

import numpy as np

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
