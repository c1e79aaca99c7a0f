"""Six disturbed Burgers in real Gazebo, under `sliding` and under `average`.

It needs Gazebo as `make test-gazebo` does.
"""

import tempfile
from pathlib import Path

import numpy as np

from rigs.gazebo import distances_from_places
from rigs.lab import Lab
from rigs.simulated import changed

from . import report

_FROM, _UNTIL = 15.0, 50.0  # s after setting off, in which each disturbance reaches its peak
_AVERAGE = {"name": "average", "lambda": 0.2, "rho": 0.1}


def main() -> None:
    sliding = changed("six_burgers_sliding")
    fleets = {
        "sliding": (sliding, 30),
        "average": (sliding | {"protocol": _AVERAGE}, np.inf),
        "average on poses": (sliding | {"protocol": _AVERAGE | {"feedback": "pose"}}, np.inf),
    }
    for name, (keys, most) in fleets.items():
        with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
            off = 1000 * distances_from_places(lab, lab.write(keys), _FROM, _UNTIL)
        detail = f"root mean square {np.sqrt(np.mean(off**2)):.1f}"
        report(f"{name}, mm from its place at most", off.max(), "<=", most, detail)
