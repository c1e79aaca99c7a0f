"""From the `robots` and `defaults` sections to arrays with a row per robot."""

from collections import Counter
from typing import Any

import numpy as np

from ...errors import ScenarioError
from ..read.parsing import Key
from ..read.schema import defaults
from ..robots import Actual, Disturbance, Robots
from ..wording import nearest, plural, shown
from .profiles import FORMER_RADII, PROFILES

Document = dict[str, Any]

CHANNELS = ("disturbance", "acceleration_disturbance")
# The kind of disturbance that each key belongs to.
KIND_OF = {"angular_frequency": "sine", "phase": "sine", "time": "step", "period": "random"}
# The keys of `actual` that only a differential drive has, since no other drive turns.
TURNING = ("turn_dead_band", "max_turn_rate", "max_turn_acceleration", "track")


def build_robots(document: Document) -> Robots:
    names, owns = tuple(document["robots"]), list(document["robots"].values())
    shared = document.get("defaults", {})
    beneath = {
        profile: defaults("robot") | PROFILES.get(profile or shared.get("profile"), {}) | shared
        for profile in [None, *PROFILES]
    }
    bases = [beneath[own.get("profile")] for own in owns]

    def column(key: str, missing: Any = None) -> list[Any]:
        pairs = zip(owns, bases, strict=True)
        return [own[key] if key in own else base.get(key, missing) for own, base in pairs]

    def array(key: str, missing: Any = None) -> np.ndarray:
        return np.array(column(key, missing), dtype=float)

    starts = column("start")
    if None in starts:
        cause = "`start` must be given, here or in `defaults`, as in `start: [0, 0]`"
        raise ScenarioError(cause, ("robots", names[starts.index(None)]))
    dimensions = Counter(map(len, starts)).most_common(1)[0][0]
    _check_robot(shared, ("defaults",), dimensions)
    for name, own in zip(names, owns, strict=True):
        _check_robot(own, ("robots", name), dimensions)

    zero, unknown = [0.0] * dimensions, [np.nan] * dimensions
    drives, leader = column("drive"), np.array(column("leader"))
    anchor = np.array([unknown if a == "start" else a for a in column("anchor", zero)])

    def disturbances(key: str) -> dict[int, Disturbance]:
        return {i: _disturbance(given) for i, given in enumerate(column(key)) if given}

    return Robots(
        names=names,
        start=np.array(starts),
        heading=array("heading"),
        offset=array("offset", zero),
        weight=array("weight"),
        anchor=np.where(leader[:, None], np.nan, anchor),
        drive=np.array(drives),
        max_speed=array("max_speed", np.inf),
        max_turn_rate=array("max_turn_rate", np.inf),
        max_acceleration=array("max_acceleration", np.inf),
        max_turn_acceleration=array("max_turn_acceleration", np.inf),
        track=array("track", np.nan),
        lag=array("lag", np.nan),
        radius=array("radius"),
        pose_source=tuple(column("pose_source")),
        pose_error=array("pose_error"),
        mount=array("mount", [0.0] * 3),
        scan_mount=array("scan_mount", [0.0] * 3),
        detour_after=array("detour_after"),
        up=tuple(column("up")),
        frames=tuple(shared.get("frames", {}) | own.get("frames", {}) for own in owns),
        command=tuple(column("command")),
        topics=tuple(shared.get("topics", {}) | own.get("topics", {}) for own in owns),
        disturbances=disturbances("disturbance"),
        actual=_actuals(shared.get("actual", {}), owns, drives, column("lag")),
        leader=leader,
        velocity=array("velocity", zero),
        acceleration_disturbances=disturbances("acceleration_disturbance"),
    )


def origin(document: Document, name: str, *key: str) -> Key | None:
    """Where a robot gets a key from: its own section, or `defaults`."""
    for place, section in [
        (("robots", name), document["robots"][name]),
        (("defaults",), document.get("defaults", {})),
    ]:
        if key[-1] in (section.get(key[0], {}) if len(key) > 1 else section):
            return (*place, *key)
    return None


def profile_of(document: Document, name: str) -> str | None:
    return document["robots"][name].get("profile") or document.get("defaults", {}).get("profile")


def with_former_radii(document: Document) -> Document:
    """With its profile's radius in `FORMER_RADII` written out, for each robot that gives none."""
    robots = dict(document["robots"])
    for name, own in robots.items():
        radius = FORMER_RADII.get(profile_of(document, name) or "")
        if radius and not origin(document, name, "radius"):
            robots[name] = own | {"radius": radius}
    return document | {"robots": robots}


def require_dimensions(vector: list[float], dimensions: int, key: Key) -> None:
    if len(vector) != dimensions:
        raise ScenarioError(
            f"has {len(vector)} {plural('coordinate', len(vector))}, but the fleet starts in "
            f"{dimensions}-D; dimensions cannot be mixed",
            key,
        )


def _check_robot(given: Document, key: Key, dimensions: int) -> None:
    for name in ("start", "offset", "anchor", "velocity"):
        if name in given and given[name] != "start":
            require_dimensions(given[name], dimensions, (*key, name))
    if "mount" in given and dimensions == 1:
        cause = "needs 2-D or 3-D starts, since a robot in 1-D does not steer by a heading"
        raise ScenarioError(cause, (*key, "mount"))
    for channel in filter(given.get, CHANNELS):
        disturbance = given[channel]
        require_dimensions(disturbance["amplitude"], dimensions, (*key, channel, "amplitude"))
        kind = _kind(disturbance)
        for name in disturbance:
            if KIND_OF.get(name, kind) != kind:
                cause = f"belongs to a `{KIND_OF[name]}` disturbance, but this one is `{kind}`"
                raise ScenarioError(cause, (*key, channel, name))


def _actuals(
    shared: Document, owns: list[Document], drives: list[str], lags: list[float | None]
) -> dict[int, Actual]:
    """Each robot's `actual`. What `defaults` says about turning is for the robots that turn."""
    straight = {key: value for key, value in shared.items() if key not in TURNING}
    inherited = {d: shared if d == "differential" else straight for d in set(drives)}
    common = {drive: actual_from(keys) for drive, keys in inherited.items() if keys}
    found = {}
    for robot, (own, drive, lag) in enumerate(zip(owns, drives, lags, strict=True)):
        if own.get("actual") or lag:
            found[robot] = actual_from(inherited[drive] | own.get("actual", {}), lag or 0.0)
        elif drive in common:
            found[robot] = common[drive]
    return found


def actual_from(given: Document, lag: float = 0.0) -> Actual:
    """A dead time that is left out is what remains of the robot's declared `lag`."""
    keys = defaults("robot", "actual") | given
    keys.setdefault("lag", max(lag - keys["motor_lag"] - keys["pose_age"], 0.0))
    keys |= {key: tuple(value) for key, value in keys.items() if isinstance(value, list)}
    return Actual(**keys)


def _kind(given: Document) -> str:
    return given.get("kind") or next((KIND_OF[key] for key in given if key in KIND_OF), "constant")


def _disturbance(given: Document) -> Disturbance:
    return Disturbance(**{**defaults("robot", "disturbance"), **given, "kind": _kind(given)})


def robot_index(names: tuple[str, ...], name: str, key: Key) -> int:
    """The row of the robot that is named at `key`."""
    if name not in names:
        hint = f"; did you mean `{meant}`?" if (meant := nearest(name, names)) else ""
        raise ScenarioError(f"no robot is named {shown(name)}{hint}", key)
    return names.index(name)
