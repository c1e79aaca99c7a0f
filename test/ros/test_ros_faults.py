"""The faults that only real processes show, against bases that keep their last command for ever.

What a robot then decides is tested in virtual time, in test/robot.
"""

import json
import math
import os
import signal
import sys
import time

import psutil
import pytest

from rigs import trio
from rigs.simulated import FTC

pytestmark = pytest.mark.ros


def node_of(run, executable, robot):
    (found,) = (
        child
        for child in psutil.Process(run.pid).children()
        if executable in child.cmdline() and f"__ns:=/{robot}" in child.cmdline()
    )
    return found


def test_each_signal_ends_a_controller_with_a_zero(lab):
    robots = trio.populate(lab, **{name: {"best_effort": True} for name in "abc"})
    controllers = trio.launch(lab, lab.write(trio.scenario())).values()

    def send():
        signals = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        for controller, number in zip(controllers, signals, strict=True):
            controller.send_signal(number)

    trio.assert_stops(lab, robots, send)
    assert [lab.finish(controller)[0] for controller in controllers] == [0, 0, 0]


def test_broken_messages_of_every_type_reach_the_robots_logic(lab):
    from sensor_msgs.msg import JointState
    from std_msgs.msg import String

    a, b, c = robots = trio.populate(lab)
    trio.launch(lab, lab.write(trio.scenario()))
    seen = []
    lab.node.create_subscription(JointState, "/b/consensus_state", seen.append, 10)
    forger = lab.node.create_publisher(JointState, "/b/consensus_state", 10)
    noise = [lab.node.create_publisher(String, t, 10) for t in ("/ftc/presence", "/a/order")]
    lab.until(lambda: seen and forger.get_subscription_count() >= 3)
    seen[-1].position[5] = math.nan
    for message in (JointState(), seen[-1]):
        forger.publish(message)
    for text in ("", "{", "[]", '{"robot": "b"}', "start x", "[" * 10000):
        for publisher in noise:
            publisher.publish(String(data=text))
    lab.until(lambda: a.values["dropped_malformed"] == a.values["dropped_non_finite"] == "1")

    def spoil():
        a.fault, b.fault, c.fault = "silent", "nan", "no_rotation"

    trio.assert_stops(lab, robots, spoil)
    causes = ("no pose on /a/pose", "not finite", "no rotation")
    assert all(cause in robot.status for robot, cause in zip(robots, causes, strict=True))

    a.fault = None
    lab.until(lambda: not a.status.startswith("holding"))
    lab.node.destroy_subscription(
        next(s for s in lab.node.subscriptions if s.topic_name == "/a/cmd_vel")
    )
    trio.all_say(lab, "holding: no one listens on /a/cmd_vel", "a")


def test_ftc_stop_stops_the_robots_and_names_one_that_is_not_heard(lab):
    robots = trio.populate(lab)
    file = lab.write(trio.scenario())
    controllers = trio.launch(lab, file)
    lab.until(lambda: all(robot.driving for robot in robots))
    stop = lab.start(*FTC, "stop", file, "--json")
    lab.until(lambda: any(robot.status.startswith("stopped") for robot in robots))
    heard, stalled = time.monotonic(), lab.stalled
    status, out, _ = lab.finish(stop)
    assert (status, json.loads(out)["stopped"]) == (0, ["a", "b", "c"])

    lab.finish(controllers["c"], interrupt=True)
    status, out, _ = lab.ftc("stop", file, "--timeout", "8")
    assert status == 0 and "Stopped: a, b." in out and "c: no controller is heard" in out
    robots[2].status = ""
    trio.controller(lab, file, "c", "-p", "start:=true")
    trio.all_say(lab, "stopped")
    assert max(robot.zero_since() for robot in robots) - heard < 0.5 + lab.stalled - stalled


def test_an_exception_ends_a_controller_with_a_zero_and_the_cause(lab, tmp_path):
    a, _, _ = trio.populate(lab)
    file, trigger = lab.write(trio.scenario()), tmp_path / "trigger"
    faulty = f"""
import os, sys
from ftc_consensus.control.controller import Controller
from ftc_consensus.ros.executables import controller
step = Controller.step
Controller.step = lambda *given: 1 / 0 if os.path.exists({str(trigger)!r}) else step(*given)
sys.exit(controller())
"""
    broken = lab.start(
        sys.executable, "-c", faulty, "--ros-args", "-r", "__ns:=/a", "-p", f"scenario:={file}"
    )
    for name in "bc":
        trio.controller(lab, file, name, "-p", "start:=true")
    trio.assert_stops(lab, [a], trigger.touch)
    status, _, said = lab.finish(broken)
    assert status == 1 and "ZeroDivisionError" in said


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_ending_ftc_run_stops_the_robots_and_leaves_no_process(lab, number):
    robots = trio.populate(lab)
    run = trio.run(lab, lab.write(trio.scenario()), "--start")
    lab.until(lambda: all(robot.driving for robot in robots))
    children = psutil.Process(run.pid).children()
    assert len(children) == 6
    trio.assert_stops(lab, robots[:1], lambda: run.send_signal(number))
    lab.until(lambda: not any(c.is_running() and c.status() != "zombie" for c in children))
    assert not any(any(robot.command) for robot in robots)


def test_the_watchdog_stops_a_frozen_controllers_robot_and_then_a_killed_ones(lab, tmp_path):
    a, b, c = trio.populate(lab)
    file = lab.write(trio.scenario())
    run = trio.run(lab, file, "--start", "--out", str(tmp_path / "run"), "--json")
    lab.until(lambda: a.driving and (tmp_path / "run/events.csv").exists())
    trio.await_watchdog(lab, "/a/cmd_vel")
    frozen = node_of(run, "controller", "a")
    try:
        trio.assert_stops(lab, [a], frozen.suspend)
    finally:
        frozen.resume()
    trio.assert_stops(lab, [a], frozen.kill)

    # The dead robot is named, and the others take their places all the same.
    trio.all_say(lab, "resting: no controller is heard from a", "bc")
    assert math.dist((b.x - c.x, b.y - c.y), (0.3, -0.6)) < 0.05

    # A new controller rejoins, and the meeting point is the first one.
    trio.run(lab, file, "--robot", "a")
    trio.assert_formed(lab)
    status, out, said = lab.finish(run, interrupt=True)
    assert status == 0 and json.loads(out)["settled"]
    assert "a's controller was killed by signal 9" in said
    assert "a,error,silent: no controller is heard" in (tmp_path / "run/events.csv").read_text()


def test_a_watchdog_whose_log_is_blocked_still_stops_the_robot(lab, tmp_path):
    from geometry_msgs.msg import Twist, Vector3
    from std_msgs.msg import String

    from rigs.lab import NODE

    a, _, _ = trio.populate(lab, a={"takes": Twist})
    commands = lab.node.create_publisher(Twist, "/a/cmd_vel", 10)
    beats = lab.node.create_publisher(String, "/a/heartbeat", 10)
    os.mkfifo(log := tmp_path / "log")
    watchdog = (*NODE, "watchdog", "--ros-args", "-r", "__ns:=/a")

    def control():
        beats.publish(String(data="twist /a/cmd_vel"))
        commands.publish(Twist(linear=Vector3(x=0.1)))

    def fall_silent():
        lab.on_tick = lambda: None

    with open(os.open(log, os.O_RDWR | os.O_NONBLOCK), "wb", buffering=0) as pipe:
        lab.start("sh", "-c", 'exec "$@" 2>"$0"', str(log), *watchdog)
        lab.until(lambda: a.commands)  # its zeros, before there is a controller
        while pipe.write(b"x" * 4096):  # as when a terminal is paused, or an SSH link is down
            pass
        lab.on_tick = control
        lab.until(lambda: len(a.commands) > 20 and all(any(c) for _, c in a.commands[-20:]))
        trio.assert_stops(lab, [a], fall_silent)


def test_ftc_run_does_not_drive_on_without_a_watchdog(lab):
    a, _, _ = trio.populate(lab)
    run = trio.run(lab, lab.write(trio.scenario()), "--start")
    lab.until(lambda: a.driving)
    trio.assert_stops(lab, [a], node_of(run, "watchdog", "a").kill)
    status, _, said = lab.finish(run)
    assert status == 1 and "a's watchdog was killed" in said


def test_a_lab_that_stalls_still_reads_the_zero_that_came_meanwhile(lab):
    from geometry_msgs.msg import Twist, Vector3

    a, _, _ = trio.populate(lab, a={"takes": Twist})
    publisher = lab.node.create_publisher(Twist, "/a/cmd_vel", 10)
    lab.until(publisher.get_subscription_count)
    publisher.publish(Twist(linear=Vector3(x=0.1)))

    def stall():
        lab.on_tick = lambda: None
        publisher.publish(Twist())
        time.sleep(1.0)  # the stall itself, as when a publisher blocks on a killed process

    trio.assert_stops(lab, [a], lambda: setattr(lab, "on_tick", stall), lasting=0.2)
