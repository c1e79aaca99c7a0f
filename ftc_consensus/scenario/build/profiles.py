"""Limits of known bases. docs/reference/scenario.md says where each figure comes from."""

import math
from typing import Any

KEYS = (
    "drive",
    "max_speed",
    "max_turn_rate",
    "max_acceleration",
    "max_turn_acceleration",
    "track",
    "radius",
)


def _base(*values: Any) -> dict[str, Any]:
    return {key: value for key, value in zip(KEYS, values, strict=True) if value is not None}


_CREATE3 = _base("differential", 0.306, 1.9, 0.9, 7.725, 0.233, 0.175)
PROFILES = {
    "turtlebot3_burger": _base("differential", 0.21, 2.63, 1.0, None, 0.16, 0.105),
    "turtlebot3_waffle": _base("differential", 0.266, 1.85, 1.0, None, 0.287, 0.22),
    "create3": _CREATE3,
    "turtlebot4": _CREATE3 | {"scan_mount": [-0.04, 0.0, math.pi / 2]},
    "jackal": _base("differential", 2.0, 4.0, 2.0, 25.0, None, 0.334),
    "dingo": _base("differential", 1.3, 4.0, 1.0, 2.0, None, 0.41),
    "dingo_o": _base("holonomic", 1.3, 4.0, 1.0, 2.0, None, 0.41),
}
# Earlier releases gave these radii, which were too small. A file that fits only them keeps them.
FORMER_RADII = {"dingo": 0.38}
