"""A small, quick fleet for the tests that give orders."""

import math
from itertools import combinations

import numpy as np

STARTS = {"r1": (1.0, 1.0), "r2": (1.6, 1.0), "r3": (1.3, 1.5)}


def scenario(*faults, **sections):
    return {
        "version": 1,
        "protocol": {"name": "average", "lambda": 2, "rho": 8},
        "control": {"rate": 10, "max_delay": 0.1},
        "goal": {"tolerance": 0.05},
        "graph": {"shape": "ring"},
        "formation": {"shape": "circle", "spacing": 0.5},
        "defaults": {"drive": "holonomic", "radius": 0.1, "max_speed": 0.5, "max_acceleration": 2},
        "robots": {name: {"start": list(start)} for name, start in STARTS.items()},
        "simulation": {"duration": 1, "faults": list(faults)},
    } | sections


def mission():
    """On a path, whose ends hear each other only to change steps, and on lossy links."""
    steps = [
        {"form": {}},
        {"travel": {"through": [[1.7, 1.2], [1.7, 1.6]], "turn": True}, "deadline": 10},
        {"wait": 0.3},
        {"form": {"shape": "line", "spacing": 0.4}},
    ]
    links = {"duration": 11, "delay": 0.1, "loss": 0.2, "noise": 0.002, "real_time_factor": 100}
    return scenario(mission=steps, graph={"shape": "path"}, simulation=links)


def centre(poses):
    return np.mean([pose[:2] for pose in poses], axis=0)


def gaps(poses):
    """Between every two robots, from the least."""
    return sorted(math.dist(a[:2], b[:2]) for a, b in combinations(poses, 2))


def assert_patrolled(poses):
    """As examples/patrol.py leaves its robots."""
    np.testing.assert_allclose(centre(poses.values()), (0.3, 0.3), atol=0.05)
    np.testing.assert_allclose(gaps(poses.values()), [0.5] * 4 + [0.707] * 2, atol=0.05)


def assert_lined_up_without_r4(poses):
    """As examples/shapes.py does."""
    rest = [pose for name, pose in poses.items() if name != "r4"]
    np.testing.assert_allclose(gaps(rest), [0.4, 0.4, 0.8], atol=0.05)
    assert len(poses) == 4 and gaps(poses.values())[0] > 0.25


def printed_poses(text):
    return eval(text, {"Pose": lambda x, y, heading: (x, y, heading)})
