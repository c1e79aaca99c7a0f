"""Seeded random fleets, for the benchmarks and the tests."""

from typing import Any

import numpy as np

from ftc_consensus.scenario.build.profiles import PROFILES


def random_fleet(
    seed: int, profiles: tuple[str, ...] = ("turtlebot3_burger",), floor: float | None = None
) -> dict[str, Any]:
    """4 to 12 robots on bad Wi-Fi that must form a circle, each at a place given at random.

    Every fourth seed starts on the circle and swaps across it. The others start anywhere in a
    square `floor`: by default 6 m wide for Burgers, and wider for larger robots. Headings and the
    graph are random.
    """
    rng = np.random.default_rng(seed)
    size = int(rng.integers(4, 13))
    kinds = rng.choice(profiles, size)
    scale = (max(PROFILES[kind]["radius"] for kind in kinds) / 0.105) ** 0.75
    scale = floor / 6 if floor else scale
    angle = 2 * np.pi * np.arange(size) / size
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    if seed % 4 == 0:
        start = scale * rng.uniform(1.5, 2.5) * circle
        offset = -start
    else:
        start = scattered(rng, size, 3 * scale, 0.5 * scale)
        spacing = scale * rng.uniform(0.5, 0.8)
        offset = rng.permutation(circle) * spacing / (2 * np.sin(np.pi / size))
    robots = {
        f"r{i}": {
            "start": start[i].tolist(),
            "heading": rng.uniform(-np.pi, np.pi),
            "offset": offset[i].tolist(),
            "profile": str(kinds[i]),
        }
        for i in range(size)
    }
    return {
        "version": 1,
        "protocol": {"name": "average", "lambda": 0.2, "rho": 0.1},
        "control": {"rate": 20, "max_delay": 0.1},
        "goal": {"tolerance": 0.05},
        "graph": {"edges": [[f"r{a}", f"r{b}"] for a, b in random_links(rng, size)]},
        "robots": robots,
        "simulation": {"duration": 90, "delay": 0.1, "loss": 0.3, "noise": 0.002, "seed": seed},
    }


def scattered(rng: np.random.Generator, size: int, half_width: Any, apart: float) -> np.ndarray:
    points: list[np.ndarray] = []
    while len(points) < size:
        point = rng.uniform(-half_width, half_width, 2)
        if all(np.linalg.norm(point - other) >= apart for other in points):
            points.append(point)
    return np.array(points)


def random_links(rng: np.random.Generator, size: int) -> list[tuple[int, int]]:
    """A random tree, and up to half as many links again."""
    links = {(int(rng.integers(i)), i) for i in range(1, size)}
    for _ in range(size // 2):
        a, b = sorted(rng.choice(size, 2, replace=False).tolist())
        links.add((a, b))
    return sorted(links)


def crowd(size: int, profile: str | None = None) -> dict[str, Any]:
    """Robots on a jittered 1 m grid, each linked to the next along both axes.

    With a profile, they trade places at random within blocks of 4 by 4, so there is traffic
    everywhere, at the same density whatever the size.
    """
    rng, side = np.random.default_rng(0), int(np.ceil(np.sqrt(size)))
    index = np.arange(size)
    grid = np.column_stack([index % side, index // side])
    start = grid + rng.uniform(-0.3, 0.3, grid.shape)
    robots = {f"r{i}": {"start": start[i].round(3).tolist()} for i in range(size)}
    if profile:
        block = (grid[:, 0] // 4) * side + grid[:, 1] // 4
        takers, places = np.argsort(block, kind="stable"), np.lexsort((rng.random(size), block))
        for i, place in zip(takers, grid[places].tolist(), strict=True):
            robots[f"r{i}"] |= {"offset": place, "profile": profile}
    links = [(i, i + 1) for i in range(size - 1) if (i + 1) % side]
    links += [(i, i + side) for i in range(size - side)]
    edges = [[f"r{a}", f"r{b}"] for a, b in links]
    return random_fleet(0) | {"robots": robots, "graph": {"edges": edges}}


def lagged(fleet: dict[str, Any], most: float) -> dict[str, Any]:
    """The fleet with a whole lag of up to `most` for each robot, of which it is told nothing.

    The lag is split at random among dead time, the motors and the age of the pose.
    """
    rng = np.random.default_rng([fleet["simulation"]["seed"], 1])
    robots = {}
    for name, robot in fleet["robots"].items():
        parts = (rng.uniform(0, most) * rng.dirichlet([1, 1, 1])).tolist()
        actual = dict(zip(("lag", "motor_lag", "pose_age"), parts, strict=True))
        robots[name] = robot | {"actual": actual | robot.get("actual", {})}
    return fleet | {"robots": robots}


def crowded_fleet(seed: int) -> dict[str, Any]:
    """Twelve small robots in a room of 3.2 by 2 m, whose ring is too tight to pass through."""
    rng = np.random.default_rng(seed)
    angle = 2 * np.pi * rng.permutation(12) / 12
    ring = 0.638 * np.column_stack([np.cos(angle), np.sin(angle)])
    start = scattered(rng, 12, np.array([1.48, 0.88]), 0.3)
    robots = {
        f"r{i}": {
            "start": start[i].tolist(),
            "heading": rng.uniform(-np.pi, np.pi),
            "offset": ring[i].tolist(),
        }
        for i in range(12)
    }
    return random_fleet(seed) | {
        "control": {"rate": 30, "max_delay": 0.1},
        "room": {"bounds": [[-1.6, -1], [1.6, 1]]},
        "graph": {"edges": [[f"r{a}", f"r{b}"] for a, b in random_links(rng, 12)]},
        "defaults": {
            "drive": "differential",
            "max_speed": 0.2,
            "max_turn_rate": 3.6,
            "radius": 0.0925,
        },
        "robots": robots,
    }


ROOMS = {
    "square": [[-1.2, -1.2], [1.2, -1.2], [1.2, 1.2], [-1.2, 1.2]],
    "triangle": [[-3, -2], [3, -2], [0, 3]],
    "ell": [[-3, -3], [3, -3], [3, -0.5], [-0.5, -0.5], [-0.5, 3], [-3, 3]],
    "horseshoe": [[-3, -3], [3, -3], [3, 3], [0.5, 3], [0.5, -1.5], [-0.5, -1.5], [-0.5, 3],
                  [-3, 3]],
    "door": [[-3, -2], [-0.05, -2], [-0.05, -0.35], [0.05, -0.35], [0.05, -2], [3, -2], [3, 2],
             [0.05, 2], [0.05, 0.35], [-0.05, 0.35], [-0.05, 2], [-3, 2]],
}  # fmt: skip


def fleet_in_room(seed: int, room: str, profile: str = "turtlebot3_burger") -> dict[str, Any]:
    """4 to 7 robots that start anywhere in one of `ROOMS`, two of them all but touching a wall.

    The room grows with the robots.
    """
    from shapely.geometry import Point, Polygon

    rng, radius = np.random.default_rng(seed), PROFILES[profile]["radius"]
    size, scale = int(rng.integers(4, 8)), radius / 0.105
    bounds = scale * np.array(ROOMS[room], dtype=float)
    floor, start = Polygon(bounds).buffer(-radius - 0.005), []
    while len(start) < size:
        point = Point(*rng.uniform(-3 * scale, 3 * scale, 2))
        if len(start) < 2:
            point = floor.exterior.interpolate(rng.random(), normalized=True)
        if floor.distance(point) < 1e-9 and all(point.distance(p) > 4 * radius for p in start):
            start.append(point)
    angle = 2 * np.pi * rng.permutation(size) / size
    ring = np.column_stack([np.cos(angle), np.sin(angle)]) * scale * 0.25 / np.sin(np.pi / size)
    robots = {
        f"r{i}": {
            "start": [start[i].x, start[i].y],
            "heading": rng.uniform(-np.pi, np.pi),
            "offset": ring[i].tolist(),
            "profile": profile,
        }
        for i in range(size)
    }
    edges = [[f"r{a}", f"r{b}"] for a, b in random_links(rng, size)]
    changes = {"room": {"bounds": bounds.tolist()}, "graph": {"edges": edges}, "robots": robots}
    return random_fleet(seed) | changes
