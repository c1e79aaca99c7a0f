"""`simulation.faults`: the kinds that can be scripted, and the keys that each takes."""

import math
from typing import Any, NamedTuple

from ...errors import ScenarioError
from ..model import Fault
from ..read.parsing import Key
from ..read.schema import defaults
from ..robots import Robots
from ..wording import listed
from .robots import Document, require_dimensions, robot_index
from .steps import build_step


class Kind(NamedTuple):
    """One kind of fault: the keys that it takes in a file, and what it means."""

    keys: str  # beside `kind` and `at`; a ? marks one that may be left out
    meaning: str
    by: str = ""  # `vector`, `number` or `positive`


_SPAN, _BY = "robot for?", "robot for? by"
KINDS = {
    "pose_silent": Kind(_SPAN, "No poses come."),
    "pose_nan": Kind(_SPAN, "Its poses are NaN."),
    "pose_no_rotation": Kind(_SPAN, "Its poses have a quaternion of zeros."),
    "pose_origin": Kind(_SPAN, "Its poses are at the exact origin, as for a lost body."),
    "pose_jump": Kind(_BY, "Its poses are off by this vector.", "vector"),
    "pose_drift": Kind(_BY, "Its poses drift off at this velocity.", "vector"),
    "pose_frozen": Kind(_SPAN, "Its last pose is repeated."),
    "pose_turned": Kind(_BY, "Its heading is off by this angle.", "number"),
    "pose_scaled": Kind(_BY, "Its position is multiplied by this, such as 1000.", "number"),
    "pose_y_up": Kind(_SPAN, "Its tracker takes y for the vertical axis. `up: y` cures it."),
    "pose_swapped": Kind("robot other for?", "It and `other` get each other's poses."),
    "pose_doubled": Kind("robot other for?", "The poses of `other` come on its topic too."),
    "pose_bursts": Kind(_BY, "Its poses are held back, and come together this often.", "positive"),
    "localiser_steps": Kind(
        _BY,
        "On `amcl` or `tf`, its fix is off by up to this and 3°, drawn afresh about once a second.",
        "positive",
    ),
    "localiser_wanders": Kind(
        _BY, "On `amcl` or `tf`, its fix drifts about, off by up to this and 3°.", "positive"
    ),
    "localiser_silent": Kind(_SPAN, "On `amcl`, no more fixes come. Its odometry goes on."),
    "obstacle": Kind(
        "centre radius for?", "A disc that is on no map stands there. To touch it is a contact."
    ),
    "scan_blind": Kind(_SPAN, "Every beam of its lidar says that nothing is there."),
    "scan_silent": Kind(_SPAN, "No scans come."),
    "odometry_reset": Kind("robot", "Its odometry begins again from zero, as after a reboot."),
    "controller_ended": Kind(_SPAN, "Its controller gets Ctrl-C or SIGTERM."),
    "controller_crashed": Kind(_SPAN, "Its controller raises an exception."),
    "controller_killed": Kind(_SPAN, "Its controller is killed. With no `at`, it is late."),
    "controller_frozen": Kind(_SPAN, "Its controller is frozen, and then thaws."),
    "controller_twin": Kind(_SPAN, "A second controller runs for it."),
    "file_differs": Kind(_SPAN, "Its controller is launched again with another scenario file."),
    "watchdog_killed": Kind(_SPAN, "Its watchdog is killed."),
    "base_gone": Kind(_SPAN, "Its base's driver exits, so it stops and no longer listens."),
    "motors_stopped": Kind(_SPAN, "Its base listens, but does not move."),
    "wheels_reversed": Kind(
        _SPAN, "Its base drives backward when told forward. Its odometry shows what it was told."
    ),
    "left_wheel_reversed": Kind(
        _SPAN, "That wheel turns the wrong way. Its odometry shows what it was told."
    ),
    "right_wheel_reversed": Kind(_SPAN, "The same for the other wheel. Both may be given."),
    "held_up": Kind(
        _BY,
        "A collision monitor or joystick overrides it with this forward speed.",
        "number",
    ),
    "command_late": Kind(_BY, "Its commands reach the base this much later.", "positive"),
    "foreign_command": Kind(_BY, "Something else also commands this forward speed.", "number"),
    "carried": Kind("robot by", "Someone moves it by this vector.", "vector"),
    "outage": Kind("robot other? for?", "Nothing passes between it and `other`, or anyone."),
    "one_way_outage": Kind("robot other? for?", "It hears nothing from `other`, or from anyone."),
    "partition": Kind("robots for?", "These robots hear only each other."),
    "bad_states": Kind(_SPAN, "Broken, repeated and stale copies of its states are sent too."),
    "clock_jump": Kind("by", "The nodes follow `/clock`, and it jumps by this.", "number"),
    "clock_stopped": Kind("for?", "The nodes follow `/clock`, and it stops or never begins."),
    "stop": Kind(
        "for?", "`ftc stop`. `ftc start` follows after `for`, once the stop has returned."
    ),
    "order": Kind("step robot?", "The operator gives this step, to `robot` alone if one is named."),
    "follow": Kind(
        "for? by",
        "`ftc follow`, of a pose that leaves the fleet's centre at this velocity. After `for` it"
        " falls silent, and 2 s later the operator gives `ftc form` and `ftc start`.",
        "vector",
    ),
    "left_out": Kind(_SPAN, "`ftc start --without` it. After `for`, `ftc start` takes it back."),
    "fresh": Kind("", "`ftc start --fresh`."),
}
# These need no more than simulated sensors, so `ftc run --interactive` plays them too.
SENSOR_FAULTS = tuple(k for k in KINDS if k.startswith(("localiser_", "scan_", "obstacle")))


def build_faults(given: list[Document], robots: Robots) -> tuple[Fault, ...]:
    return tuple(
        _fault(keys, robots, ("simulation", "faults", place)) for place, keys in enumerate(given)
    )


def fault_keys(fault: Fault, names: tuple[str, ...]) -> Document:
    """A fault as the file gives it."""
    by = KINDS[fault.kind].by
    keys = {
        "kind": fault.kind,
        "robot": None if fault.robot is None else names[fault.robot],
        "other": None if fault.other is None else names[fault.other],
        "robots": [names[robot] for robot in fault.robots] or None,
        "centre": list(fault.centre) or None,
        "radius": fault.radius or None,
        "at": fault.at,
        "for": fault.span if 0 < fault.span < math.inf else None,
        "by": list(fault.by) if by == "vector" else fault.by[0] if by else None,
        "step": fault.step and fault.step.to_dict(),
    }
    return {key: value for key, value in keys.items() if value is not None}


def _fault(given: Document, robots: Robots, key: Key) -> Fault:
    name, kind = given["kind"], KINDS[given["kind"]]
    takes = kind.keys.replace("?", "").split()
    for extra in sorted(given.keys() - {"kind", "at", *takes}):
        known = listed([f"`{word}`" for word in ["at", *takes]])
        raise ScenarioError(f"is not for `{name}`, which takes {known}", (*key, extra))
    if missing := [word for word in kind.keys.split() if "?" not in word and not given.get(word)]:
        raise ScenarioError(f"`{name}` needs {listed([f'`{word}`' for word in missing])}", key)
    dimensions = robots.start.shape[1]
    if kind.by:
        _check_amount(given["by"], kind.by, dimensions, (*key, "by"))

    def index(robot: Any, word: str) -> int:
        return robot_index(robots.names, robot, (*key, word))

    robot, other = (index(given[w], w) if w in given else None for w in ("robot", "other"))
    if other is not None and other == robot:
        raise ScenarioError("must be another robot than `robot`", (*key, "other"))
    if robot is not None and (lack := _lack(name, robots, robot)):
        raise ScenarioError(f"{given['robot']} {lack}", (*key, "robot"))
    if "centre" in given:
        require_dimensions(given["centre"], dimensions, (*key, "centre"))
    return Fault(
        kind=name,
        at=float(given.get("at", defaults("fault")["at"])),
        span=given.get("for", math.inf) if "for" in takes else 0.0,
        robot=robot,
        other=other,
        robots=tuple(index(robot, "robots") for robot in given.get("robots", ())),
        by=tuple(given.get("by", ())),
        step=build_step(given["step"], robots, (*key, "step")) if "step" in takes else None,
        centre=tuple(given.get("centre", ())),
        radius=given.get("radius", 0.0),
    )


def _lack(kind: str, robots: Robots, robot: int) -> str | None:
    """What the robot lacks for the fault to act on."""
    source = robots.pose_source[robot]
    if kind == "odometry_reset" and source not in ("odometry", "amcl"):
        return "reads no odometry; give it `pose_source: odometry` or `amcl`"
    if kind == "localiser_silent" and source != "amcl":
        return "does not read AMCL's fixes; give it `pose_source: amcl`"
    if kind.startswith("localiser_") and source not in ("amcl", "tf"):
        return "has no localiser; give it `pose_source: amcl` or `tf`"
    if kind.startswith("scan_") and "scan" not in robots.topics[robot]:
        return "has no lidar; give it `topics: {scan: scan}`"
    if "_wheel_" in kind and robots.drive[robot] != "differential":
        return "has no `differential` drive"
    return None


def _check_amount(by: list[float], form: str, dimensions: int, key: Key) -> None:
    if form == "vector":
        require_dimensions(by, dimensions, key)
    elif len(by) != 1:
        raise ScenarioError(f"must be one number, not a list of {len(by)}", key)
    elif form == "positive" and by[0] <= 0:
        raise ScenarioError(f"must be above 0, not {by[0]:g}", key)
