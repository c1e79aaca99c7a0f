"""Fleets in real Gazebo, judged by Gazebo's own poses and contacts."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from rigs.gazebo import Gazebo, needs_gazebo
from rigs.operated import gaps

pytestmark = [pytest.mark.ros, pytest.mark.slow, needs_gazebo]
DOOR = Path(__file__).parents[2] / "examples" / "door_and_box.yaml"


def in_gazebo(lab, file):
    assert lab.ftc("gazebo", str(file), "--out", str(lab.folder / "world"))[0] == 0
    return Gazebo(lab, lab.folder / "world")


def is_triangle(gazebo, centre, side):
    here = gazebo.poses[-1]
    is_there = math.dist(np.mean(here, axis=0)[:2], centre) < 0.03
    return is_there and np.allclose(gaps(here), side, atol=0.05)


def test_a_mission_passes_a_door_and_an_unmapped_box(lab):
    gazebo = in_gazebo(lab, DOOR)
    run = gazebo.run("--start", "--json")
    try:
        gazebo.until(lambda: is_triangle(gazebo, (1.8, 0.3), 0.5), 90)
        gazebo.wait(3)
    finally:
        import time

        print(gazebo.time, time.process_time())
        np.save("/tmp/log/gz.npy", gazebo.positions)
        print(lab.said(run))
    status, answer, log = lab.finish(run, interrupt=True)
    assert gazebo.contacts == set()
    assert np.linalg.norm(gazebo.positions - (0.8, 0.1), axis=2).min() > 0.12 + 0.105
    assert status == 0 and json.loads(answer)["arrived"]
    assert "its lidar sees something in its way" in log and "holding" not in log
