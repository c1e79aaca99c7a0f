"""Fleets in rooms. Shapely, which the controller does not use as it drives, is the judge."""

import math
from itertools import product

import numpy as np
import pytest
from shapely.geometry import LineString, Point, Polygon

from ftc_consensus import load
from ftc_consensus.control import local_planner
from ftc_consensus.control.controller import Controller
from ftc_consensus.safety.walls import WallLimit
from ftc_consensus.scenario.build.profiles import PROFILES
from rigs.fleets import ROOMS, crowded_fleet, fleet_in_room, lagged
from rigs.simulated import changed, fleet, simulate_all

BURGER = {"profile": "turtlebot3_burger"}


def clearance(run):
    """The least distance from any robot's edge to a wall; negative if one left the room."""
    room, radius = Polygon(run.scenario.room.loops[0]), run.scenario.robots.radius
    paths = [LineString(path) for path in run.trace.position.transpose(1, 0, 2)]
    # By its start: to an old GEOS, the path of a robot that never moved is inside nothing.
    inside = [room.exterior.distance(way) * room.contains(Point(way.coords[0])) for way in paths]
    return min(inside - radius)


def assert_all_form_inside(fleets, duration):
    runs = simulate_all(changed(keys, simulation={"duration": duration}) for keys in fleets)
    assert [run.result.succeeded for run in runs] == [True] * len(runs)  # so, with no contact
    assert min(map(clearance, runs)) > 0
    return runs


def in_room(bounds, starts, offsets, body=BURGER, **sections):
    keys = fleet(
        starts,
        {"offset": offsets},
        protocol={"lambda": 0.2, "rho": 0.1},
        control={"max_delay": 0.1},
        defaults=body,
        room={"bounds": bounds},
        simulation={"delay": 0.1, "loss": 0.3, "noise": 0.002},
    )
    return changed(keys, **sections)


def test_crowded_fleets_settle_inside_with_and_without_lag():
    fleets = [crowded_fleet(seed) for seed in range(3)]
    assert_all_form_inside(fleets + [lagged(keys, 0.65) for keys in fleets], 70)


def test_the_same_fleets_leave_the_floor_if_they_are_not_told_of_it():
    fleets = [changed(crowded_fleet(seed), simulation={"duration": 30}) for seed in range(6)]
    runs = simulate_all({k: v for k, v in keys.items() if k != "room"} for keys in fleets)
    assert max(abs(run.trace.position[:, :, 1]).max() for run in runs) > 1 - 0.0925


def test_late_robots_that_start_against_a_wall_never_cross_one():
    cases = enumerate(product(["square", "triangle", "ell"], PROFILES))
    assert_all_form_inside([lagged(fleet_in_room(i, *case), 0.65) for i, case in cases], 70)


def test_slow_motors_neither_coast_nor_swing_into_a_wall_or_a_robot():
    fleets = [(crowded_fleet(seed), 0.65) for seed in (6, 10, 12)]
    fleets += [(fleet_in_room(seed, "square", "jackal"), 0.4) for seed in (51, 55)]
    brief = {"duration": 15}
    runs = simulate_all(
        changed(keys, defaults={"actual": {"motor_lag": lag}}, simulation=brief)
        for keys, lag in fleets
    )
    assert min(map(clearance, runs)) > 0 and not any(run.result.contacts for run in runs)


def test_the_speed_limit_alone_keeps_a_robot_in(monkeypatch):
    """Here the formation is not shifted, so the robots' places lie beyond the wall."""
    keys = in_room([[-3, -1], [3, 1]], [[-2, 0], [2, 0]], [[-1, 0], [1, 0]])
    keys = changed(keys, defaults={"profile": "dingo", "actual": {"lag": 0.4}})
    scenario = load(changed(keys, simulation={"duration": 12}))
    beyond = np.array([[0], [3]])
    monkeypatch.setattr(
        Controller, "_meeting_point", lambda self: self.agreement.reference + beyond
    )
    monkeypatch.setattr(local_planner, "along_walls", lambda wanted, walls: wanted)
    assert 0 < clearance(simulate_all([scenario])[0]) < 0.05
    monkeypatch.setattr(WallLimit, "allowance", lambda self, velocity: np.ones(velocity.shape[1]))
    assert clearance(simulate_all([scenario])[0]) < 0


@pytest.mark.parametrize(
    ("law", "feedback"),
    [("average", "anchored"), ("weighted", "pose"), ("sliding", "anchored"), ("consensus", "pose")],
)
def test_a_formation_that_does_not_fit_is_shifted_to_the_nearest_place(law, feedback):
    starts, offsets = [[0.2, 0.2], [0.8, 0.2], [0.2, 0.8]], [[-0.8, -0.4], [0.8, -0.4], [0, 0.8]]
    keys = in_room([[0, 0], [4, 3]], starts, offsets, BURGER | {"anchor": "start"})
    keys = changed(keys, protocol={"name": law, "feedback": feedback, "d": 0})
    (run,) = assert_all_form_inside([keys], 25)
    centre = (run.trace.position[-1] - offsets).mean(axis=0)
    corner = np.array([0.8, 0.4]) + 0.105 + 0.04
    assert centre[0] == pytest.approx(corner[0], abs=0.01) and centre[1] > corner[1] - 0.01
    assert law == "consensus" or centre[1] == pytest.approx(corner[1], abs=0.01)


def test_robots_agree_on_one_side_when_two_are_equally_near():
    starts, offsets = [[-2, 1.5], [2, 1.5]], [[0, 0.3], [0, -0.3]]  # the law's point is in the wall
    fleets = [in_room(ROOMS["horseshoe"], starts, offsets, simulation={"seed": s}) for s in (0, 1)]
    for run in assert_all_form_inside(fleets, 60):
        assert abs(run.trace.position[-1, :, 0]) == pytest.approx(0.5 + 0.145, abs=0.015)


@pytest.mark.parametrize("body", [BURGER, {"drive": "holonomic", "max_speed": 0.21}])
def test_the_way_round_a_corner_is_nearly_the_shortest(body):
    start, place, corner = (2.5, -1.5), (-1.5, 2.5), (-0.5, -0.5)
    keys = in_room(ROOMS["ell"], [start, [-2.5, -2.5]], [place, [-2.5, -2.5]], body)
    keys = changed(keys, protocol={"name": "sliding", "d": 0}, defaults={"anchor": [0, 0]})
    (run,) = assert_all_form_inside([keys], 45)
    driven = np.linalg.norm(np.diff(run.trace.position[:, 0], axis=0), axis=1).sum()
    assert 1 < driven / (math.dist(start, corner) + math.dist(corner, place)) < 1.05


def test_a_robot_passes_a_neck_that_is_only_just_wide_enough():
    half = 0.105 + 0.025
    neck = [[-2, -1], [-0.2, -1], [-0.2, -half], [0.2, -half], [0.2, -1], [4, -1]]
    bounds = neck + [[x, -y] for x, y in reversed(neck)]
    keys = in_room(bounds, [[-1, 0.6], [3.5, 0]], [[0, 0.4], [0, -0.4]])
    assert_all_form_inside([keys], 45)


def test_fleets_in_different_rooms_move_side_by_side_as_they_do_alone():
    fleets = [changed(fleet_in_room(0, room), simulation={"duration": 6}) for room in ROOMS]
    for keys, together in zip(fleets, simulate_all(fleets), strict=True):
        (alone,) = simulate_all([keys])
        assert np.array_equal(alone.trace.position, together.trace.position)
