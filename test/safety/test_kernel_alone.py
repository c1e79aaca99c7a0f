"""The kernel alone keeps robots off each other and off the walls, and it needs each of its terms.

Above it is a controller that drives head-on or at random, and the motion check holds no one.
"""

import numpy as np
import pytest

from ftc_consensus.control.identification.predictor import Predictor
from ftc_consensus.fleet.peers import Peers
from ftc_consensus.robot.containment import Containment
from ftc_consensus.robot.watchdog import Watchdog
from ftc_consensus.safety import kernel, robots, separation
from ftc_consensus.safety.direction import DirectionCheck
from ftc_consensus.safety.occupancy import Occupancy, Poses
from ftc_consensus.safety.robots import RobotLimit
from ftc_consensus.safety.scans import ScanLimit
from ftc_consensus.safety.walls import WallLimit
from rigs.hostile import least_gap, least_gap_by_lidar

SEEDS = range(105)


@pytest.mark.parametrize("seed", [*SEEDS, 373])
def test_nothing_touches(seed):
    assert least_gap(seed) > 0


def allow_all(limit, velocity):
    return np.ones(velocity.shape[1])


def without_braking(room, braking, reaction):
    return room / reaction


def never_overdue(as_heard, seen, age, overdue, contact, stretches=robots._stretches):
    return stretches(as_heard, seen, age, 0 * overdue, contact)


def trust_the_direction(check, reset=DirectionCheck.reset):
    reset(check)
    check.any_unconfirmed = False


def as_measured(predictor, position, heading):
    return Poses(position, heading, position, heading)


# What takes each term out, and a seed to try first.
TERMS = {
    "other robots": ((RobotLimit, "allowance", allow_all), 0),
    "walls": ((WallLimit, "allowance", allow_all), 7),
    "braking distance": ((separation, "stopping_speed", without_braking), 2),
    "half of the gap": ((robots, "_SHARE", 1.0), 72),
    "lag": ((Predictor, "predict", as_measured), 7),
    "overdue poses": ((robots, "_stretches", never_overdue), 3),
    "expiry": ((kernel, "command_lifetime", lambda step: 0.01), 373),
    "watchdog": ((Watchdog, "check", lambda *_: None), 16),
    "unconfirmed travel": ((Occupancy, "locate", lambda *_: None), 4),
    "unconfirmed direction": ((DirectionCheck, "reset", trust_the_direction), 34),
    "announced bound": ((Containment, "announce", lambda _: 0.0), 12),
    "memory of a restarted robot": ((Peers, "remembered_bounds", lambda _: {}), 12),
}


@pytest.mark.parametrize("term", TERMS)
def test_without_any_one_term_something_touches(term, monkeypatch):
    change, likely = TERMS[term]
    monkeypatch.setattr(*change)
    assert any(least_gap(seed) < 0 for seed in [likely, *SEEDS])


AT_WALLS = [seed for seed in range(35) if seed % 3]


@pytest.mark.parametrize("seed", AT_WALLS)
def test_nothing_touches_a_wall_that_only_its_lidar_knows_of(seed):
    assert least_gap_by_lidar(seed) > 0


def test_without_the_limit_on_scans_something_touches(monkeypatch):
    monkeypatch.setattr(ScanLimit, "allowance", allow_all)
    assert any(least_gap_by_lidar(seed) < 0 for seed in AT_WALLS)
