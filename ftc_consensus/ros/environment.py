"""Whether ROS 2 is there, and how a simulated run is kept away from real robots."""

import atexit
import os
import random
import shlex
import socket
from collections.abc import Mapping, Sequence
from importlib.util import find_spec

from ..errors import UserError

LOCAL_LIMIT = 32  # processes that can discover each other when discovery is kept to one machine
_PACKAGES = (
    "rclpy",
    "geometry_msgs",
    "std_msgs",
    "nav_msgs",
    "sensor_msgs",
    "diagnostic_msgs",
    "visualization_msgs",
    "rosgraph_msgs",
)
_TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"
# Each of these can carry traffic off the machine, whatever the discovery range.
_WAYS_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_SUPER_CLIENT",
    "ROS2_EASY_MODE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTDDS_ENVIRONMENT_FILE",
    "CYCLONEDDS_URI",
    "ROS_LOCALHOST_ONLY",
)
# Cyclone DDS looks for only nine processes on loopback, which ROS raised after Humble.
_CYCLONE_LIMIT = (
    "<CycloneDDS><Domain><Discovery><ParticipantIndex>auto</ParticipantIndex>"
    f"<MaxAutoParticipantIndex>{LOCAL_LIMIT}</MaxAutoParticipantIndex>"
    "</Discovery></Domain></CycloneDDS>"
)
# Nodes take a second to open their ports, in which another run could choose the same domain. So
# this process holds a port that DDS leaves unused, in the domain that it chose last.
_SPARE_PORT = -1
_claims: list[socket.socket] = []


def require_ros(*more: str) -> None:
    """Say what to install if any of the usual packages is missing, or any of `more`."""
    if missing := [name for name in (*_PACKAGES, *more) if find_spec(name) is None]:
        raise UserError(
            f"this needs ROS 2, and {missing[0]} is missing. Source a ROS 2 installation, or "
            "install the `ros` extra: pip install '.[ros]' in the project's folder"
        )


def isolated(environment: Mapping[str, str]) -> dict[str, str]:
    """For a simulated run: this machine only, in a free domain unless one is set."""
    inside = {key: value for key, value in environment.items() if key not in _WAYS_OUT}
    if "zenoh" in inside.get("RMW_IMPLEMENTATION", ""):  # its router ignores the discovery range
        del inside["RMW_IMPLEMENTATION"]
    inside["SKIP_DEFAULT_XML"] = inside["SKIP_DEFAULT_XML_FILE"] = (
        "1"  # a profile in the working folder
    )
    inside.update(_local_settings(inside))
    domain = inside["ROS_DOMAIN_ID"] = inside.get("ROS_DOMAIN_ID", "").strip() or _free_domain()
    if not (domain.isdecimal() and int(domain) <= 232):
        raise UserError(f"ROS_DOMAIN_ID must be a whole number from 0 to 232, not {domain!r}")
    return inside


def transports(environment: Mapping[str, str]) -> dict[str, str]:
    """What keeps Fast DDS off shared memory, unless the user has set it up.

    To open another process's port there, it may sleep for a third of a second, during which no
    pose is delivered. So each node that appears could hold a robot.
    """
    own = (_TRANSPORTS, "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
    return {} if any(map(environment.get, own)) else {_TRANSPORTS: "UDPv4"}


def super_client(environment: Mapping[str, str]) -> dict[str, str]:
    """With a Discovery Server, only a super client sees the topics that it has yet to subscribe to.

    A TurtleBot 4's set-up switches that off outside a terminal.
    """
    return {"ROS_SUPER_CLIENT": "True"} if environment.get("ROS_DISCOVERY_SERVER") else {}


def is_local(environment: Mapping[str, str]) -> bool:
    return environment.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST"


def how_to_attach(environment: Mapping[str, str], topic: str) -> str:
    domain = environment["ROS_DOMAIN_ID"]
    return (
        f"This run stays on this machine, in ROS domain {domain}. To watch it:\n"
        f"  {_assignments(environment)} ros2 topic echo {topic}"
    )


def how_to_operate(
    outside: Mapping[str, str],
    inside: Mapping[str, str],
    file: str,
    flags: Sequence[str] = (),
    use_sim_time: bool = False,
) -> str:
    """Lines for a second terminal, which keep it from the lab's robots as well."""
    domain, file = inside["ROS_DOMAIN_ID"], shlex.join([file, *flags])
    unset = [f"unset {' '.join(gone)}"] if (gone := sorted(outside.keys() - inside.keys())) else []
    lines = [*unset, f"export {_assignments(inside)}"]
    check = f"ftc check {file} --live" + (" --use-sim-time" if use_sim_time else "")
    lines += [check, f"ftc start {file}", f"ftc stop {file}"]
    heading = (
        f"The bases are simulated, and this run stays on this machine, in ROS domain {domain}. "
        "Ctrl-C ends it.\nIn a second terminal:"
    )
    return "\n  ".join([heading, *lines])


def _assignments(environment: Mapping[str, str]) -> str:
    """What a shell must set to reach a simulated run."""
    names = ["ROS_DOMAIN_ID", *_local_settings(environment)]
    names += ["GZ_IP", "GZ_PARTITION"] if "GZ_PARTITION" in environment else []
    return " ".join(f"{name}={shlex.quote(environment.get(name, ''))}" for name in names)


def _local_settings(environment: Mapping[str, str]) -> dict[str, str]:
    if environment.get("ROS_DISTRO") != "humble":
        return {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    is_cyclone = "cyclonedds" in environment.get("RMW_IMPLEMENTATION", "")
    return {"ROS_LOCALHOST_ONLY": "1"} | ({"CYCLONEDDS_URI": _CYCLONE_LIMIT} if is_cyclone else {})


def is_unused(domain: int) -> bool:
    """Whether no process on this machine holds one of DDS's first discovery ports there."""
    return all(_is_free(_first_port(domain) + 2 * process) for process in range(LOCAL_LIMIT))


def _first_port(domain: int) -> int:
    return 7410 + 250 * domain


def _free_domain() -> str:
    """Labs favour low numbers (TurtleBots use 30), and ports above domain 101 have other uses."""
    for domain in random.Random(os.urandom(8)).sample(range(50, 102), 52):
        if is_unused(domain) and (claim := _bound(_first_port(domain) + _SPARE_PORT)):
            _release_claim()
            _claims.append(claim)
            return str(domain)
    raise UserError("no ROS domain from 50 to 101 is free on this machine; set ROS_DOMAIN_ID")


@atexit.register
def _release_claim() -> None:
    while _claims:
        _claims.pop().close()


def _is_free(port: int) -> bool:
    if probe := _bound(port):
        probe.close()
    return probe is not None


def _bound(port: int) -> socket.socket | None:
    probe = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        probe.bind(("127.0.0.1", port))
    except OSError:
        probe.close()
        return None
    return probe
