"""No contact where keeping apart is hardest: fast bases, weak brakes, stale poses and drift."""

import numpy as np
import pytest

from ftc_consensus import simulate, sweep
from rigs.fleets import random_fleet


def fast_at_5_hz(fleet, rng):
    fleet["control"]["rate"] = 5


def long_delay(fleet, rng):
    fleet["control"]["max_delay"] = fleet["simulation"]["delay"] = 0.4


def heavy_loss(fleet, rng):
    fleet["simulation"]["loss"] = 0.85


def weak_brakes(fleet, rng):
    for robot in fleet["robots"].values():
        robot.update(max_speed=rng.uniform(0.3, 1.5), max_acceleration=rng.uniform(0.2, 1))
        robot["drive"] = "holonomic"


def no_delay_or_acceleration_limit(fleet, rng):
    fleet["simulation"] |= {"delay": 0, "loss": 0}
    for robot in fleet["robots"].values():
        del robot["profile"]
        robot.update(radius=0.15, max_speed=1)


def drift(fleet, rng):
    fleet["protocol"].update(name="sliding", omega=0.1, mu=10, d=0.05)
    for robot in fleet["robots"].values():
        angle = rng.uniform(0, 7)
        robot["anchor"] = "start"
        robot["disturbance"] = {"amplitude": [0.05 * np.cos(angle), 0.05 * np.sin(angle)]}


# Fleets in which robots come nearest: they run side by side, or one turns on the spot by another.
@pytest.mark.parametrize(
    ("hardship", "profiles", "seeds"),
    [
        (fast_at_5_hz, ("jackal", "dingo"), [2, 72, 164, 260, 292, 697, 728, 755, 828, 1155]),
        (long_delay, ("turtlebot3_burger",), [694]),
        (heavy_loss, ("turtlebot3_burger",), [220, 720, 748, 886]),
        (weak_brakes, ("turtlebot3_burger",), [130, 134, 139, 149]),
        (no_delay_or_acceleration_limit, ("turtlebot3_burger",), range(12)),
        (drift, ("turtlebot3_burger",), [145, 181, 338]),
    ],
)
def test_robots_settle_without_touching(hardship, profiles, seeds):
    fleets = [random_fleet(seed, profiles) for seed in seeds]
    for seed, fleet in zip(seeds, fleets, strict=True):
        fleet["protocol"] |= {"lambda": 0.1, "rho": 10}
        fleet["simulation"]["duration"] = 120
        hardship(fleet, np.random.default_rng(seed + 5))
    results = sweep(fleets, workers=1)
    assert [(r.settled, r.contacts) for r in results] == [(True, 0)] * len(seeds)


def test_a_robot_whose_place_is_taken_for_good_comes_to_wait_beside_it():
    fleet = random_fleet(1) | {"graph": {"shape": "path"}}
    fleet["defaults"] = {"profile": "turtlebot3_burger"}
    fleet["robots"] = {  # the meeting point is the origin
        "stuck": {"start": [0.5, 0], "offset": [-0.5, 0], "max_speed": 1e-6},
        "late": {"start": [-0.5, 1], "offset": [0.5, 0]},
        "other": {"start": [0, -2], "offset": [0, -1]},
    }
    fleet["simulation"]["duration"] = 200
    run = simulate(fleet)
    last = run.trace.position[-400:, 1]
    assert run.result.contacts == 0 and not run.result.settled
    assert np.ptp(last, axis=0).max() < 0.01 and np.linalg.norm(last[-1] - (0.5, 0)) < 0.33


def test_messages_that_would_come_after_the_end_leave_everyone_standing():
    fleet = random_fleet(1)
    fleet["simulation"] |= {"delay": 1e12, "duration": 1}
    assert not simulate(fleet).trace.command.any()
