"""The lab's side of test_ros_namespaces.py. It runs inside the `lab` namespace, as a script."""

import os
import subprocess
import sys
from pathlib import Path

from rigs import trio
from rigs.lab import Lab
from rigs.simulated import FTC

folder, prefix = Path(sys.argv[1]), sys.argv[2]
ADDRESSES = {"a": "10.77.0.1", "b": "10.77.0.2", "c": "10.77.0.3"}


def inside(name, *command):
    return ("ip", "netns", "exec", prefix + name, *command)


def set_loss(name, percent_by_sender):
    rules = "".join(
        f"ip saddr {ADDRESSES[sender]} numgen random mod 100 <= {percent - 1} counter drop; "
        for sender, percent in percent_by_sender.items()
    )
    chain = f"chain heard {{ type filter hook input priority 0; {rules} }}"
    table = f"flush ruleset\ntable ip wifi {{ {chain}; }}\n"
    subprocess.run(inside(name, "nft", "-f", "-"), input=table, text=True, check=True)


def set_network(apart=""):
    """Robots lose 30% of each other's packets, and all to or from the one that is `apart`."""
    for name in ADDRESSES:
        set_loss(name, {s: 100 if apart in (name, s) else 30 for s in ADDRESSES if s != name})


set_network()
with Lab(folder, dict(os.environ)) as lab:
    # `c` is on odometry, so its pose too reaches the others only over the lossy network.
    robots = trio.populate(lab, c={"source": "odometry"})
    scenario = trio.scenario(c={"pose_source": "odometry"})
    scenario["protocol"] |= {"lambda": 0.2, "rho": 0.02}
    file = lab.write(scenario)
    runs = [
        lab.start(*inside(name, *FTC, "run", file, "--no-sim", "--robot", name, "--start"))
        for name in ADDRESSES
    ]
    lab.until(lambda: all(robot.driving for robot in robots), 180)
    counted = subprocess.run(
        inside("b", "nft", "list", "ruleset"), capture_output=True, text=True
    ).stdout
    assert "packets" in counted and "packets 0 " not in counted

    set_network(apart="c")
    lab.throughout(5.0)
    assert "no controller is heard from c" in robots[1].status
    set_network()
    trio.assert_formed(lab)
    assert [lab.finish(run, interrupt=True)[0] for run in runs] == [0, 0, 0]
print("formed")
