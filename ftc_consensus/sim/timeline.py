"""Virtual time: the calls that are due, and the scripted faults that are in force."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from ..scenario.model import Fault
from ..scenario.schema import defaults

LAUNCH = float(defaults("fault")["at"])  # s: the nodes run for this long before the start at 0


class Timeline:
    def __init__(self, faults: Sequence[Fault]) -> None:
        self.now = LAUNCH
        self.faults = faults
        self._due: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._order = itertools.count()  # so that calls at one time keep their order
        self._by_kind: dict[str, list[Fault]] = defaultdict(list)
        for fault in faults:
            self._by_kind[fault.kind].append(fault)
        self._clock_faults = self._by_kind["clock_jump"] + self._by_kind["clock_stopped"]

    def at(self, time: float, call: Callable[..., None], *arguments: Any) -> None:
        heapq.heappush(self._due, (time, next(self._order), call, arguments))

    def run_until(self, time: float) -> None:
        due = self._due
        while due and due[0][0] <= time:
            self.now, _, call, arguments = heapq.heappop(due)
            call(*arguments)
        self.now = time

    def fault(self, kind: str, robot: int | None = None) -> Fault | None:
        """A fault of this kind that is in force on the robot, or on the fleet."""
        for fault in self._by_kind.get(kind, ()):
            if fault.robot == robot and fault.at <= self.now < fault.end:
                return fault
        return None

    def clock(self) -> float:
        """The time as the nodes read it."""
        time = self.now
        for fault in self._clock_faults:
            if fault.at <= self.now:
                stood = min(self.now, fault.end) - fault.at
                time += fault.by[0] if fault.kind == "clock_jump" else -stood
        return time
