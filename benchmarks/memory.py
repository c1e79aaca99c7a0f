"""Memory over time: of `ftc simulate --out`, and of a controller in half an hour of real time."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

from rigs.lab import Lab
from rigs.simulated import ENVIRONMENT, FTC, fleet

from . import report
from .robot import convoy, drive_on


def main() -> None:
    recorded_run()
    controller()


def recorded_run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        short, long = (peak_of_simulate(Path(folder), seconds) for seconds in (60, 600))
    detail = f"60 robots at 20 Hz peak at {short:.1f} MB for 60 s, and {long:.1f} MB for 600 s"
    report("`simulate --out` for ten times as long, memory ratio", long / short, "<=", 1.2, detail)


def peak_of_simulate(folder: Path, duration: float) -> float:
    """The command's largest resident set, in MB."""
    keys = fleet(
        [[1.5 * (robot % 10), 1.5 * (robot // 10)] for robot in range(60)],
        protocol={"lambda": 0.5, "rho": 1},
        graph={"shape": "complete"},
        formation={"shape": "grid", "spacing": 0.8},
        defaults={"profile": "turtlebot3_burger"},
        simulation={"duration": duration, "noise": 0.002},
    )
    (folder / "fleet.yaml").write_text(json.dumps(keys))
    command = [*FTC, "simulate", folder / "fleet.yaml", "--out", folder / f"run_{duration}"]
    with subprocess.Popen(command, env=ENVIRONMENT, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert os.waitstatus_to_exitcode(status) == 0
    return usage.ru_maxrss * 1024 / 1e6


def controller() -> None:
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
        process = next(p for p in convoy(lab, 0.4) if "controller" in p.cmdline())
        sizes = []
        for _ in range(30):
            drive_on(lab, 60)
            sizes.append(process.memory_info().rss / 1e6)
    detail = (
        f"{sizes[0]:.1f} MB after one minute, {sizes[14]:.1f} after 15, {sizes[-1]:.1f} after 30"
    )
    report("a controller's growth in 30 minutes, MB", sizes[-1] - sizes[0], "<=", 1, detail)
