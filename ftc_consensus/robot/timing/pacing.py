"""Waking a robot that follows /clock. Its law steps by that, and all else goes on by wall time."""

import math
import statistics
from collections import deque

from ...geometry.frames import Pose
from ..core import RobotCore
from ..messages import POLL_EVERY, Output, Timing
from .clock import Clock, Timer

_RECENT = 9  # steps
_MISSING = 1.9  # periods from one step to the next, at which every other one is being missed
_MOVED = 0.02  # m, beyond a tracker's noise
_SLOW = 0.5  # of real time, below which a base may be outrunning the clock
_WINDOW = 0.3  # s over which that is judged


class Pacer:
    """Call `poll` after each of the clock's readings, and at least once a period by wall time."""

    def __init__(self, core: RobotCore, clock: Clock) -> None:
        self._core, self._clock = core, clock
        self._steps, self._chores = Timer(core.period), Timer(POLL_EVERY)
        self._stepped_at: deque[float] = deque(maxlen=_RECENT + 1)
        self._too_fast = False
        self._pose: Pose | None = None  # at the last step
        self._driving = False
        self._mark: tuple[float, Pose] | None = None  # where it lately was, while it drives
        self._reported_at = -math.inf
        self.fault: str | None = None

    def poll(self, wall: float) -> Output | None:
        core, clock = self._core, self._clock
        now = clock.now(wall)
        if clock.stopped(wall) and self._has_moved():
            clock.upset("/clock had stopped while the robot moved")
        elif self._outruns():
            clock.upset("the robot moves faster than /clock allows: its base does not follow it")
        if step := self._steps.due(now):
            self._note_step(now)
        before, self.fault = self.fault, clock.fault(wall) or self._overrun()
        chores = self._chores.due(wall)
        if not (step or chores or self.fault != before):
            return None
        report = wall - self._reported_at >= core.beat_period
        output = core.wake(now, Timing(step, chores, report, self.fault, clock.just_jumped))
        if output.command:
            self._driving = any(output.command)
        if output.presence:
            self._reported_at = wall
        return output

    def _has_moved(self) -> bool:
        pose = self._core.own.pose
        return bool(pose and self._pose and pose.distance(self._pose) > _MOVED)

    def _outruns(self) -> bool:
        """On a clock that crawls, a base in real time would drive far on each command."""
        seen, mark = self._core.own.filter, self._mark
        if not (self._driving and self._clock.rate < _SLOW and seen.pose):
            self._mark = None
            return False
        if not mark or seen.time - mark[0] > _WINDOW:
            self._mark = seen.time, seen.pose
            return False
        return not seen.possible(*mark, seen.time, seen.pose)

    def _note_step(self, now: float) -> None:
        times, self._pose = self._stepped_at, self._core.own.pose
        times.append(now)
        if len(times) > _RECENT:
            usual = statistics.median(times[i + 1] - times[i] for i in range(_RECENT))
            self._too_fast = usual > _MISSING * self._core.period

    def _overrun(self) -> str | None:
        if self._too_fast:
            return "/clock runs too fast for this computer, or in too long steps"
        return None
