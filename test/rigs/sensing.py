"""Small fleets with lidars in virtual time, and ways to spoil their scans."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ftc_consensus.scenario.build.room import build_room
from ftc_consensus.sim.events.lidars import Lidars
from rigs import trio
from rigs.virtual import Virtual, fault

LIDAR = {"profile": "turtlebot3_burger", "topics": {"scan": "scan"}}
HALL = {"bounds": [[-2, -1.2], [2.4, 1.6]]}
ACROSS, ASIDE = ([-1, 0], [1, 0]), ([1.8, 1.1], [1.8, 1.1])


def crossing(*places, room=None, **defaults):
    """Robots that start on one point of each pair, facing the other, and make for that."""
    robots = {
        name: {"start": start, "offset": end, "heading": math.atan2(*np.subtract(end, start)[::-1])}
        for name, (start, end) in zip("abcd", places or (ACROSS, ASIDE), strict=False)
    }
    protocol = {"name": "sliding", "lambda": 0.5, "rho": 1, "omega": 1, "mu": 1, "d": 0}
    keys = trio.scenario() | {"robots": robots, "protocol": protocol, "defaults": LIDAR | defaults}
    return keys | ({"room": room} if room else {})


def obstacle(x, y, radius, at=None, span=None):
    return fault("obstacle", at=at, span=span, centre=[x, y], radius=radius)


def door(width, middle=0.0):
    """`HALL`, with a wall at x = 0."""
    posts = [[-1.2, middle - width / 2], [middle + width / 2, 1.6]]
    return HALL | {"obstacles": [{"polygon": [[-0.05, low], [0.05, high]]} for low, high in posts]}


class Sensing(Virtual):
    """Its lidars see `true_room` if that is given, and each scan passes through `spoil`.

    `nearest` is the least gap that any robot's edge has had to an obstacle or a true wall.
    """

    def __init__(self, *faults, keys, true_room=None, spoil=None, lidars=None, **simulation):
        self._true_room, self.spoil, self._lidars = true_room, spoil, lidars
        self.nearest = math.inf
        super().__init__(*faults, keys=keys, **simulation)

    def prepare(self):
        self._world = self.scenario
        if self._true_room is not None:
            self._world = replace(self.scenario, room=build_room(self._true_room, Path()))
        make = self._lidars or (lambda world: Lidars(world, self.fleet.timeline))
        self.lidars, self.fleet.lidars = make(self._world), self

    def scans(self, now, position, heading):
        gaps = self._world.room.clearance(position.T).tolist() if self._world.room else []
        for each in self.fleet.timeline.in_force("obstacle"):
            gaps += (np.linalg.norm(position.T - each.centre, axis=1) - each.radius).tolist()
        self.nearest = min([self.nearest, *np.subtract(gaps, self.scenario.robots.radius[0])])
        for robot, scan in self.lidars.scans(now, position, heading):
            if scan := self.spoil(scan) if self.spoil and robot == 0 else scan:
                yield robot, scan

    def arrive(self, within=0.03):
        places = self.scenario.robots.offset
        self.until(lambda: abs(self.sample.position.T - places).max() < within)
        return self.now

    def code(self, name):
        return self.fleet.status(self.names.index(name)).code

    def ever_said(self, text):
        return any(text in status for said in self.said.values() for status in said)
