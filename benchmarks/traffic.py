"""What each robot hears per second as the fleet grows, and the largest that a Wi-Fi carries."""

import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from ftc_consensus.fleet.presence import TOPIC, beat_period
from rigs.fleets import crowd
from rigs.lab import Lab, Robot

from . import report

BUDGET = 4000  # messages a second, delivered across the whole fleet
_SECONDS = 10
_APART = 1.5  # m


def _heard(lab: Lab, size: int) -> np.ndarray:
    """What each robot hears in a second: messages, bytes, and messages other than presence."""
    scenario = crowd(size, "turtlebot3_burger") | {"graph": {"shape": "ring"}}
    for name, own in scenario["robots"].items():
        own["start"] = own["offset"] = [_APART * value + 1 for value in own["offset"]]
        lab.add(Robot(name, *own["start"]))
    file = lab.write(scenario)
    for name in lab.robots:
        lab.start_node("controller", name, "-p", f"scenario:={file}", "-p", "start:=true")
    lab.until(lambda: all(robot.status.startswith("resting") for robot in lab.robots.values()), 180)
    messages, octets = Counter(), Counter()

    def count(topic: str, raw: bytes) -> None:
        messages[topic] += 1
        octets[topic] += len(raw)

    kinds = {"pose": PoseStamped, "consensus_state": JointState}
    topics = {f"/{name}/{key}": kind for name in lab.robots for key, kind in kinds.items()}
    for topic, kind in (topics | {TOPIC: String}).items():
        lab.node.create_subscription(kind, topic, partial(count, topic), 100, raw=True)
    lab.until(lambda: len(messages) > len(topics))
    lab.throughout(5)
    messages.clear()
    octets.clear()
    lab.throughout(_SECONDS)
    rows = []
    for name in lab.robots:
        own = lab.subscribed_by(f"/{name}", "controller")
        total = sum(messages[topic] for topic in own)
        rows.append((total, sum(octets[topic] for topic in own), total - messages[TOPIC]))
    return np.array(rows) / _SECONDS


def main() -> None:
    for size in (6, 12, 24):
        with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
            heard = _heard(lab, size)
        (messages, octets, _), busiest = heard.mean(axis=0), heard.max(axis=0)
        print(
            f"       {size} robots, {_APART} m apart on a ring graph: "
            f"each hears {messages:.0f} messages "
            f"and {octets / 1000:.1f} kB a second; the busiest {busiest[0]:.0f}"
        )
    # In a large fleet nearly every robot is surrounded, as the busiest one here is.
    largest = max(n for n in range(2, 1000) if n * (busiest[2] + n / beat_period(n)) <= BUDGET)
    detail = f"{BUDGET} messages a second carry {largest} robots"
    report("messages a second to the busiest of 24 robots", busiest[0], "<=", 160, detail)
