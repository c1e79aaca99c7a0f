"""Odometry as a second witness, on a robot whose pose comes from elsewhere."""

import math

import pytest

from ftc_consensus import load
from ftc_consensus.geometry.frames import Pose
from ftc_consensus.robot.localisation.own_pose import Localisation
from ftc_consensus.robot.messages import Reading
from rigs import trio
from rigs.virtual import Virtual, fault


@pytest.mark.parametrize("kind", ["pose_frozen", "pose_silent", "pose_nan", "pose_y_up"])
def test_a_trackers_fault_leaves_odometry_sound(kind):
    lab = Virtual(fault(kind, "a", 2, 5))
    lab.run_to(2.2)
    source, driven = lab.core("a").own.source, math.dist(lab.position("a"), trio.STARTS["a"][:2])
    assert driven > 0.1
    assert math.hypot(*source.odometry.pose[:2]) == pytest.approx(driven, abs=0.01)
    assert lab.fleet.controllers[0].now() - source.odometry_time < 0.06


def test_a_base_need_not_publish_odometry():
    lab = Virtual(keys=trio.scenario(a={"actual": {"odometry": False}}))
    lab.assert_formed()
    assert lab.core("a").own.source.odometry is None and lab.core("b").own.source.odometry


@pytest.mark.parametrize("topics", [{"odom": "/odom"}, {"pose": "odom"}])
def test_a_topic_that_is_shared_or_is_the_pose_itself_is_no_witness(topics):
    scenario = load(trio.scenario(a={"topics": topics}, b={"topics": topics}))
    assert [list(Localisation(scenario, i, 0.3).source.topics) for i in range(3)] == [
        ["pose"],
        ["pose"],
        ["pose", "odom"],
    ]


@pytest.mark.parametrize(
    ("base_clock", "silence", "skewed"),
    [(1000.0, 0.1, False), (990.0, 0.1, True), (1000.0, 5, False), (0.0, 0.1, False)],
)
def test_only_fresh_stamped_odometry_shows_the_bases_clock(base_clock, silence, skewed):
    own = Localisation(load(trio.scenario()), 0, 0.3)
    own.take(7.0, "odom", Reading(Pose(0, 0, 0, 0), base_clock), parked=True)
    own.compare_clocks(7.0 + silence, 1000.0 + silence)
    assert own.skewed == skewed
