"""A robot's own pose: read from its source, checked, and shared if no one else publishes it."""

import math

import numpy as np

from ...fleet.peers import jump_slack
from ...fleet.pose_filter import PoseFilter
from ...fleet.status import Cause, Code
from ...geometry.frames import Pose
from ...scenario.model import Scenario
from ..messages import Reading
from .pose_source import PoseSource

POSE_TIMEOUT = 0.3  # s
_COASTING = 0.3  # s from a zero command to standing still
_AT_FIX = 0.02  # m from its start or its last fix, within which a robot has not yet moved
_UNFIXED = 1.0  # m, which is four of AMCL's usual updates
_SKEW = 0.4  # s: `diff_drive_controller` drops commands stamped half a second off its clock


class Localisation:
    """Turns one robot's readings into the pose that it drives by, or the cause of having none."""

    def __init__(self, scenario: Scenario, robot: int, timeout: float) -> None:
        disturbance = scenario.robots.disturbances.get(robot)
        self._drift = float(np.linalg.norm(disturbance.amplitude)) if disturbance else 0.0
        self._top_speed = float(scenario.top_speeds[robot])
        braking = float(scenario.robots.max_acceleration[robot])
        self._braking_way = self._top_speed**2 / braking if self._top_speed < math.inf else 0.0
        self._timeout, self._told_speed = timeout, 0.0
        self.source = PoseSource(scenario, robot, timeout)
        self._slack = jump_slack(scenario, robot, self.source.localised)
        self._localiser_slack = jump_slack(scenario, robot)
        self.filter = self._new_filter()
        # After a restart, odometry's place in the shared frame must first come back from the fleet.
        self.placed = self.source.kind != "odometry"
        self.skewed = False  # whether the base's clock differs from the controller's
        self.simulator_reset = False  # whether /clock has just jumped back
        self._reset = self._lost = False
        self._mark_is_final = False  # once the fleet relies on where odometry puts the robot
        self._latest: tuple[float, Pose] | None = None  # the last that was not broken, and when
        self._shared_at = -math.inf

    @property
    def pose(self) -> Pose | None:
        """The last pose that the filter accepted."""
        return self.filter.pose

    def take(self, now: float, key: str, reading: Reading, parked: bool) -> None:
        """Take a message from one of the source's topics.

        Someone may carry a `parked` robot elsewhere, though odometry would not notice. Only a
        simulator's reset moves a robot and its odometry together.
        """
        source = self.source
        if not source.take(now, key, reading):
            return
        if reading.odometry and not self.pose and self._slack != self._localiser_slack:
            self._slack = self._localiser_slack
            self.filter = self._new_filter()
        if source.pose and self._mark_is_doubtful(now, source.pose):
            source.mark_again()
        if source.pose:
            self._latest = now, source.pose
        if source.kind != "odometry":
            self.filter.offer(source.pose, now, anywhere=parked)
        elif self.simulator_reset:
            self.filter.offer_after_reset(source.pose, now)
        else:
            self.filter.offer(source.pose, now)

    def fault(self, now: float) -> Cause | None:
        """Why the pose cannot be driven by, if it cannot."""
        if self._reset and not self.placed:
            text = "its odometry was reset, or it was moved; relaunch all from their starts"
            return Cause(Code.ODOMETRY_RESET, text)
        if self._lost:
            text = "its pose is at the exact origin, as for a body that the tracker has lost"
            return Cause(Code.POSE_REJECTED, text)
        if self.filter.fault:
            return Cause(Code.POSE_REJECTED, f"its pose {self.filter.fault}")
        if stopped := self.source.stopped_link(now, self._timeout):
            return Cause(Code.POSE_SILENT, stopped)
        if now - self.filter.time > self._timeout:
            return Cause(Code.POSE_SILENT, self.source.silence())
        return None

    def warning(self) -> Cause | None:
        """AMCL is silent at rest, so only a drive with no fix shows that it has stopped."""
        if self.source.since_fix < _UNFIXED:
            return None
        text = (
            f"no fix has come on {self.source.topics['amcl_pose']} for over {_UNFIXED:g} m, "
            "so its pose rests on odometry"
        )
        return Cause(Code.LOCALISER_SILENT, text)

    def note_command(self, speed: float) -> None:
        """A robot without a top speed is judged by the speeds that it was told lately."""
        if self._top_speed == math.inf:
            self._told_speed = max(speed, 0.9 * self._told_speed)
            self.filter.speed = self._fastest()

    def pose_to_share(self) -> Pose | None:
        """Each new pose once, unless a tracker publishes them."""
        if self.source.kind == "pose" or not self.placed or self.filter.time <= self._shared_at:
            return None
        self._shared_at = self.filter.time
        return self.pose

    def origin(self) -> list[float]:
        """Its pose at rest, and then what odometry read at the fix. The fleet will rely on it."""
        self._mark_is_final = True
        return [*self.filter.steady(), *(self.source.mark or (0.0,) * 4)]

    def trust_start(self) -> None:
        """No run is under way, so the robot stands where the file says."""
        self.placed = True

    def recall(self, origin: list[float], last_seen: list[list[float]]) -> None:
        """Place odometry as it was at the start, if that puts it where it was last seen."""
        self._mark_is_final |= self.source.kind == "odometry" or bool(self.pose)
        # A new controller has no earlier pose to judge a tracker's by, but the fleet has.
        self._lost = bool(self.pose and self.pose.at_origin and any(origin[:3]))
        if self.source.kind == "odometry" and self.source.mark != (mark := Pose(*origin[4:])):
            self.source.place_odometry(mark)
            self.filter = self._new_filter()
        if not self.placed and (pose := self.pose):
            off = min((pose.distance(Pose(*seen)) for seen in last_seen), default=0.0)
            unseen = self.filter.speed * (self._timeout + _COASTING) + self._braking_way
            self._reset = off > self._slack + unseen
            self.placed = not self._reset

    def compare_clocks(self, now: float, stamp: float) -> None:
        """`stamp` is the present time on the clock that commands are stamped by."""
        odometry, age = self.source.odometry, now - self.source.odometry_time
        if odometry and odometry.stamp and age <= self._timeout:
            self.skewed = abs(stamp - odometry.stamp) > _SKEW

    def _mark_is_doubtful(self, now: float, pose: Pose) -> bool:
        """Whether the odometry message that was paired with the fix may have been a stray one.

        A driver's first messages can hold anything. So a start is paired with the last of those
        that the filter waits for, and odometry that leaps before the robot has moved begins anew.
        """
        fix = self.source.fix
        if self._mark_is_final or not (fix and self._latest):
            return False
        if self.source.kind == "odometry" and not self.pose:
            return True
        then, before = self._latest
        # In a silence, the robot may really have been driven away.
        unmoved = before.distance(fix) < _AT_FIX and (now - then <= self._timeout or not self.pose)
        return unmoved and not self.filter.possible(then, before, now, pose)

    def _fastest(self) -> float:
        speed = self._top_speed if self._top_speed < math.inf else max(1.0, self._told_speed)
        return 1.5 * speed + self._drift

    def _new_filter(self) -> PoseFilter:
        return PoseFilter(self._fastest(), self._slack, self._timeout + _COASTING)
