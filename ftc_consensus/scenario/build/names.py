"""The names of robots, topics and frames: ROS must accept them, and no two may clash."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ...errors import ScenarioError
from ..model import Scenario
from ..read.limits import MAX_NAME, MAX_TOPIC
from ..read.schema import defaults
from ..wording import shown
from .robots import origin

_WORD = "[A-Za-z_][A-Za-z0-9_]*"
_NAME, TOPIC = re.compile(_WORD), re.compile(f"(?:/{_WORD})+")
_RULE = "use letters, digits and underscores, and do not start with a digit"
# The topics that each source of poses reads, by their keys. The first sets the pace.
POSE_INPUTS = {
    "pose": ("pose",),
    "odometry": ("odom",),
    "amcl": ("odom", "amcl_pose"),
    "tf": ("tf",),
}
# Where a controller shares a pose that no tracker publishes. Others may be using `pose`.
SHARED_POSE = "ftc/pose"
STATIC = "_static"  # ends the name of the topic that holds a tf topic's static links
_ON_POSE = (("pose", "amcl_pose"), ("pose", SHARED_POSE))
_BASES = ("base_link", "base_footprint")
_FRAME = re.compile(r"[^\s{}]+")


class TfLayout(NamedTuple):
    """A tf topic on which to look for a robot, and the names that its frame may have there."""

    topic: str
    shared: str
    bodies: tuple[str, ...]


def check_robot_names(names: Iterable[str]) -> None:
    for name in names:
        if not _NAME.fullmatch(name):
            raise ScenarioError(f"ROS forbids this name; {_RULE}", ("robots", name))
        if len(name) > MAX_NAME:
            cause = f"this name is longer than the limit of {MAX_NAME} characters"
            raise ScenarioError(cause, ("robots", name))


def check_topics(scenario: Scenario) -> None:
    robots = scenario.robots
    if not any(robots.topics):
        return
    users: dict[str, tuple[int, str]] = {}
    for robot, renamed in enumerate(robots.topics):
        for key, given in renamed.items():
            topic = scenario.topic(robot, key) if len(given) <= MAX_TOPIC else given
            if len(topic) > MAX_TOPIC:
                cause = f"ROS forbids a topic longer than {MAX_TOPIC} characters"
                raise _refusal(scenario, cause, (robot, key))
            if not TOPIC.fullmatch(topic):
                cause = f"ROS forbids the topic {shown(topic)}; between single slashes, {_RULE}"
                raise _refusal(scenario, cause, (robot, key))
        for key in _needed(scenario, robot):
            topic = scenario.topic(robot, key)
            first = users.setdefault(topic, (robot, key))
            if first != (robot, key) and not _may_share(first, (robot, key)):
                cause = (
                    f"{robots.names[first[0]]}'s {first[1]} and {robots.names[robot]}'s {key} "
                    f"would share the topic {topic}; give each its own, as `{{name}}` in it does"
                )
                raise _refusal(scenario, cause, (robot, key), first)


def check_frames(scenario: Scenario) -> None:
    robots = scenario.robots
    users: dict[tuple[str, str], str] = {}
    for robot, name in enumerate(robots.names):
        for key, given in robots.frames[robot].items():
            if len(given) > MAX_TOPIC or not _FRAME.fullmatch(_frame(given, name)):
                rule = "use no spaces, and only `{name}` in braces"
                cause = f"{shown(given)} cannot name a frame; {rule}"
                raise ScenarioError(cause, origin(scenario.document, name, "frames", key) or ())
        if robots.pose_source[robot] != "tf":
            continue
        topic, shared, (body, *_) = tf_layouts(scenario, robot)[0]
        if body == shared:
            cause = f"{name}'s body and the shared frame are both {shown(body)}; name them apart"
        elif (first := users.setdefault((topic, body), name)) != name:
            cause = (
                f"{first} and {name} would both be the frame {shown(body)} on {topic}; give each "
                "its own frames.body or topics.tf, as `{name}` in it does"
            )
        else:
            continue
        keys = (origin(scenario.document, name, "frames", key) for key in ("body", "shared"))
        raise ScenarioError(cause, next(filter(None, keys), ("robots", name)))


def tf_layouts(scenario: Scenario, robot: int) -> list[TfLayout]:
    """Where to look for a robot on tf. A plain frame is its own only on a topic of its own."""
    name, frames = scenario.robots.names[robot], scenario.robots.frames[robot]
    shared = _frame((defaults("robot", "frames") | frames)["shared"], name)
    topics = [scenario.topic(robot, "tf")]
    body = _frame(frames.get("body", ""), name)
    others = (j for j in range(scenario.size) if j != robot)
    if "tf" not in scenario.robots.topics[robot] and not (
        body and any(body == _body_on_tf(scenario, other) for other in others)
    ):
        topics.append("/tf")

    def bodies(topic: str) -> tuple[str, ...]:
        plain = _BASES if name in topic.split("/") else ()
        return (body,) if body else (*(f"{name}/{base}" for base in _BASES), *plain, name)

    return [TfLayout(topic, shared, bodies(topic)) for topic in topics]


def _body_on_tf(scenario: Scenario, robot: int) -> str:
    robots = scenario.robots
    given = robots.frames[robot].get("body", "") if robots.pose_source[robot] == "tf" else ""
    return _frame(given, robots.names[robot])


def _frame(given: str, name: str) -> str:
    """tf2 ignores a leading slash."""
    return given.replace("{name}", name).lstrip("/")


def witness_topic(scenario: Scenario, robot: int) -> str | None:
    """The odometry of a robot whose pose comes from elsewhere, if that topic is for nothing else.

    It is never required, so a clash is no reason to refuse the file.
    """
    if "odom" in POSE_INPUTS[scenario.robots.pose_source[robot]]:
        return None
    topic = scenario.topic(robot, "odom")
    if not any(scenario.robots.topics):
        return topic
    others = (
        scenario.topic(other, key)
        for other in range(scenario.size)
        for key in _needed(scenario, other) + ([] if other == robot else ["odom"])
    )
    return None if topic in others else topic


def _needed(scenario: Scenario, robot: int) -> list[str]:
    """The keys of the topics that a robot cannot do without."""
    robots = scenario.robots
    keys = ["pose", "cmd_vel", "consensus_state", *POSE_INPUTS[robots.pose_source[robot]]]
    if scenario.has_lidar(robot):
        keys.append("scan")
    if robots.pose_source[robot] != "pose":
        keys.append(SHARED_POSE)
    return [*keys, "disturbance"] if robot in robots.disturbances else keys


def _may_share(first: tuple[int, str], second: tuple[int, str]) -> bool:
    """All may read one tf topic, and `pose` may carry a localiser's fixes or the shared pose."""
    keys = first[1], second[1]
    return keys == ("tf", "tf") or (first[0] == second[0] and keys in _ON_POSE)


def _refusal(scenario: Scenario, cause: str, *uses: tuple[int, str]) -> ScenarioError:
    """An error at the first of these robots' topics that the file renames."""
    names = scenario.robots.names
    keys = (origin(scenario.document, names[robot], "topics", key) for robot, key in uses)
    return ScenarioError(cause, next(filter(None, keys)))
