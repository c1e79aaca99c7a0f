"""The safety kernel under a controller that is out to crash, with no motion check to help it."""

import math
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import combinations
from unittest.mock import patch

import numpy as np

from ftc_consensus import load
from ftc_consensus.control import local_planner
from ftc_consensus.control.steering import Steering
from ftc_consensus.control.traffic.avoidance import Traffic
from ftc_consensus.robot.monitor.motion_check import MotionCheck
from ftc_consensus.safety.kernel import Command
from ftc_consensus.sim.events.lidars import Lidars
from ftc_consensus.sim.events.loop import VirtualFleet
from rigs.virtual import fault

# The profile or the limits, the control rate, and the longest whole lag.
BODIES = [
    ({"profile": "turtlebot3_burger"}, 20, 0.65),
    ({"drive": "holonomic", "radius": 0.1, "max_speed": 1.0, "max_acceleration": 4.0}, 50, 0.05),
    ({"profile": "dingo_o"}, 20, 0.4),
    ({"profile": "jackal"}, 20, 0.4),
    ({"profile": "create3"}, 10, 0.4),
]
AIMS = ("robot", "wall", "random")
HARDSHIPS = ("lag", "loss", "kills", "outage", "frozen", "frozen and restarted", "turned")
_DURATION = 7.0  # s


def case(seed):
    """The fleet, what it aims at, and the hardship. Every 105 seeds have each combination."""
    rng = np.random.default_rng(seed)
    (body, rate, lag), aim, hardship = BODIES[seed % 5], AIMS[seed % 3], HARDSHIPS[seed % 7]
    keys = {
        "version": 1,
        "protocol": {"name": "average", "lambda": 0.5, "rho": 1},
        "control": {"rate": rate, "max_delay": 2 / rate},
        "graph": {"shape": "path"},
        "defaults": body,
        "robots": {
            "a": {"start": [0, 0], "offset": [0, 0]},
            "b": {"start": [9, 0], "offset": [9, 0]},
        },
    }
    robots = load(keys).robots
    radius, speed = float(robots.radius[0]), float(robots.max_speed[0])
    gap = radius * rng.uniform(0.6, 1.5) if hardship == "turned" else speed * rng.uniform(1.5, 3.5)
    x, lag = radius + gap / 2, lag if hardship == "lag" else lag * rng.random() / 2
    for side, robot in zip((-1, 1), keys["robots"].values(), strict=True):
        robot |= {"start": [side * x, 0], "offset": [side * 1.2 * radius, 0]}
        robot["heading"] = math.pi / 2 * (1 + side) + rng.uniform(-0.5, 0.5)
        robot["actual"] = {"lag": 0.65 * lag, "motor_lag": 0.15 * lag, "pose_age": 0.2 * lag}
    half = [x + radius + gap, 2 * radius + gap]
    keys["room"] = {"bounds": [[-half[0], -half[1]], half]}
    keys["simulation"] = {
        "duration": _DURATION,
        "seed": seed,
        "delay": 1 / rate,
        "loss": 0.6 if hardship == "loss" else 0.1,
        "noise": 0.001,
        "faults": _faults(hardship, rng, meeting=gap / (2 * speed)),
    }
    return load(keys), aim, hardship


def _faults(hardship, rng, meeting):
    """`meeting` is about when the two would meet head-on, in s."""
    at = rng.uniform(0.7, 2.2)
    match hardship:
        case "kills" if rng.random() < 0.5:  # as when one computer runs both controllers
            return [fault("controller_killed", name, meeting + 0.3) for name in "ab"]
        case "kills":
            times = (at, at + rng.uniform(2, 3))
            return [fault("controller_killed", "a", time, 0.7) for time in times]
        case "outage":
            return [fault("outage", "a", at, 3)]
        case "frozen":
            return [fault("pose_frozen", "a", at / 2 + 0.3)]
        case "frozen and restarted":
            restarts = [fault("controller_ended", "a", time, 0.2) for time in (2.6, 4.4)]
            return [fault("pose_frozen", "a", at / 2 + 0.3), *restarts]
        case "turned":
            return [fault("pose_turned", "a", by=rng.choice([math.pi, -2.0, 1.57]))]
    return []


def least_gap(seed):
    """The least true gap between two robots, or a robot and a wall, over their radius."""
    scenario, aim, _ = case(seed)
    return _least_gap(VirtualFleet(scenario, _Listener()), scenario, aim)


def least_gap_by_lidar(seed):
    """The same, for robots that know of no walls, but have lidars."""
    world, aim, _ = case(seed)
    world = world.revised(robots={"topics": ({"scan": "scan"},) * 2})
    fleet = VirtualFleet(replace(world, room=None), _Listener())
    fleet.lidars = Lidars(world, fleet.timeline)
    return _least_gap(fleet, world, aim)


def _least_gap(fleet, world, aim):
    radius, half, least = world.robots.radius[0], world.room.extent[1], math.inf
    with _hostile(aim, np.random.default_rng([world.simulation.seed, 1]), world):
        for sample in fleet.samples():
            places = sample.position.T
            gaps = [math.dist(a, b) - 2 * radius for a, b in combinations(places, 2)]
            least = min(least, *gaps, (half - np.abs(places)).min() - radius)
            if least < 0:
                break
    return least / radius


class _Listener:
    def on_command(self, now, robot, twist):
        pass

    def on_order(self, now, robot, word):
        pass

    def on_crash(self, now, robot, error):
        raise error


@contextmanager
def _hostile(aim, rng, scenario):
    top, twists = scenario.robots.max_speed[0], {}

    def head_on(traffic, own, others, walls):
        if aim == "wall":
            toward = np.array([[0.2], [1.0]])
        else:
            toward = others.toward if others else -own.position
        return toward * (top / np.linalg.norm(toward))

    def at_random(steering, *_):
        if steering not in twists or rng.random() < 1.5 / scenario.control.rate:
            twists[steering] = Command(rng.normal(0, 2 * top, (2, 1)), rng.normal(0, 2, 1))
        return twists[steering]

    with ExitStack() as stack:
        stack.enter_context(patch.object(Traffic, "step", head_on))
        stack.enter_context(
            patch.object(local_planner, "along_walls", lambda wanted, walls: wanted)
        )
        for hold in ("_diagnose", "note_unconfirmed", "note_refuted", "_stall"):
            stack.enter_context(patch.object(MotionCheck, hold, lambda *_: None))
        stack.enter_context(patch.object(MotionCheck, "resume_hold", _keep_only_the_evidence))
        if aim == "random":
            stack.enter_context(patch.object(Steering, "step", at_random))
        yield


def _keep_only_the_evidence(check, pose, unlocalised):
    check._confirmation.require_a_move(pose)
