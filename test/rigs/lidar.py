"""ir-sim's lidar, on robots that another simulator moves."""

import runpy

import numpy as np

from ftc_consensus.robot.lidar import Scan
from rigs.simulated import ROOT

_WORLD = runpy.run_path(str(ROOT / "examples" / "irsim_world.py"))


class Lidars:
    def __init__(self, scenario, person):
        self._world, self._rng = (
            _WORLD["make_world"](scenario, show=False),
            np.random.default_rng(0),
        )
        self.put_person(person)

    def put_person(self, point):
        self._world.obstacle_list[0].set_state([*point, 0])

    def scan(self, sample, robot):
        robots = self._world.robot_list
        for body, point, heading in zip(robots, sample.position.T, sample.heading, strict=True):
            body.set_state([*point, heading])
        self._world.build_tree()
        robots[robot].sensor_step()
        scan = Scan(**_WORLD["scan_of"](robots[robot]))
        return scan._replace(ranges=scan.ranges + self._rng.normal(0, 0.005, len(scan.ranges)))
