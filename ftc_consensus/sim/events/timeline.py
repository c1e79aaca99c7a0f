"""Virtual time: the calls that are due, and the scripted faults that are in force."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from ...scenario.model import Fault
from ...scenario.read.schema import defaults

LAUNCH = float(defaults("fault")["at"])  # s: the nodes run for this long before the start at 0
_WALL_CLOCK = 1.7e9  # s: any date will do


class Timeline:
    """The clock and the queue of calls that all the parts of one virtual fleet share."""

    def __init__(self, faults: Sequence[Fault]) -> None:
        self.now = LAUNCH
        self.faults = faults
        self._due: list[tuple[float, int, Callable[..., object], tuple[Any, ...]]] = []
        self._order = itertools.count()  # so that calls at one time keep their order
        self._by_kind: dict[str, list[Fault]] = defaultdict(list)
        for fault in faults:
            self._by_kind[fault.kind].append(fault)
        self._clock_faults = self._by_kind["clock_jump"] + self._by_kind["clock_stopped"]

    @property
    def wall_time(self) -> float:
        """On the operator's computer."""
        return _WALL_CLOCK + self.now

    def at(self, time: float, call: Callable[..., object], *arguments: Any) -> None:
        """Have `call(*arguments)` made at `time`, after any that are already due then."""
        heapq.heappush(self._due, (time, next(self._order), call, arguments))

    def run_until(self, time: float) -> None:
        """Make every call that is due by `time`, in order, and leave the clock there."""
        due = self._due
        while due and due[0][0] <= time:
            self.now, _, call, arguments = heapq.heappop(due)
            call(*arguments)
        self.now = time

    def fault(self, kind: str, robot: int | None = None) -> Fault | None:
        """A fault of this kind that is in force on the robot, or on the fleet."""
        for fault in self._by_kind.get(kind, ()):
            if fault.robot == robot and fault.is_in_force(self.now):
                return fault
        return None

    def in_force(self, kind: str) -> list[Fault]:
        """Every fault of this kind that is in force."""
        return [fault for fault in self._by_kind.get(kind, ()) if fault.is_in_force(self.now)]

    @property
    def use_sim_time(self) -> bool:
        """Whether the nodes follow /clock, as they do if any fault of it is scripted."""
        return bool(self._clock_faults)

    def clock(self) -> float:
        """What /clock reads."""
        reading, running_from = 0.0, LAUNCH
        for stop in sorted(self._by_kind["clock_stopped"], key=lambda fault: fault.at):
            reading += max(0.0, min(self.now, stop.at) - running_from)
            running_from = max(running_from, stop.end)
        jumps = sum(jump.by[0] for jump in self._by_kind["clock_jump"] if jump.at <= self.now)
        return reading + max(0.0, self.now - running_from) + jumps
