"""Following one run: its figures, its progress bar, its deadlines and its `--out` folder."""

import csv
import math
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from ..errors import printable
from ..scenario.model import Scenario
from .folder import run_folder as folder
from .folder.disk import writing
from .folder.events import event_row
from .folder.steps_file import append_steps
from .folder.trace import TraceWriter
from .metrics import step_words
from .metrics.deadlines import Deadlines
from .metrics.history import Change, has_steps
from .metrics.meter import LINGER, Meter, Result, Sample
from .outline import read_outline

_LOOK_EVERY = 0.2  # s of the run
_LINE_EVERY = 5.0  # s of a live run, where there is no terminal for a progress bar


class Recorder:
    """`samples` is how many will come, or None for real robots. A `live` run takes real time."""

    def __init__(
        self, scenario: Scenario, out: Path | None, samples: int | None, live: bool = False
    ) -> None:
        self._scenario, self._out = scenario, out
        self._meter = Meter([scenario])
        # A simulation is measured by the truth, and real robots by their own poses.
        self._on_odometry = scenario.robots.on_odometry if samples is None else []
        self._count, self._next_look, self._deadlines = 0, 0.0, Deadlines(scenario)
        self._changes: list[Change] = []
        self._saved = 0  # how many of the changes are in steps.jsonl
        self._begun = self._over = 0  # how many steps' beginnings and ends have been announced
        self._step, self._shows_steps = "", live
        self._crossed: set[int] = set()
        if out:
            folder.claim(out, scenario)
            self._trace = TraceWriter(out / folder.TRACE, scenario, samples)
            self._log(folder.Event._fields)
        layout = "{l_bar}{bar}| {remaining} to go{postfix}" if samples else "{desc}{postfix}"
        self._bar = tqdm(
            desc=printable(scenario.name),
            total=samples,
            bar_format=layout,
            delay=1,
            leave=False,
            disable=None,
        )
        self._live, self._next_line = live and self._bar.disable, _LINE_EVERY

    def add(self, sample: Sample) -> None:
        """Measure and save the next sample."""
        self._meter.add(sample)
        if sample.stages:  # before the trace, so that a killed run has each sample's stage
            self._note_stages(sample)
        if self._out:
            self._trace.add(sample)
        self._count += 1
        self._note_crossings(sample.time)
        if sample.time >= self._next_look:
            self._next_look = sample.time + min(
                _LOOK_EVERY, self._scenario.simulation.duration / 100
            )
            self._look(sample)
        self._bar.update()

    def held(self, seconds: float = LINGER) -> bool:
        """Whether the fleet has been in place for long enough to count, and for this long."""
        return bool(self._meter.arrivals.held(seconds)[0])

    def event(self, event: folder.Event, show: bool = True) -> None:
        """Put it in events.csv, and with `show` on the terminal too."""
        if show:
            self.say(f"{event.t:7.1f} s  {event.robot or 'fleet'}: {event.message}")
        if self._out:
            self._log(event_row(event))

    @staticmethod
    def say(text: str) -> None:
        """Print a line above the progress bar."""
        with suppress(OSError):  # a log that cannot be written does not end the run
            tqdm.write(printable(text), file=sys.stderr)

    def _status(self, time: float) -> str:
        parts = [f"t = {time:.1f} s", self._step, f"spread {self._meter.spread[0]:.3g} m"]
        return ", ".join(filter(None, [*parts, self._astray(), self._deadlines.left(time)]))

    def _astray(self) -> str:
        """Words for a fleet that is in shape but not at its point, which the spread would hide."""
        arrivals = self._meter.arrivals
        if math.isinf(arrivals.settled_at[0]) or math.isfinite(arrivals.arrived_at[0]):
            return ""
        if (log := self._meter.logs.get(0)) and not (log.stage.plain or log.stage.done):
            return f"{arrivals.miss[0]:.3g} m from its point" if arrivals.miss[0] else ""
        return f"in shape but {arrivals.miss[0]:.3g} m from the promised point"

    def finish(
        self,
        draw: Callable[[folder.Run, Path], None],
        interrupted: str | None = None,
        failure: str | None = None,
    ) -> Result | None:
        """Complete the folder, whose plot `draw` makes. The result is None if no sample came."""
        self._bar.close()
        result = None
        if self._count:
            result = self._meter.results(interrupted)[0]
            result = replace(result, failure=failure, on_odometry=self._on_odometry or None)
        if self._out:
            self._trace.close()
            if result:
                folder.write_result(self._out, result)
                changes, count = tuple(self._changes[: self._saved]), self._trace.written
                trace = read_outline(self._out / folder.TRACE, self._scenario, count, changes)
                run = folder.Run(self._scenario, result, trace, changes=changes)
                draw(run, self._out / folder.PLOT)
            folder.seal(self._out)
        return result

    def _note_stages(self, sample: Sample) -> None:
        time, log = sample.time, self._meter.logs[0]
        self._changes += [Change(time, stage) for _, stage in sample.stages]
        for warning in self._deadlines.overdue(time):
            self.event(folder.Event(time, "", "warning", warning))
        self._deadlines.follow(log, time)
        if not has_steps(self._changes):
            return
        if self._out:
            append_steps(self._out / folder.STEPS, self._changes[self._saved :])
        self._saved = len(self._changes)
        for index in range(self._over, log.count):
            step = log.row(index, time)
            if index == self._begun:
                self._begun += 1
                self._tell(step["began"], step_words.beginning(step))
            if step["final"] is not None:
                self._over += 1
                until = time if step["ended"] is None else step["ended"]
                self._tell(until, step_words.ending(step, until))
            self._step = step_words.mention(step)
            if log.stage.done:
                self._step += " is done"

    def _tell(self, time: float, news: str) -> None:
        self.event(folder.Event(time, "", "ok", news), self._shows_steps)

    def _note_crossings(self, time: float) -> None:
        if not (clearances := self._meter.clearances):
            return
        for robot in clearances.crossed():
            if robot not in self._crossed:
                self._crossed.add(robot)
                name = self._scenario.robots.names[robot]
                self.event(folder.Event(time, "", "error", f"{name} crossed a wall"))

    def _look(self, sample: Sample) -> None:
        if self._live and sample.time >= self._next_line:
            self._next_line = sample.time + _LINE_EVERY
            self.say(self._status(sample.time))
        self._bar.set_postfix_str(self._status(sample.time), refresh=False)
        if math.isfinite(self._meter.arrivals.arrived_at[0]):
            return
        for warning in self._deadlines.warnings(sample.time, sample.position):
            if astray := self._astray():
                warning += f"; the fleet is {astray}"
            self.event(folder.Event(sample.time, "", "warning", warning))

    def _log(self, row: tuple[str, ...]) -> None:
        assert self._out
        path = self._out / folder.EVENTS
        with writing(path), path.open("a", encoding="utf-8", newline="") as file:
            csv.writer(file).writerow(row)
