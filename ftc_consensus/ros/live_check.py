"""`ftc check --live`: what would keep running robots from forming up. It only listens."""

import time
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import combinations
from typing import NamedTuple

from rclpy.node import Node

from ..robot.frames import Pose
from ..robot.messages import Reading
from ..robot.pose_source import PoseSource
from ..robot.presence import Presence
from ..robot.roster import Roster
from ..scenario.model import Scenario
from .base import listeners
from .runtime import Session
from .topics import POSE_TYPES, subscribe_to_presence, subscribe_to_readings

_LISTEN = 3.0  # s at least, to judge rates
_ENOUGH_RATE = 8.0  # Hz: a pose may then be lost without the robot stopping
_NETWORK = "the same ROS_DOMAIN_ID and discovery settings on both computers"
_OWN_FAULT = "end any second controller; if a pose that jumped is right, `ftc stop` accepts it"


class Finding(NamedTuple):
    robot: str
    kind: str
    problem: str
    fix: str


class LiveCheck:
    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._node, self._scenario, self._names = node, scenario, scenario.robots.names
        self._roster = Roster(scenario)
        subscribe_to_presence(
            node, scenario, lambda text: self._roster.on_presence(time.monotonic(), text)
        )
        self._poses: list[list[tuple[float, Pose | None]]] = [[] for _ in self._names]
        self._sources = [PoseSource(scenario, i) for i in range(scenario.size)]
        for robot, source in enumerate(self._sources):
            subscribe_to_readings(node, source, partial(self._on_reading, robot))

    def present(self) -> dict[int, Presence]:
        return self._roster.present(time.monotonic())

    def run(self, session: Session, timeout: float) -> list[Finding]:
        """Listen until all is well, or until `timeout`.

        Discovery can be slow, so only the whole wait shows that no controller is running.
        """
        began = time.monotonic()

        def done() -> bool:
            waited = time.monotonic() - began
            return waited > timeout or (waited > _LISTEN and self._is_well())

        session.spin(done)
        return self._findings()

    def _is_well(self) -> bool:
        return bool(self.present()) and not self._findings()

    def _on_reading(self, robot: int, key: str, reading: Reading) -> None:
        if (source := self._sources[robot]).take(time.monotonic(), key, reading):
            self._poses[robot].append((time.monotonic(), source.pose))

    def _findings(self) -> list[Finding]:
        checks = (self._pose, self._frame, self._base, self._controller)
        found = [
            Finding(name, *finding)
            for i, name in enumerate(self._names)
            for check in checks
            for finding in check(i)
        ]
        found += self._same_spot()
        for robot, said in self.present().items():  # what only its controller can know
            if said.level == "error" and not found:
                found.append(Finding(self._names[robot], "not_ready", said.reason, _OWN_FAULT))
        return found

    def _pose(self, robot: int) -> Iterator[tuple[str, str, str]]:
        poses, source = self._poses[robot], self._sources[robot]
        if not poses:
            key = source.awaited
            topic = source.topics[key]
            types = {info.topic_type for info in self._node.get_publishers_info_by_topic(topic)}
            wanted = POSE_TYPES[key].__name__
            fix = f"start its driver or tracker, or set topics.{key}; check for {_NETWORK}"
            if types and not any(name.endswith(f"/{wanted}") for name in types):
                fix = f"it carries {min(types)}, not {wanted}: set pose_source or topics.{key}"
            elif key == "amcl_pose":
                fix = "start AMCL, and give it an initial pose"
            yield "no_pose", f"no pose on {topic}", fix
            return
        if poses[-1][1] is None:
            yield (
                "bad_pose",
                "its pose is not finite, or has no rotation",
                "make the tracker see it: check its markers",
            )
        rate = (len(poses) - 1) / max(time.monotonic() - poses[0][0], 1e-3)
        if rate < _ENOUGH_RATE:
            yield (
                "slow_pose",
                f"its pose comes at {rate:.1f} Hz",
                "publish it at 10 Hz or more; for a localiser, use pose_source: amcl",
            )

    def _frame(self, robot: int) -> Iterator[tuple[str, str, str]]:
        frames = {
            i: source.frame.lstrip("/")
            for i, source in enumerate(self._sources)
            if self._poses[i] and source.kind != "odometry"
        }
        if (frame := frames.get(robot)) is None:
            return
        usual, count = Counter(frames.values()).most_common(1)[0]
        if frame.rpartition("/")[2].startswith(("odom", "base_")):
            yield (
                "wrong_frame",
                f"its pose is in {frame!r}, a frame of its own",
                "publish it in the shared frame, or use pose_source: odometry",
            )
        elif frame != usual or 2 * count <= len(frames):
            others = ", ".join(repr(other) for other in sorted(set(frames.values()) - {frame}))
            yield (
                "wrong_frame",
                f"its pose is in {frame!r}, and others' in {others}",
                "publish every pose in one shared frame",
            )

    def _base(self, robot: int) -> Iterator[tuple[str, str, str]]:
        topic, wanted = self._scenario.topic(robot, "cmd_vel"), self._scenario.robots.command[robot]
        if not (kinds := listeners(self._node, topic)):
            yield (
                "no_listener",
                f"no one listens on {topic}",
                "start its base in its namespace, or name the right topic in topics.cmd_vel",
            )
        elif wanted not in ("auto", *kinds):
            yield (
                "no_listener",
                f"the base takes {kinds[0]} on {topic}, not {wanted}",
                "set command: auto",
            )

    def _controller(self, robot: int) -> Iterator[tuple[str, str, str]]:
        present = self.present()
        if not present:  # the bases may be checked before any controller is launched
            return
        if not (said := present.get(robot)):
            yield "no_controller", "its controller is not heard", f"launch it; check for {_NETWORK}"
            return
        if said.fingerprint != self._roster.fingerprint:
            yield (
                "different_file",
                "its scenario file differs from this one",
                "copy this file to it, and launch it again",
            )
        if said.unheard:
            fix = f"launch them; check for {_NETWORK}; on a slow link, raise control.max_delay"
            yield (
                "unheard_neighbour",
                f"it does not hear its neighbour {', '.join(said.unheard)}",
                fix,
            )

    def _same_spot(self) -> Iterator[Finding]:
        radius = self._scenario.robots.radius
        started = self._roster.elapsed(time.monotonic()) is not None
        latest = {
            i: pose for i, poses in enumerate(self._poses) if poses and (pose := poses[-1][1])
        }
        # A running controller knows how far its odometry has come since `start`.
        latest |= {
            i: Pose(*said.pose) for i, said in self.present().items() if said.pose and i in latest
        }
        for a, b in combinations(latest, 2):
            if latest[a].distance(latest[b]) < max(radius[a] + radius[b], 0.0 if started else 0.01):
                fix = (
                    "move them apart; on odometry, give each its own start; "
                    "with a tracker, check which body is which"
                )
                yield Finding(
                    self._names[a],
                    "same_spot",
                    f"it seems to be on the same spot as {self._names[b]}",
                    fix,
                )
