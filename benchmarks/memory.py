"""A controller's memory over half an hour of real time."""

import tempfile
from pathlib import Path

from rigs.lab import Lab

from . import report
from .robot import swap_on_blocks


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
        controller = next(p for p in swap_on_blocks(lab, 0.7) if "controller" in p.cmdline())
        sizes = []
        for _ in range(30):
            lab.throughout(60)
            sizes.append(controller.memory_info().rss / 1e6)
            assert lab.robots["r5"].status.startswith(("moving", "blocked", "holding"))
    detail = (
        f"{sizes[0]:.1f} MB after one minute, {sizes[14]:.1f} after 15, {sizes[-1]:.1f} after 30"
    )
    report("a controller's growth in 30 minutes, MB", sizes[-1] - sizes[0], "<=", 1, detail)
