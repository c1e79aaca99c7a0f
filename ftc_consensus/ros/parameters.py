"""Every node's parameters: the default, which gives the type, and the description."""

from ..robot.localisation.own_pose import POSE_TIMEOUT
from ..safety.expiry import TIMEOUT

_SCENARIO = ("", "A scenario file, or a bundled scenario's name.")
_LAW = ("", "A Python file of your own laws, or several with `:` between them.")
_LOCKSTEP = (False, "Step with this package's simulator instead of the clock.")

PARAMETERS: dict[str, dict[str, tuple[str | bool | float, str]]] = {
    "controller": {
        "scenario": _SCENARIO,
        "law": _LAW,
        "robot": ("", "Which of its robots to drive. The node's namespace if empty."),
        "lockstep": _LOCKSTEP,
        "start": (False, "Set off once all robots are ready, without waiting for `ftc start`."),
        "disturb": (False, "Add the `disturbance` topic to the command, for experiments."),
        "pose_timeout": (POSE_TIMEOUT, "Seconds without a pose after which the robot is stopped."),
    },
    "simulator": {
        "scenario": _SCENARIO,
        "law": _LAW,
        "out": ("", "A folder for the result, trace and plot. None if empty."),
        "summary": (True, "Print the result in words at the end, rather than as JSON."),
        "until_settled": (False, "End the run two seconds after the fleet has arrived."),
        "timeout": (15.0, "Seconds to wait for a step's answers before the run is ended."),
    },
    "disturbance": {
        "scenario": _SCENARIO,
        "law": _LAW,
        "robot": ("", "The one robot to disturb. All if empty."),
        "lockstep": _LOCKSTEP,
    },
    "operator": {"scenario": _SCENARIO, "law": _LAW},
    "watchdog": {
        "topic": ("cmd_vel", "Where to send zeros until a controller names its own topic."),
        "command": ("auto", "That topic's type: `auto`, `twist` or `twist_stamped`."),
        "timeout": (TIMEOUT, "Seconds without a heartbeat after which the robot is stopped."),
    },
}
