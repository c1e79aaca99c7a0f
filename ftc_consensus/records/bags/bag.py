"""Reading a fleet's topics from a rosbag2 recording, as numbers."""

import math
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...assembly import law_state
from ...errors import UserError
from ...fleet import presence
from ...geometry.transforms import Transform
from ...mission.stage_text import decode_stage
from ...robot.links import wire
from ...robot.localisation.mounting import Mounting
from ...scenario.build.names import SHARED_POSE
from ...scenario.model import Scenario
from ...scenario.steps import Stage
from ..folder.run_folder import Event

SUFFIXES = (".mcap", ".db3")
_POSE = "geometry_msgs/msg/PoseStamped"
_ANY_POSE = (_POSE, "nav_msgs/msg/Odometry", "geometry_msgs/msg/PoseWithCovarianceStamped")
_COPY = "copy"  # `pose`, of a robot with no tracker there; a localiser may be using that topic
_TYPES = {
    "pose": _ANY_POSE,
    "odom": _ANY_POSE,
    SHARED_POSE: (_POSE,),
    _COPY: (_POSE,),
    "cmd_vel": ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"),
    "consensus_state": ("sensor_msgs/msg/JointState",),
    law_state.TOPIC: ("sensor_msgs/msg/JointState",),
    "clock": ("rosgraph_msgs/msg/Clock",),
    "presence": ("std_msgs/msg/String",),
    "diagnostics": ("diagnostic_msgs/msg/DiagnosticArray",),
}
_LEVELS = {0: "ok", 1: "warning"}  # 2 is an error, and 3 is stale
_FLEET = -1
_TAGGED = re.compile(r"[0-9a-f]{12}([0-9a-f]{8})")  # a fingerprint, and a stage's tag


class GivenStage(NamedTuple):
    """A stage, as a presence first gave it in full."""

    received: float
    age: float  # s for which it had gone on
    stage: Stage


@dataclass
class Recording:
    """Times of receipt are in seconds from the first message read."""

    path: Path
    topics: set[str] = field(default_factory=set)  # all in the bag, read or not
    events: list[Event] = field(default_factory=list)
    unreadable: int = 0
    widths: dict[str, int] = field(default_factory=dict)  # of each of the law's own quantities
    lockstep: bool = False  # whether any presence says so
    has_presence: bool = False
    stages: dict[float, GivenStage] = field(default_factory=dict)  # by `tag_number`
    done_at: dict[str, float] = field(default_factory=dict)  # by tag: when a robot first said so
    rows: dict[tuple[str, int], array] = field(
        default_factory=lambda: defaultdict(lambda: array("d"))
    )

    def table(self, key: str, robot: int = _FLEET) -> np.ndarray:
        """A row per message: time of receipt, stamp (NaN if it has none), and four numbers.

        They are x, y, z and yaw for `pose` and `odom`; the three speeds and the turn rate for
        `cmd_vel`; and the reference and the tick for `consensus_state`. A state on a step also
        gives a `target`, with its `tag_number`; a `stand`; and a `stay`, of which the first counts.
        Each of the law's own quantities is padded with zeros.
        """
        table = np.array(self.rows.get((key, robot), ()), dtype=float).reshape(-1, 6)
        return table[np.argsort(table[:, 0], kind="stable")]


def tag_number(tag: str) -> float:
    """A stage's tag as a table can hold it. The first stage's is 0."""
    return int(tag, 16) + 1.0 if tag else 0.0


def storage(folder: Path) -> list[Path]:
    """What to open. A recorder that was killed leaves its files without metadata.yaml."""
    if (folder / "metadata.yaml").is_file():
        return [folder]
    if packed := sorted(folder.glob("*.zstd")):
        raise UserError(
            f"{folder} has no metadata.yaml, without which {packed[0].name} cannot be read; "
            "unpack each such file with `zstd -d`, and move the packed one away"
        )
    files = [path for path in folder.glob("*") if path.suffix in SUFFIXES]
    return sorted(files, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(9), path.name))


def read_bag(path: Path, scenario: Scenario) -> Recording:
    try:
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise UserError(
            "reading a bag needs rosbags: run `pip install rosbags`, "
            "or install ftc_consensus with its `bags` extra"
        ) from None
    # Humble's bags hold no definitions, and these types are the same in every distribution.
    types = get_typestore(Stores.ROS2_HUMBLE)
    wanted = {"/clock": ("clock", _FLEET), "/diagnostics": ("diagnostics", _FLEET)}
    wanted[presence.TOPIC] = "presence", _FLEET
    for robot in range(scenario.size):
        for key in ("odom", SHARED_POSE, "pose", "cmd_vel", "consensus_state", law_state.TOPIC):
            wanted[scenario.topic(robot, key)] = key, robot
        if scenario.robots.pose_source[robot] != "pose":
            wanted[scenario.topic(robot, "pose")] = _COPY, robot
    mountings = {
        (key, robot): Mounting.on_input(scenario, robot, key)
        for key, robot in wanted.values()
        if robot != _FLEET
    }
    recording, first = Recording(path), None
    statuses: dict[str, tuple[str, str] | None] = dict.fromkeys(scenario.robots.names)
    for connection, received, data in _messages(path, wanted, recording.topics):
        first = received if first is None else first
        time, (key, robot) = (received - first) / 1e9, wanted[connection.topic]
        try:
            message: Any = types.deserialize_cdr(data, connection.msgtype)
        except Exception:  # which one depends on the damage, and on the version of rosbags
            recording.unreadable += 1
            continue
        if key == "diagnostics":
            recording.events += _changes(message, time, statuses)
        elif key == "presence":
            _note_stage(recording, scenario, time, message.data)
        elif key == law_state.TOPIC:
            for name, values in _of_the_law(message, recording.widths):
                recording.rows[name, robot].extend((time, _stamp(message), *values))
        elif numbers := _numbers(key, message, mountings.get((key, robot), Mounting())):
            recording.rows[key, robot].extend((time, _stamp(message), *numbers))
            for part, more in _of_a_step(message) if key == "consensus_state" else ():
                recording.rows[part, robot].extend((time, _stamp(message), *more))
    for robot in range(scenario.size):
        shared = [recording.rows.pop((key, robot), ()) for key in (SHARED_POSE, _COPY)]
        if not recording.rows.get(("pose", robot)):
            recording.rows["pose", robot].extend(shared[0] or shared[1])
    return recording


def _messages(
    path: Path, wanted: dict[str, tuple[str, int]], topics: set[str]
) -> Iterator[tuple[Any, int, bytes]]:
    from rosbags.rosbag2 import Reader

    for part in storage(path) if path.is_dir() else [path]:
        try:
            with Reader(part) as reader:
                topics.update(connection.topic for connection in reader.connections)
                chosen = [
                    connection
                    for connection in reader.connections
                    if connection.topic in wanted
                    and connection.msgtype in _TYPES[wanted[connection.topic][0]]
                ]
                if chosen:  # with none, rosbags reads them all
                    yield from reader.messages(chosen)
        except Exception as error:  # a damaged file fails in SQLite, zstd or struct as well
            raise UserError(
                f"{part} cannot be read as a bag: {str(error).rstrip('.')}. If the recorder was "
                "killed, `mcap recover` or `ros2 bag reindex` may mend it"
            ) from None


def _stamp(message: Any) -> float:
    stamp = message.header.stamp if hasattr(message, "header") else getattr(message, "clock", None)
    return math.nan if stamp is None else stamp.sec + stamp.nanosec / 1e9


def _numbers(key: str, message: Any, mounting: Mounting) -> tuple[float, ...] | None:
    """None for a message that a controller would drop too."""
    if key == "clock":
        return (0.0,) * 4
    if key == "consensus_state":
        own = message.position.tolist()
        return (*wire.reference_of(own, 3), own[0]) if wire.is_whole(own) else None
    if key == "cmd_vel":
        twist = getattr(message, "twist", message)
        numbers = twist.linear.x, twist.linear.y, twist.linear.z, twist.angular.z
        return numbers if sum(map(abs, numbers)) < 1e100 else None
    pose = getattr(message.pose, "pose", message.pose)
    p, q = pose.position, pose.orientation
    return mounting.axle(Transform(p.x, p.y, p.z, q.x, q.y, q.z, q.w))


def _of_the_law(state: Any, widths: dict[str, int]) -> Iterator[tuple[str, list[float]]]:
    values = state.position.tolist()
    if len(values) == len(state.name) and sum(map(abs, values)) < 1e100:
        for name, places in law_state.places_of(state.name).items():
            if widths.setdefault(name, min(len(places), 3)) == len(places):
                yield name, [*(values[k] for k in places), 0.0, 0.0, 0.0][:4]


def _of_a_step(state: Any) -> Iterator[tuple[str, tuple[float, ...]]]:
    own = state.position.tolist()
    if (target := wire.target_of(own)) and (stand := wire.stand_of(own)):
        tagged = _TAGGED.fullmatch(state.header.frame_id)
        yield "target", (*target, tag_number(tagged[1] if tagged else ""))
        yield "stand", tuple(stand[:4])
        yield "stay", (stand[4], 0.0, 0.0, 0.0)


def _note_stage(recording: Recording, scenario: Scenario, time: float, text: str) -> None:
    """Fingerprints are not compared, since a run's saved scenario has the measured starts."""
    said = presence.decode(text)
    if not (said and said.robot in scenario.robots.names):
        return
    recording.has_presence = True
    recording.lockstep |= bool(said.lockstep)
    if not (plan := said.fleet.plan):
        return
    if plan.done:
        recording.done_at.setdefault(plan.tag, time)
    known = any(given.stage.tag == plan.tag for given in recording.stages.values())
    if said.stage and not known and (stage := decode_stage(said.stage, scenario)):
        given = GivenStage(time, said.step_time, replace(stage, done=False))
        recording.stages.setdefault(tag_number(stage.tag), given)


def _changes(message: Any, time: float, statuses: dict[str, tuple[str, str] | None]) -> list[Event]:
    events = []
    for status in message.status:
        name = status.name.removeprefix("ftc/")
        if name != status.name and name in statuses:
            level = _LEVELS.get(status.level, "error")
            if statuses[name] != (state := (level, status.message.partition(":")[0])):
                statuses[name] = state
                events.append(Event(time, name, level, status.message))
    return events
