"""Real controller processes meeting the kinds of base, tracker and mistake that labs have."""

import json
import math
import signal
import sys

import numpy as np
import pytest

import ftc_consensus
from rigs import trio
from rigs.simulated import FTC

pytestmark = pytest.mark.ros
MONTHS = 90 * 86400.0


def test_every_pose_source_command_type_and_clock_in_one_fleet(lab, tmp_path):
    from geometry_msgs.msg import Twist
    from visualization_msgs.msg import MarkerArray

    robots = trio.populate(
        lab,
        a={"takes": Twist, "best_effort": True, "skew": -MONTHS, "prefix": "/mocap/first"},
        b={"source": "odometry", "truncates": True, "skew": MONTHS, "odometry": [5.0, -3.0, 1.0]},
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
        assert 0.2 <= forward <= 0.21 and left == 0 and turn <= 2.63  # b cuts 0.2099 to 0.2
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


def test_ftc_start_names_a_missing_robot_and_a_different_file_and_twins_find_each_other(lab):
    robots = trio.populate(lab)
    file = lab.write(trio.scenario())
    twins = [trio.controller(lab, file, "a") for _ in range(2)]
    trio.controller(lab, lab.write(trio.scenario(c={"offset": [0, 0.5]}), "other.yaml"), "c")
    lab.until(lambda: all("another controller is running" in lab.said(twin) for twin in twins))
    trio.all_say(lab, "refused: the scenario file of a differs", "c")
    status, out, _ = lab.ftc("start", file)
    assert status == 1 and "c: its scenario file differs" in out
    assert "b: no controller is heard" in out
    assert not any(robot.ever_moved for robot in robots)


def test_the_watchdog_follows_a_remapped_command_to_a_base_with_another_clock(lab):
    a, _, _ = trio.populate(lab, a={"prefix": "/base", "source": "odometry", "skew": MONTHS})
    file = lab.write(trio.scenario(a={"pose_source": "odometry", "topics": {"odom": "/base/odom"}}))
    lab.start_node("watchdog", "a")
    remapped = trio.controller(lab, file, "a", "-r", "cmd_vel:=/base/cmd_vel")
    for name in "bc":
        trio.controller(lab, file, name, "-p", "start:=true")
    lab.until(lambda: a.driving and "no watchdog" not in a.status)
    remapped.send_signal(signal.SIGSTOP)  # only a zero shows that DDS has matched both ends
    lab.until(lambda: not any(a.command))
    remapped.send_signal(signal.SIGCONT)
    trio.assert_stops(lab, [a], remapped.kill)


def test_a_robots_pose_is_subscribed_to_only_while_it_could_be_near(lab):
    _, _, c = trio.populate(lab)
    c.x = 20
    file = lab.write(trio.scenario())
    for name in "ac":
        trio.controller(lab, file, name)

    def a_hears_c():
        infos = lab.node.get_subscriptions_info_by_topic("/c/pose")
        return any(info.node_namespace == "/a" for info in infos)

    trio.all_say(lab, "waiting: no controller is heard from b", "ac")
    lab.throughout(0.6, lambda: not a_hears_c())
    c.x, c.y = 2, 2
    lab.until(a_hears_c)
    c.x = 20
    lab.until(lambda: not a_hears_c())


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


def test_the_live_check_waits_for_a_controller_that_is_discovered_late(lab):
    trio.populate(lab)
    file = lab.write(trio.scenario())
    check = lab.start(*FTC, "check", file, "--live", "--json", "--timeout", "30")
    lab.until(lambda: lab.node.count_subscribers("/a/pose"))
    lab.throughout(4, lambda: check.poll() is None)  # Fast DDS tries again after 3 s
    for name in "abc":
        trio.controller(lab, file, name)
    status, out, _ = lab.finish(check)
    assert status == 0 and json.loads(out)["controllers"] == 3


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
    trio.assert_stops(lab, [a], first.terminate)
    assert lab.finish(first)[0] == 0
    start("a")
    trio.assert_formed(lab)
