"""A run of whole robots under `simulation.faults`, with its events and the referee's verdict."""

import math
from collections.abc import Callable, Iterator

from ...fleet.status import Status
from ...records.folder.run_folder import Event
from ...records.metrics.meter import Sample
from ...scenario.build.faults import fault_keys
from ...scenario.checks.workload import require_bounded_work
from ...scenario.model import Fault, Scenario
from ..batched.loop import samples
from ..events.loop import VirtualFleet
from .invariants import Invariants
from .referee import Referee


def play(
    scenario: Scenario,
    add: Callable[[Sample], None],
    note: Callable[[Event], None] = lambda event: None,
    give_up: Callable[[], object] = lambda: False,
    is_over: Callable[[], bool] = lambda: False,
) -> str | None:
    """Run one scenario on the loop that it needs. Returns how it failed, if it has a referee.

    It ends at once on `give_up`, and on `is_over` once the scripted faults are all behind it.
    """
    rehearsal = None if scenario.simulation.faults is None else Rehearsal(scenario, note)
    for sample in rehearsal.samples() if rehearsal else samples([scenario]):
        add(sample)
        if give_up() or (is_over() and not (rehearsal and rehearsal.is_under_way)):
            break
    return rehearsal.referee.failure if rehearsal else None


class Rehearsal:
    """`note` is called with each event."""

    def __init__(self, scenario: Scenario, note: Callable[[Event], None]) -> None:
        require_bounded_work(scenario)  # a drill makes its run as long as its faults need
        self._scenario, self._note = scenario, note
        self.referee = Referee(scenario)
        self.fleet = VirtualFleet(scenario, self.referee)
        self.referee.operator = self.fleet.terminal
        self._invariants = Invariants(scenario, self.fleet)
        self._said: dict[int, Status] = {}
        faults = scenario.simulation.faults or ()
        script = [(fault.at, self._describe(fault)) for fault in faults]
        script += [(f.end, f"{self._describe(f)} is over") for f in faults if 0 < f.span < math.inf]
        self._script = sorted(script, reverse=True)

    @property
    def is_under_way(self) -> bool:
        """Whether its script has more to come, or the fleet has yet to get over it."""
        return bool(self._script) or not self.referee.finished

    def samples(self) -> Iterator[Sample]:
        """Play the run, with the referee judging each sample before it is given out."""
        referee, told = self.referee, False
        for tick, sample in enumerate(self.fleet.samples()):
            for node in filter(None, self.fleet.controllers):
                if node.core.law_failure:
                    referee.on_law_failure(sample.time, node.core.law_failure)
            if not referee.failure and (breach := self._invariants.breach(sample)):
                referee.on_breach(sample.time, *breach)
            referee.add(sample)
            if tick == self._scenario.steps:
                referee.judge_finish()
            self._note_changes(sample.time)
            if referee.failure and not told:
                told = True
                self._note(Event(referee.failed_at, "", "error", f"failed: {referee.failure}"))
            yield sample

    def _note_changes(self, now: float) -> None:
        while self._script and self._script[-1][0] <= now:
            time, text = self._script.pop()
            level = "error" if self.referee.failed_at < time else "ok"
            self._note(Event(max(time, 0.0), "", level, f"scripted: {text}"))
        while self.fleet.terminal and self.fleet.terminal.refusals:
            time, cause = self.fleet.terminal.refusals.pop(0)
            self._note(Event(time, "", "ok", f"an order was refused: {cause}"))
        for robot, name in enumerate(self._scenario.robots.names):
            if (status := self.fleet.status(robot)) and status != self._said.get(robot):
                self._said[robot] = status
                self._note(Event(now, name, status.level, str(status)))

    def _describe(self, fault: Fault) -> str:
        keys = fault_keys(fault, self._scenario.robots.names)
        who = [*keys.get("robots", []), *(keys[k] for k in ("robot", "other") if k in keys)]
        who += [fault.step.kind] if fault.step else []
        return f"{fault.kind} ({', '.join(who)})" if who else fault.kind
