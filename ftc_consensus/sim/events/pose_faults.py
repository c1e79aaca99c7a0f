"""What each scripted fault does to a robot's poses: its tracker's, or else its odometry's."""

import math
from collections.abc import Iterator

import numpy as np

from ...geometry.frames import Pose, pose_from
from ...geometry.vectors import padded
from ...robot.messages import Reading
from ...scenario.model import Fault
from .sensors import Sensors
from .timeline import Timeline

Message = tuple[int, str, Reading]


class PoseFaults:
    """Stands between the simulated sensors and the robots, and spoils poses as scripted."""

    def __init__(self, timeline: Timeline, sensors: Sensors) -> None:
        self._timeline, self._sensors = timeline, sensors
        self._faults = [
            fault
            for fault in timeline.faults
            if fault.kind.startswith("pose_")
            and fault.kind != "pose_bursts"
            and not (fault.kind == "pose_y_up" and sensors.is_y_up(fault.robot))
        ]
        self._held_back: dict[int, tuple[float, list[Message]]] = {}  # and until when
        self._sound: dict[int, Pose | None] = {}  # each robot's latest, before any fault
        self._frozen: dict[Fault, Pose | None] = {}

    def applied(self, messages: list[Message]) -> Iterator[Message]:
        """The messages to deliver now: these as the faults alter them, and any held back before."""
        now = self._timeline.now
        is_witness = self._sensors.is_witness
        yield from (message for message in messages if is_witness(*message[:2]))
        for message in self._altered([m for m in messages if not is_witness(*m[:2])]):
            robot = message[0]
            if bursts := self._timeline.fault("pose_bursts", robot):
                self._held_back.setdefault(robot, (_next_burst(bursts, now), []))
            if robot in self._held_back:
                self._held_back[robot][1].append(message)
            else:
                yield message
        for robot in [robot for robot, (due, _) in self._held_back.items() if due <= now + 1e-9]:
            yield from self._held_back.pop(robot)[1]

    def _altered(self, messages: list[Message]) -> Iterator[Message]:
        now = self._timeline.now
        active = [fault for fault in self._faults if fault.is_in_force(now)]
        self._sound.update((robot, m.pose) for robot, key, m in messages if key != "amcl_pose")
        for robot, key, reading in messages:
            poses = [reading.pose]
            for fault in (fault for fault in active if robot in victims(fault)):
                if key == "amcl_pose":  # a localiser needs sound odometry
                    poses = []
                    self._sensors.request_fix(robot)
                poses = [out for pose in poses for out in self._spoilt(fault, robot, pose)]
            yield from ((robot, key, reading._replace(pose=pose)) for pose in poses)

    def _spoilt(self, fault: Fault, robot: int, pose: Pose | None) -> list[Pose | None]:
        """The poses that come in place of one."""
        partner = fault.other if robot == fault.robot else fault.robot
        theirs = None if partner is None else self._sound.get(partner)
        match fault.kind:
            case "pose_silent":
                return []
            case "pose_frozen":
                return [self._frozen.setdefault(fault, pose)]
            case "pose_swapped":
                return [theirs]
            case "pose_doubled":
                return [pose, theirs]
        return [pose and _distorted(fault, pose, self._timeline.now - fault.at)]


def victims(fault: Fault) -> tuple[int | None, ...]:
    return (fault.robot, fault.other) if fault.kind == "pose_swapped" else (fault.robot,)


def _next_burst(fault: Fault, now: float) -> float:
    every = fault.by[0]
    return min(now + (fault.at - now + 1e-9) % every - 1e-9, fault.end)


def _distorted(fault: Fault, pose: Pose, age: float) -> Pose | None:
    """It goes through `pose_from`, as a real message does."""
    position, cosine, sine = np.array(pose[:3]), math.cos(pose.yaw / 2), math.sin(pose.yaw / 2)
    rotation = (0.0, 0.0, sine, cosine)
    match fault.kind:
        case "pose_nan":
            position[0] = math.nan
        case "pose_no_rotation":
            rotation = (0.0, 0.0, 0.0, 0.0)
        case "pose_origin":
            position[:] = 0.0
        case "pose_jump":
            position += padded(np.array(fault.by))
        case "pose_drift":
            position += padded(np.array(fault.by) * age)
        case "pose_scaled":
            position *= fault.by[0]
        case "pose_turned":
            half = (pose.yaw + fault.by[0]) / 2
            rotation = (0.0, 0.0, math.sin(half), math.cos(half))
        case "pose_y_up":
            position, rotation = np.array([pose.x, pose.z, -pose.y]), (0.0, sine, 0.0, cosine)
    x, y, z = position.tolist()
    return pose_from(x, y, z, rotation)
