"""Real controller processes on the trackers and localisers that labs have."""

import json
from importlib.util import find_spec

import numpy as np
import pytest

import ftc_consensus
from rigs import trio

pytestmark = pytest.mark.ros
needs_tf2 = pytest.mark.skipif(
    not find_spec("tf2_msgs"), reason="needs tf2_msgs, which the ROS wheels lack: source ROS 2"
)
MOUNT = [0.06, -0.04, 2.0]


def carrier():
    """Without tf2_msgs, the links go over the same topics one at a time."""
    from ftc_consensus.ros.pose_topics import POSE_TYPES

    return POSE_TYPES["tf"][0]


def test_a_y_up_tracker_and_both_tf_layouts_beside_slam_toolbox(lab, tmp_path):
    from geometry_msgs.msg import PoseStamped
    from nav_msgs.msg import Odometry

    from rigs.drivers import Drivers

    wheels = {"source": "odometry", "odometry": [5.0, -3.0, 1.0]}
    a, b, c = robots = trio.populate(lab, **dict.fromkeys("abc", wheels))
    drivers, copies = Drivers(lab, carrier()), []
    drivers.tracker(a, "/vrpn_mocap/a/pose", Odometry, MOUNT, "y")
    drivers.localiser(b, "/b/tf")
    drivers.slam_toolbox(b)
    drivers.localiser(c, "/tf", "c/")
    lab.node.create_subscription(PoseStamped, "/c/pose", copies.append, 1)
    tracked = {"topics": {"pose": "/vrpn_mocap/{name}/pose"}, "mount": MOUNT, "up": "y"}
    file = lab.write(trio.scenario(a=tracked, b={"pose_source": "tf"}, c={"pose_source": "tf"}))
    run = trio.run(lab, file, "--out", str(tmp_path / "run"))
    trio.all_say(lab, "ready")
    status, out, _ = lab.ftc("check", file, "--live")
    assert status == 0, out
    assert [p.node_name for p in lab.node.get_publishers_info_by_topic("/b/pose")] == ["lab"]

    assert lab.ftc("start", file)[0] == 0
    trio.assert_stops(lab, [c], lambda: drivers.silent.add("c/chassis"), lasting=0.3)
    trio.all_say(lab, "the link from 'c/odom' to 'c/chassis' has stopped", "c")
    drivers.silent.clear()
    trio.assert_formed(lab)
    copied = copies[-1].pose.position
    assert (copied.x, copied.y) == pytest.approx((c.x, c.y), abs=0.01)
    lab.finish(run, interrupt=True)
    recorded = ftc_consensus.read_run(tmp_path / "run").trace.position[-1]
    assert recorded == pytest.approx(np.array([(r.x, r.y) for r in robots]), abs=0.01)


@needs_tf2
def test_a_tracker_that_puts_every_body_in_one_tf_message(lab):
    from rigs.drivers import Drivers

    robots = trio.populate(lab, **{name: {"source": "odometry"} for name in "abc"})
    Drivers(lab, carrier()).bodies(robots)
    scenario = trio.scenario()
    scenario["defaults"] |= {"pose_source": "tf", "frames": {"shared": "world"}}
    trio.launch(lab, lab.write(scenario))
    trio.assert_formed(lab)


@needs_tf2
@pytest.mark.parametrize("count", [0, 1, 9])
def test_a_tf_message_is_read_from_its_bytes_as_ros_reads_it(count):
    from geometry_msgs.msg import TransformStamped
    from rclpy.serialization import serialize_message

    from ftc_consensus.ros.cdr import read_links

    links = [TransformStamped(child_frame_id="c" * (n * 3 % 8)) for n in range(count)]
    for n, link in enumerate(links):
        link.header.frame_id, link.header.stamp.sec = "p" * n, n
        link.transform.translation.y = n / 2
    read = read_links(serialize_message(carrier()(transforms=links)))
    assert [link[:4] for link in read] == [
        ((0, n / 2, 0, 0, 0, 0, 1), n, "p" * n, link.child_frame_id) for n, link in enumerate(links)
    ]


def test_check_live_names_each_set_up_fault_and_no_sound_robot(lab):
    from geometry_msgs.msg import PoseWithCovarianceStamped, TwistStamped

    from rigs.drivers import Drivers
    from rigs.lab import Robot

    trackers = {
        "fine": {},
        "covariant": {"type_": PoseWithCovarianceStamped},
        "y_up": {"up": "y"},
        "tiny": {"scale": 1000},
        "far": {},
        "doubled": {},
        "shared": {},
    }
    drivers, scenario = Drivers(lab), trio.scenario()
    scenario["robots"] = {n: {"start": [i, 0], "offset": [i, 0]} for i, n in enumerate(trackers)}
    for i, (name, own) in enumerate(trackers.items()):
        robot = lab.add(Robot(name, 1.0 + i, 1.0, 1.0, source="odometry"))
        drivers.tracker(robot, f"/{name}/pose", **own)
    lab.robots["far"].x = 5e6
    drivers.tracker(lab.robots["doubled"], "/doubled/pose")
    lab.node.create_publisher(TwistStamped, "/shared/cmd_vel", 1)
    file = lab.write(scenario)
    trio.controller(lab, file, "fine", "-p", "use_sim_time:=true")
    lab.until(lambda: lab.robots["fine"].status)

    status, out, _ = lab.ftc("check", file, "--live", "--json")
    found = {(f["robot"], f["kind"]) for f in json.loads(out)["findings"]}
    assert status == 1
    assert {f for f in found if f[1] not in ("no_controller", "unheard_neighbour")} == {
        ("fine", "no_clock"),
        ("y_up", "wrong_up"),
        ("tiny", "wrong_units"),
        ("far", "absurd_pose"),
        ("doubled", "two_drivers"),
        ("shared", "foreign_command"),
    }
    assert not any(robot.ever_moved for robot in lab.robots.values())
