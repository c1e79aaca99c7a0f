"""A robot's own pose in the shared frame, from `pose`, `odometry`, `amcl` or `tf`."""

import math
from collections import deque

from ...geometry.frames import DEFAULT_FRAME, Pose, carried_forward
from ...geometry.vectors import padded
from ...scenario.build.names import POSE_INPUTS, tf_layouts, witness_topic
from ...scenario.model import Scenario
from ..messages import Reading
from .mounting import Mounting
from .tf_tree import TfPose

_GAP = 0.3  # s without odometry, as when the controller was frozen
_SPEED_OVER = 3  # readings


class PoseSource:
    """Whoever reads the messages applies `mounting` to each, and passes tf's links through `tf`."""

    def __init__(self, scenario: Scenario, robot: int, timeout: float) -> None:
        self.kind = scenario.robots.pose_source[robot]
        self.topics = {key: scenario.topic(robot, key) for key in POSE_INPUTS[self.kind]}
        if witness := witness_topic(scenario, robot):
            self.topics["odom"] = witness
        self._mountings = {key: Mounting.on_input(scenario, robot, key) for key in self.topics}
        self.tf = TfPose(tf_layouts(scenario, robot), timeout) if self.kind == "tf" else None
        self.localised = self.kind == "amcl"  # whether the pose is odometry, corrected in steps
        self.frame = DEFAULT_FRAME
        self.pose: Pose | None = None  # the latest; None if that was broken
        # The base's latest odometry as it came, and when. It is a second witness of the motion.
        self.odometry: Reading | None = None
        self.odometry_time = -math.inf
        self.mark: Pose | None = None  # what odometry read when the robot was at the fix
        self.steady: Pose | None = None  # the odometry that a localiser corrects, if one does
        self.since_fix = 0.0  # m that it has driven since AMCL's last fix
        self._fix: Reading | None = None
        self._odometry: deque[tuple[float, Pose]] = deque(maxlen=100)
        if self.kind == "odometry":
            x, y, z = padded(scenario.robots.start[robot])
            self._fix = Reading(Pose(x, y, z, float(scenario.robots.heading[robot])))

    @property
    def awaited(self) -> str:
        """The key of the topic to blame when no pose comes."""
        return "amcl_pose" if self.kind == "amcl" and not self._fix else POSE_INPUTS[self.kind][0]

    @property
    def fix(self) -> Pose | None:
        """The pose from which odometry carries on: the start, or the localiser's latest."""
        return self._fix.pose if self._fix else None

    def mounting(self, key: str) -> Mounting:
        """Where the frame of that topic's messages sits on the robot."""
        return self._mountings[key]

    def silence(self) -> str:
        """What to say when no pose comes."""
        if self.tf:
            return f"no pose on {self.tf.topics}: {self.tf.lack()}"
        return f"no pose on {self.topics[self.awaited]}"

    def stopped_link(self, now: float, least: float) -> str | None:
        """The complaint if a link of a `tf` pose has stopped, `least` seconds ago or more."""
        if self.tf and (link := self.tf.stopped(now, least)):
            return f"no pose on {self.tf.topics}: the link {link} has stopped coming"
        return None

    def take(self, now: float, key: str, reading: Reading) -> bool:
        """Take a message from one of `topics`. True if that gives a new `pose`."""
        if key in ("pose", "tf"):
            self.pose, self.frame, self.steady = reading.pose, reading.frame, reading.odometry
            self.localised |= bool(reading.odometry)
            return True
        if key == "odom":
            self.odometry, self.odometry_time = reading, now
            return key in POSE_INPUTS[self.kind] and self._take_odometry(reading)
        if reading != self._fix:  # it may come twice, as it is also read latched
            self._fix, self.frame, self.mark = reading, reading.frame, None
            self.since_fix = 0.0
        return False

    def place_odometry(self, mark: Pose) -> None:
        """Say what odometry read when the robot stood on its start."""
        self.mark = mark

    def mark_again(self) -> None:
        """Say that the robot is at the fix, with odometry as it last read."""
        self.mark, self.pose = self._odometry[-1][1], self.fix

    def _take_odometry(self, reading: Reading) -> bool:
        if reading.pose and self.kind == "amcl":
            self.since_fix += reading.pose.distance(self.steady or reading.pose)
            self.steady = reading.pose
        if reading.pose:
            self._odometry.append((reading.stamp, reading.pose))
        if not self._fix:
            return False
        self.pose = None
        if reading.pose and self._fix.pose:
            self.mark = self.mark or self._odometry_at(self._fix.stamp)
            self.pose = carried_forward(self._fix.pose, self.mark, reading.pose)
        return True

    def _odometry_at(self, stamp: float) -> Pose:
        """A fix is of a moment ago. Where its stamp shares the odometry's clock, look that up."""
        history = list(self._odometry)
        if not (self.kind == "amcl" and history[0][0] <= stamp < history[-1][0]):
            return history[-1][1]
        last = max(index for index, (time, _) in enumerate(history) if time <= stamp)
        (then, old), (later, new) = history[last : last + 2]
        share = (stamp - then) / (later - then)
        earlier, older = history[max(last - _SPEED_OVER, 0)]
        if later - then > _GAP and earlier < then and (way := old.distance(new)):
            # In a gap the robot drove on as before, until it was stopped.
            speed = older.distance(old) / (then - earlier)
            share = min(max(share, speed * (stamp - then) / way), 1.0)
        move = (
            *(new[axis] - old[axis] for axis in range(3)),
            math.remainder(new.yaw - old.yaw, math.tau),
        )
        return Pose(*(start + share * part for start, part in zip(old, move, strict=True)))
