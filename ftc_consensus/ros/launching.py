"""A fleet's processes as launch actions. Only the launch files import this."""

import atexit
import shutil
import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from ament_index_python import get_packages_with_prefixes
from launch import Action, LaunchContext, LaunchDescription  # type: ignore[attr-defined]
from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from ..errors import UserError
from ..gazebo.export import export
from ..loading.cautions import cautions
from ..loading.files import find, load
from ..scenario.build.law_sources import law_files, load_laws
from .running.gazebo import gazebo_command, gazebo_fleet, require_gazebo
from .running.processes import Fleet, Process, fleet_processes

_ARGUMENTS: dict[str, tuple[str | None, str]] = {
    "scenario": (None, "A scenario file, or a bundled scenario's name."),
    "law": ("", "A Python file of your own laws, or several with `:` between them."),
    "protocol": ("average", "consensus, average, weighted or sliding."),
    "robots": ("points", "points, as in the paper, or burgers."),
    "robot": (None, "Which of the scenario's robots this is."),
    "sim": ("true", "Simulate the robots. With false, drive real ones."),
    "start": ("false", "The robots set off once all are ready, without `ftc start`."),
    "disturb": ("false", "Add the scenario's disturbances to real robots' commands."),
    "use_sim_time": ("false", "Real robots' nodes follow another simulator's /clock."),
    "out": ("", "A folder for a simulated run's result, trace and plot."),
    "operator": ("false", "Also start the operator node, of which a fleet needs only one."),
    "model": ("", "An SDF model of your own, from which every robot is made."),
    "gui": ("true", "Open Gazebo's window."),
}
_PROTOCOLS = ("consensus", "average", "weighted", "sliding")
_BUNDLED = {"points": "six_agents", "burgers": "six_burgers"}

Values = Mapping[str, str]


def describe(*declared: str, **fixed: str) -> LaunchDescription:
    """A launch description with the `declared` arguments. `fixed` gives the values of others."""
    return _description(_fleet_actions, (*declared, "operator"), fixed)


def describe_gazebo() -> LaunchDescription:
    """As in any simulated run, the robots set off by themselves unless they are told not to."""
    declared = ("scenario", "law", "model", "gui", "start", "operator")
    return _description(_gazebo_actions, declared, {"start": "true"})


def _description(
    make: Callable[[Values], list[Action]], declared: tuple[str, ...], own: Values
) -> LaunchDescription:
    """`own` are values in place of the usual defaults."""
    defaults = {name: default for name, (default, _) in _ARGUMENTS.items()} | dict(own)

    def actions(context: LaunchContext) -> list[Action]:
        given = {name: context.launch_configurations[name] for name in declared}
        return make({name: default or "" for name, default in defaults.items()} | given)

    arguments = [
        DeclareLaunchArgument(name, default_value=defaults[name], description=_ARGUMENTS[name][1])
        for name in declared
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=actions)])


def _fleet_actions(values: Values) -> list[Action]:
    for name, choices in (("protocol", _PROTOCOLS), ("robots", _BUNDLED)):
        if values[name] not in choices:
            raise UserError(f"{name} must be one of {', '.join(choices)}")
    file = find(values["scenario"] or f"{_BUNDLED[values['robots']]}_{values['protocol']}")
    load_laws(laws := law_files(values["law"]))
    scenario, sim = load(file), _flag(values, "sim")
    if values["out"] and not sim:
        raise UserError("out is for simulated runs; `ftc run --no-sim --out` records real robots")
    fleet = fleet_processes(
        scenario,
        file,
        sim=sim,
        robot=values["robot"] or None,
        start=_flag(values, "start"),
        disturb=_flag(values, "disturb"),
        out=Path(values["out"]) if values["out"] else None,
        use_sim_time=_flag(values, "use_sim_time"),
        laws=laws,
        operator=_flag(values, "operator"),
    )
    # A simulation ends with any of its nodes. On a robot, the watchdog must outlast all.
    nodes = [_node(process, fleet, ends_the_run=sim) for process in fleet.processes]
    return [*(LogInfo(msg=text) for text in [*cautions(scenario), fleet.notice]), *nodes]


def _gazebo_actions(values: Values) -> list[Action]:
    flag = partial(_flag, values)
    require_gazebo(has_bridge="ros_gz_bridge" in get_packages_with_prefixes(), gui=flag("gui"))
    load_laws(laws := law_files(values["law"]))
    scenario, folder = load(values["scenario"]), Path(tempfile.mkdtemp(prefix="ftc_gazebo_"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    files = export(
        scenario, folder, Path(values["model"]).expanduser() if values["model"] else None
    )
    fleet = gazebo_fleet(files.fleet, flag("start"), flag("operator"), laws)
    gazebo = ExecuteProcess(
        cmd=gazebo_command(files.world, flag("gui")),
        name="gazebo",
        env=fleet.environment,
        output="screen",
        on_exit=Shutdown(reason="Gazebo ended"),
    )
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        parameters=[{"config_file": str(files.bridge)}],
        env=fleet.environment,
        output="screen",
        on_exit=Shutdown(reason="ros_gz_bridge ended"),
    )
    texts = [*cautions(load(files.fleet)), *files.notes, fleet.notice]
    nodes = [_node(process, fleet, ends_the_run=False) for process in fleet.processes]
    return [*(LogInfo(msg=text) for text in texts), gazebo, bridge, *nodes]


def _node(process: Process, fleet: Fleet, ends_the_run: bool) -> Node:
    return Node(
        package="ftc_consensus",
        executable=process.executable,
        namespace=process.namespace,
        ros_arguments=process.ros_arguments,
        env=fleet.environment,
        output="screen",
        on_exit=Shutdown(reason=f"{process.label} ended") if ends_the_run else None,
        respawn=process.executable == "watchdog",
        sigterm_timeout="60" if process.executable == "simulator" else "3",
    )


def _flag(values: Values, name: str) -> bool:
    if values[name].lower() not in ("true", "false"):
        raise UserError(f"{name} must be true or false, not {values[name]!r}")
    return values[name].lower() == "true"
