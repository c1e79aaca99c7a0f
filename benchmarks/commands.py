"""Whole commands, as a user waits for them."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import yaml

from rigs.fleets import crowd

from . import report


def _run(*arguments: object) -> tuple[float, float]:
    """Seconds, and the peak memory in MB. The command must have run, settled or not."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "ftc_consensus", *map(str, arguments)]
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    assert child.returncode in (0, 1), f"{command} failed"
    return time.perf_counter() - began, usage.ru_maxrss / 1000


def _written(folder: str, scenario: dict, **simulation: float) -> Path:
    file = Path(folder, "crowd.yaml")
    scenario["simulation"] |= simulation
    file.write_text(
        yaml.dump(
            scenario, Dumper=getattr(yaml, "CSafeDumper", yaml.SafeDumper), default_flow_style=None
        )
    )
    return file


def main() -> None:
    report("ftc --help, s", min(_run("--help")[0] for _ in range(5)), "<=", 0.2, "best of 5")
    report(
        "ftc plan hexagon_deadline, s",
        _run("plan", "hexagon_deadline")[0],
        "<=",
        20,
        "six robots in an arena",
    )
    with tempfile.TemporaryDirectory() as folder:
        seconds, memory = _run("simulate", _written(folder, crowd(100_000), duration=10))
        report(
            "100,000 agents, MB",
            memory,
            "<=",
            2000,
            f"loaded and run for 200 steps in {seconds:.0f} s",
        )
        file = _written(folder, crowd(24, "turtlebot3_burger"), duration=40, real_time_factor=100)
        began = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "ftc_consensus", "run", file],
            check=True,
            stderr=subprocess.DEVNULL,
        )
        print(f"       24 TurtleBots on ROS: 40 s took {time.perf_counter() - began:.0f} s")
