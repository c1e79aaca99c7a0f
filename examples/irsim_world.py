"""A scenario as an ir-sim world, for irsim_bridge.py: robots, lidars, walls and a person."""

import math
import tempfile
from pathlib import Path
from typing import Any

import irsim
import numpy as np
import yaml

import ftc_consensus

STEP = 0.05  # s
LIDAR = {"name": "lidar2d", "range_min": 0, "range_max": 3.5, "angle_range": 6.26, "number": 180}
PERSON = {"shape": {"name": "circle", "radius": 0.2}, "state": [1e3, 1e3, 0]}


def wall(loop: np.ndarray) -> dict[str, Any]:
    corners = [*loop.tolist(), loop[0].tolist()]
    return {"shape": {"name": "linestring", "vertices": corners}, "state": [0, 0, 0]}


def scan_of(robot: Any) -> dict[str, Any]:
    """The fields of a LaserScan."""
    scan, names = robot.get_lidar_scan(), ("angle_min", "angle_increment", "range_min", "range_max")
    return {name: float(scan[name]) for name in names} | {"ranges": scan["ranges"].tolist()}


def make_world(scenario: ftc_consensus.Scenario, show: bool) -> Any:
    robots = scenario.robots
    limits = np.column_stack([robots.max_speed, robots.max_turn_rate])
    corner, far = robots.start.min(axis=0) - 2, robots.start.max(axis=0) + 2
    width, height = (far - corner).tolist()
    world = {
        "world": {"width": width, "height": height, "offset": corner.tolist(), "step_time": STEP},
        "robot": [
            {
                "kinematics": {"name": "diff"},
                "shape": {"name": "circle", "radius": float(robots.radius[i])},
                "state": [*robots.start[i].tolist(), float(robots.heading[i])],
                "vel_max": limits[i].tolist(),
                "vel_min": (-limits[i]).tolist(),
                "acce": [float(robots.max_acceleration[i]), math.inf],
                "sensors": [LIDAR | {"offset": robots.scan_mount[i].tolist()}]
                * scenario.has_lidar(i),
            }
            for i in range(scenario.size)
        ],
        "obstacle": [PERSON, *map(wall, scenario.room.loops if scenario.room else [])],
    }
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "world.yaml")
        file.write_text(yaml.safe_dump(world))
        return irsim.make(str(file), display=show, disable_all_plot=not show, log_level="ERROR")
