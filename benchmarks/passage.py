"""Real controllers that take turns: whether the search keeps one from sending its commands."""

import math
import os
import tempfile
import time
from pathlib import Path

import numpy as np

from rigs import mapf, trio
from rigs.lab import Lab, Robot

from . import report

_ROBOTS = 8


def _fleet() -> dict:
    """Half go each way through a corridor, in 10 by 10 m with 36 pillars."""
    wall = [{"polygon": [[-0.4, low], [0.4, high]]} for low, high in ((-5, -0.18), (0.18, 5))]
    spots = [
        (x, y) for x in (-4.2, -3.3, -2.4, 2.4, 3.3, 4.2) for y in np.linspace(-4, 4, 6).tolist()
    ]
    room = {"bounds": [[-5, -5], [5, 5]]}
    room["obstacles"] = wall + [{"centre": list(spot), "radius": 0.15} for spot in spots]
    starts = np.array([[(-1) ** k * 1.2, 0.5 * (k // 2) - 0.75] for k in range(_ROBOTS)])
    return mapf.sent(starts, starts * [-1.2, 1], np.pi * (np.arange(_ROBOTS) % 2), room)


def main() -> None:
    keys = _fleet()
    goals = keys["mission"][0]["go"]
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder), dict(os.environ)) as lab:
        robots = [
            lab.add(Robot(n, *own["start"], own["heading"])) for n, own in keys["robots"].items()
        ]
        file = lab.write(keys)
        trio.run(lab, file, "--start")
        lab.until(lambda: any(robot.driving for robot in robots), 120)
        began = time.monotonic()
        lab.until(lambda: any("takes turns" in robot.status for robot in robots), 120)
        lab.until(lambda: all(math.dist((r.x, r.y), goals[r.name]) < 0.05 for r in robots), 240)
        detail = f"{_ROBOTS} robots arrived in {time.monotonic() - began:.0f} s"
        report("least distance between two centres, m", lab.closest, ">=", 0.21, detail)
    first, *others = (
        1000 * np.diff([at for at, _ in robot.commands if at > began]).max() for robot in robots
    )
    detail = f"{max(others):.0f} ms on the others; the period is 50 ms"
    report(
        "longest gap between the commands of the robot that searches, ms", first, "<=", 150, detail
    )
