"""Seeded labs with doors, whose robots have AMCL or odometry, and a verdict by Shapely alone."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ftc_consensus import load
from ftc_consensus.scenario.build.profiles import PROFILES
from ftc_consensus.sim.events.loop import VirtualFleet
from rigs.buildings import BOUNDS, free_spots, solids, wall_with_door
from rigs.fleets import random_links

MOST_ERROR = 0.1  # m
_PROFILES = ("turtlebot3_burger", "turtlebot3_burger", "turtlebot3_burger", "turtlebot4")


def lab(seed):
    """3 to 8 robots cross 8 by 6 m, through a door with 0.4 to 0.8 m to spare, and form a shape.

    Every third fleet forms up first and travels. Every fifth has a second wall to pass.
    """
    rng, profile = np.random.default_rng([seed, 21]), _PROFILES[seed % len(_PROFILES)]
    size, radius = int(rng.integers(3, 9)), PROFILES[profile]["radius"]
    walls = wall_with_door(2 * radius + rng.uniform(0.4, 0.8), middle := rng.uniform(-1.5, 1.5))
    if seed % 5 == 0:
        width, side = radius + rng.uniform(0.2, 0.4), -2.0 * np.sign(middle)
        ends = [(-4, -2 - width), (-2 + width, -0.05)]
        walls += [{"polygon": [[low, side - 0.05], [high, side + 0.05]]} for low, high in ends]
    starts = free_spots(rng, walls, [[-3.7, -2.7], [-0.5, 2.7]], size, radius + 0.03)
    shape = {
        "shape": str(rng.choice(["circle", "grid"])),
        "spacing": 2 * radius + rng.uniform(0.4, 0.6),
    }
    goal = [rng.uniform(2.0, 2.3), rng.uniform(-1, 1)]
    mission = [{"form": shape | {"at": goal}}]
    if seed % 3 == 0 and seed % 5:
        mission = [
            {"form": shape | {"at": [-2.2, 0]}},
            {"travel": {"through": [[0, middle], goal]}},
        ]
    robots = {
        f"r{i}": {"start": spot, "heading": rng.uniform(-math.pi, math.pi), "actual": _base(rng)}
        for i, spot in enumerate(starts.tolist())
    }
    return {
        "version": 1,
        "protocol": {"name": "average", "lambda": 0.5, "rho": 1},
        "control": {"rate": 20, "max_delay": 0.1},
        "goal": {"tolerance": float(rng.choice([0.05, 0.3]))},
        "graph": {"edges": [[f"r{a}", f"r{b}"] for a, b in random_links(rng, size)]},
        "room": {"bounds": BOUNDS, "obstacles": walls},
        "mission": mission,
        "defaults": {"profile": profile},
        "robots": robots,
        "simulation": {"duration": 150, "seed": seed, "delay": 0.05, "loss": 0.1, "noise": 0.002},
    }


def on_amcl(seed):
    """Each robot's fix steps or wanders, by up to 5 to 10 cm."""
    keys, rng = lab(seed), np.random.default_rng([seed, 22])
    keys["defaults"]["pose_source"] = "amcl"
    keys["simulation"]["faults"] = [
        {
            "kind": str(rng.choice(["localiser_steps", "localiser_wanders"])),
            "robot": name,
            "by": rng.uniform(MOST_ERROR / 2, MOST_ERROR),
        }
        for name in keys["robots"]
    ]
    return keys


def with_pose_error(seed):
    keys = on_amcl(seed)
    keys["defaults"]["pose_error"] = MOST_ERROR
    return keys


def with_lidars(seed):
    return _among_obstacles(on_amcl(seed), np.random.default_rng([seed, 23]))


def on_odometry(seed):
    """It miscounts distances and turns by up to 10%. The robots have lidars."""
    keys, rng = lab(seed), np.random.default_rng([seed, 24])
    keys["defaults"]["pose_source"], keys["simulation"]["faults"] = "odometry", []
    keys["simulation"]["duration"] = 60
    for robot in keys["robots"].values():
        robot["actual"]["odometry_scale"] = rng.uniform(0.9, 1.1, 2).tolist()
    return _among_obstacles(keys, rng)


KINDS = {"lidars": with_lidars, "pose_error": with_pose_error, "odometry": on_odometry}


def _base(rng):
    return {"lag": rng.uniform(0, 0.15), "motor_lag": rng.uniform(0, 0.1), "pose_age": 0.05}


def _among_obstacles(keys, rng):
    """Up to three lie on the robots' ways to or from the door, but on no start or place."""
    from shapely.geometry import Point

    keys["defaults"]["topics"] = {"scan": "scan"}
    radius = PROFILES[keys["defaults"]["profile"]]["radius"]
    starts = np.array([robot["start"] for robot in keys["robots"].values()])
    door = [0, np.mean([keys["room"]["obstacles"][k]["polygon"][1 - k][1] for k in (0, 1)])]
    steps = [next(iter(step.values())) for step in keys["mission"]]
    goals = [step.get("at") or step["through"][-1] for step in steps]
    extent = 0.4 + steps[0]["spacing"] / 2 / math.sin(math.pi / len(starts))
    taken, wanted = list(keys["room"]["obstacles"]), int(rng.integers(0, 4))
    for _ in range(50):
        end = [*starts, goals[-1]][rng.integers(len(starts) + 1)]
        centre = end + rng.random() * np.subtract(door, end) + rng.normal(0, 0.1, 2)
        size = rng.uniform(0.05, 0.25)
        is_clear = np.hypot(*(starts - centre).T).min() > size + radius + 0.2
        is_clear &= min(math.dist(centre, goal) for goal in goals) > extent + size + radius
        is_clear &= solids(taken).distance(Point(*centre)) > size + 2 * radius + 0.25
        if is_clear and wanted:
            taken.append({"centre": centre.tolist(), "radius": size})
            keys["simulation"]["faults"].append({"kind": "obstacle", **taken[-1]})
            wanted -= 1
    return keys


class Outcome(NamedTuple):
    least_gap: float  # m from a robot's edge to anything
    relative_time: float | None  # over the shortest drive; None if it did not finish
    held: set[str]  # the codes for which any robot was held after the start
    last_codes: set[str]


class _Bystander:
    def on_command(self, *_):
        pass

    on_order = on_command

    def on_crash(self, now, robot, error):
        raise error


def outcome(keys):
    """It finishes when all say so, and each truly stands within 0.35 m of its place."""
    from shapely.geometry import MultiPoint, box

    scenario = load(keys)
    fleet, radius = VirtualFleet(scenario, _Bystander()), float(scenario.robots.radius[0])
    things = [{"centre": f.centre, "radius": f.radius} for f in scenario.scripted("obstacle")]
    solid = solids(keys["room"]["obstacles"] + things).union(box(*BOUNDS[0], *BOUNDS[1]).exterior)
    true_room = replace(scenario.room, obstacles=scenario.room.obstacles + things)
    gap, held, shortest, relative = math.inf, set(), {}, None
    for sample in fleet.samples():
        points = sample.position.T
        apart = np.linalg.norm(points[:, None] - points, axis=2)[np.triu_indices(len(points), 1)]
        gap = min(gap, apart.min() - 2 * radius, solid.distance(MultiPoint(points)) - radius)
        said = [fleet.status(robot) for robot in range(scenario.size)]
        held |= {each.code.value for each in said if each.state == "holding"}
        for stage in (stage for _, stage in sample.stages if not stage.done):
            staged = scenario.staged(stage)  # two robots may each plan the same step
            shortest[stage.index] = replace(staged, room=true_room).travel_limit(staged.expected)
        miss = np.linalg.norm(sample.position - sample.target, axis=0).max()
        if fleet.stage and fleet.stage.done and miss < 0.35:
            relative = sample.time / sum(shortest.values())
            break
    return Outcome(float(gap), relative, held, {each.code.value for each in said})
