"""`ftc gazebo`: the world, the bridge's configuration, and the scenario to run with them."""

import hashlib
import math
import os
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ..errors import UserError
from ..loading.files import keys_for_folder, load
from ..loading.writing import to_yaml
from ..records.folder.disk import require_writable, write_whole
from ..scenario.checks.dynamics import require_first_order
from ..scenario.model import Fault, Scenario
from ..scenario.wording import listed
from .topics import bridge_entries
from .user_model import UserModel
from .world import world_text

_LOCALISED = ("amcl", "tf")
_OF_THE_LAB = ("mount", "up", "frames", "actual")  # a robot's keys that Gazebo has no use for


class Exported(NamedTuple):
    """The three files, and a sentence for each thing in the scenario that Gazebo does otherwise."""

    world: Path
    bridge: Path
    fleet: Path
    notes: list[str]


def export(scenario: Scenario, out: Path, model_file: Path | None = None) -> Exported:
    """Write the files in `out`. Nothing is written if anything is refused."""
    _require_convertible(scenario)
    model = UserModel(model_file) if model_file else None
    unmapped = [each for each in scenario.scripted("obstacle") if _is_there_throughout(each)]
    fleet = load(_fleet_keys(scenario, Path(), model))
    files = Exported(out / "world.sdf", out / "bridge.yaml", out / "fleet.yaml", [])
    texts = {
        files.world: world_text(fleet, unmapped, model),
        files.bridge: yaml.safe_dump(bridge_entries(fleet), sort_keys=False),
        files.fleet: to_yaml(_fleet_keys(scenario, out, model)),
    }
    for path in texts:
        _require_free(path)
    out.mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        write_whole(path, _signed(path, text.encode()))
    return files._replace(notes=_notes(scenario, unmapped))


def _require_convertible(scenario: Scenario) -> None:
    require_first_order(scenario)
    robots = scenario.robots
    if scenario.dimensions != 2:
        cause = f"Gazebo's robots drive on a floor, and these starts are {scenario.dimensions}-D"
    elif points := [
        name for name, size in zip(robots.names, robots.radius, strict=True) if not size
    ]:
        cause = f"a robot in Gazebo needs a size; give {listed(points)} a `profile` or a `radius`"
    elif "world" in robots.names:
        cause = "Gazebo keeps the name `world` for itself; rename that robot"
    else:
        return
    raise UserError(f"{scenario.name}: {cause}")


def _is_there_throughout(obstacle: Fault) -> bool:
    return obstacle.at <= 0 and math.isinf(obstacle.span)


def _fleet_keys(scenario: Scenario, folder: Path, model: UserModel | None) -> dict[str, Any]:
    """The scenario as it is in Gazebo, for a file in `folder`."""
    keys = keys_for_folder(scenario, folder)
    keys["simulation"].pop("faults", None)
    for own in [keys.get("defaults", {}), *keys["robots"].values()]:
        for key in _OF_THE_LAB:
            own.pop(key, None)
        if own.get("pose_source") in _LOCALISED:
            own["pose_source"] = "pose"
    for robot, own in enumerate(keys["robots"].values()):
        if model and scenario.has_lidar(robot):
            own["scan_mount"] = model.scan_mount()
    return keys


def _notes(scenario: Scenario, unmapped: list[Fault]) -> list[str]:
    robots, notes = scenario.robots, []
    sources = zip(robots.names, robots.pose_source, strict=True)
    if localised := [name for name, source in sources if source in _LOCALISED]:
        notes.append(
            f"Gazebo's true pose stands in for the localiser or tf of {listed(localised)}."
        )
    if kinds := {fault.kind for fault in scenario.simulation.faults or () if fault not in unmapped}:
        notes.append(
            f"Of simulation.faults, Gazebo has only obstacles that are there throughout. "
            f"It leaves out: {', '.join(sorted(kinds))}."
        )
    return notes


def _require_free(path: Path) -> None:
    """A file may be replaced only if it is still as this command wrote it."""
    require_writable(path)
    if not os.path.lexists(path):
        return
    data = path.read_bytes() if path.is_file() and not path.is_symlink() else b""
    if data != _signed(path, b"".join(data.splitlines(keepends=True)[:-1])):
        raise UserError(
            f"{path} was not written by `ftc gazebo`, or has changed since; "
            "move it or choose another --out"
        )


def _signed(path: Path, data: bytes) -> bytes:
    """With a last line by which a change to the rest can be told."""
    words = f"Written by `ftc gazebo`: {hashlib.sha256(data).hexdigest()[:16]}"
    return data + (f"<!-- {words} -->\n" if path.suffix == ".sdf" else f"# {words}\n").encode()
