"""ir-sim's lidar, on robots that another simulator moves."""

import runpy

import numpy as np

from ftc_consensus.robot.lidar.scan import Scan
from rigs.simulated import ROOT

_WORLD = runpy.run_path(str(ROOT / "examples" / "irsim_world.py"))


class IrsimLidars:
    """In place of a virtual fleet's own. Each scan is 0.1 s old, and has 5 mm of noise."""

    def __init__(self, scenario, person):
        self._world, self._rng = _WORLD["make_world"](scenario, False), np.random.default_rng(0)
        self._robots = [robot for robot in range(scenario.size) if scenario.has_lidar(robot)]
        self._taken, self._taken_at = [], -np.inf
        self.put_person(person)

    def put_person(self, point):
        self._world.obstacle_list[0].set_state([*point, 0])

    def scans(self, now, position, heading):
        if now < self._taken_at + 0.099:
            return []
        for body, point, yaw in zip(self._world.robot_list, position.T, heading, strict=True):
            body.set_state([*point, yaw])
        self._world.build_tree()
        last, self._taken_at = self._taken, now
        self._taken = [(robot, self._scan(robot)) for robot in self._robots]
        return last

    def _scan(self, robot):
        body = self._world.robot_list[robot]
        body.sensor_step()
        scan = Scan(**_WORLD["scan_of"](body))
        noise = self._rng.normal(0, 0.005, len(scan.ranges)) * np.less(scan.ranges, scan.range_max)
        return scan._replace(ranges=scan.ranges + noise)
