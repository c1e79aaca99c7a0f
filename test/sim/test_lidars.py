"""The simulated lidars, and the rays by which a robot predicts a scan, against Shapely."""

import math

import numpy as np
import pytest
from shapely.geometry import LineString, Point, box

from ftc_consensus import load
from ftc_consensus.geometry.rays import ranges_round
from ftc_consensus.sim.events.lidars import DRIVERS, Lidars
from ftc_consensus.sim.events.timeline import Timeline
from rigs.buildings import solids
from rigs.sensing import ASIDE, crossing, door, obstacle
from rigs.virtual import with_faults

ROOM = door(0.6)
WALLS = solids(ROOM["obstacles"]).union(box(*ROOM["bounds"][0], *ROOM["bounds"][1]).exterior)


def ranges_to(solid, origin, angles):
    ends = origin + 20 * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.array([Point(origin).distance(solid & LineString([origin, end])) for end in ends])


def one_scan(seed, *faults, turn=0.0):
    """Of a robot at (-1, 0), which turns by `turn` during the sweep."""
    keys = crossing(([-1, 0], [1, 0]), ([-1, 0.7], ASIDE[1]), room=ROOM)
    scenario = load(with_faults(*faults, keys=keys, seed=seed))
    lidars, position = (
        Lidars(scenario, Timeline(scenario.simulation.faults)),
        scenario.robots.start.T,
    )
    assert not list(lidars.scans(0.0, position, np.zeros(2)))
    return dict(lidars.scans(0.2, position, np.full(2, turn)))[0]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("turn", [0, 0.5])
def test_a_scan_shows_the_walls_an_obstacle_and_a_head_skewed_by_the_turn(seed, turn):
    scan, driver = one_scan(seed, obstacle(-1.5, -0.5, 0.2), turn=turn), DRIVERS[seed]
    solid = WALLS | Point(-1.5, -0.5).buffer(0.2, 64) | Point(-1, 0.7).buffer(0.035, 64)
    angles = (math.tau + turn) * np.arange(len(scan.ranges)) / len(scan.ranges)
    true = ranges_to(solid, np.array([-1, 0]), angles)
    missing = np.isclose(scan.ranges, driver.no_return, equal_nan=True)
    errors = (scan.ranges - true)[~missing]
    assert 0.01 < missing.mean() < 0.15 and len(scan.ranges) in driver.beams
    assert (abs(errors) < 0.05).mean() > 0.99 and 0.003 < np.median(abs(errors)) < 0.01


def test_the_ranges_that_a_robot_expects_are_those_to_the_walls():
    surfaces, origin = load(crossing(room=ROOM)).room.surfaces, np.array([-0.4, 0.21])
    expected = ranges_to(WALLS, origin, math.tau * np.arange(180) / 180)
    assert ranges_round((surfaces - origin) @ [1, 1j], 180) == pytest.approx(expected)
