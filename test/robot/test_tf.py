"""A pose from a chain of tf links, and from a mounted tracker. SciPy gives the right answers."""

import math
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from ftc_consensus import load
from ftc_consensus.geometry.frames import Pose
from ftc_consensus.geometry.transforms import Stamped, Transform
from ftc_consensus.robot.localisation.mounting import Mounting
from ftc_consensus.robot.localisation.own_pose import Localisation
from rigs import trio
from rigs.misled import spread_trio
from rigs.virtual import Virtual, fault


def matrix(transform):
    whole = np.eye(4)
    whole[:3, :3], whole[:3, 3] = Rotation.from_quat(transform[3:]).as_matrix(), transform[:3]
    return whole


def planar(x, y, yaw, z=0.0):
    return Transform(x, y, z, *Rotation.from_euler("z", yaw).as_quat())


class Listener:
    """Robot a's localisation, fed as its node feeds it."""

    def __init__(self, **keys):
        own = {"pose_source": "tf"} | keys
        self.own = Localisation(load(trio.scenario(a=own)), 0, 0.3)

    def hear(self, now, parent, child, transform=None, topic="/tf", static=False):
        source, link = self.own.source, Stamped(transform or planar(1, 0, 0), 7.0, parent, child)
        if message := source.tf.take(now, topic, [link], static):
            self.own.take(now, "tf", source.mounting("tf").reading(message), parked=True)
        return message

    def run(self, until, periods):
        """The faults over time, as each link comes at its period until its end."""
        faults = {}
        for step in range(round(100 * until)):
            for (parent, child), (period, end) in periods.items():
                if step % round(100 * period) == 0 and step / 100 <= end:
                    self.hear(step / 100, parent, child)
            faults[step / 100] = self.own.fault(step / 100)
        return faults


@pytest.mark.parametrize("seed", range(5))
def test_a_chain_is_composed_in_three_dimensions_through_a_common_ancestor(seed):
    rng = np.random.default_rng(seed)
    ends = [
        ("camera", "floor_tag"),
        ("floor_tag", "map"),
        ("tag", "a/base_link"),
        ("camera", "tag"),
    ]
    links = [
        Transform(
            *rng.uniform(-3, 3, 3), *Rotation.random(random_state=seed + 9 * n).as_quat() * 1.1
        )
        for n in range(4)
    ]
    listener = Listener()
    for n, ((parent, child), link) in enumerate(zip(ends, links, strict=True)):
        message = listener.hear(0, parent, child, link, static=n < 3)
        assert (message is None) == (n < 3)
    floor, to_map, base, tag = map(matrix, links)
    assert matrix(message.transform) == pytest.approx(np.linalg.inv(floor @ to_map) @ tag @ base)
    assert (message.frame, message.stamp) == ("map", 7.0)


@pytest.mark.parametrize(
    ("keys", "topic", "frames"),
    [
        ({}, "/a/tf", ["map", "odom", "base_link"]),
        ({}, "/tf", ["map", "a/odom", "a/base_footprint", "a/base_link"]),
        ({}, "/tf", ["/map", "/a"]),
        ({"frames": {"shared": "world", "body": "cf_{name}"}}, "/tf", ["world", "cf_a"]),
        ({"topics": {"tf": "/lab/tf"}, "frames": {"body": "x"}}, "/lab/tf", ["map", "x"]),
    ],
)
def test_each_layout_gives_the_pose(keys, topic, frames):
    listener = Listener(**keys)
    for now in (0.0, 0.05, 0.1):
        for parent, child in pairwise(frames):
            listener.hear(now, parent, child, topic=topic)
    assert listener.own.fault(0.1) is None
    assert listener.own.pose == pytest.approx((len(frames) - 1, 0, 0, 0))


def test_a_plain_frame_on_the_shared_topic_is_not_taken_for_the_robots_own():
    listener = Listener()
    assert listener.hear(0, "map", "base_link") is None
    assert listener.hear(0, "map", "base_link", planar(5, 0, 0), topic="/a/tf").transform.x == 5
    assert listener.hear(0, "map", "a/base_link") is None  # it keeps to the first that worked


LOCALISER, WHEELS = ("map", "a/odom"), ("a/odom", "a/base_link")


@pytest.mark.parametrize("period", [0.02, 0.2, 1.0])
def test_a_slow_localiser_is_no_fault(period):
    faults = Listener().run(10, {LOCALISER: (period, 10), WHEELS: (0.05, 10)})
    assert not any(said for now, said in faults.items() if now > 0.1)


@pytest.mark.parametrize(
    ("periods", "within", "link"),
    [
        ({LOCALISER: (0.02, 9), WHEELS: (0.05, 5)}, 0.32, "'a/odom' to 'a/base_link'"),
        ({LOCALISER: (0.02, 5), WHEELS: (0.05, 9)}, 0.32, "'map' to 'a/odom'"),
        ({LOCALISER: (0.2, 5), WHEELS: (0.05, 9)}, 0.62, "'map' to 'a/odom'"),
        ({LOCALISER: (5, 5), WHEELS: (0.05, 9)}, 3.02, "'map' to 'a/odom'"),
    ],
)
def test_a_link_that_stops_is_named_though_the_other_goes_on(periods, within, link):
    faults = Listener().run(9, periods)
    assert faults[5.25] is None
    assert all(link in said.text for now, said in faults.items() if now > 5 + within)


@pytest.mark.parametrize(
    ("links", "static", "words"),
    [
        ([], False, "no pose on /a/tf or /tf: no link is heard"),
        ([WHEELS], False, "nothing links 'map' to 'a/odom'"),
        ([("world", "a")], False, "nothing links 'map' to 'world'"),
        ([("map", "robot1")], False, "'a', only 'map' and 'robot1'"),
        ([LOCALISER, WHEELS], True, "every link from 'map' to 'a/base_link' is static"),
        ([WHEELS, WHEELS[::-1], ("", "a/odom"), ("a/odom", "a/odom")], False, "nothing links"),
    ],
)
def test_a_broken_chain_is_explained(links, static, words):
    listener = Listener()
    assert not any(listener.hear(0, *link, static=static) for link in links)
    assert words in listener.own.fault(0).text


@pytest.mark.parametrize("broken", [Transform(x=math.nan), Transform(w=0), Transform(y=1e300)])
def test_a_broken_link_anywhere_is_a_broken_pose(broken):
    listener = Listener()
    listener.hear(0, *LOCALISER, broken)
    listener.hear(0, *WHEELS)
    assert "not finite" in listener.own.fault(0).text


@pytest.mark.parametrize("up", "zy")
@pytest.mark.parametrize("yaw", [0.0, 1.0, -2.5, math.pi])
def test_the_axle_is_found_from_a_mounted_frame_whichever_way_is_up(up, yaw):
    seen = matrix(planar(2, -1, yaw, z=0.2)) @ matrix(planar(0.04, -0.03, 2.0))
    if up == "y":
        swap = matrix(Transform(0, 0, 0, *Rotation.from_euler("x", -90, degrees=True).as_quat()))
        seen = swap @ seen @ swap.T
        assert seen[1, 3] == pytest.approx(0.2)
    mounting = Mounting(0.04, -0.03, 2.0, up)
    axle = mounting.axle(Transform(*seen[:3, 3], *Rotation.from_matrix(seen[:3, :3]).as_quat()))
    assert axle[:3] == pytest.approx((2, -1, 0.2))
    assert math.remainder(axle.yaw - yaw, math.tau) == pytest.approx(0, abs=1e-12)
    assert matrix(mounting.tracked(Pose(2, -1, 0.2, yaw))) == pytest.approx(seen)


def test_a_lost_body_stays_at_the_exact_origin_whatever_its_mount():
    assert Mounting(0.04, -0.03, 2.0, "y").axle(Transform()).at_origin


def test_odometry_that_begins_at_the_exact_origin_is_no_lost_body():
    source = Listener(pose_source="odometry", mount=[0.2, 0, 0]).own.source
    for x in (0.0, 0.01):
        source.take(0, "odom", source.mounting("odom").reading(Stamped(planar(x, 0, 0), 0, "odom")))
    assert math.dist(source.pose[:2], trio.STARTS["a"][:2]) == pytest.approx(0.01)


@pytest.mark.parametrize("localised", [True, False])
def test_a_localiser_may_step_where_a_tracker_may_not(localised):
    listener = Listener()
    for step in range(8):
        shift = planar(1 + 0.4 * (step > 5), 0, 0)
        listener.hear(step / 20, *LOCALISER, shift, static=not localised)
        message = listener.hear(step / 20, *WHEELS, planar(2, 1, 0))
    assert message.odometry == (pytest.approx(planar(2, 1, 0)) if localised else None)
    fault = listener.own.fault(0.4)
    assert (fault and fault.text) == (None if localised else "its pose is unsteady")


# What each driver publishes, read from its source: a topic, and on tf the links.
DRIVERS = {
    "vrpn_mocap": ("/vrpn_mocap/a/pose", []),
    "ros2-vicon-receiver": ("/vicon/a/a", []),
    "motion_capture_tracking": ("/tf", [("world", "a")]),
    "apriltag_ros": ("/tf", [("camera", "map"), ("camera", "a")]),
    "AMCL, slam_toolbox and Cartographer": ("/tf", [LOCALISER, ("a/odom", "a/base_footprint")]),
}


@pytest.mark.parametrize("driver", DRIVERS)
def test_each_recipe_in_the_guide_finds_its_drivers_pose(driver):
    page = (Path(__file__).parents[2] / "docs/guides/real-robots.md").read_text(encoding="utf-8")
    recipe = page.partition(f"### {driver}\n")[2].partition("```yaml")[2].partition("```")[0]
    listener = Listener(**{"pose_source": "pose"} | yaml.safe_load(recipe)["defaults"])
    topic, links = DRIVERS[driver]
    if links:
        assert [listener.hear(0, *link, topic=topic) for link in links][-1]
    else:
        assert listener.own.source.topics["pose"] == topic


def test_a_localisers_steps_on_tf_hold_no_one_and_the_others_allow_for_them():
    keys = spread_trio(seed=0, own={"pose_source": "tf"})
    run = Virtual(fault("localiser_steps", "a", 1, 8, by=0.2), keys=keys)
    run.until(lambda: run.core("b").peers.bounds.get(0, 0) > 0.15)
    run.assert_formed(within=0.05)
    assert not [said for said in run.said["a"] if said.startswith(("holding", "blocked"))]
