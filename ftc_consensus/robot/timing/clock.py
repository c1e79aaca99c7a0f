"""A simulator's /clock, made into a time that only runs forward, and what is wrong with it.

`wall` is a steady clock's reading, in seconds.
"""

import math
import statistics
from collections import deque

STOPPED_AFTER = 0.3  # s of wall time
LONGEST_STALL = 2.0  # s of wall time: a longer stop is a pause, and always reported
SETTLING = 1.0  # s for which robots stand after a jump, while they learn where everyone now is
_REORDERING = 0.1  # s by which a reading may be behind the last, and be no jump
_LEAST = 0.0005  # s that it must have advanced by to count as running
_LEAP = 0.5  # s by which a step may exceed what the wall time explains, and be no jump
_RECENT = 5  # steps


class Clock:
    """Its time stands while /clock does, and leaves out jumps. It will be read every `period`."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._reading: float | None = None
        self._changed_at = -math.inf
        self._time = self._told = 0.0  # at the last reading, and as last given out
        self._steps: deque[float] = deque(maxlen=_RECENT)
        self._gaps: deque[float] = deque(maxlen=_RECENT)
        self._step = self._gap = 0.0  # the usual ones, in its time and in wall time
        self._paused = False  # until a reading follows another in good time
        self._last_gap = 0.0
        self._stalls = False  # whether the last stop was brief, as on a busy machine
        self._upset, self._settled_at = "", -math.inf
        self._jumped_at = self._reset_at = -math.inf

    @property
    def rate(self) -> float:
        """Its seconds for each of the wall's."""
        return self._step / self._gap if self._gap else 1.0

    @property
    def just_reset(self) -> bool:
        """Whether it has just jumped back. If so, the simulator may also have reset odometry."""
        return self._told < self._reset_at + SETTLING

    @property
    def just_jumped(self) -> bool:
        """If so, the simulator may also have put the robots elsewhere."""
        return self._told < self._jumped_at + SETTLING

    def on_reading(self, wall: float, reading: float) -> None:
        """Take a message on /clock."""
        if self._reading is not None:
            step, gap = reading - self._reading, wall - self._changed_at
            if -_REORDERING <= step < _LEAST:
                return
            if step < 0:
                self._reset_at = self._time
                self._jump("/clock jumped back: the simulator was reset, or two nodes publish it")
            elif step > _LEAP + 3 * max(self.rate, 1.0) * gap:
                self._jump("/clock jumped forward")
            else:
                self._advance(step, gap)
            self._note_gap(gap)
        self._reading, self._changed_at = reading, wall

    def upset(self, why: str) -> None:
        """Make this the fault until it has run for a while."""
        self._upset, self._settled_at = why, self._time + SETTLING

    def now(self, wall: float) -> float:
        """Steps longer than the period are filled in: Gazebo Classic's are 0.1 s by default."""
        if (unfilled := self._step - self._period) > 0:
            lead = min(self.rate * (wall - self._changed_at), unfilled)
            self._told = max(self._told, self._time + lead)
        self._told = max(self._told, self._time)
        return self._told

    def silent(self, wall: float) -> bool:
        """Whether its next reading is overdue."""
        return self._reading is not None and self._is_too_long(wall - self._changed_at)

    def stopped(self, wall: float) -> bool:
        """Once it is seen to have stopped, one new reading does not show that it runs again."""
        self._paused |= self.silent(wall)
        return self._paused

    def fault(self, wall: float) -> str | None:
        """What is wrong with it, if anything. Of brief stops in a row, only the first counts."""
        stopped = self.stopped(wall)
        stalls_again = self._stalls and wall - self._changed_at <= LONGEST_STALL
        if not (self._steps or self._upset):
            return "it uses simulated time, and is waiting for /clock"
        if stopped and not stalls_again:
            return "/clock has stopped"
        return self._upset if self._told < self._settled_at else None

    def _note_gap(self, gap: float) -> None:
        was_paused = self._paused
        self._paused = self._is_too_long(gap)  # also after this process was frozen
        if gap > LONGEST_STALL:
            self._stalls = False
        elif was_paused and not self._paused:
            self._stalls = self._last_gap <= LONGEST_STALL
        self._last_gap = gap

    def _is_too_long(self, gap: float) -> bool:
        """A simulator whose steps are further apart would be sent a zero before each of them."""
        return gap > max(STOPPED_AFTER, min(1.5 * self._gap, STOPPED_AFTER / self.rate))

    def _jump(self, why: str) -> None:
        self._jumped_at = self._time
        self.upset(why)

    def _advance(self, step: float, gap: float) -> None:
        self._time += step
        self._steps.append(step)
        self._gaps.append(gap)
        self._step = statistics.median_low(self._steps)
        # One long wait is a pause, and says nothing of the pace.
        self._gap = statistics.median_low(self._gaps) if len(self._gaps) > 1 else 0.0


class Timer:
    """Due once in each period. Like a ROS timer, it skips the periods that it missed."""

    def __init__(self, period: float) -> None:
        self._period, self._due = period, -math.inf
        self._early = min(_LEAST, period / 4)  # a Clock may be this far behind its last reading

    def due(self, now: float) -> bool:
        """Whether a new period has begun since it was last due."""
        if now < self._due - self._early:
            return False
        self._due += self._period
        if self._due <= now + self._early:
            self._due = now + self._period
        return True
