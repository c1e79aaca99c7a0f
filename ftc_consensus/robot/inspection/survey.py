"""What has been heard of a lab, and what the middleware shows of its topics."""

import math
from collections import deque
from typing import NamedTuple, Protocol

from ...fleet.presence import Presence
from ...fleet.roster import Roster
from ...geometry.frames import Pose
from ...geometry.transforms import Stamped
from ...scenario.build.names import POSE_INPUTS
from ...scenario.model import Scenario
from ..lidar.mounts import Mounts
from ..lidar.placing import ORIGIN, Track
from ..lidar.scan import Scan
from ..lidar.scan_check import Peer, ScanCheck
from ..localisation.own_pose import POSE_TIMEOUT
from ..localisation.pose_source import PoseSource

LISTEN = 3.0  # s of messages that are judged
NETWORK = "the same ROS_DOMAIN_ID and discovery settings on both computers"
Fault = tuple[str, str, str]  # its kind, the problem and the fix


class Endpoint(NamedTuple):
    """One publisher or subscriber of a topic, with its message type."""

    node: str  # its full name; empty while that is not known
    type: str


class Graph(Protocol):
    """Who publishes and who subscribes, as the middleware shows it."""

    def publishers(self, topic: str) -> list[Endpoint]:
        """All that publish on `topic`, in any type."""

    def subscribers(self, topic: str) -> list[Endpoint]:
        """All that subscribe to `topic`, in any type."""

    def listeners(self, topic: str) -> list[str]:
        """The kinds of command that a base takes there."""


class Recent(deque):
    """Times and messages: those of the last few seconds that had any."""

    def add(self, now: float, message: object) -> None:
        """Keep this message, and drop all but the last of those older than `LISTEN`."""
        self.append((now, message))
        while len(self) > 1 and self[1][0] < now - LISTEN:
            self.popleft()

    def since(self, time: float) -> list:
        """The messages that came at `time` or later, without their times."""
        return [message for at, message in self if at >= time]


class Stream:
    """One robot's poses."""

    def __init__(self, scenario: Scenario, robot: int) -> None:
        self.source = PoseSource(scenario, robot, POSE_TIMEOUT)
        self.key = POSE_INPUTS[self.source.kind][-1]  # of the topic that places the robot
        self.messages = Recent()  # on that topic, as they came
        self.odometry = Recent()
        self.poses = Recent()  # of the axle, in the shared frame; None where broken

    def take(self, now: float, key: str, message: Stamped) -> None:
        """Note a message on the robot's input `key`, and any pose that it gives."""
        reading = self.source.mounting(key).reading(message)
        if key == self.key:
            self.messages.add(now, message)
        if key == "odom" and reading.pose:
            self.odometry.add(now, reading.pose)
        if self.source.take(now, key, reading):
            self.poses.add(now, self.source.pose)

    @property
    def pose(self) -> Pose | None:
        """The latest pose in the shared frame, if there is one."""
        return self.poses[-1][1] if self.poses else None

    @property
    def measured(self) -> bool:
        """Whether it has a sound pose that does not rest on the file's `start`."""
        return bool(self.pose) and self.source.kind != "odometry"


class ScanStream:
    """One robot's scans, judged as its controller would judge them."""

    def __init__(self, scenario: Scenario, robot: int) -> None:
        self.mounts, self.check = Mounts(scenario, robot), ScanCheck(scenario, robot)
        self.heard_at = -math.inf
        self._track = Track()

    def take(self, now: float, scan: Scan, pose: Pose | None, peers: list[Peer]) -> None:
        """Without a pose, a scan only counts as heard."""
        self.heard_at = now
        if pose:
            self._track.add(now, pose, pose)
        if pose and (sweep := self._track.sweep(now, scan.sweep)):
            self.check.look(now, scan, self.mounts.of(scan.frame), sweep, ORIGIN, peers)


class Survey:
    """Give it every message with its time of arrival, on the wall clock.

    `sim_time` says that the controllers will follow /clock, though none may be running yet.
    """

    def __init__(self, scenario: Scenario, graph: Graph, sim_time: bool = False) -> None:
        self.scenario, self.graph, self.sim_time = scenario, graph, sim_time
        self.roster = Roster(scenario)
        self.streams = [Stream(scenario, robot) for robot in range(scenario.size)]
        lidars = filter(scenario.has_lidar, range(scenario.size))
        self.scans = {robot: ScanStream(scenario, robot) for robot in lidars}
        self.clock = Recent()  # of /clock, in s

    def on_scan(self, now: float, robot: int, scan: Scan) -> None:
        """Judge a scan by where the robots are."""
        present = self.roster.present(now)
        poses = [self._place(other, present.get(other)) for other in range(self.scenario.size)]
        if (said := present.get(robot)) and said.state == "moving":
            poses[robot] = None  # a presence is too old to place a scan by
        peers = [Peer(j, complex(*at[:2]), 0.0) for j, at in enumerate(poses) if at and j != robot]
        self.scans[robot].take(now, scan, poses[robot], peers)

    def place(self, now: float, robot: int) -> Pose | None:
        """Its pose. A running controller knows how far its odometry has come since `start`."""
        return self._place(robot, self.roster.present(now).get(robot))

    def _place(self, robot: int, said: Presence | None) -> Pose | None:
        return Pose(*said.pose) if said and said.pose else self.streams[robot].pose

    def left_out(self, now: float) -> list[str]:
        """The robots that the fleet runs without. One whose controller is back is checked again."""
        heard = {said.robot for said in self.roster.present(now).values()}
        return [name for name in self.roster.left_out if name not in heard]

    def clock_pace(self, now: float, over: float = LISTEN) -> float:
        """How many seconds /clock has lately gone in one."""
        times = self.clock.since(now - over)
        span = min(over, now - self.clock[0][0]) if self.clock else math.inf
        return max(times[-1] - times[0], 0.0) / max(span, 1e-3) if times else 0.0
