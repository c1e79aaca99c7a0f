"""What runs a fleet in Gazebo: the simulator's command, and the nodes, kept from the lab."""

import os
import shutil
import subprocess
import sys
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path

from ...errors import UserError
from ...loading.files import load
from ..environment import how_to_operate, is_unused, isolated
from .processes import Fleet, discoverable, fleet_processes, law_flags

_INSTALL = "`sudo apt install ros-$ROS_DISTRO-ros-gz` on Jazzy or later; see docs/guides/gazebo.md"


def require_gazebo(has_bridge: bool, gui: bool) -> None:
    """Say what to install, if anything is missing."""
    parts = {"Gazebo's `gz` command": shutil.which("gz"), "the package ros_gz_bridge": has_bridge}
    if missing := [name for name, is_there in parts.items() if not is_there]:
        raise UserError(f"this needs {' and '.join(missing)}: {_INSTALL}")
    if gui and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))):
        raise UserError("there is no display for Gazebo's window; add gui:=false")


def gazebo_command(world: Path, gui: bool) -> list[str]:
    """It runs at once. With no window, lidars are rendered without a display."""
    return ["gz", "sim", "-r", *([] if gui else ["-s", "--headless-rendering"]), str(world)]


def isolated_gazebo(environment: Mapping[str, str]) -> dict[str, str]:
    """As `isolated`, and with Gazebo's own traffic on loopback, in a partition of its own."""
    inside = {key: value for key, value in isolated(environment).items() if key != "GZ_RELAY"}
    return inside | {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"ftc_{uuid.uuid4().hex[:8]}"}


def gazebo_fleet(file: Path, start: bool, operator: bool, laws: Sequence[str]) -> Fleet:
    """The real robots' nodes on simulated time, for the file that `ftc gazebo` has written."""
    scenario, inside = load(file), isolated_gazebo(os.environ)
    real = fleet_processes(
        scenario,
        file,
        sim=False,
        start=start,
        disturb=bool(scenario.robots.disturbances),
        use_sim_time=True,
        laws=laws,
        operator=operator,
    )
    _require_empty_domain(file, inside)
    notice = how_to_operate(os.environ, inside, str(file), law_flags(laws), use_sim_time=True)
    return discoverable(Fleet(real.processes, inside, notice), others=1)  # the bridge


def _require_empty_domain(file: Path, inside: Mapping[str, str]) -> None:
    if is_unused(int(inside["ROS_DOMAIN_ID"])):
        return
    command = [sys.executable, "-m", "ftc_consensus.ros.running.empty_domain", str(file)]
    check = subprocess.run(command, env=inside, capture_output=True, text=True, check=False)
    if check.returncode:
        raise UserError(check.stderr.strip())
