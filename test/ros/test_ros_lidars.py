"""Lidars on real ROS processes, with the scans that `ftc run --interactive` simulates."""

import json

import pytest

from rigs.sensing import HALL, crossing, obstacle
from rigs.simulated import FTC
from rigs.virtual import fault

pytestmark = pytest.mark.ros


def launch(lab, keys, *faults):
    from diagnostic_msgs.msg import DiagnosticArray

    file, said = lab.write(keys | {"simulation": {"faults": list(faults)}}), {"a": [""], "b": [""]}

    def note(message):
        for status in message.status:
            said[status.hardware_id].append(status.message)

    lab.node.create_subscription(DiagnosticArray, "/diagnostics", note, 50)
    return file, said, lab.start(*FTC, "run", file, "--interactive", "--json")


def test_a_turtlebot4_on_odometry_passes_the_check_and_goes_round_an_obstacle(lab):
    keys = crossing(room=HALL, profile="turtlebot4", pose_source="odometry", detour_after=1)
    file, said, run = launch(lab, keys, obstacle(0, 0, 0.1))
    lab.until(lambda: all(each[-1].startswith("ready") for each in said.values()))
    assert lab.ftc("check", file, "--live")[0] == 0
    assert lab.ftc("start", file)[0] == 0
    lab.until(lambda: any(text.startswith("blocked: its lidar") for text in said["a"]))
    lab.until(lambda: said["a"][-1].startswith("resting"))
    lab.throughout(0.5)  # to count, the fleet must stay
    result = json.loads(lab.finish(run, interrupt=True)[1])
    assert result["arrived"] and result["contacts"] == 0 and result["on_odometry"] == ["a", "b"]


def test_the_check_names_a_blind_lidar_and_a_turned_one(lab):
    keys = crossing(room=HALL)
    keys["robots"]["b"]["actual"] = {"scan_mount": [0, 0, 1.57]}
    file, said, _ = launch(lab, keys, fault("scan_blind", "a"))
    lab.until(lambda: "sees nothing" in said["a"][-1] and "turned by 90°" in said["b"][-1])
    status, out, _ = lab.ftc("check", file, "--live", "--json")
    found = {(each["robot"], each["kind"]) for each in json.loads(out)["findings"]}
    assert status == 1 and found == {("a", "blind_lidar"), ("b", "lidar_mount")}


def test_a_lidars_mount_is_read_from_tf_static(lab):
    from ftc_consensus.geometry.frames import Pose
    from ftc_consensus.geometry.transforms import Transform
    from ftc_consensus.ros.messages import write_transform
    from ftc_consensus.ros.pose_topics import POSE_TYPES, TF_STATIC, TransformStamped

    keys = crossing(room=HALL)
    keys["robots"]["a"]["actual"] = {"scan_mount": [0, 0, 1.57]}
    _, said, _ = launch(lab, keys)
    lab.until(lambda: "turned by 90°" in said["a"][-1])
    link, kind = TransformStamped(child_frame_id="laser"), POSE_TYPES["tf"][0]
    link.header.frame_id = "base_link"
    turned = Transform.of(Pose(0.0, 0.0, 0.1, 1.57))
    write_transform(link.transform.translation, link.transform.rotation, turned)
    message = link if kind is TransformStamped else kind(transforms=[link])
    lab.node.create_publisher(kind, "/a/tf_static", TF_STATIC).publish(message)
    lab.until(lambda: said["a"][-1].startswith("ready"))
