"""Waking a robot that follows /clock. Its law steps by that, and all else goes on by wall time."""

import math
import statistics
from collections import deque
from itertools import pairwise

from ...geometry.frames import Pose
from ..core import RobotCore
from ..messages import POLL_EVERY, STOP, Output, Timing
from .clock import Clock, Timer

_RECENT = 9  # steps
_MISSING = 1.9  # periods from one step to the next, at which every other one is being missed
_MOVED = 0.02  # m, beyond a tracker's noise
_TURNED = 0.1  # rad, likewise
_STRIDES = 2  # steps' worth of motion that may yet show in the poses when /clock stops
_SLOW = 0.5  # of real time, below which a base may be outrunning the clock
_WINDOW = 0.3  # s over which that is judged


class Pacer:
    """Call `poll` after each of the clock's readings, and at least once a period by wall time.

    A base gets zeros whenever /clock is overdue. If it keeps stalling and the base stalls with it,
    no simulated time is lost, so the core is not told, and its command goes out again afterwards.
    """

    def __init__(self, core: RobotCore, clock: Clock) -> None:
        self._core, self._clock = core, clock
        self._steps, self._chores = Timer(core.period), Timer(POLL_EVERY)
        self._stepped_at: deque[float] = deque(maxlen=_RECENT + 1)
        self._too_fast = False
        self._poses: deque[Pose] = deque(maxlen=_RECENT)  # at the last steps
        self._command = STOP  # the core's latest
        self._holding = False  # whether zeros are sent in place of that command
        self._held_on: Pose | None = None  # the pose when they began
        self._pose_stood = False  # whether no pose has come in this stall
        self._poses_follow_clock = False  # whether none came in the last
        self._mark: tuple[float, Pose] | None = None  # where it lately was, while it drives
        self._reported_at = -math.inf
        self._core_fault: str | None = None

    @property
    def fault(self) -> str | None:
        """Why /clock keeps the robot from driving, if it does."""
        return self._core_fault or ("/clock has stalled" if self._holding else None)

    def poll(self, wall: float) -> Output | None:
        """Wake the core if anything is due, and return what must be sent."""
        core, clock = self._core, self._clock
        now = clock.now(wall)
        core.own.simulator_reset = clock.just_reset
        if clock.stopped(wall) and self._has_moved():
            clock.upset("/clock had stopped while the robot moved")
        elif self._outruns():
            clock.upset("the robot moves faster than /clock allows: its base does not follow it")
        if step := self._steps.due(now):
            self._note_step(now)
        before, was_holding = self._core_fault, self._holding
        self._core_fault = clock.fault(wall) or self._overrun()
        self._hold_while_stalled(clock.silent(wall))
        chores = self._chores.due(wall)
        if not (step or chores or self._core_fault != before or self._holding != was_holding):
            return None
        report = wall - self._reported_at >= core.beat_period
        output = core.wake(now, Timing(step, chores, report, self._core_fault, clock.just_jumped))
        self._command = output.command or self._command
        if any(self._command) and (self._holding or was_holding):
            output.command = STOP if self._holding else self._command
        if output.presence:
            self._reported_at = wall
        return output

    def _hold_while_stalled(self, silent: bool) -> None:
        """From when /clock is overdue, until it has moved on and the pose can be trusted.

        That takes a new pose, unless the last stall showed that poses stall with /clock.
        """
        pose = self._core.own.pose
        if silent:
            if not self._holding:
                self._holding, self._held_on = True, pose
            self._pose_stood = pose is self._held_on
        elif self._holding and (self._poses_follow_clock or pose is not self._held_on or not pose):
            self._holding, self._poses_follow_clock = False, self._pose_stood

    def _has_moved(self) -> bool:
        """Since the last step, by more than a base that stops with /clock would have."""
        pose = self._core.own.pose
        if not (pose and self._poses):
            return False
        strides = [_change(old, new) for old, new in pairwise(self._poses)]
        longest = max((distance for distance, _ in strides), default=0.0)
        widest = max((turn for _, turn in strides), default=0.0)
        distance, turn = _change(self._poses[-1], pose)
        return distance > _MOVED + _STRIDES * longest or turn > _TURNED + _STRIDES * widest

    def _outruns(self) -> bool:
        """On a clock that crawls, a base in real time would drive far on each command."""
        seen, mark = self._core.own.filter, self._mark
        if not (any(self._command) and self._clock.rate < _SLOW and seen.pose):
            self._mark = None
            return False
        if not mark or seen.time - mark[0] > _WINDOW:
            self._mark = seen.time, seen.pose
            return False
        return not seen.possible(*mark, seen.time, seen.pose)

    def _note_step(self, now: float) -> None:
        if pose := self._core.own.pose:
            self._poses.append(pose)
        times = self._stepped_at
        times.append(now)
        if len(times) > _RECENT:
            usual = statistics.median(times[i + 1] - times[i] for i in range(_RECENT))
            self._too_fast = usual > _MISSING * self._core.period

    def _overrun(self) -> str | None:
        if self._too_fast:
            return "/clock runs too fast for this computer, or in too long steps"
        return None


def _change(old: Pose, new: Pose) -> tuple[float, float]:
    """The distance and the angle between two poses."""
    return old.distance(new), abs(math.remainder(new.yaw - old.yaw, math.tau))
