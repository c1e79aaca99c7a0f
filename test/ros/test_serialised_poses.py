"""Reading poses and tf links straight from their bytes."""

import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ftc_consensus.ros.cdr import read_links, read_stamped

pytestmark = pytest.mark.ros


def read_serialised_pose(raw):
    message = read_stamped(raw)
    return message and message.transform.pose()


@pytest.mark.parametrize("letters", range(10))
def test_a_serialised_pose_is_read_whatever_the_length_of_its_frame(letters):
    from builtin_interfaces.msg import Time
    from rclpy.serialization import serialize_message

    from ftc_consensus.geometry.frames import Pose
    from ftc_consensus.ros.messages import pose_message

    pose = Pose(1.5, -2.25, 0.125, 2.0)
    raw = serialize_message(pose_message(pose, Time(sec=7, nanosec=9), "m" * letters))
    assert read_serialised_pose(raw) == pytest.approx(pose)
    assert read_serialised_pose(raw[:40]) is None


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 84), st.integers(0, 84), st.binary(max_size=8))
def test_a_mangled_serialised_pose_is_a_finite_pose_or_none(start, length, scribble):
    from builtin_interfaces.msg import Time
    from rclpy.serialization import serialize_message

    from ftc_consensus.geometry.frames import Pose
    from ftc_consensus.ros.messages import pose_message

    raw = serialize_message(pose_message(Pose(1.5, -2.25, 0.125, 2.0), Time(sec=7)))
    for mangled in (
        raw[:start] + scribble + raw[start + len(scribble) :],
        raw[:start] + scribble + raw[start + length :],
    ):
        pose = read_serialised_pose(mangled)
        assert pose is None or np.isfinite(pose).all()


def test_a_big_endian_pose_is_read():
    raw = bytes(4) + struct.pack(">iII4s7d", 7, 9, 4, b"map", 1.5, -2.25, 0.125, 0, 0, 0, 1)
    assert read_serialised_pose(raw) == (1.5, -2.25, 0.125, 0.0)


def test_the_links_of_a_tf_message_are_read_and_a_cut_one_gives_none():
    """Packed by hand, since the ROS wheels lack tf2_msgs. Each field is aligned to its size."""
    first = struct.pack("<iII4sI5s3x7d", 7, 0, 4, b"map", 5, b"odom", 1, 2, 3, 0, 0, 0, 1)
    second = struct.pack("<iII5s3xI2s6x7d", 8, 0, 5, b"odom", 2, b"a", 4, 5, 6, 0, 0, 1, 0)
    raw = b"\x00\x01\x00\x00" + struct.pack("<I", 2) + first + second
    assert [link[:4] for link in read_links(raw)] == [
        ((1, 2, 3, 0, 0, 0, 1), 7, "map", "odom"),
        ((4, 5, 6, 0, 0, 1, 0), 8, "odom", "a"),
    ]
    assert not any(read_links(raw[:size]) for size in range(len(raw)))
