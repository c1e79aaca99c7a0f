"""Seeded fleets that are hard for their traffic, and the time that each needs at the least."""

import math
from functools import partial
from typing import Any

import numpy as np

from ftc_consensus import Result, Scenario
from rigs.fleets import crowded_fleet, random_fleet, random_links, scattered

HOLONOMIC = {"drive": "holonomic", "radius": 0.1, "max_speed": 0.2}


def holonomic_fleet(seed: int, swap: bool) -> dict[str, Any]:
    """6 to 50 robots, each with a place at random on a circle. With `swap` they start on it, and
    must cross it. Otherwise they start anywhere on a square floor, with 2 m² or more for each.
    """
    rng = np.random.default_rng([seed, swap])
    size = (6, 12, 24, 50)[seed % 4]
    angle = 2 * np.pi * np.arange(size) / size
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    ring = circle * rng.uniform(0.5, 0.8) / (2 * np.sin(np.pi / size))
    if swap:
        start = circle * max(ring[0, 0], 1.5)
        offset = -start
    else:
        start = scattered(rng, size, max(3.0, math.sqrt(size / 2)), 0.5)
        offset = rng.permutation(ring)
    robots = {
        f"r{i}": {"start": start[i].tolist(), "offset": offset[i].tolist()} for i in range(size)
    }
    # On fewer links, a fleet of 24 or more would wait for its agreement and not for its traffic.
    links = sorted({*random_links(rng, size), *random_links(rng, size)})
    graph = {"edges": [[f"r{a}", f"r{b}"] for a, b in links]}
    return random_fleet(seed) | {"defaults": HOLONOMIC, "robots": robots, "graph": graph}


KINDS = {
    "crowded": crowded_fleet,
    "scattered": partial(holonomic_fleet, swap=False),
    "swapping": partial(holonomic_fleet, swap=True),
    "create3": partial(random_fleet, profiles=("create3",), floor=7),
    "jackal": partial(random_fleet, profiles=("jackal",), floor=14),
}


def least_time(scenario: Scenario, result: Result) -> float:
    """The travel limit, and the time lost in speeding up and braking."""
    robots = scenario.robots
    return result.travel_limit + float((robots.max_speed / robots.max_acceleration).max())


def ratio(scenario: Scenario, result: Result) -> float:
    return (result.settling_time or math.inf) / least_time(scenario, result)
