"""Robots whose poses or wheels mislead them, and how far they drive before they are held."""

import math

import numpy as np

from ftc_consensus.scenario.build.profiles import PROFILES
from rigs import trio
from rigs.virtual import ACTUAL, Virtual, fault

# The keys of each fault on robot a. Mid-run, the last three make the pose leap as well.
WRONGS = {
    "frozen": {"kind": "pose_frozen"},
    "backward": {"kind": "pose_turned", "by": math.pi},
    "sideways": {"kind": "pose_turned", "by": -math.pi / 2},
    "oblique": {"kind": "pose_turned", "by": 1.0},
    "askew": {"kind": "pose_turned", "by": 0.6},
    "reversed": {"kind": "wheels_reversed"},
    "left_wheel": {"kind": "left_wheel_reversed"},
    "right_wheel": {"kind": "right_wheel_reversed"},
    "both_wheels": {"kind": "left_wheel_reversed"},  # and the right one
    "swapped": {"kind": "pose_swapped", "other": "b"},
    "y_up": {"kind": "pose_y_up"},
    "feet": {"kind": "pose_scaled", "by": 3.28},
}


def spread_trio(profile="turtlebot3_burger", seed=None, own=None, **actual):
    """The trio, with room for this profile to reach its top speed. A seed turns the robots."""
    base, keys = PROFILES[profile], trio.scenario(**({"a": own} if own else {}))
    scale = max(base["radius"] / 0.105, base["max_speed"] / 0.3)
    rng = np.random.default_rng(seed)
    for robot in keys["robots"].values():
        robot["start"] = [scale * value for value in robot["start"]]
        robot["offset"] = [scale * value for value in robot["offset"]]
        if seed is not None:
            robot["heading"] = rng.uniform(-math.pi, math.pi)
    return keys | {"defaults": {"profile": profile, "actual": ACTUAL | actual}}


def lagging(whole):
    """`actual` keys for this lag from a command to its pose, most of it before the wheels."""
    return {"lag": 0.65 * whole, "motor_lag": 0.15 * whole, "pose_age": 0.2 * whole}


def misled(wrong, keys, mid_run=False, **simulation):
    """The run once a has been held and has stopped, and how far it drove with the fault."""
    at = None
    if mid_run:
        sound = Virtual(keys=keys, **simulation)
        start = sound.position("a")
        sound.until(lambda: math.dist(sound.position("a"), start) > 0.2 * start[0])
        at = sound.now
    faults = [fault(robot="a", at=at, **WRONGS[wrong])]
    faults += [fault("right_wheel_reversed", "a", at)] * (wrong == "both_wheels")
    run = Virtual(*faults, keys=keys, **simulation)
    run.run_to(at or 0)
    path, give_up = [run.position("a")], run.now + 20

    def is_over():
        path.append(run.position("a"))
        held = (
            any(run.status(name).startswith("holding") for name in "ab")
            and run.zero_since("a") < run.now - 2.5
        )
        return held or run.now > give_up

    run.until(is_over)
    return run, float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum())
