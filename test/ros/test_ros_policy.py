"""The SROS2 policy against the topics that the nodes really use."""

from fnmatch import fnmatch
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from ftc_consensus.fleet.presence import GOAL_TOPIC
from rigs import trio
from rigs.simulated import FTC

CONFIG = Path(__file__).parents[2] / "config"
POLICY = ElementTree.parse(CONFIG / "sros2_policy.xml")


def allowed(namespace, node, verb, topic):
    found = POLICY.findall(
        f".//profile[@ns='{namespace}'][@node='{node}']/topics[@{verb}='ALLOW']/topic"
    )
    return any(
        fnmatch(topic, t.text if t.text.startswith("/") else f"{namespace}/{t.text}") for t in found
    )


@pytest.mark.ros
def test_the_policy_covers_what_a_robots_nodes_use_and_no_other_robots_base(lab):
    from rigs.drivers import Drivers
    from rigs.lab import Robot

    sources = {"r1": "tf", "r2": "odometry", "r3": "amcl"}
    scenario = trio.scenario()
    scenario["robots"] = {
        n: {**own, "pose_source": sources[n]}
        for n, own in zip(sources, scenario["robots"].values(), strict=True)
    }
    robots = [
        lab.add(Robot(n, *start, source=sources[n]))
        for n, start in zip(sources, trio.STARTS.values(), strict=True)
    ]
    Drivers(lab).localiser(robots[0], "/r1/tf")
    trio.run(lab, lab.write(scenario), "--start", "--disturb", "--robot", "r1", "--json")
    for name in ("r2", "r3"):
        trio.run(lab, str(lab.folder / "fleet.yaml"), "--robot", name)
    lab.start(*FTC, "watch", str(lab.folder / "fleet.yaml"), "--port", "0")
    lab.start(*FTC, "operator", str(lab.folder / "fleet.yaml"))
    lab.until(lambda: all(robot.driving for robot in robots))
    lookups = {
        "publish": lab.node.get_publishers_info_by_topic,
        "subscribe": lab.node.get_subscriptions_info_by_topic,
    }

    def used():
        return {
            (info.node_namespace, info.node_name, verb, topic)
            for topic, _ in lab.node.get_topic_names_and_types()
            for verb, lookup in lookups.items()
            for info in lookup(topic)
            if info.node_name != "lab" and "UNKNOWN" not in info.node_name
        }

    nodes = {"controller", "watchdog", "disturbance", "ftc_monitor", "ftc_watch", "operator"}
    lab.until(lambda: {node for _, node, _, topic in used() if topic != "/rosout"} == nodes)
    lab.until(lambda: ("/", "ftc_watch", "subscribe", "/r3/ftc/pose") in used())
    assert [use for use in used() if not (allowed(*use) or "/_action/" in use[3])] == []
    services = {name for name, _ in lab.node.get_service_names_and_types_by_node("operator", "/")}
    served = {each.text for each in POLICY.findall(".//profile[@node='operator']//service")}
    assert {name for name in services if name.count("/") == 2 and "/ftc/" in name} == served - {
        "~/*"
    }
    assert not allowed("/r1", "controller", "publish", "/r2/cmd_vel")


@pytest.mark.parametrize(
    "command", ["start", "stop", "form", "travel", "follow", "connect", "watch"]
)
def test_an_operator_may_give_orders_and_drive_no_base(command):
    node = f"ftc_{command}"
    assert allowed("/", node, "subscribe", "/ftc/presence")
    assert allowed("/", node, "publish", "/r4/order")
    assert allowed("/", node, "subscribe", "/r4/pose") == (command in ("connect", "watch"))
    assert not allowed("/", node, "publish", "/r4/cmd_vel")


def test_a_controller_may_hear_rvizs_goal_and_a_leader():
    rviz = yaml.safe_load((CONFIG / "fleet.rviz").read_text())
    [tool] = [t for t in rviz["Visualization Manager"]["Tools"] if t["Class"].endswith("/SetGoal")]
    assert tool["Topic"]["Value"] == f"/r1/{GOAL_TOPIC}"
    for topic in (tool["Topic"]["Value"], "/leader"):
        assert allowed("/r1", "controller", "subscribe", topic)


@pytest.mark.parametrize("command", ["start", "stop", "form", "go", "travel", "follow"])
def test_the_policy_lets_each_command_give_its_orders(command):
    assert allowed("/", f"ftc_{command}", "publish", "/r1/order")
