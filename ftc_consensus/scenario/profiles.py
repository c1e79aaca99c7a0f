"""Limits of known bases. docs/robots.md says where each figure comes from."""

from typing import Any


def _differential(speed: float, turn: float, acceleration: float, radius: float) -> dict[str, Any]:
    return {
        "drive": "differential",
        "max_speed": speed,
        "max_turn_rate": turn,
        "max_acceleration": acceleration,
        "radius": radius,
    }


PROFILES = {
    "turtlebot3_burger": _differential(0.21, 2.63, 1.0, 0.105),
    "turtlebot3_waffle": _differential(0.266, 1.85, 1.0, 0.22),
    "create3": _differential(0.306, 1.9, 0.9, 0.175),
    "jackal": _differential(2.0, 4.0, 2.0, 0.334),
    "dingo": _differential(1.3, 4.0, 1.0, 0.38),
}
