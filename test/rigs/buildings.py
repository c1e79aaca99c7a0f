"""Seeded rooms with pillars, furniture, doors and corridors, and fleets that must cross them."""

import math
from typing import Any

import numpy as np

from ftc_consensus.scenario.build.profiles import PROFILES
from rigs.fleets import random_fleet, random_links
from rigs.missions import SHAPES, on_mission

BOUNDS = [[-4, -3], [4, 3]]


def wall_with_door(width: float, middle: float = 0.0, thickness: float = 0.1) -> list[dict]:
    """Across `BOUNDS` at x = 0. A thick one makes a corridor."""
    x, low, high = thickness / 2, middle - width / 2, middle + width / 2
    return [{"polygon": [[-x, -3], [x, low]]}, {"polygon": [[-x, high], [x, 3]]}]


def solids(obstacles: list[dict]) -> Any:
    """By Shapely alone, to judge by."""
    from shapely.geometry import Point, Polygon, box
    from shapely.ops import unary_union

    def shape(obstacle: dict) -> Any:
        if not (corners := obstacle.get("polygon")):
            return Point(*obstacle["centre"]).buffer(obstacle["radius"], 64)
        return Polygon(corners) if len(corners) > 2 else box(*corners[0], *corners[1])

    return unary_union([shape(obstacle) for obstacle in obstacles])


def random_building(seed: int, profile: str = "turtlebot3_burger") -> dict[str, Any]:
    """4 to 8 robots in 8 by 6 m.

    With every fourth seed, half go each way through one door of 0.5 to 0.8 m. With the next, all
    go through such a door. The others form a circle among pillars and furniture.
    """
    rng, radius = np.random.default_rng([seed, 5]), PROFILES[profile]["radius"]
    size, spare = int(rng.integers(4, 9)), 2 * (radius - 0.105)
    door = wall_with_door(rng.uniform(0.5, 0.8) + spare, rng.uniform(-1, 1))
    if seed % 4 == 0:
        return _both_ways(rng, seed, size, door, profile)
    obstacles = door if seed % 4 == 1 else _clutter(rng, 0.6 + spare)
    start = free_spots(
        rng, obstacles, [[-3.7, -2.7], [-0.5 if seed % 4 == 1 else 3.7, 2.7]], size, radius
    )
    fleet = _fleet(rng, seed, obstacles, start, profile)
    formation = {"shape": "circle", "spacing": rng.uniform(0.5, 0.7) + spare}
    if seed % 4 != 1:
        return fleet | {"formation": formation}
    fleet["protocol"] |= {"name": "sliding", "omega": 1, "mu": 1, "d": 0}
    return fleet | {"formation": formation, "defaults": {"anchor": [2.2, rng.uniform(-1, 1)]}}


def corridor_fleet(seed: int) -> dict[str, Any]:
    """2 to 6 Burgers, of which half go each way through 1 to 3 m that are too narrow to pass in."""
    rng = np.random.default_rng([seed, 6])
    corridor = wall_with_door(rng.uniform(0.32, 0.44), 0, rng.uniform(1, 3))
    return _both_ways(rng, seed, int(rng.integers(2, 7)), corridor, "turtlebot3_burger")


def travel_through_a_door(seed: int) -> dict[str, Any]:
    """3 to 8 Burgers form up, and travel through 0.1 to 1.5 m that only one or two fit in."""
    rng = np.random.default_rng([seed, 77])
    size = int(rng.integers(3, 9))
    wall = wall_with_door(rng.uniform(0.32, 0.6), rng.uniform(-1, 1), rng.choice([0.1, 0.5, 1.5]))
    form = {"shape": str(rng.choice(SHAPES)), "spacing": rng.uniform(0.45, 0.6), "at": [-2.4, 0]}
    form["heading"] = rng.uniform(-3, 3)
    into_the_door = [[0, wall[0]["polygon"][1][1] + 0.2]] * (seed % 2)
    through = [*into_the_door, [rng.uniform(1.5, 2.5), rng.uniform(-1, 1)]]
    travel = {"through": through, "turn": seed % 3 == 0}
    keys = on_mission(
        {"form": form}, {"travel": travel}, room={"bounds": BOUNDS, "obstacles": wall}
    )
    starts = free_spots(rng, wall, [[-3.6, -1.5], [-1.2, 1.5]], size, 0.105).tolist()
    keys["robots"] = {f"r{i}": {"start": start} for i, start in enumerate(starts)}
    keys["simulation"]["seed"] = seed
    return keys


def _both_ways(
    rng: np.random.Generator, seed: int, size: int, wall: list[dict], profile: str
) -> dict[str, Any]:
    radius, near = PROFILES[profile]["radius"], wall[0]["polygon"][1][0] + 0.8
    half, side = (
        [[near, -2.3], [3.5, 2.3]],
        np.column_stack([(-1) ** np.arange(size), np.ones(size)]),
    )
    start, places = (free_spots(rng, wall, half, size, radius) * side * way for way in (1, -1))
    fleet = _fleet(rng, seed, wall, start, profile)
    fleet["protocol"] |= {"name": "sliding", "omega": 1, "mu": 1, "d": 0}
    for robot, place in zip(fleet["robots"].values(), places.tolist(), strict=True):
        robot |= {"offset": place, "anchor": [0, 0]}
    return fleet


def _fleet(
    rng: np.random.Generator, seed: int, obstacles: list[dict], start: np.ndarray, profile: str
) -> dict[str, Any]:
    robots = {
        f"r{i}": {"start": spot, "heading": rng.uniform(-math.pi, math.pi), "profile": profile}
        for i, spot in enumerate(start.tolist())
    }
    graph = {"edges": [[f"r{a}", f"r{b}"] for a, b in random_links(rng, len(start))]}
    room = {"bounds": BOUNDS, "obstacles": obstacles}
    return random_fleet(seed) | {"room": room, "graph": graph, "robots": robots}


def _clutter(rng: np.random.Generator, apart: float) -> list[dict]:
    """Pillars and tables, with gaps that a robot can pass."""
    obstacles: list[dict] = []
    for centre in rng.uniform([-3, -2], [3, 2], (12, 2)):
        new = {"centre": centre.tolist(), "radius": rng.uniform(0.1, 0.4)}
        if rng.random() < 0.5:
            half = rng.uniform([0.1, 0.1], [0.9, 0.3]) * [[1, 1], [-1, 1], [-1, -1], [1, -1]]
            turned = half @ [1, 1j] * np.exp(1j * rng.uniform(0, math.pi))
            new = {"polygon": (centre + np.column_stack([turned.real, turned.imag])).tolist()}
        if not obstacles or solids(obstacles).distance(solids([new])) > apart:
            obstacles.append(new)
    return obstacles


def free_spots(
    rng: np.random.Generator, obstacles: list[dict], box: list, count: int, radius: float
) -> np.ndarray:
    from shapely.geometry import Point

    solid, spots = solids(obstacles), []
    while len(spots) < count:
        spot = rng.uniform(*box)
        clear = solid.distance(Point(*spot)) > radius + 0.06
        if clear and all(math.dist(spot, other) > 2 * radius + 0.25 for other in spots):
            spots.append(spot)
    return np.array(spots)
