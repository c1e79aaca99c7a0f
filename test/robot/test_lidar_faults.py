"""A robot holds if its lidar is silent, blind or wrongly mounted, or refutes its pose."""

import json
import math

import numpy as np
import pytest

from ftc_consensus import load
from ftc_consensus.geometry.frames import Pose
from ftc_consensus.geometry.transforms import Stamped, Transform
from ftc_consensus.robot.lidar.course_check import CourseCheck
from ftc_consensus.robot.lidar.mounts import Mounts
from ftc_consensus.robot.lidar.placing import Place
from ftc_consensus.robot.lidar.scan import Scan
from rigs.sensing import ACROSS, HALL, Sensing, crossing, obstacle
from rigs.simulated import ROOT
from rigs.virtual import fault

LEGS = obstacle(0, 0.1, 0.06), obstacle(0, -0.1, 0.06)
FAR_APART = ACROSS, ([0, 30], [0, 30])
NOTHING = {
    "silent": None,
    "NaN": Scan(-3, 0.1, 0.1, 3, [math.nan] * 60),
    "zeros": Scan(-3, 0.1, 0.1, 3, [0] * 60),
    "infinite": Scan(-3, 0.1, 0.1, 3, [math.inf] * 60),
    "a stray": Scan(-3, 0.1, 0.1, 3, [math.inf] * 59 + [2]),
    "covered": Scan(-3, 0.1, 0.02, 3, [0.05] * 60),
    "empty": Scan(-3, 0.1, 0.1, 3, []),
    "no angles": Scan(math.nan, 0.1, 0.1, 3, [1] * 60),
}


def upside_down(scan):
    return scan._replace(ranges=np.roll(scan.ranges[::-1], 1), frame="laser")


@pytest.mark.parametrize("case", NOTHING)
@pytest.mark.parametrize("room", [HALL, None], ids=["in a room", "among unmapped walls"])
def test_a_lidar_that_tells_nothing_holds_its_robot_until_it_does(case, room):
    fleet = Sensing(keys=crossing(room=room), true_room=HALL)
    fleet.spoil = lambda scan: NOTHING[case] if fleet.now >= 2.45 else scan
    fleet.assert_stops("a", 2.5)
    assert fleet.code("a") == "lidar_failed" and "/a/scan" in fleet.status("a")
    fleet.spoil = None
    fleet.until(lambda: fleet.driving("a"))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "keys", [crossing(room=HALL), crossing(ACROSS, ([-1, 0.8], [1, 0.8]))], ids=["walls", "a twin"]
)
def test_a_lidar_that_is_blind_from_the_launch_keeps_its_robot_from_starting(keys, seed):
    fleet = Sensing(fault("scan_blind", "a"), keys=keys, seed=seed)
    fleet.run_to(2)
    assert not fleet.ever_moved() and "sees nothing" in fleet.status("a")


@pytest.mark.parametrize("seed", range(3))
def test_in_an_empty_hall_it_drives_with_a_warning_despite_false_returns_and_its_posts(seed):
    fleet = Sensing(keys=crossing(*FAR_APART), seed=seed)
    assert fleet.arrive() < 11.5
    assert fleet.code("a") == "lidar_unproven" and not fleet.ever_said("blocked")


@pytest.mark.parametrize("yaw", [math.pi / 2, -1.0, math.pi])
@pytest.mark.parametrize("room", [HALL, None], ids=["by the map", "by its motion"])
def test_a_turned_lidar_is_noticed_before_it_hits_the_legs(yaw, room):
    keys = crossing(room=room, actual={"scan_mount": [-0.04, 0, yaw], "lag": 0.1})
    fleet = Sensing(*LEGS, keys=keys, true_room=HALL)
    fleet.run_to(5)
    assert fleet.code("a") == "scan_misfit" and "`scan_mount`" in fleet.status("a")
    assert fleet.position("a")[0] < -0.75


@pytest.mark.parametrize("room", [HALL, None], ids=["by the map", "by its motion"])
def test_a_lidar_that_hangs_upside_down_is_noticed(room):
    keys = crossing(([-1, -0.3], [-1, 1]), ([1.8, 1.1], [1.8, 1.1]), room=room)
    keys["robots"]["a"]["heading"] = 0.5
    fleet = Sensing(keys=keys, true_room=HALL, spoil=upside_down)
    fleet.run_to(4)
    assert fleet.code("a") == "scan_misfit" and "upside down" in fleet.status("a")
    assert not fleet.driving("a")


def test_a_lidar_that_tf_says_is_upside_down_is_used():
    fleet = Sensing(obstacle(0, 0.1, 0.1), keys=crossing(room=HALL), spoil=upside_down)
    rolled = Stamped(Transform(z=0.2, i=1.0, w=0.0), 0.0, "base_link", "laser")
    fleet.core("a").lidar.mounts.on_links("/a/tf_static", [rolled])
    fleet.arrive()
    assert fleet.nearest > 0.05


def test_a_turtlebot4_needs_no_scan_mount():
    keys = crossing(room=HALL, profile="turtlebot4", actual={"scan_mount": [-0.04, 0, 1.5708]})
    fleet = Sensing(*LEGS, keys=keys, seed=1)
    fleet.arrive()
    assert fleet.nearest > 0.05 and not fleet.ever_said("holding")


@pytest.mark.parametrize(
    ("keys", "topic", "base", "expected"),
    [
        ({}, "/a/tf_static", "base_link", (-0.04, 0.5)),
        ({}, "/tf_static", "a/base_link", (-0.04, 0.5)),
        ({}, "/tf_static", "base_link", (0, 0)),  # on a shared topic, that may be any robot's
        ({"profile": "turtlebot4"}, "/a/tf_static", "base_link", (-0.04, 0.5)),
        ({"scan_mount": [0.01, 0, 1]}, "/a/tf_static", "base_link", (0.01, 1)),
        ({"pose_source": "amcl", "mount": [-0.1, 0, 0]}, "/a/tf_static", "base_link", (-0.14, 0.5)),
    ],
)
def test_the_mount_comes_from_the_file_or_else_from_tf_or_the_profile(keys, topic, base, expected):
    mounts = Mounts(load(crossing(**keys)), 0)
    shell = Stamped(Transform(z=0.1), 0.0, base, "shell")
    laser = Stamped(Transform.of(Pose(-0.04, 0, 0.1, 0.5)), 0.0, "shell", "laser")
    mounts.on_links(topic, [laser, shell])
    assert mounts.of("/laser") == pytest.approx((*expected, False))


@pytest.mark.parametrize("by", [[0.4, 0], [-0.5, 0.5]])
def test_a_pose_that_jumped_while_stopped_holds_the_robot_until_it_is_right_again(by):
    faults = fault("stop", at=1, span=3), fault("pose_jump", "a", at=3, span=3, by=by)
    fleet = Sensing(*faults, keys=crossing(room=HALL))
    fleet.run_to(5.5)
    assert f"only {math.hypot(*by):.1f} m from its pose" in fleet.status("a")
    assert fleet.zero_since("a") < 2 and fleet.core("b").peers.bounds[0] > 0.3


@pytest.mark.parametrize("room", [HALL, None])
def test_reversed_wheels_that_odometry_hides_are_seen_until_they_are_mended(room):
    keys = crossing(room=room, pose_source="odometry")
    fleet = Sensing(fault("wheels_reversed", "a"), keys=keys, true_room=HALL)
    fleet.run_to(4)
    assert fleet.code("a") == "scan_misfit" and fleet.position("a")[0] > -1.25


def test_a_wall_that_is_seen_at_a_graze_does_not_refute_a_true_course():
    """Two simulated scans, whose noise gives the wall a little shape."""
    check = CourseCheck()
    for scan in json.loads((ROOT / "test" / "data" / "grazed_wall.json").read_text()):
        x, y, yaw = scan["place"]
        check.observe(Place(complex(x, y), yaw), np.array(scan["points"]) @ [1, 1j])
    assert check.refutation is None
