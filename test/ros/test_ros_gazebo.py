"""Fleets in real Gazebo, judged by Gazebo's own poses and contacts."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from rigs.gazebo import distances_from_places, in_gazebo, needs_gazebo
from rigs.operated import gaps
from rigs.simulated import changed

pytestmark = [pytest.mark.ros, pytest.mark.slow, needs_gazebo]
DOOR = Path(__file__).parents[2] / "examples" / "door_and_box.yaml"


def is_triangle(gazebo, centre, side):
    here = gazebo.poses[-1]
    is_there = math.dist(np.mean(here, axis=0)[:2], centre) < 0.03
    return is_there and np.allclose(gaps(here), side, atol=0.05)


def test_a_mission_passes_a_door_and_an_unmapped_box(lab):
    gazebo = in_gazebo(lab, DOOR)
    run = gazebo.run("--start", "--json")
    gazebo.until(lambda: "step 1 (form) ends" in lab.said(run), 90)
    gazebo.wait(2.5)
    status, answer, log = lab.finish(run, interrupt=True)
    assert gazebo.contacts == set() and is_triangle(gazebo, (1.8, 0.3), 0.5)
    assert np.linalg.norm(gazebo.positions - (0.8, 0.1), axis=2).min() > 0.12 + 0.105
    assert status == 0 and json.loads(answer)["arrived"]
    assert "its lidar sees something in its way" in log and "fit the room only" not in log


def test_the_judge_sees_a_robot_with_no_lidar_hit_the_box(lab):
    keys = changed(DOOR, defaults={"topics": {}})
    keys["simulation"]["faults"][0]["centre"] = [-0.4, 0.1]
    gazebo = in_gazebo(lab, lab.write(keys))
    gazebo.run("--start")
    gazebo.until(lambda: gazebo.contacts, 20)
    assert ("ftc-unmapped::link::solid_0", "r1::body::body") in gazebo.contacts


def test_a_mixed_fleet_arrives_through_a_pause_a_slow_simulator_and_a_reset(lab):
    keys = changed(DOOR) | {
        "mission": [{"form": {"shape": "circle", "spacing": 0.6, "at": [1.2, 0]}}]
    }
    keys |= {"room": {"bounds": [[-2, -1.5], [2.5, 1.5]]}, "defaults": {}, "simulation": {}}
    keys["robots"]["r1"] |= {"profile": "turtlebot4", "topics": {"scan": "scan"}}
    keys["robots"]["r2"] |= {"profile": "turtlebot3_burger", "pose_source": "odometry"}
    keys["robots"]["r3"] |= {"drive": "holonomic", "radius": 0.15, "max_speed": 0.3}
    keys["robots"]["r3"] |= {"command": "twist_stamped", "topics": {"cmd_vel": "/base/{name}/cmd"}}
    gazebo = in_gazebo(lab, lab.write(keys))
    run = gazebo.run("--start")
    gazebo.until(lambda: gazebo.positions[-1, 0, 0] > -0.5, 20)
    gazebo.control("pause: true")
    lab.until(lambda: lab.said(run).count("/clock has stopped") >= 3)
    gazebo.set_speed(0.2)
    gazebo.control("pause: false")
    gazebo.until(lambda: gazebo.positions[-1, 0, 0] > 0.2, 10)
    gazebo.set_speed(1)
    gazebo.control("reset: {all: true}")
    lab.until(lambda: gazebo.positions[-1, 0, 0] < -0.7)
    gazebo.until(lambda: is_triangle(gazebo, (1.2, 0), 0.6), 40)
    assert gazebo.contacts == set()


def test_six_burgers_hold_their_ring_under_the_disturbance_node(lab):
    assert distances_from_places(lab, "six_burgers_sliding", 15, 25).max() < 0.03
