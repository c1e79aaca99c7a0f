"""Missions and orders on real processes. test_connect.py has the rest, in virtual time."""

import json
import math
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import yaml

import ftc_consensus
from rigs import operated, trio
from rigs.operated import STARTS, centre, gaps
from rigs.simulated import FTC, ROOT

pytestmark = pytest.mark.ros

SCRIPT = """
import signal
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])  # its cue to drive
import sys, rclpy, ftc_consensus
if sys.argv[2] == "rclpy":
    rclpy.init()
with ftc_consensus.connect(sys.argv[1]):
    pass
assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL and rclpy.ok() == (sys.argv[2] == "rclpy")
with ftc_consensus.connect(sys.argv[1]) as fleet:
    print("connected", flush=True)
    signal.sigwait([signal.SIGUSR1])
    fleet.start()
    fleet.travel([(20, 1)])
"""


@pytest.mark.lockstep
def test_a_mission_in_lockstep_has_the_trace_and_steps_of_ftc_simulate(lab, tmp_path):
    keys, out = operated.mission(), tmp_path / "run"
    run = lab.start(*FTC, "run", lab.write(keys), "--out", str(out))
    lab.until(lambda: run.poll() is not None, 300)
    nodes, alone = ftc_consensus.read_run(out), ftc_consensus.simulate(keys)
    assert run.returncode == 0
    np.testing.assert_allclose(nodes.trace.position, alone.trace.position, atol=1e-6)
    np.testing.assert_allclose(nodes.trace.target, alone.trace.target, atol=1e-6)
    for step, same in zip(nodes.result.steps, alone.result.steps, strict=True):
        assert all(step[key] == same[key] for key in ("kind", "began", "ended", "on_time"))


def test_the_examples_operate_real_robots(lab):
    from rigs.lab import Robot

    def example(name):
        status, printed, said = lab.finish(lab.start(sys.executable, str(file.with_name(name))))
        assert status == 0, said
        poses = operated.printed_poses(printed)
        assert all(math.dist(poses[r.name][:2], (r.x, r.y)) < 0.05 for r in lab.robots.values())
        return poses

    file = ROOT / "examples" / "four_burgers.yaml"
    for name, keys in yaml.safe_load(file.read_text())["robots"].items():
        lab.add(Robot(name, *keys["start"], keys["heading"]))
        trio.controller(lab, file, name)
    operated.assert_patrolled(example("patrol.py"))
    operated.assert_lined_up_without_r4(example("shapes.py"))
    assert lab.closest > 0.21


def test_a_fleet_takes_goals_a_leader_and_signals_and_does_without_a_robot(lab, monkeypatch):
    from geometry_msgs.msg import PoseStamped

    from rigs.lab import Robot

    keys = operated.scenario(control={"rate": 20, "max_delay": 0.1}, simulation={})
    file, robots = lab.write(keys), [lab.add(Robot(name, *at)) for name, at in STARTS.items()]
    controllers = {name: trio.controller(lab, file, name) for name in STARTS}
    monkeypatch.setenv("ROS_DOMAIN_ID", lab.environment["ROS_DOMAIN_ID"])
    trio.all_say(lab, "ready", STARTS)  # the lab mends a failed discovery, and a script cannot

    def poses(count=3):
        return [(robot.x, robot.y) for robot in robots[:count]]

    def publish(publisher, x, y):
        message = PoseStamped()
        message.pose.position.x, message.pose.position.y = float(x), float(y)
        publisher.publish(message)

    def beside_the_lab(call, *arguments):
        """The lab has a context of its own in this process, and needs the main thread."""
        future = thread.submit(call, *arguments)
        lab.until(future.done)
        return future.result()

    def interrupt(script, number):
        lab.until(lambda: "connected" in lab.said(script, ".out"))
        script.send_signal(signal.SIGUSR1)
        lab.until(lambda: all(r.driving and "travel" in r.values.get("step", "") for r in robots))
        script.send_signal(number)
        assert lab.finish(script)[0] != 0
        trio.all_say(lab, "stopped", STARTS)
        lab.until(lambda: not any(robot.driving for robot in robots))

    goal = lab.node.create_publisher(PoseStamped, "/r1/fleet_goal", 1)
    leader = lab.node.create_publisher(PoseStamped, "/leader", 1)
    scripts = {
        kind: lab.start(sys.executable, "-c", SCRIPT, file, kind) for kind in ("plain", "rclpy")
    }
    environment = dict(os.environ)
    with ThreadPoolExecutor(1) as thread, ftc_consensus.connect(file) as fleet:
        assert dict(os.environ) == environment
        interrupt(scripts["plain"], signal.SIGTERM)
        interrupt(scripts["rclpy"], signal.SIGINT)

        lab.on_tick = lambda: publish(goal, 1.5, 1.2)
        beside_the_lab(fleet.start)
        lab.until(lambda: all(robot.values["step"] == "the `form` step" for robot in robots))
        lab.on_tick = lambda: publish(leader, 1.5, 1.5)
        beside_the_lab(fleet.wait)
        assert centre(poses()) == pytest.approx([1.5, 1.2], abs=0.05)
        heard = beside_the_lab(lambda: fleet.poses)
        np.testing.assert_allclose([pose[:2] for pose in heard.values()], poses(), atol=0.03)

        beside_the_lab(fleet.follow, "/leader")
        lab.until(lambda: centre(poses())[1] > 1.45)
        lab.on_tick = lambda: publish(leader, 6.5, 1.5)
        with pytest.raises(ftc_consensus.FleetError, match=r"/leader jumped 5\.0 m"):
            beside_the_lab(fleet.wait)

        lab.on_tick = lambda: publish(leader, 1.5, 1.5)
        trio.all_say(lab, "stopped", STARTS)
        controllers["r3"].kill()
        beside_the_lab(lambda: fleet.start(without=["r3"]))
        status, printed, _ = lab.ftc("form", file, "--at", "1.5", "1.2", "--wait", "--json")
        assert status == 0 and json.loads(printed)["accepted"] == ["r1", "r2"]
        assert gaps(poses(2)) == pytest.approx([0.5], abs=0.05) and lab.closest > 0.2
