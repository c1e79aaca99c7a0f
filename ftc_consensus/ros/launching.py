"""A fleet's processes as launch actions. Only the launch files import this."""

from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription  # type: ignore[attr-defined]
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from ..errors import UserError
from ..loading.cautions import cautions
from ..loading.files import find, load
from ..scenario.build.law_sources import law_files, load_laws
from .running.processes import fleet_processes

_ARGUMENTS: dict[str, tuple[str | None, str]] = {
    "scenario": (None, "A scenario file, or a bundled scenario's name."),
    "law": ("", "A Python file of your own laws, or several with `:` between them."),
    "protocol": ("average", "consensus, average, weighted or sliding."),
    "robot": (None, "Which of the scenario's robots this is."),
    "sim": ("true", "Simulate the robots. With false, drive real ones."),
    "start": ("false", "Real robots set off once all are ready, without `ftc start`."),
    "disturb": ("false", "Add the scenario's disturbances to real robots' commands."),
    "use_sim_time": ("false", "Real robots' nodes follow another simulator's /clock."),
    "out": ("", "A folder for a simulated run's result, trace and plot."),
}
_PROTOCOLS = ("consensus", "average", "weighted", "sliding")


def describe(*declared: str, **fixed: str) -> LaunchDescription:
    """A launch description with the `declared` arguments. `fixed` gives the values of others."""

    def actions(context: LaunchContext) -> list[Action]:
        defaults = {name: default or "" for name, (default, _) in _ARGUMENTS.items()}
        return _actions(
            defaults | fixed | {name: context.launch_configurations[name] for name in declared}
        )

    arguments = [
        DeclareLaunchArgument(
            name, default_value=_ARGUMENTS[name][0], description=_ARGUMENTS[name][1]
        )
        for name in declared
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=actions)])


def _actions(values: dict[str, str]) -> list[Action]:
    if values["protocol"] not in _PROTOCOLS:
        raise UserError(f"protocol must be one of {', '.join(_PROTOCOLS)}")
    file = find(values["scenario"] or f"six_agents_{values['protocol']}")
    load_laws(laws := law_files(values["law"]))
    scenario, sim = load(file), _flag(values, "sim")
    if values["out"] and not sim:
        raise UserError("out is for simulated runs; `ftc run --no-sim --out` records real robots")
    out = Path(values["out"]) if values["out"] else None
    fleet = fleet_processes(
        scenario,
        file,
        sim,
        values["robot"] or None,
        _flag(values, "start"),
        _flag(values, "disturb"),
        out,
        use_sim_time=_flag(values, "use_sim_time"),
        laws=laws,
    )
    nodes = [
        Node(
            package="ftc_consensus",
            executable=process.executable,
            namespace=process.namespace,
            ros_arguments=process.ros_arguments,
            env=fleet.environment,
            output="screen",
            # A simulation ends with any of its nodes. On a robot, the watchdog must outlast all.
            on_exit=Shutdown(reason=f"{process.label} ended") if sim else None,
            respawn=process.executable == "watchdog",
            sigterm_timeout="60" if process.executable == "simulator" else "3",
        )
        for process in fleet.processes
    ]
    return [*(LogInfo(msg=text) for text in [*cautions(scenario), fleet.notice]), *nodes]


def _flag(values: dict[str, str], name: str) -> bool:
    if values[name].lower() not in ("true", "false"):
        raise UserError(f"{name} must be true or false, not {values[name]!r}")
    return values[name].lower() == "true"
