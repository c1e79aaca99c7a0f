"""Seeded fleets that differ in every way that a lab's might, for drills."""

import math
from itertools import count
from typing import Any

import numpy as np

from ftc_consensus.scenario.build.profiles import PROFILES
from rigs.buildings import random_building
from rigs.fleets import ROOMS, fleet_in_room, lagged, random_fleet
from rigs.missions import SHAPES

_KINDS = (*[(name,) for name in PROFILES], ("turtlebot3_burger",), ("create3", "turtlebot3_waffle"))
_SOURCES = ("pose", "pose", "pose", "tf", "odometry", "amcl")


def varied_fleet(seed: int) -> dict[str, Any]:
    """4 to 12 robots of any profile, on bases that are not ideal.

    A third of the fleets are in a room, and a fifth of the others have a mission. Of the rooms of
    small robots, a third have obstacles. A quarter of the fleets have lidars.
    The file tells the controllers nothing of what the bases are like, except that in a room it
    gives the tracked points. On an open floor, the tolerance allows for those that are unknown.
    """
    rng, profiles = _stream(seed, 2), _KINDS[seed % len(_KINDS)]
    if seed % 3 == 1 and _stream(seed, 5).random() < 1 / 3 and _is_small(profiles[0]):
        fleet = random_building(int(rng.integers(1 << 30)), profiles[0])
    elif seed % 3 == 1:
        fleet = fleet_in_room(seed, str(rng.choice(list(ROOMS))), profiles[0])
    else:  # most are small, because a drill's cost grows with the square of the size
        most = 12 if seed % 10 == 0 else 6
        fleets = (random_fleet(int(rng.integers(1 << 30)), profiles) for _ in count())
        fleet = next(fleet for fleet in fleets if len(fleet["robots"]) <= most)
    windy = "room" not in fleet and rng.random() < 0.2
    for robot in fleet["robots"].values():
        robot["pose_source"] = str(rng.choice(_SOURCES))
        robot["actual"] = _base(rng, robot["pose_source"])
        if PROFILES[robot["profile"]]["drive"] != "differential":
            robot["actual"].pop("turn_dead_band", None)
        if mount := robot["actual"].get("mount"):
            if "room" in fleet:
                robot["mount"] = mount
            else:
                fleet["goal"] = {"tolerance": 0.15}
        if windy:
            gust = rng.uniform(-0.01, 0.01, 2).tolist()
            robot["disturbance"] = {"amplitude": gust, "angular_frequency": rng.uniform(0.2, 2)}
    _add_sensors(_stream(seed, 6), fleet)
    if seed % 5 == 2 and "room" not in fleet:
        fleet["mission"] = _mission(_stream(seed, 4), fleet)
    return lagged(fleet, 0.65 if profiles == ("turtlebot3_burger",) else 0.4)


def _stream(seed: int, which: int) -> np.random.Generator:
    return np.random.default_rng([seed, which])


def _add_sensors(rng: np.random.Generator, fleet: dict[str, Any]) -> None:
    """Lidars on every other robot; or on all, with odometry that miscounts; or a `pose_error`."""
    robots, luck = list(fleet["robots"].values()), rng.random()
    for robot in robots[:: 2 if luck < 0.1 else 1] if luck < 0.25 else ():
        robot["topics"] = {"scan": "scan"}
    for robot in (robot for robot in robots if robot["pose_source"] == "amcl"):
        if 0.1 <= luck < 0.25:
            robot["actual"]["odometry_scale"] = rng.uniform(0.97, 1.03, 2).tolist()
            fleet["goal"] = {"tolerance": 0.15}
        elif 0.25 <= luck < 0.4:
            robot["pose_error"] = rng.uniform(0.02, 0.05)


def _is_small(profile: str) -> bool:
    return PROFILES[profile]["radius"] < 0.25


def _mission(rng: np.random.Generator, fleet: dict[str, Any]) -> list[dict[str, Any]]:
    """Form up, travel a short way round a corner, and wait."""
    robots = fleet["robots"].values()
    radius = max(PROFILES[robot["profile"]]["radius"] for robot in robots)
    centre = np.mean([robot["start"] for robot in robots], axis=0)
    through = centre + (8 * radius * rng.uniform(-1, 1, (2, 2))).cumsum(axis=0)
    return [
        {"form": {"shape": str(rng.choice(SHAPES)), "spacing": radius * rng.uniform(5, 7)}},
        {"travel": {"through": through.tolist(), "turn": bool(rng.integers(2))}},
        {"wait": 0.5},
    ]


def _base(rng: np.random.Generator, source: str) -> dict[str, Any]:
    """Each flaw is in about a third of the robots."""
    reach, bearing = rng.uniform(0, 0.05), rng.uniform(-math.pi, math.pi)
    flaws: list[dict[str, Any]] = [
        {"slip": rng.uniform(0, 0.2)},
        {"dead_band": rng.uniform(0, 0.05), "turn_dead_band": rng.uniform(0, 0.2)},
        {"pose_rate": rng.uniform(5, 20)},
        {"heading_noise": rng.uniform(0, 0.02)},
    ]
    if source in ("pose", "tf"):
        flaws += [
            {"mount": [reach * math.cos(bearing), reach * math.sin(bearing), 0]},
            {"odometry": False},
        ]
    return {key: value for flaw in flaws if rng.random() < 1 / 3 for key, value in flaw.items()}
