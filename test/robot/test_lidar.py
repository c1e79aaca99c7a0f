"""Whole robots in virtual time, with the scans that ir-sim's lidar takes where they truly are."""

import math

import numpy as np
import pytest

from ftc_consensus.robot.lidar import Scan
from rigs import trio
from rigs.buildings import BOUNDS, wall_with_door
from rigs.virtual import Virtual

LIDAR = {"profile": "turtlebot3_burger", "topics": {"scan": "scan"}}
CORNER = [9, 9]


def crossing(places, **defaults):
    """Robots that start on one point of each pair, and make for the other."""
    robots = {
        name: {"start": start, "offset": end, "heading": math.atan2(*np.subtract(end, start)[::-1])}
        for name, (start, end) in zip("abcd", places, strict=False)
    }
    protocol = {"name": "sliding", "lambda": 0.5, "rho": 1, "omega": 1, "mu": 1, "d": 0}
    return trio.scenario() | {"robots": robots, "protocol": protocol, "defaults": LIDAR | defaults}


class Scanned(Virtual):
    """Each scan is 0.1 s old, and has 5 mm of noise."""

    def __init__(self, keys, person=CORNER):
        pytest.importorskip("irsim", reason="needs ir-sim: install the `irsim` extra")
        from rigs.lidar import Lidars

        super().__init__(keys=keys)
        self.lidars, self._taken = Lidars(self.scenario, person), {}
        self.fleet.scan_of = self._scan

    def _scan(self, robot):
        last, self._taken[robot] = self._taken.get(robot), self.lidars.scan(self.sample, robot)
        return last

    def arrive(self):
        places = self.scenario.robots.offset
        self.until(lambda: abs(self.sample.position.T - places).max() < 0.03)
        return self.now


@pytest.mark.parametrize(
    ("body", "far"),
    [({}, 1), ({"scan_mount": [-0.04, 0, math.pi / 2]}, 1), ({"profile": "jackal"}, 6)],
    ids=["burger", "turned lidar", "jackal"],
)
def test_a_robot_slows_and_stops_for_a_person_and_goes_on_afterwards(body, far):
    fleet = Scanned(crossing([([-far, 0], [far, 0]), ([0, 3], [0, 3])], **body), person=[0.1, 0.05])
    fleet.all_say("blocked: its lidar sees something", "a")
    fleet.run_to(fleet.now + 2)
    gap = math.dist(fleet.position("a"), [0.1, 0.05]) - 0.2 - fleet.scenario.robots.radius[0]
    assert 0.08 < gap < 0.25 and not fleet.driving("a")
    top = fleet.scenario.robots.max_speed[0]
    assert sum(0.03 < twist.forward < 0.5 * top for _, twist in fleet.commands["a"][-80:]) > 5
    fleet.lidars.put_person(CORNER)
    left = fleet.now
    fleet.until(lambda: fleet.driving("a"))
    assert fleet.now - left < 1
    fleet.arrive()


def test_a_person_who_steps_in_front_is_not_touched():
    fleet = Scanned(crossing([([-1, 0], [1, 0]), ([0, 3], [0, 3])]))
    fleet.until(lambda: fleet.position("a")[0] > -0.4)
    fleet.lidars.put_person([0.03, 0])  # 0.12 m from its edge
    fleet.run_to(fleet.now + 3, lambda: fleet.position("a")[0] < 0.03 - 0.2 - 0.105 - 0.03)


def test_neighbours_mapped_walls_and_a_person_beside_the_way_stop_no_one():
    ends = [([-1, 0.1], [1, 0.1]), ([1, 0], [-1, 0]), ([-1.5, 0.5], [1.5, -0.5])]
    keys = crossing(ends) | {"room": {"bounds": BOUNDS, "obstacles": wall_with_door(0.7)}}
    fleet, blind = Scanned(keys, person=[-1, -0.6]), Virtual(keys=keys)
    took = fleet.arrive()
    assert not any("blocked" in text for said in fleet.said.values() for text in said)
    assert took < 1.1 * Scanned.arrive(blind) and fleet.closest > 0.21


NOTHING = {
    "silent": None,
    "NaN": Scan(-3, 0.1, 0.1, 3, [math.nan] * 60),
    "zeros": Scan(-3, 0.1, 0.1, 3, [0] * 60),
    "empty": Scan(-3, 0.1, 0.1, 3, []),
    "no angles": Scan(math.nan, 0.1, 0.1, 3, [1] * 60),
}


@pytest.mark.parametrize("case", NOTHING)
def test_a_lidar_that_tells_nothing_holds_its_robot_until_it_does(case):
    fleet = Virtual(keys=trio.scenario(a={"topics": {"scan": "scan"}}))
    working = fleet.fleet.scan_of
    fleet.fleet.scan_of = lambda robot: NOTHING[case] if fleet.now >= 2.5 else working(robot)
    fleet.assert_stops("a", 2.5)
    assert fleet.status("a").startswith("holding") and "/a/scan" in fleet.status("a")
    fleet.fleet.scan_of = working
    fleet.assert_formed()


def test_something_too_near_to_measure_stops_it():
    fleet = Virtual(keys=trio.scenario(a={"topics": {"scan": "scan"}}))
    fleet.until(lambda: fleet.driving("a"))
    fleet.fleet.scan_of = lambda robot: Scan(-0.1, 0.1, 0.16, 3, [math.inf, -math.inf, math.inf])
    fleet.run_to(fleet.now + 1)
    assert not fleet.driving("a")
