"""Real controller processes, against bases that keep their last command for ever."""

import json
import math
import signal
import sys
import time

import psutil
import pytest

from rigs import trio

pytestmark = pytest.mark.ros


def node_of(run, executable, robot):
    (found,) = (
        child
        for child in psutil.Process(run.pid).children()
        if executable in child.cmdline() and f"__ns:=/{robot}" in child.cmdline()
    )
    return found


def test_a_failing_pose_stops_the_robot_until_good_poses_return(lab):
    a, _, _ = trio.populate(lab)
    trio.launch(lab, lab.write(trio.scenario()))
    causes = {
        "silent": "no pose on /a/pose",
        "nan": "not finite",
        "no_rotation": "no rotation",
        "origin": "jumped",
    }
    for fault, cause in causes.items():
        trio.assert_stops(lab, a, lambda fault=fault: setattr(a, "fault", fault))
        assert a.status.startswith("holding") and cause in a.status
        a.fault = None
    trio.assert_formed(lab)


@pytest.mark.parametrize("feedback", ["anchored", "pose"])
def test_single_bad_samples_do_not_shift_the_meeting_point(lab, feedback):
    robots = trio.populate(lab)
    scenario = trio.scenario() | {"defaults": {}}
    scenario["protocol"] |= {"feedback": feedback, "rho": 0.1, "lambda": 0.2}
    ticks = iter(range(10**6))
    lab.noise = 0.0
    # Also before the start, when the anchor is taken.
    lab.on_tick = lambda: setattr(robots[1], "fault", {0: "origin", 7: "nan"}.get(next(ticks) % 15))
    trio.launch(lab, lab.write(scenario))
    lab.until(
        lambda: all(
            math.dist((r.x, r.y), trio.CENTRE + trio.OFFSETS[r.name]) < 0.04 for r in robots
        )
    )
    assert sum(r.x for r in robots) / 3 == pytest.approx(trio.CENTRE[0], abs=0.04)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_ends_a_controller_with_a_zero(lab, number):
    a, _, _ = trio.populate(lab, a={"best_effort": True})
    controllers = trio.launch(lab, lab.write(trio.scenario()))
    trio.assert_stops(lab, a, lambda: controllers["a"].send_signal(number))
    assert lab.finish(controllers["a"])[0] == 0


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
    trio.assert_stops(lab, a, trigger.touch)
    status, _, said = lab.finish(broken)
    assert status == 1 and "ZeroDivisionError" in said


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_ending_ftc_run_stops_the_robots_and_leaves_no_process(lab, number):
    robots = trio.populate(lab)
    run = trio.run(lab, lab.write(trio.scenario()), "--start")
    lab.until(lambda: all(robot.driving for robot in robots))
    children = psutil.Process(run.pid).children()
    assert len(children) == 6
    trio.assert_stops(lab, robots[0], lambda: run.send_signal(number))
    lab.until(lambda: not any(c.is_running() and c.status() != "zombie" for c in children))
    assert not any(any(robot.command) for robot in robots)


def test_the_watchdog_stops_a_frozen_controllers_robot_and_then_a_killed_ones(lab, tmp_path):
    a, b, c = trio.populate(lab)
    file = lab.write(trio.scenario())
    run = trio.run(lab, file, "--start", "--out", str(tmp_path / "run"), "--json")
    lab.until(lambda: a.driving)
    trio.await_watchdog(lab, "/a/cmd_vel")
    frozen = node_of(run, "controller", "a")
    try:
        trio.assert_stops(lab, a, frozen.suspend)
    finally:
        frozen.resume()
    trio.assert_stops(lab, a, frozen.kill)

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


@pytest.mark.parametrize(("source", "protocol"), [("odometry", "average"), ("pose", "consensus")])
def test_a_restarted_controller_moves_no_reference(lab, source, protocol):
    from sensor_msgs.msg import JointState

    from ftc_consensus.robot.wire import reference_of

    _, b, _ = trio.populate(lab, b={"source": source})
    scenario = trio.scenario(b={"pose_source": source})
    scenario["protocol"]["name"] = protocol
    file, references = lab.write(scenario), {name: [] for name in "abc"}
    for name, seen in references.items():
        keep = lambda message, seen=seen: seen.append(reference_of(message.position, 2))  # noqa: E731
        lab.node.create_subscription(JointState, f"/{name}/consensus_state", keep, 50)
    controllers = trio.launch(lab, file)
    lab.until(
        lambda: (
            all(references.values())
            and b.driving
            and all(
                math.dist(seen[-1], references["b"][-1]) < 0.003 for seen in references.values()
            )
        )
    )
    agreed, marks = references["b"][-1], {name: len(seen) for name, seen in references.items()}
    lab.finish(controllers["b"], interrupt=True)
    assert math.dist((b.x, b.y), agreed + trio.OFFSETS["b"]) > 0.1
    trio.controller(lab, file, "b")
    trio.assert_formed(lab, agreed)
    for name, seen in references.items():
        assert max(math.dist(z, agreed) for z in seen[marks[name] :]) < 0.01


def test_stop_holds_until_the_next_start_and_reaches_a_robot_that_joins_later(lab):
    robots = trio.populate(lab)
    file = lab.write(trio.scenario())
    controllers = trio.launch(lab, file)
    lab.until(lambda: all(robot.driving for robot in robots))
    stop = lab.start(sys.executable, "-m", "ftc_consensus", "stop", file, "--json")
    lab.until(lambda: any(robot.status.startswith("stopped") for robot in robots))
    heard, stalled = time.monotonic(), lab.stalled
    status, out, _ = lab.finish(stop)
    assert (status, json.loads(out)["stopped"]) == (0, ["a", "b", "c"])

    lab.finish(controllers["c"], interrupt=True)
    status, out, _ = lab.ftc("stop", file)
    assert status == 0 and "c: no controller is heard" in out
    robots[2].status = ""
    trio.controller(lab, file, "c", "-p", "start:=true")
    trio.all_say(lab, "stopped")
    lab.throughout(1.5)
    assert max(robot.zero_since() for robot in robots) - heard < 0.5 + lab.stalled - stalled
    assert lab.ftc("start", file)[0] == 0
    trio.assert_formed(lab)


def test_two_neighbours_that_restart_together_keep_the_meeting_point(lab):
    a, _, _ = trio.populate(lab)
    file = lab.write(trio.scenario())
    controllers = trio.launch(lab, file)
    lab.until(lambda: math.dist((a.x, a.y), trio.STARTS["a"][:2]) > 0.5)
    for name in "ab":
        lab.finish(controllers[name], interrupt=True)
    trio.controller(lab, file, "a")  # the leaf first: its one neighbour remembers nothing
    trio.all_say(lab, "no controller is heard from b", "a")
    trio.controller(lab, file, "b")
    trio.assert_formed(lab)


def test_a_robot_rejoins_while_another_that_is_no_neighbour_is_dead(lab):
    a, _, _ = trio.populate(lab)
    file = lab.write(trio.scenario())
    controllers = trio.launch(lab, file)
    lab.until(lambda: a.driving)
    for name in "ac":
        lab.finish(controllers[name], interrupt=True)
    lab.until(lambda: not a.driving)
    trio.controller(lab, file, "a")
    lab.until(lambda: a.driving)


def test_a_robot_whose_odometry_was_reset_does_not_rejoin(lab):
    a, _, _ = trio.populate(lab, a={"source": "odometry", "skew": 1e7})
    file = lab.write(trio.scenario(a={"pose_source": "odometry"}))
    lab.start_node("watchdog", "a")
    trio.await_watchdog(lab, "/a/cmd_vel")
    controllers = trio.launch(lab, file)
    lab.until(lambda: math.dist((a.x, a.y), trio.STARTS["a"][:2]) > 0.5)
    trio.assert_stops(lab, a, controllers["a"].kill)  # by a watchdog whose clock is not the base's
    a.odometry = [0.0, 0.0, 0.0]
    trio.controller(lab, file, "a")
    trio.all_say(lab, "its odometry was reset", "a")
    lab.throughout(1.5, lambda: not any(a.command))


def test_a_stop_outranks_an_older_start_from_beyond_a_partition(lab):
    robots = trio.populate(lab)
    file = lab.write(trio.scenario())
    controllers = trio.launch(lab, file)
    lab.until(lambda: robots[0].driving)
    assert [lab.ftc(order, file)[0] for order in ("stop", "start")] == [0, 0]
    lab.finish(controllers["a"], interrupt=True)
    away = [controllers[name] for name in "bc"]
    for controller in away:
        controller.send_signal(signal.SIGSTOP)
    trio.controller(lab, file, "a")
    trio.all_say(lab, "waiting", "a")
    assert json.loads(lab.ftc("stop", file, "--json")[1])["stopped"] == ["a"]
    for controller in away:
        controller.send_signal(signal.SIGCONT)
    trio.all_say(lab, "stopped")


def test_a_dead_robot_in_the_way_is_driven_round(lab):
    from rigs.lab import Robot

    scenario = trio.scenario()
    places = {"a": ([1, 1], [1.0, 0]), "b": ([2, 1], [0, 0.6]), "c": ([3, 2], [-1.0, -0.6])}
    scenario["graph"] = {"edges": [["a", "c"], ["b", "c"]]}  # a and b are not neighbours
    scenario["robots"] = {name: {"start": s, "offset": o} for name, (s, o) in places.items()}
    a, b, _ = (lab.add(Robot(name, *start)) for name, (start, _) in places.items())
    b.yaw = math.pi / 2
    file = lab.write(scenario)
    lab.start_node("watchdog", "b")
    trio.await_watchdog(lab, "/b/cmd_vel")
    controllers = trio.launch(lab, file)
    lab.until(lambda: b.y > 1.12)
    stalled = lab.stalled
    controllers["b"].kill()
    lab.until(lambda: a.x > b.x + 0.5)
    assert b.y < 1.3 + 0.21 * (lab.stalled - stalled)
    assert lab.closest > 0.21
    assert "no controller is heard from b" in a.status


def test_robots_wait_for_one_that_could_be_anywhere(lab):
    a, b, c = trio.populate(lab)
    file = lab.write(trio.scenario())
    controllers = trio.launch(lab, file)
    lab.until(lambda: math.dist((a.x, a.y), (b.x, b.y)) < 1.6)
    b.fault = "silent"
    lab.finish(controllers["b"], interrupt=True)
    trio.all_say(lab, "blocked: b could be anywhere", "ac")
    lab.throughout(1.0, lambda: not (a.driving or c.driving))
    b.fault = None
    trio.controller(lab, file, "b")
    trio.assert_formed(lab)


@pytest.mark.parametrize("cut", [{"ab"}, {"ab", "ba"}], ids=["one_way", "partition"])
def test_a_five_second_outage_heals(lab, cut):
    from sensor_msgs.msg import JointState

    robots = trio.populate(lab)
    scenario = trio.scenario()
    scenario["protocol"] |= {
        "lambda": 0.2,
        "rho": 0.02,
    }  # slow, so that the outage meets live flows
    file, down = lab.write(scenario), set()
    for hearer, sender in ("ab", "ba"):
        onward = lab.node.create_publisher(JointState, f"/{hearer}/heard", 10)
        relay = lambda m, onward=onward, link=hearer + sender: link in down or onward.publish(m)  # noqa: E731
        lab.node.create_subscription(JointState, f"/{sender}/consensus_state", relay, 10)
        trio.controller(lab, file, hearer, "-r", f"/{sender}/consensus_state:=/{hearer}/heard")
    trio.controller(lab, file, "c", "-p", "start:=true")
    lab.until(lambda: robots[0].driving)
    down |= cut
    lab.throughout(5.0)
    assert "the link with b is paused" in robots[0].status
    assert "the link with a is paused" in robots[1].status
    down.clear()
    trio.assert_formed(lab)


def test_bad_state_messages_are_dropped_and_counted(lab):
    from copy import deepcopy

    from sensor_msgs.msg import JointState
    from std_msgs.msg import String

    a, _, _ = trio.populate(lab)
    trio.launch(lab, lab.write(trio.scenario()))
    seen = []
    lab.node.create_subscription(JointState, "/b/consensus_state", seen.append, 10)
    forger = lab.node.create_publisher(JointState, "/b/consensus_state", 10)
    noise = [
        lab.node.create_publisher(String, topic, 10) for topic in ("/ftc/presence", "/a/order")
    ]
    lab.until(lambda: len(seen) > 20 and forger.get_subscription_count() >= 3)

    def altered(index, value):
        message = deepcopy(seen[-1])
        message.position[index] = value
        return message

    forgeries = [
        JointState(),
        altered(2, -1.0),
        altered(5, math.nan),
        altered(5, 1e200),
        seen[0],
        altered(0, 1e12),
    ]
    for message in forgeries:
        forger.publish(message)
    for text in ("", "{", "[]", '{"robot": "b"}', "start x", "[" * 10000):
        for publisher in noise:
            publisher.publish(String(data=text))
    counts = {"malformed": "2", "non_finite": "2", "out_of_order": "2"}
    lab.until(lambda: all(a.values.get(f"dropped_{why}") == count for why, count in counts.items()))
    lab.on_tick = lambda: forger.publish(seen[-1])
    lab.until(lambda: int(a.values["dropped_repeated"]) > 0)
    trio.assert_formed(lab)


def test_ftc_run_does_not_drive_on_without_a_watchdog(lab):
    a, _, _ = trio.populate(lab)
    run = trio.run(lab, lab.write(trio.scenario()), "--start")
    lab.until(lambda: a.driving)
    trio.assert_stops(lab, a, node_of(run, "watchdog", "a").kill)
    status, _, said = lab.finish(run)
    assert status == 1 and "a's watchdog was killed" in said


def test_a_robot_whose_base_goes_away_holds_and_says_so(lab):
    a, _, _ = trio.populate(lab)
    trio.launch(lab, lab.write(trio.scenario()))
    lab.until(lambda: a.driving)
    lab.node.destroy_subscription(
        next(s for s in lab.node.subscriptions if s.topic_name == "/a/cmd_vel")
    )
    trio.all_say(lab, "holding: no one listens on /a/cmd_vel", "a")
