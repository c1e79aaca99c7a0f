"""The processes that make up a fleet. `ftc run` and the launch files both start exactly these."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import UserError
from ...loading.cautions import require_simulable
from ...records.folder.run_folder import check_free
from ...scenario.checks.dynamics import require_first_order
from ...scenario.model import Scenario
from ..environment import LOCAL_LIMIT, how_to_attach, how_to_operate, is_local, isolated


@dataclass(frozen=True)
class Process:
    """One node to start. `robot` is None for one that serves the whole fleet."""

    executable: str
    robot: str | None
    parameters: dict[str, str | bool]

    @property
    def label(self) -> str:
        """What messages to the user call it."""
        return f"{self.robot}'s {self.executable}" if self.robot else f"the {self.executable} node"

    @property
    def namespace(self) -> str:
        """Its robot's ROS namespace, or else the root."""
        return f"/{self.robot or ''}"

    @property
    def ros_arguments(self) -> list[str]:
        """Its parameters, as `-p key:=value` for the command line."""
        # ROS reads a value as YAML. JSON's quotes keep a robot named `on`, or an odd path, text.
        values = (
            f"{key}:={json.dumps(value, ensure_ascii=False)}"
            for key, value in self.parameters.items()
        )
        return [word for value in values for word in ("-p", value)]


class Fleet(NamedTuple):
    """The processes to start, their environment, and what to tell the user as they start."""

    processes: list[Process]
    environment: dict[str, str]
    notice: str


def fleet_processes(
    scenario: Scenario,
    file: Path,
    sim: bool = True,
    robot: str | None = None,
    start: bool = False,
    disturb: bool = False,
    out: Path | None = None,
    summary: bool = True,
    until_settled: bool = False,
    use_sim_time: bool = False,
    laws: Sequence[str] = (),
    operator: bool = False,
) -> Fleet:
    """With `sim`, a simulated fleet. Without, the nodes for real robots, or for one `robot`."""
    shared = _files(file, laws)
    if sim:
        if robot or start or disturb:
            raise UserError(
                "robot, start and disturb are for real robots: add --no-sim, or sim:=false"
            )
        if use_sim_time:
            raise UserError(
                "use_sim_time is for another simulator's /clock: add --no-sim, or sim:=false"
            )
        fleet = _simulated(
            scenario, shared, out, {"summary": summary, "until_settled": until_settled}
        )
    else:
        fleet = _real(scenario, shared, robot, start, disturb)
    if operator:
        fleet.processes.append(Process("operator", None, shared))
    return discoverable(_on_simulated_time(fleet) if use_sim_time else fleet)


def interactive_processes(
    scenario: Scenario, file: Path, start: bool, laws: Sequence[str] = ()
) -> Fleet:
    """The real robots' nodes, kept away from real robots."""
    require_simulable(scenario)
    real = _real(scenario, _files(file, laws), None, start, disturb=False)
    inside = isolated(os.environ)
    notice = how_to_operate(os.environ, inside, str(file.resolve()), law_flags(laws))
    return discoverable(Fleet(real.processes, inside, notice))


def law_flags(laws: Sequence[str]) -> list[str]:
    """For another `ftc` command on the same fleet."""
    return [word for law in laws for word in ("--law", _whole_path(law))]


def _whole_path(law: str) -> str:
    return str(Path(law).expanduser().resolve())


def _files(file: Path, laws: Sequence[str]) -> dict[str, str | bool]:
    paths = [_whole_path(law) for law in laws]
    if odd := [path for path in paths if os.pathsep in path]:
        raise UserError(f"{odd[0]}: a node cannot be given a law whose path holds `{os.pathsep}`")
    parameters: dict[str, str | bool] = {"scenario": str(file.resolve())}
    return parameters | ({"law": os.pathsep.join(paths)} if paths else {})


def _on_simulated_time(fleet: Fleet) -> Fleet:
    processes = [
        replace(process, parameters={**process.parameters, "use_sim_time": True})
        for process in fleet.processes
    ]
    return fleet._replace(processes=processes)


def discoverable(fleet: Fleet, others: int = 0) -> Fleet:
    """The fleet, unless it and so many `others` are too many to find each other."""
    needed = len(fleet.processes) + others
    if is_local(fleet.environment) and needed >= LOCAL_LIMIT:
        raise UserError(
            f"this fleet needs {needed} processes and one to watch them, but only {LOCAL_LIMIT} "
            "discover each other on one machine (ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST). "
            "`ftc simulate` has no such limit"
        )
    return fleet


def _simulated(
    scenario: Scenario, shared: dict[str, str | bool], out: Path | None, options: dict[str, bool]
) -> Fleet:
    require_simulable(scenario)
    if out:
        check_free(out)
    stepped = {**shared, "lockstep": True}
    processes = [
        Process("controller", name, {**stepped, "robot": name}) for name in scenario.robots.names
    ]
    if scenario.robots.disturbances:
        processes.append(Process("disturbance", None, stepped))
    processes.append(
        Process(
            "simulator",
            None,
            {**shared, "out": str(out.resolve()) if out else "", **options},
        )
    )
    environment = isolated(os.environ)
    return Fleet(processes, environment, how_to_attach(environment, scenario.topic(0, "pose")))


def _real(
    scenario: Scenario, shared: dict[str, str | bool], robot: str | None, start: bool, disturb: bool
) -> Fleet:
    scenario.require_gains()
    require_first_order(scenario)
    processes = []
    for i in [scenario.index(robot)] if robot else range(scenario.size):
        name = scenario.robots.names[i]
        guarded: dict[str, str | bool] = {
            "topic": scenario.topic(i, "cmd_vel"),
            "command": scenario.robots.command[i],
        }
        processes.append(Process("watchdog", name, guarded))
        processes.append(
            Process(
                "controller", name, {**shared, "robot": name, "start": start, "disturb": disturb}
            )
        )
    if disturb:
        processes.append(Process("disturbance", robot, {**shared, "robot": robot or ""}))
    when = "as soon as all are ready" if start else "on `ftc start`"
    notice = f"The robots set off {when}. `ftc stop` or Ctrl-C stops them."
    if np.isinf(scenario.robots.max_speed).any() or not scenario.robots.radius.all():
        notice += "\nwarning: a robot with no max_speed gets commands of any size, and those with "
        notice += "no radius do not avoid each other. Give real robots a profile, or both keys."
    return Fleet(processes, dict(os.environ), notice)
