"""The names of robots and topics: ROS must accept them, and no two may clash."""

import re
from collections.abc import Iterable

from ..errors import ScenarioError
from .fleet import origin
from .limits import MAX_NAME, MAX_TOPIC
from .model import Scenario
from .wording import shown

_WORD = "[A-Za-z_][A-Za-z0-9_]*"
_NAME, TOPIC = re.compile(_WORD), re.compile(f"(?:/{_WORD})+")
_RULE = "use letters, digits and underscores, and do not start with a digit"
# The topics that each source of poses reads, by their keys. The first sets the pace.
POSE_INPUTS = {"pose": ("pose",), "odometry": ("odom",), "amcl": ("odom", "amcl_pose")}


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
            if (first := users.setdefault(topic, (robot, key))) != (robot, key):
                cause = (
                    f"{robots.names[first[0]]}'s {first[1]} and {robots.names[robot]}'s {key} "
                    f"would share the topic {topic}; give each its own, as `{{name}}` in it does"
                )
                raise _refusal(scenario, cause, (robot, key), first)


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
        for key in [*_needed(scenario, other), *["odom"] * (other != robot)]
    )
    return None if topic in others else topic


def _needed(scenario: Scenario, robot: int) -> list[str]:
    """The keys of the topics that a robot cannot do without."""
    robots = scenario.robots
    keys = ["pose", "cmd_vel", "consensus_state", *POSE_INPUTS[robots.pose_source[robot]]]
    return [*keys, "disturbance"] if robot in robots.disturbances else keys


def _refusal(scenario: Scenario, cause: str, *uses: tuple[int, str]) -> ScenarioError:
    """An error at the first of these robots' topics that the file renames."""
    names = scenario.robots.names
    keys = (origin(scenario.document, names[robot], "topics", key) for robot, key in uses)
    return ScenarioError(cause, next(filter(None, keys)))
