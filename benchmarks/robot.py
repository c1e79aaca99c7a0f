"""What one robot of six costs its computer, and how soon it acts on a pose."""

import math
import sys
import tempfile
from pathlib import Path

import numpy as np
import psutil
from geometry_msgs.msg import TwistStamped
from sensor_msgs.msg import JointState

from rigs.fleets import random_fleet
from rigs.lab import Lab, Robot
from rigs.simulated import FTC

from . import report

_SECONDS = 30
_ASKEW = 0.15  # rad: a larger swing would be taken for a faulty tracker


def convoy(lab: Lab, radius: float) -> list[psutil.Process]:
    """A ring of six robots that drives along x for over an hour. Returns the processes of `r5`."""
    robots = {}
    for i in range(6):
        angle = i * math.pi / 3
        x, y = radius * math.cos(angle), radius * math.sin(angle)
        lab.add(Robot(f"r{i}", x, y))
        robots[f"r{i}"] = {"start": [x, y], "offset": [x, y], "anchor": [1000, 0]}
    file = lab.write(
        random_fleet(0)
        | {
            "protocol": {"name": "sliding", "lambda": 2, "rho": 2, "omega": 2, "mu": 2},
            "defaults": {"profile": "turtlebot3_burger"},
            "robots": robots,
            "graph": {"shape": "ring"},
        }
    )
    runs = [lab.start(*FTC, "run", file, "--no-sim", "--robot", name, "--start") for name in robots]
    lab.until(lambda: all(robot.driving for robot in lab.robots.values()))
    supervisor = psutil.Process(runs[-1].pid)
    return [supervisor, *supervisor.children()]


def drive_on(lab: Lab, seconds: float) -> None:
    """A robot that is held does less work, so it must not be measured."""
    robot = lab.robots["r5"]
    began = robot.x
    lab.throughout(seconds)
    assert robot.x - began > 0.1 * seconds, robot.status


def _cpu(processes: list[psutil.Process]) -> np.ndarray:
    return np.array([sum(process.cpu_times()[:2]) for process in processes])


def _measure_cpu(lab: Lab) -> None:
    ours = convoy(lab, 0.4)  # near enough that each hears, and allows for, all the others
    lab.throughout(3)
    heard = lab.subscribed_by("/r5", "controller")
    idle = psutil.Process(
        lab.start(sys.executable, str(Path(__file__).with_name("idle_node.py")), *heard).pid
    )
    lab.node.create_subscription(TwistStamped, "/idle/cmd_vel", lambda _: None, 1, raw=True)
    lab.node.create_subscription(JointState, "/idle/consensus_state", lambda _: None, 1, raw=True)
    lab.until(lambda: lab.node.count_publishers("/idle/cmd_vel"))
    lab.throughout(2)
    before = _cpu([idle, *ours])
    drive_on(lab, _SECONDS)
    yardstick, *parts = 100 * (_cpu([idle, *ours]) - before) / _SECONDS
    detail = (
        f"ftc run, watchdog, controller: {np.round(parts, 1)}% of a core, beside {yardstick:.1f}%"
    )
    report("a robot's CPU over an idle node's", sum(parts) / yardstick, "<=", 0.8, detail)


def _measure_latency(lab: Lab) -> None:
    """Each pose faces the other side of the target, so the turn's sign shows which was used."""
    convoy(lab, 2.5)
    lab.throughout(10)  # for the references to agree
    robot, sent, side = lab.robots["r5"], [], 1

    def swing() -> None:
        nonlocal side
        sent.append((robot.published_at, side))
        side = -side
        robot.yaw = -_ASKEW * side

    robot.yaw, lab.on_tick = -_ASKEW, swing
    drive_on(lab, 2 * _SECONDS)
    waits = [
        next(at for at, (_, _, turn) in robot.commands if at > published and turn * sign > 0)
        - published
        for published, sign in sent[2:-5]
    ]
    detail = (
        f"median {np.median(waits) * 1e3:.1f} ms, of {len(waits)} poses, with a period of 50 ms"
    )
    report("pose to command, 99th percentile, ms", np.percentile(waits, 99) * 1e3, "<=", 55, detail)


def main() -> None:
    # Poses come out of step with the control ticks, as a tracker's do.
    for measure, rate in ((_measure_cpu, 20), (_measure_latency, 13.7)):
        with tempfile.TemporaryDirectory() as folder, Lab(Path(folder), rate=rate) as lab:
            measure(lab)
