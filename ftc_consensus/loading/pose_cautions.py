"""What is doubtful in how a scenario's robots know where they are."""

import numpy as np

from ..scenario.build.profiles import FORMER_RADII, PROFILES
from ..scenario.build.robots import profile_of
from ..scenario.model import Scenario
from ..scenario.wording import listed

_FAR_MOUNT = 0.9  # m
_WHOLE_TURN = 7.0  # rad, and a little more
_CURES = "give each a lidar with `topics.scan`, or say how far off it may be with `pose_error`"


def pose_cautions(scenario: Scenario) -> list[str]:
    """A sentence for each doubtful setting, starting with its key."""
    robots, found = scenario.robots, _angles(scenario)
    offsets = np.hypot(*robots.mount.T[:2])
    if (far := offsets > np.maximum(_FAR_MOUNT, 2 * robots.radius)).any():
        found.append(
            f"mount: {robots.names[far.argmax()]}'s tracked frame is {offsets[far.argmax()]:g} m "
            "from its axle; x and y are in metres"
        )
    if "tf" not in robots.pose_source and (
        any(robots.frames) or any("tf" in topics for topics in robots.topics)
    ):
        found.append("pose_source: only `tf` uses `frames` and `topics.tf`, and no robot has it")
    if scenario.room or scenario.has_radii:
        found += _unprotected(scenario) + _believed_jumps(scenario) + _former_radii(scenario)
    return found


def _angles(scenario: Scenario) -> list[str]:
    """One of over a whole turn was probably written in degrees."""
    robots, found = scenario.robots, []
    angles = {"heading": robots.heading, "mount": robots.mount[:, 2]}
    for key, values in (angles | {"scan_mount": robots.scan_mount[:, 2]}).items():
        if abs(values[robot := int(np.abs(values).argmax())]) > _WHOLE_TURN:
            what = "heading" if key == "heading" else "yaw"
            found.append(f"{key}: {robots.names[robot]}'s {what} {_in_degrees(values[robot])}")
    for index, step in enumerate(scenario.mission):
        if abs(step.heading or 0.0) > _WHOLE_TURN:
            found.append(f"mission[{index}].form.heading: it {_in_degrees(step.heading or 0.0)}")
    return found


def _in_degrees(angle: float) -> str:
    meant = f"{angle:g} degrees is {np.radians(angle):.4g}"
    return f"is over a whole turn; it is in radians, and {meant}"


def _unprotected(scenario: Scenario) -> list[str]:
    """The margins are a centimetre or two, and AMCL and odometry are off by more."""
    robots, found = scenario.robots, []
    errors = {"amcl": "is often 5 to 10 cm off", "odometry": "drifts without bound"}
    for source, error in errors.items():
        if names := [
            name
            for robot, name in enumerate(robots.names)
            if robots.pose_source[robot] == source and not _is_protected(scenario, robot, 0.0)
        ]:
            found.append(
                f"pose_source: `{source}` {error}, and nothing then keeps {listed(names, most=4)} "
                f"from touching {'a wall or ' * bool(scenario.room)}another robot; {_CURES}"
            )
    return found


def _believed_jumps(scenario: Scenario) -> list[str]:
    """A robot that stands may have been carried, so it takes a leap of its pose for the truth."""
    stops = scenario.scripted("stop")
    return [
        f"simulation.faults: {scenario.robots.names[jump.robot]} stands when its pose jumps, so it "
        "believes that, and nothing protects it; give it a lidar or a `pose_error`"
        for jump in scenario.scripted("pose_jump")
        if jump.at <= 0 or any(stop.is_in_force(jump.at) for stop in stops)
        if jump.robot is not None
        and not _is_protected(scenario, jump.robot, float(np.linalg.norm(jump.by)))
    ][:1]


def _is_protected(scenario: Scenario, robot: int, error: float) -> bool:
    """Against a pose that is off by `error`, or by any that the file declares if that is 0."""
    declared = scenario.robots.pose_error[robot]
    return scenario.has_lidar(robot) or bool(declared and declared >= error)


def _former_radii(scenario: Scenario) -> list[str]:
    robots, written = scenario.robots, scenario.document.get("robots", ())
    for robot in np.flatnonzero(np.isin(robots.radius, [*FORMER_RADII.values()])).tolist():
        name = robots.names[robot]
        profile = profile_of(scenario.document, name) if name in written else None
        if profile and FORMER_RADII.get(profile) == robots.radius[robot]:
            return [
                f"radius: {name} runs with {robots.radius[robot]:g} m, as this file did in earlier "
                f"releases, but a `{profile}` needs {PROFILES[profile]['radius']:g} m; give it "
                "that `radius`, and the room that it then asks for"
            ]
    return []
