"""Real controller processes meeting the kinds of base, tracker and mistake that labs have."""

import json
import math
import sys

import numpy as np
import pytest

import ftc_consensus
from rigs import trio

pytestmark = pytest.mark.ros
MONTHS = 90 * 86400.0


def test_every_pose_source_command_type_and_clock_in_one_fleet(lab, tmp_path):
    from geometry_msgs.msg import Twist
    from visualization_msgs.msg import MarkerArray

    robots = trio.populate(
        lab,
        a={"takes": Twist, "best_effort": True, "skew": -MONTHS, "prefix": "/mocap/first"},
        b={"source": "odometry", "skew": MONTHS, "odometry": [5.0, -3.0, 1.0]},
        c={"source": "amcl", "skew": -MONTHS, "odometry": [1.0, 2.0, -2.0]},
    )
    renamed = {"pose": "/mocap/first/pose", "cmd_vel": "/mocap/first/cmd_vel"}
    scenario = trio.scenario(
        a={"topics": renamed, "start": [-9, -9]},  # a measured pose replaces `start`
        b={"pose_source": "odometry"},
        c={"pose_source": "amcl", "start": [9, 9]},
    )
    scenario["goal"]["deadline"] = 2
    file, markers = lab.write(scenario), {}
    lab.node.create_subscription(
        MarkerArray, "/ftc/markers", lambda m: markers.update({k.ns: k for k in m.markers}), 10
    )
    run = trio.run(lab, file, "--out", str(tmp_path / "run"), "--json")
    trio.all_say(lab, "ready")
    assert lab.ftc("check", file, "--live")[0] == 0
    assert not any(robot.ever_moved for robot in robots)

    assert lab.ftc("start", file)[0] == 0
    lab.until(lambda: "can no longer be met" in robots[2].status)
    assert 0 < float(robots[2].values["time_left"]) <= 2
    trio.assert_formed(lab)
    for robot in robots:
        forward, left, turn = np.abs([command for _, command in robot.commands]).max(axis=0)
        assert 0.2 < forward <= 0.21 and left == 0 and turn <= 2.63
        target = markers[f"target/{robot.name}"].pose.position
        assert math.dist((target.x, target.y), (robot.x, robot.y)) < 0.02
    assert len(markers["links/b"].points) == 4

    status, out, said = lab.finish(run, interrupt=True)
    result, record = json.loads(out), ftc_consensus.read_run(tmp_path / "run")
    assert (status, result["settled"], result["on_time"]) == (1, True, False)
    assert "the deadline of 2 s can no longer be met" in said
    assert result["expected"] == pytest.approx(trio.CENTRE, abs=0.005)
    assert record.trace.position[0] == pytest.approx(
        np.array(list(trio.STARTS.values()))[:, :2], abs=0.005
    )
    assert record.trace.position[-1] == pytest.approx(
        np.array([(r.x, r.y) for r in robots]), abs=0.01
    )
    assert lab.ftc("report", str(tmp_path / "run"))[0] == 0


def test_no_robot_moves_until_the_last_is_ready_and_it_is_named(lab):
    robots = trio.populate(lab, a={"truncates": True}, b={"truncates": True}, c={"fault": "silent"})
    file = lab.write(trio.scenario())
    for name in "ab":
        trio.run(lab, file, "--robot", name, "--start")
    trio.all_say(lab, "no controller is heard from c", "ab")
    status, out, _ = lab.ftc("start", file, "--timeout", "2")
    assert status == 1 and "c: no controller is heard" in out
    trio.run(lab, file, "--robot", "c")
    trio.all_say(lab, "not ready: c", "ab")
    assert not any(robot.ever_moved for robot in robots)
    robots[2].fault = None
    trio.assert_formed(lab)


def test_robots_whose_files_disagree_refuse_to_start(lab):
    robots = trio.populate(lab)
    file, other = (
        lab.write(trio.scenario()),
        lab.write(trio.scenario(c={"offset": [0, 0.5]}), "other.yaml"),
    )
    for name, own in {"a": file, "b": file, "c": other}.items():
        trio.controller(lab, own, name, "-p", "start:=true")
    trio.all_say(lab, "refused: the scenario file of c differs", "ab")
    trio.all_say(lab, "refused: the scenario file of a, b differs", "c")
    status, out, _ = lab.ftc("start", file)
    assert status == 1 and "c: its scenario file differs" in out
    assert not any(robot.ever_moved for robot in robots)


def test_two_controllers_for_one_robot_both_refuse(lab):
    a, _, _ = trio.populate(lab)
    file = lab.write(trio.scenario())
    twins = [trio.controller(lab, file, "a") for _ in range(2)]
    lab.until(lambda: all("another controller is running" in lab.said(twin) for twin in twins))
    assert not a.ever_moved


def test_the_watchdog_follows_a_remapped_command(lab):
    a, _, _ = trio.populate(lab, a={"prefix": "/base"})
    file = lab.write(trio.scenario(a={"topics": {"pose": "/base/pose"}}))
    lab.start_node("watchdog", "a")
    remapped = trio.controller(lab, file, "a", "-r", "cmd_vel:=/base/cmd_vel")
    for name in "bc":
        trio.controller(lab, file, name, "-p", "start:=true")
    lab.until(lambda: a.driving and "no watchdog" not in a.status)
    trio.await_watchdog(lab, "/base/cmd_vel")
    trio.assert_stops(lab, a, remapped.kill)


def test_a_formation_is_assigned_from_measured_starts(lab):
    robots = trio.populate(lab)
    scenario = trio.scenario() | {"formation": {"shape": "line", "spacing": 0.6}}
    scenario["robots"] = {name: {"start": [-i, 0]} for i, name in enumerate("abc")}
    trio.launch(lab, lab.write(scenario))
    # From left to right they stand a, c, b, whatever the file says.
    places = {"a": (-0.6, 0), "c": (0, 0), "b": (0.6, 0)}
    lab.until(
        lambda: all(math.dist((r.x, r.y), trio.CENTRE + places[r.name]) < 0.02 for r in robots)
    )
    assert lab.closest > 0.21


def test_sliding_holds_its_formation_against_a_disturbance_added_to_the_command(lab):
    robots = trio.populate(lab)
    scenario = trio.scenario(a={"disturbance": {"amplitude": [0.05, 0]}})
    scenario["protocol"] |= {"name": "sliding", "omega": 1, "mu": 1, "d": 0.06}
    scenario["defaults"] |= {"anchor": "start", "drive": "holonomic"}
    heard = []
    from geometry_msgs.msg import Vector3Stamped

    lab.node.create_subscription(Vector3Stamped, "/a/disturbance", heard.append, 1)
    trio.run(lab, lab.write(scenario), "--start", "--disturb")
    lab.until(lambda: robots[1].driving)
    robots[1].drift = (0.0, 0.04)

    def in_place():
        return all(
            math.dist((r.x, r.y), trio.CENTRE + trio.OFFSETS[r.name]) < 0.012 for r in robots
        )

    lab.until(in_place)
    lab.throughout(1.0)
    lab.throughout(2.0, in_place)
    assert heard[-1].vector.x == 0.05


def test_the_disturbance_reaches_the_base_of_a_robot_at_its_place(lab):
    from rigs.lab import Robot

    scenario = trio.scenario(a={"disturbance": {"amplitude": [0.05, 0]}}) | {"defaults": {}}
    scenario["protocol"] |= {"feedback": "pose"}
    lab.noise = 0.0
    a, *_ = (lab.add(Robot(name, x + 1, y)) for name, (x, y) in trio.OFFSETS.items())
    trio.run(lab, lab.write(scenario), "--start", "--disturb")
    lab.until(lambda: a.ever_moved)
    assert next(command for _, command in a.commands if any(command)) == pytest.approx((0.05, 0, 0))


def test_check_live_names_each_fault_with_its_fix_and_moves_nothing(lab):
    from rigs.lab import Robot

    faults = {
        "fine": {},
        "mute": {"fault": "silent"},
        "slow": {"every": 10},
        "lost": {"fault": "nan"},
        "local": {"frame": "odom"},
        "abroad": {"frame": "world"},
        "deaf": {"takes": None},
        "twin": {},
    }
    robots = [
        lab.add(Robot(name, 1.0 + i, 1.0, **own)) for i, (name, own) in enumerate(faults.items())
    ]
    robots[-1].x = robots[-2].x
    scenario = trio.scenario()
    scenario["robots"] = {
        name: {"start": [i, 0], "offset": [i, 0]} for i, name in enumerate(faults)
    }
    file = lab.write(scenario)

    def findings():
        status, out, _ = lab.ftc("check", file, "--live", "--json")
        found = json.loads(out)["findings"]
        assert status == 1 and all(finding["fix"] for finding in found)
        return {(finding["robot"], finding["kind"]) for finding in found}

    bases = {
        ("mute", "no_pose"),
        ("slow", "slow_pose"),
        ("lost", "bad_pose"),
        ("local", "wrong_frame"),
        ("abroad", "wrong_frame"),
        ("deaf", "no_listener"),
        ("deaf", "same_spot"),
    }
    assert findings() == bases
    assert not any(robot.commands for robot in robots)
    trio.controller(lab, file, "fine")
    lab.until(lambda: robots[0].status)
    absent = {(name, "no_controller") for name in faults if name != "fine"}
    assert findings() == bases | absent | {("fine", "unheard_neighbour")}


def test_a_distant_robots_pose_is_heard_only_once_it_could_be_near(lab):
    from rigs.lab import Robot

    places = {"a": ([1, 1], [-0.3, 0]), "b": ([3, 3], [0, 1]), "c": ([5, 1], [0.3, 0])}
    scenario = trio.scenario()
    scenario["robots"] = {name: {"start": s, "offset": o} for name, (s, o) in places.items()}
    a, _, c = (lab.add(Robot(name, *start)) for name, (start, _) in places.items())

    def a_hears_c():
        return any(
            info.node_namespace == "/a"
            for info in lab.node.get_subscriptions_info_by_topic("/c/pose")
        )

    trio.launch(lab, lab.write(scenario))
    lab.until(lambda: a.driving)
    assert not a_hears_c()
    lab.until(a_hears_c)
    assert c.x - a.x > 1.0

    # A stopped robot may be carried off. It is dropped again, and the fleet can go on.
    file = str(lab.folder / "fleet.yaml")
    assert lab.ftc("stop", file)[0] == 0
    c.x += 3
    lab.until(lambda: not a_hears_c())
    assert lab.ftc("start", file)[0] == 0
    lab.until(lambda: c.driving)


def test_with_simulated_time_a_paused_clock_is_no_fault(lab):
    from builtin_interfaces.msg import Time
    from geometry_msgs.msg import Twist
    from rosgraph_msgs.msg import Clock

    robots = trio.populate(lab, **{name: {"takes": Twist} for name in "abc"})
    clock, ticks = lab.node.create_publisher(Clock, "/clock", 1), iter(range(10**6))

    def advance():
        seconds, twentieths = divmod(next(ticks), 20)
        clock.publish(Clock(clock=Time(sec=seconds, nanosec=twentieths * 50_000_000)))

    lab.on_tick = advance
    controllers = trio.launch(lab, lab.write(trio.scenario()), "-p", "use_sim_time:=true")
    lab.until(lambda: all(robot.driving for robot in robots))
    for paused in (True, False):
        lab.on_tick = (lambda: None) if paused else advance
        for robot in robots:
            robot.on_blocks, robot.fault = paused, "silent" if paused else None
        lab.throughout(1.0)
    trio.assert_formed(lab)
    assert "holding" not in lab.said(controllers["a"])


def test_without_the_events_executor_a_fleet_forms_and_stops_all_the_same(lab):
    a, _, _ = trio.populate(lab)
    file = lab.write(trio.scenario())
    older = "import sys; sys.modules['rclpy.experimental'] = None; "
    older += "from ftc_consensus.ros.executables import controller; sys.exit(controller())"

    def start(name):
        given = ("-r", f"__ns:=/{name}", "-p", f"scenario:={file}", "-p", "start:=true")
        return lab.start(sys.executable, "-c", older, "--ros-args", *given)

    first, *_ = (start(name) for name in "abc")
    trio.assert_stops(lab, a, first.terminate)
    assert lab.finish(first)[0] == 0
    start("a")
    trio.assert_formed(lab)


@pytest.mark.parametrize("letters", range(10))
def test_a_serialised_pose_is_read_whatever_the_length_of_its_frame(letters):
    from builtin_interfaces.msg import Time
    from rclpy.serialization import serialize_message

    from ftc_consensus.robot.frames import Pose
    from ftc_consensus.ros.messages import pose_message, read_serialised_pose

    pose = Pose(1.5, -2.25, 0.125, 2.0)
    raw = serialize_message(pose_message(pose, Time(sec=7, nanosec=9), "m" * letters))
    assert read_serialised_pose(raw) == pytest.approx(pose)
    assert read_serialised_pose(raw[:40]) is None
