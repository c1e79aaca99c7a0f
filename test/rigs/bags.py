"""Writing rosbag2 recordings, with no ROS."""

import json
import math

import pytest

try:  # not importorskip; see conftest.py
    from rosbags import rosbag2, typesys

    STORE = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
except ImportError:
    STORE = None
needs_rosbags = pytest.mark.skipif(STORE is None, reason="the bags extra is not installed")
START = 1_800_000_000


def new(name, *fields):
    return STORE.types[name.replace("/", "/msg/")](*fields)


def stamp(seconds):
    return new("builtin_interfaces/Time", *divmod(round(seconds * 1e9), 10**9))


def header(seconds):
    return new("std_msgs/Header", stamp(seconds), "map")


def pose(x, y, yaw, norm=1.0):
    turn = 0.0, 0.0, norm * math.sin(yaw / 2), norm * math.cos(yaw / 2)
    point = new("geometry_msgs/Point", x, y, 0.0)
    return new("geometry_msgs/Pose", point, new("geometry_msgs/Quaternion", *turn))


def twist(forward, turn):
    linear, angular = (new("geometry_msgs/Vector3", *v) for v in ((forward, 0, 0), (0, 0, turn)))
    return new("geometry_msgs/Twist", linear, angular)


def record(path, rows, scenario, storage="MCAP"):
    with rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage]) as writer:
        topics = {}
        for received, topic, message in sorted(rows, key=lambda row: row[0]):
            if topic not in topics:
                topics[topic] = writer.add_connection(topic, message.__msgtype__, typestore=STORE)
            data = STORE.serialize_cdr(message, message.__msgtype__)
            writer.write(topics[topic], START * 10**9 + round(received * 1e9), data)
    (path / "scenario.yaml").write_text(json.dumps(scenario))
    return path
