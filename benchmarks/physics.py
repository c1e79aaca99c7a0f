"""Fleets in rooms on MuJoCo's robots, through ROS. It needs the `mujoco` extra."""

import tempfile
from pathlib import Path

import yaml

from ftc_consensus import simulate
from rigs.fleets import ROOMS, fleet_in_room
from rigs.lab import Lab
from rigs.physics import ROOM, form_up

from . import report


def fleets() -> dict[str, dict]:
    rooms = {room: fleet_in_room(seed, room) for seed, room in enumerate(ROOMS)}
    example = yaml.safe_load(Path(ROOM).read_text())
    return {"the example": example, **rooms}


def measure(name: str, keys: dict) -> None:
    size = len(keys["robots"])
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
        status, result, judged, false_alarms = form_up(lab, lab.write(keys), size)
    ours = simulate(keys | {"simulation": {"duration": 120}}).result
    detail = (
        f"{size} robots settled in {result['settling_time']} s "
        f"(`ftc simulate` on ideal bases: {ours.settling_time} s), "
        f"spread {result.get('spread')} m, {result.get('min_clearance')} m from a wall, "
        f"centres {result.get('min_distance')} m apart; {judged['contacts']} {false_alarms}"
    )
    faults = len(judged["contacts"]) + len(false_alarms) + bool(status or not result["settled"])
    report(f"contacts, false alarms and failures, {name}", faults, "<=", 0, detail)


def main() -> None:
    for name, keys in fleets().items():
        measure(name, keys)
