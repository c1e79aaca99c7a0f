"""Which poses a real robot believes."""

import pytest

from ftc_consensus.fleet.pose_filter import PoseFilter
from ftc_consensus.geometry.frames import Pose

ORIGIN = Pose(0.0, 0.0, 0.0, 0.0)


def offered(track, poses, anywhere=False):
    """The fault after each pose, when they come at 20 Hz."""
    faults = []
    for pose in poses:
        track.clock = getattr(track, "clock", 0.0) + 0.05
        track.offer(pose, track.clock, anywhere)
        faults.append(track.fault)
    return faults


@pytest.mark.parametrize(
    ("speed", "here", "astray"),
    [
        (0.3, Pose(0.1, 0.0, 0.0, 0.0), ORIGIN),
        (3.0, Pose(0.5, 0.0, 0.0, 0.0), ORIGIN),
        (0.3, Pose(1.0, 1.0, 0.0, 0.0), Pose(1.3, 1.0, 0.0, 0.0)),
        (3.0, Pose(1.0, 1.0, 0.0, 0.0), Pose(2.2, 1.0, 0.0, 0.0)),
    ],
)
def test_a_jump_is_not_believed_however_long_it_lasts(speed, here, astray):
    track = PoseFilter(speed, slack=0.1, coasting=0.6)
    offered(track, [here] * 3)
    assert all(offered(track, [astray] * 200)) and track.pose == here
    assert offered(track, [here] * 3)[-1] is None


def test_a_parked_robot_may_be_carried_anywhere_but_to_the_exact_origin():
    track, there = PoseFilter(0.3, slack=0.1, coasting=0.6), Pose(5.0, 5.0, 0.0, 0.0)
    offered(track, [Pose(1.0, 1.0, 0.0, 0.0)] * 3 + [there] * 3, anywhere=True)
    assert track.pose == there
    assert all(offered(track, [ORIGIN] * 20, anywhere=True))


def test_a_robot_may_drive_through_the_origin():
    track = PoseFilter(0.3, slack=0.1, coasting=0.6)
    assert not any(offered(track, [Pose(0.01 * k, 0.0, 0.0, 0.0) for k in range(-9, 9)]))


@pytest.mark.parametrize(
    ("reported", "believed_at"), [("here", None), ("there", 1.5), ("nothing", 4.15)]
)
def test_another_robots_jump_is_believed_only_on_its_word_or_once_it_is_silent(
    reported, believed_at
):
    """At 2 m/s it could have driven the 2 m within a second, but it was seen to leap."""
    places = {"here": Pose(1.0, 1.0, 0.0, 0.0), "there": Pose(3.0, 1.0, 0.0, 0.0)}
    track, believed = PoseFilter(2.0, slack=0.1, patience=4.0), []
    for tick in range(200):
        now = tick / 20
        if tick % 30 == 0 and tick and reported in places:
            track.accept_reported(places[reported], now - 0.5)
        track.offer(places["here" if tick < 3 else "there"], now)
        believed += [now] * (track.pose == places["there"] and not track.fault)
    assert min(believed, default=None) == pytest.approx(believed_at, abs=0.06)
