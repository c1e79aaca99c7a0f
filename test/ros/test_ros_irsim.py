"""ir-sim's robots, driven through ROS topics, with its own collision flags as the judge."""

import json
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import ftc_consensus
from rigs import trio

pytestmark = [
    pytest.mark.ros,
    pytest.mark.skipif(
        find_spec("irsim") is None, reason="needs ir-sim: install the `irsim` extra"
    ),
]
BRIDGE = str(Path(__file__).parents[2] / "examples" / "irsim_bridge.py")


def verdict(lab, bridge):
    status, out, _ = lab.finish(bridge, interrupt=True)
    assert status == 0
    return json.loads(out.splitlines()[-1])


@pytest.mark.parametrize("name", ["trio", pytest.param("hexagon", marks=pytest.mark.slow)])
def test_turtlebots_form_up_without_a_collision(lab, name):
    from diagnostic_msgs.msg import DiagnosticArray

    file = lab.write(trio.scenario()) if name == "trio" else "hexagon_turtlebots"
    scenario, states = ftc_consensus.load(file), {}
    note = lambda m: states.update({s.hardware_id: s.message for s in m.status})  # noqa: E731
    lab.node.create_subscription(DiagnosticArray, "/diagnostics", note, 50)
    bridge = lab.start(sys.executable, BRIDGE, file)
    run = trio.run(lab, file, "--start", "--json")
    for state in ("moving", "resting"):
        wanted = [state] * scenario.size
        lab.until(lambda wanted=wanted: [s.split(":")[0] for s in states.values()] == wanted, 120)
    lab.throughout(0.5)  # to count, the fleet must stay
    status, out, _ = lab.finish(run, interrupt=True)
    judged = verdict(lab, bridge)
    assert status == 0 and json.loads(out)["settled"]
    assert judged["collided"] == []
    places = scenario.robots.start.mean(axis=0) + scenario.robots.offset
    assert np.array(judged["positions"]) == pytest.approx(places, abs=0.015)


def test_the_judge_does_flag_robots_that_are_driven_into_each_other(lab):
    from geometry_msgs.msg import PoseStamped, Twist, Vector3

    scenario = trio.scenario()
    scenario["robots"] = {
        name: {"start": [x, 0], "offset": [x, 0]} for name, x in {"a": 0, "b": 0.4}.items()
    }
    bridge, seen = lab.start(sys.executable, BRIDGE, lab.write(scenario)), [0.0]
    lab.node.create_subscription(
        PoseStamped, "/a/pose", lambda m: seen.append(m.pose.position.x), 1
    )
    forward = lab.node.create_publisher(Twist, "/a/cmd_vel", 1)
    lab.on_tick = lambda: forward.publish(Twist(linear=Vector3(x=0.2)))
    lab.until(lambda: sum(x > 0.189 for x in seen) > 5)
    assert verdict(lab, bridge)["collided"] == ["a", "b"]


def test_a_lidar_stops_a_robot_for_a_person_and_it_does_not_start_without_scans(lab):
    from diagnostic_msgs.msg import DiagnosticArray
    from geometry_msgs.msg import PoseStamped

    keys, states, person = trio.scenario(a={"topics": {"scan": "scan"}}), {}, PoseStamped()
    keys["room"] = {"bounds": [[1, 0], [5, 4]]}
    note = lambda m: states.update({s.hardware_id: s.message for s in m.status})  # noqa: E731
    lab.node.create_subscription(DiagnosticArray, "/diagnostics", note, 50)
    person.pose.position.x, person.pose.position.y = 2.5, 1.4  # on a's way
    people = lab.node.create_publisher(PoseStamped, "/person", 1)
    lab.on_tick = lambda: people.publish(person)
    file = lab.write(keys)
    bridge = lab.start(sys.executable, BRIDGE, file)
    lab.until(people.get_subscription_count)
    run = trio.run(lab, file, "--start")
    lab.until(lambda: "its lidar sees something" in states.get("a", ""), 120)
    person.pose.position.x = 4.6
    lab.until(lambda: [state.split(":")[0] for state in states.values()] == ["resting"] * 3, 120)
    lab.finish(run, interrupt=True)
    keys["robots"]["a"]["topics"]["scan"] = "elsewhere"
    trio.run(lab, lab.write(keys, "other.yaml"), "--start")
    lab.until(lambda: "no scan from its lidar on /a/elsewhere" in states["a"])
    assert verdict(lab, bridge)["collided"] == []
