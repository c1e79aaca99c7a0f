"""A robot never drives into what its lidar sees, and goes round what stays."""

import math
from functools import partial

import numpy as np
import pytest

from ftc_consensus.robot.lidar.scan import Scan
from rigs import trio
from rigs.buildings import BOUNDS, wall_with_door
from rigs.sensing import ACROSS, ASIDE, HALL, LIDAR, Sensing, crossing, door, obstacle
from rigs.virtual import Virtual, fault, follow

CORNER = [9, 9]
DRIVERS = range(3)  # as seeds, which give a each make of lidar


def on_irsim(keys, person):
    pytest.importorskip("irsim", reason="needs ir-sim: install the `irsim` extra")
    from rigs.lidar import IrsimLidars

    return Sensing(keys=keys, lidars=partial(IrsimLidars, person=person))


@pytest.mark.parametrize(
    ("body", "far"),
    [({}, 1), ({"scan_mount": [-0.04, 0, math.pi / 2]}, 1), ({"profile": "jackal"}, 6)],
    ids=["burger", "turned lidar", "jackal"],
)
def test_a_robot_slows_and_stops_for_a_person_and_goes_on_afterwards(body, far):
    fleet = on_irsim(crossing(([-far, 0], [far, 0]), ([0, 3], [0, 3]), **body), [0.1, 0.05])
    fleet.all_say("blocked: its lidar sees something", "a")
    fleet.run_to(fleet.now + 1.5)
    radius, top = fleet.scenario.robots.radius[0], fleet.scenario.robots.max_speed[0]
    gap = math.dist(fleet.position("a"), [0.1, 0.05]) - 0.2 - radius
    # A Jackal takes a person for what it may see of another Jackal.
    assert 0.08 < gap < 0.25 + max(radius - 0.2, 0) and not fleet.driving("a")
    assert sum(0.03 < twist.forward < 0.5 * top for _, twist in fleet.commands["a"][-80:]) > 3
    fleet.lidars.put_person(CORNER)
    left = fleet.now
    fleet.until(lambda: fleet.driving("a"))
    assert fleet.now - left < 1
    fleet.arrive()


def test_a_person_who_steps_in_front_is_not_touched():
    fleet = on_irsim(crossing(ACROSS, ([0, 3], [0, 3])), CORNER)
    fleet.until(lambda: fleet.position("a")[0] > -0.4)
    fleet.lidars.put_person([0.03, 0])  # 0.12 m from its edge
    fleet.run_to(fleet.now + 3, lambda: fleet.position("a")[0] < 0.03 - 0.2 - 0.105 - 0.03)


def test_neighbours_mapped_walls_and_a_person_beside_the_way_stop_no_one():
    ends = [([-1, 0.1], [1, 0.1]), ([1, 0], [-1, 0]), ([-1.5, 0.5], [1.5, -0.5])]
    keys = crossing(*ends, room={"bounds": BOUNDS, "obstacles": wall_with_door(0.7)})
    fleet = on_irsim(keys, [-1, -0.6])
    blind = Sensing(keys=keys | {"defaults": {"profile": LIDAR["profile"]}})
    took = fleet.arrive()
    assert not (fleet.ever_said("blocked") or fleet.ever_said("holding"))
    assert took < 1.1 * blind.arrive() and fleet.closest > 0.21


def test_it_goes_round_a_person_whom_irsims_lidar_sees():
    fleet = on_irsim(crossing(room=HALL), [0, 0.02])
    fleet.until(lambda: math.dist(fleet.position("a"), [0, 0.02]) < 0.33 or fleet.now > 25)
    assert fleet.position("a") == pytest.approx(ACROSS[1], abs=0.03)


def test_something_too_near_to_measure_stops_it():
    fleet = Sensing(keys=trio.scenario(a={"topics": {"scan": "scan"}}))
    fleet.until(lambda: fleet.driving("a"))
    fleet.spoil = lambda scan: Scan(-0.1, 0.1, 0.16, 3, [math.inf, -math.inf, math.inf])
    fleet.run_to(fleet.now + 1)
    assert not fleet.driving("a")


@pytest.mark.parametrize(
    ("seed", "room", "wait"), [(0, HALL, 3), (1, None, 3), (2, HALL, 0), (0, None, 7)]
)
def test_it_waits_for_detour_after_and_then_goes_round_two_legs(seed, room, wait):
    legs = obstacle(0, 0.1, 0.06), obstacle(0, -0.1, 0.06)
    keys = crossing(room=room, **({"detour_after": wait} if wait != 3 else {}))
    fleet = Sensing(*legs, keys=keys, seed=seed)
    fleet.arrive()
    slow = [
        time for time, twist in fleet.commands["a"] if abs(twist.forward) + abs(twist.turn) < 0.06
    ]
    stood = sum(2 < time < fleet.now - 1 for time in slow) / 20
    assert wait - 0.5 < stood < wait + 1 and fleet.nearest > 0.05


def test_a_formation_that_follows_a_topic_goes_round_an_obstacle_and_catches_up():
    starts = {"a": [-1, 0], "b": [-1, 0.6], "c": [-1.6, 0]}
    robots = {name: {"start": at, "offset": at} for name, at in starts.items()}
    keys = trio.scenario() | {"robots": robots, "defaults": LIDAR}
    fleet = Sensing(obstacle(0, 0, 0.15), keys=keys, duration=60)
    follow(fleet, lambda time: (-1.2 + 0.1 * min(max(time - 2, 0), 30), 0.2))
    ends = np.add([*starts.values()], [3, 0])
    fleet.until(lambda: abs(fleet.sample.position.T - ends).max() < 0.04)
    assert fleet.now < 45 and fleet.nearest > 0.03 and fleet.closest > 0.23


@pytest.mark.parametrize("seed", DRIVERS)
def test_a_leg_that_one_beam_sees_is_not_taken_for_a_false_return(seed):
    fleet = Sensing(obstacle(0, 0.03, 0.005), keys=crossing(room=HALL), seed=seed)
    fleet.arrive()
    assert fleet.nearest > 0.03


def test_with_no_way_round_it_says_so_and_drives_on_once_the_door_is_free():
    fleet = Sensing(obstacle(0, 0, 0.15, span=20), keys=crossing(room=door(0.6)))
    fleet.until(lambda: fleet.code("a") == "no_way")
    assert fleet.status("a").startswith("blocked") and fleet.now < 17 and fleet.nearest > 0.12
    assert fleet.arrive() < 17 + 9 and fleet.nearest > 0.02


def test_it_takes_another_door_if_its_own_is_shut():
    posts = [[-1.2, -0.3], [0.3, 0.9], [1.5, 1.6]]
    room = HALL | {"obstacles": [{"polygon": [[-0.05, a], [0.05, b]]} for a, b in posts]}
    fleet = Sensing(obstacle(0, 0, 0.25), keys=crossing(room=room))
    fleet.until(lambda: fleet.position("a")[0] > 0)
    assert fleet.position("a")[1] > 0.9
    fleet.arrive()
    assert fleet.nearest > 0.02


def test_a_travelling_formation_forms_again_beyond_an_obstacle():
    starts = {"a": [-1, 0], "b": [-1, 0.6], "c": [-1.6, 0]}
    robots = {name: {"start": at, "offset": at} for name, at in starts.items()}
    mission = [{"travel": {"through": [[2.3, 0.2]]}}]
    keys = trio.scenario() | {"robots": robots, "defaults": LIDAR, "mission": mission}
    fleet = Sensing(obstacle(0, 0, 0.15), keys=keys)
    fleet.until(lambda: fleet.position("a")[0] > 2)
    assert np.ptp(fleet.sample.position.T - [*starts.values()], axis=0).max() < 0.09
    fleet.until(lambda: fleet.fleet.stage.done)
    assert fleet.nearest > 0.03 and fleet.closest > 0.23


@pytest.mark.parametrize(("seed", "off"), [(0, 0.1), (1, -0.1), (2, 0.05)])
@pytest.mark.parametrize("wrong", ["pose", "map"])
def test_it_passes_the_real_door_when_its_pose_or_its_map_is_off(seed, off, wrong):
    keys = crossing(([-1, 0.7], [1, 0.7]), ASIDE, room=door(0.6, off * (wrong == "map")))
    faults = [fault("pose_jump", "a", by=[0, off])] * (wrong == "pose")
    fleet = Sensing(*faults, keys=keys, true_room=door(0.6), seed=seed)
    assert fleet.arrive(within=0.13) < 18
    assert fleet.nearest > 0.04 and not fleet.ever_said("holding")


@pytest.mark.parametrize("off", [0.1, -0.2, 0.45])
def test_the_head_of_a_robot_stands_for_its_body_wherever_it_is_heard_to_be(off):
    keys = crossing(ACROSS, ([0, 0.17], [0, 0.17 + off]))
    fleet = Sensing(fault("pose_jump", "b", by=[0, off]), keys=keys)
    fleet.until(lambda: fleet.position("a")[0] > 0.9)
    assert fleet.closest > 0.22


def test_real_walls_beyond_the_bounds_neither_hold_a_robot_nor_lure_it_out():
    keys = crossing(([-1.8, -1], [2.2, -1]), ASIDE, room=HALL)
    fleet = Sensing(keys=keys, true_room={"bounds": [[-2.4, -1.6], [2.8, 2]]})
    fleet.arrive()
    assert not fleet.ever_said("holding") and fleet.core("a").containment.bound == 0


def test_a_robot_that_starts_against_a_wall_leaves_it():
    fleet = Virtual(keys=crossing(([-1, -1.09], [1, -1.05]), ASIDE, room=HALL))
    fleet.until(lambda: fleet.position("a")[0] > 0.97)
    assert fleet.now < 14


@pytest.mark.parametrize("depth", [0.2, 0.5])
def test_unmapped_cupboards_along_a_whole_wall_are_not_taken_for_a_wrong_pose(depth):
    room = {"bounds": [[-2, -1.2], [20, 20]]}
    fleet = Sensing(keys=crossing(room=room), true_room={"bounds": [[-2, depth - 1.2], [20, 20]]})
    fleet.run_to(13, lambda: fleet.core("a").containment.bound == 0)
    assert fleet.position("a") == pytest.approx(ACROSS[1], abs=0.015) and fleet.code("a") == "ok"


def test_a_wall_that_is_too_near_to_measure_is_remembered():
    """An RPLIDAR is blind within 0.15 m, and only the scans know of this wall."""
    keys = crossing(([-1, 0], [-1, 1.55]), ASIDE, room={"bounds": [[-2, -1.2], [2.4, 1.7]]})
    fleet = Sensing(keys=keys, true_room=HALL, seed=1, duration=25)
    fleet.run_to(20)
    assert fleet.position("a")[1] > 1.44 and fleet.nearest > 0.008
