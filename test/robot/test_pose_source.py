"""Odometry carries a localiser's fix forward from the moment at which that was taken."""

import pytest

from ftc_consensus import load
from ftc_consensus.geometry.frames import Pose
from ftc_consensus.robot.localisation.pose_source import PoseSource
from ftc_consensus.robot.messages import Reading
from rigs import trio


def driven(time):
    """At 0.3 m/s, until it is stopped at 1.7 s."""
    return 0.3 * min(time, 1.7)


@pytest.mark.parametrize(("fixed_at", "next_at"), [(1.02, 1.05), (1.1, 6), (1.6, 6), (1.9, 6)])
def test_a_fix_from_between_two_odometry_readings_places_the_robot_truly(fixed_at, next_at):
    source = PoseSource(load(trio.scenario(a={"pose_source": "amcl"})), 0, timeout=0.3)
    for time in (tick / 20 for tick in range(21)):
        source.take(time, "odom", Reading(Pose(driven(time), 0, 0, 0), time))
    source.take(next_at, "amcl_pose", Reading(Pose(5 + driven(fixed_at), 2, 0, 0), fixed_at))
    source.take(next_at, "odom", Reading(Pose(driven(next_at), 0, 0, 0), next_at))
    assert source.pose == pytest.approx((5 + driven(next_at), 2, 0, 0))
