"""Starts that cannot be true are refused, and so is a place outside the room."""

import pytest

from rigs import trio
from rigs.virtual import Virtual, fault

ROOM = {"room": {"bounds": [[1, 0], [5, 4]]}}


@pytest.mark.parametrize(
    "faults",
    [
        [fault("pose_jump", "a", by=[5e6, 0])],
        [fault("pose_jump", "a", -0.1, by=[5e6, 0])],
        [fault("pose_jump", "a", 0.05, by=[5e6, 0])],
        [fault("pose_scaled", name, by=1000) for name in "abc"],
    ],
    ids=["all along", "just before", "at the start", "millimetres"],
)
def test_an_absurd_start_is_refused(faults):
    run = Virtual(*faults, noise=0)
    run.run_to(4)
    assert not run.ever_moved()
    assert run.status("a").startswith("refused") and "must be in metres" in run.status("a")


def test_a_fleet_may_stand_far_from_where_its_file_says():
    shifts = {"a": [5e6, 0], "b": [5e6 + 20, 0], "c": [5e6, 3]}
    run = Virtual(*(fault("pose_jump", name, by=by) for name, by in shifts.items()))
    run.until(lambda: all(map(run.driving, "abc")))


def test_a_robot_holds_while_its_pose_is_outside_the_room():
    moves = fault("carried", "a", 3, by=[-1.6, 0]), fault("carried", "a", 9, by=[1.6, 0])
    stops = fault("stop", at=2, span=2), fault("stop", at=8, span=2)
    run = Virtual(*moves, *stops, keys=trio.scenario() | ROOM)
    run.run_to(7.9)
    assert run.status("a").startswith("holding: its pose is outside `room.bounds`")
    assert run.zero_since("a") < 2.5
    run.assert_formed()
