"""Whole robots in virtual time, on lossy links and on bases that are not what they assume."""

import json
import math
from itertools import combinations

import numpy as np

from ftc_consensus import load
from ftc_consensus.sim.events.loop import VirtualFleet
from rigs import trio

ACTUAL = {"lag": 0.04, "motor_lag": 0.03, "pose_age": 0.02, "slip": 0.05, "heading_noise": 0.005}
LINKS = {"delay": 0.05, "loss": 0.1, "noise": 0.001, "duration": 90}


def fault(kind, robot=None, at=None, span=None, **more):
    keys = {"kind": kind, "robot": robot, "at": at, "for": span, **more}
    return {key: value for key, value in keys.items() if value is not None}


def with_faults(*faults, keys=None, **simulation):
    """The trio's keys, or others, with these faults."""
    keys = keys or trio.scenario()
    defaults = {"actual": ACTUAL} | keys.get("defaults", {})
    simulation = LINKS | simulation | {"faults": list(faults)}
    return keys | {"defaults": defaults, "simulation": simulation}


class Virtual:
    """Time passes only in `until` and `run_to`. It keeps its own notes, apart from the referee."""

    def __init__(self, *faults, keys=None, **simulation):
        self.scenario = load(with_faults(*faults, keys=keys, **simulation))
        self.names = self.scenario.robots.names
        self.commands = {name: [] for name in self.names}
        self.said = {name: set() for name in self.names}
        self.ordered, self.closest, self.sample = {}, math.inf, None
        self.fleet = VirtualFleet(self.scenario, self)
        self.prepare()
        self._samples = self.fleet.samples()
        self.sample = next(self._samples)

    def prepare(self):
        """For a subclass to alter the fleet before it is launched."""

    def on_command(self, now, robot, twist):
        self.commands[self.names[robot]].append((now, twist))

    def on_order(self, now, robot, word):
        self.ordered.setdefault(word, now)

    def on_crash(self, now, robot, error):
        raise error

    @property
    def now(self):
        return self.sample.time if self.sample else -math.inf

    def core(self, name):
        return self.fleet.controllers[self.names.index(name)].core

    def values(self, name):
        return self.fleet.controllers[self.names.index(name)].values

    def status(self, name):
        return str(self.fleet.status(self.names.index(name)))

    def position(self, name):
        return self.sample.position[:, self.names.index(name)]

    def reference(self, name):
        robot = self.names.index(name)
        return self.sample.target[:, robot] - self.scenario.robots.offset[robot]

    def driving(self, name):
        return bool(self.commands[name]) and math.hypot(*self.commands[name][-1][1][:2]) > 0.05

    def zero_since(self, name):
        """When the unbroken run of zero commands up to now began."""
        return trio.zero_since(self.commands[name])

    def ever_moved(self):
        return any(any(twist) for sent in self.commands.values() for _, twist in sent)

    def until(self, condition):
        while not condition():
            self.sample = next(self._samples, None)
            assert self.sample, f"it never held: {[self.status(name) for name in self.names]}"
            pairs = combinations(self.sample.position.T.tolist(), 2)
            self.closest = min(self.closest, *(math.dist(a, b) for a, b in pairs))
            for name in self.names:
                self.said[name].add(self.status(name))

    def run_to(self, time, throughout=lambda: True):
        self.until(lambda: self.now >= time - 1e-9 or not throughout())
        assert throughout()

    def all_say(self, text, names=None):
        self.until(lambda: all(text in self.status(name) for name in names or self.names))

    def assert_stops(self, name, at, lasting=1.0):
        """The robot drives at `at`, and has a lasting zero within half a second."""
        self.run_to(at - 0.05)
        assert self.driving(name)
        self.run_to(at + 0.5 + lasting)
        assert self.zero_since(name) - at < 0.5

    def assert_formed(self, centre=trio.CENTRE, within=0.01):
        """They come to rest on their places around `centre`, never having touched."""

        def centred():
            return self.sample.position.T - self.scenario.robots.offset

        def done():
            at_rest = all(self.zero_since(name) < self.now - 0.5 for name in self.names)
            return at_rest and np.linalg.norm(np.ptp(centred(), axis=0)) < 0.05

        self.until(done)
        assert math.dist(centred().mean(axis=0), centre) < within
        assert self.closest > 0.21


def follow(fleet, leader):
    """Have it follow `leader`, a function of time that gives None while it is silent."""
    order = json.dumps({"number": 9, "step": {"follow": "/leader"}})

    def publish():
        timeline = fleet.fleet.timeline
        timeline.at(timeline.now + 0.05, publish)
        if 1.5 < timeline.now < 2:
            fleet.fleet.send_order(0, order)
        if point := leader(timeline.now):
            fleet.fleet.send_followed("/leader", (*point, 0.0))

    publish()
    return fleet
