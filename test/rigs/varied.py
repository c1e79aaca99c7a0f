"""Fleets that differ in every way that a drill could care about."""

import numpy as np

from ftc_consensus.scenario.profiles import PROFILES
from rigs.fleets import fleet_in_room, lagged, random_fleet

BURGER = "turtlebot3_burger"


def varied_fleet(seed):
    """Four to seven robots of one profile, a quarter of the fleets in a room.

    Each robot has its own pose source, lag, slip, dead-bands, pose rate and tracked point.
    """
    rng = np.random.default_rng([seed, 2])
    profile = BURGER if rng.random() < 0.4 else str(rng.choice(list(PROFILES)))
    if rng.random() < 0.25:
        fleet = fleet_in_room(seed, str(rng.choice(["square", "triangle", "ell"])), profile)
    else:
        fleets = (random_fleet(other, (profile,)) for other in range(100 * seed, 100 * seed + 100))
        fleet = next(fleet for fleet in fleets if len(fleet["robots"]) <= 7 and rng.random() < 0.3)
    steered = PROFILES[profile]["drive"] == "differential"
    robots = {
        name: keys | _own_keys(rng, steered, "room" in fleet)
        for name, keys in fleet["robots"].items()
    }
    return lagged(fleet | {"robots": robots}, 0.65 if profile == BURGER else 0.4)


def _own_keys(rng, steered, at_a_wall):
    source = str(rng.choice(["pose", "odometry", "amcl"], p=[0.7, 0.1, 0.2]))
    actual = {
        "slip": rng.uniform(0, 0.2),
        "dead_band": rng.uniform(0, 0.03),
        "heading_noise": rng.uniform(0, 0.01),
        "pose_rate": int(rng.choice([10, 20, 20])),
    }
    if steered:
        actual["turn_dead_band"] = rng.uniform(0, 0.1)
    if source == "pose":
        actual["odometry"] = bool(rng.random() < 0.5)
    if source == "pose" and steered and not at_a_wall and rng.random() < 0.4:
        angle, arm = rng.uniform(-np.pi, np.pi), rng.uniform(0, 0.05)
        actual["mount"] = [arm * float(np.cos(angle)), arm * float(np.sin(angle)), 0.0]
    return {"pose_source": source, "actual": actual}
