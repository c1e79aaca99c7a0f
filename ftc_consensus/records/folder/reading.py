"""Opening an `--out` folder, and telling whether its files still hold what the run wrote."""

import json
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import UserError, printable
from ...loading.files import load_recorded
from ...loading.writing import to_yaml
from ...scenario.model import Scenario
from ...scenario.room.map_file import map_files
from ...scenario.wording import listed, shown
from ..metrics.history import Change
from ..metrics.meter import Result
from .disk import read_if_present, reading
from .events import events_text, read_events
from .manifest import FORMAT, Manifest, file_digest, settings_digest, text_digest
from .result_schema import as_result, schema_fault
from .run_folder import (
    EVENTS,
    MAP_FILES,
    MAPS,
    RESULT,
    SCENARIO,
    STEPS,
    TRACE,
    Run,
    measure,
    result_text,
)
from .steps_file import read_steps, steps_text
from .trace import TARGET, Trace, as_table, as_trace, extra_columns, read_samples, trace_text
from .upgrade import LATER_KEYS, with_arrival


def read_run(folder: str | PathLike[str]) -> Run:
    """Open an `--out` folder, also one whose run was interrupted or killed.

    Each file whose values were changed after the run gives a UserWarning.
    """
    run, changes = open_run(Path(folder))
    for change in changes:
        warnings.warn(printable(f"{folder}: {change}"), stacklevel=2)
    return run


def open_run(folder: Path) -> tuple[Run, list[str]]:
    """The run, and a sentence for each file that was changed."""
    manifest = Manifest.read(folder)
    if manifest.format != FORMAT:
        version = shown(manifest.format)
        raise UserError(f"{folder} has format {version}, from a newer ftc_consensus; upgrade")
    for name in (SCENARIO, TRACE):
        if not (folder / name).is_file():
            raise UserError(f"{folder} is not an --out folder: it has no {name}")
    reader = _Reader(folder, manifest)
    try:
        return reader.run(), reader.changes
    except UserError as error:
        if not reader.suspects:
            raise
        cause = f"{listed(reader.suspects)} {'were' if reader.suspects[1:] else 'was'} changed"
        raise UserError(f"{error} ({cause} after the run)") from None


class _Reader:
    """A file whose bytes differ is written out again from its values, to compare those."""

    def __init__(self, folder: Path, manifest: Manifest) -> None:
        self._folder, self._manifest = folder, manifest
        self.changes: list[str] = []
        self.suspects: list[str] = []  # the files read so far that may have been changed

    def run(self) -> Run:
        """Read every file of the folder."""
        scenario = self._scenario()
        result, complete = self._result(scenario)
        trace = self._trace(scenario, result)
        stages = self._stages(scenario, result)
        if result is None:
            result = _measured(self._folder, scenario, trace, stages, "it was killed")
        elif not complete:
            measured = _measured(self._folder, scenario, trace, stages)
            result = with_arrival(result, scenario, measured)
        self._suspect(EVENTS)
        events = read_events(self._folder / EVENTS)
        self._confirm(EVENTS, lambda: [events_text(events)], "the faults may not be the run's")
        return Run(scenario, result, trace, events, stages)

    def _scenario(self) -> Scenario:
        for name in (SCENARIO, *MAP_FILES):
            self._suspect(name)
        scenario = load_recorded(self._folder / SCENARIO)
        wrong = "the walls may not be the run's"
        for key, (text, image) in MAPS.items():
            self._confirm(text, partial(_map_text, scenario, key), wrong)
            self._confirm(image, list, wrong)
        if (
            SCENARIO in self.suspects
            and settings_digest(scenario.document) == self._manifest.settings
        ):
            self.suspects.remove(SCENARIO)
        self._confirm(SCENARIO, lambda: [to_yaml(scenario.document)], "it may not be what ran")
        return replace(scenario, name=self._manifest.name or scenario.name)

    def _result(self, scenario: Scenario) -> tuple[Result | None, bool]:
        """The stored result, if the run got to write one, and whether it has all of our keys."""
        path = self._folder / RESULT
        self._suspect(RESULT)
        if (stored := _stored_result(path)) is None:
            self._confirm(RESULT, list, "the verdict is measured from the trace")
            return None, False
        result = _checked(stored, scenario, path)
        own = {key: value for key, value in result.to_dict().items() if key in stored}
        self._confirm(RESULT, lambda: [result_text(own)], "the verdict may not be the run's")
        return result, stored.keys() >= LATER_KEYS

    def _trace(self, scenario: Scenario, result: Result | None) -> Trace:
        path, digest = self._folder / TRACE, self._manifest.files.get(TRACE)
        self._suspect(TRACE)
        extras = extra_columns(path)
        samples = read_samples(path, scenario, bool(result or digest), extras)
        if not len(table := as_table(samples, scenario.size)):
            cause = (
                "it holds no whole sample" if result else "the run ended before its first sample"
            )
            raise UserError(f"{path}: {cause}")
        trace = as_trace(table, scenario.dimensions, extras)
        signs = _signs_of_change(table, trace.t, result)
        if signs and not digest:  # a killed run has none, nor a copy without the hidden file
            self.suspects.append(TRACE)
        if result:
            signs.append(f"the verdict comes from {RESULT}, and may not match the plots")
        names = scenario.robots.names
        self._confirm(TRACE, lambda: trace_text(table, names, extras), "; ".join(signs))
        return trace

    def _stages(self, scenario: Scenario, result: Result | None) -> tuple[Change, ...]:
        path, digest = self._folder / STEPS, self._manifest.files.get(STEPS)
        if self._manifest.files and STEPS not in self._manifest.files:
            return ()  # the run had no steps, so a file of that name is the user's
        self._suspect(STEPS)
        stages = read_steps(path, scenario, finished=bool(result or digest))
        if not (stages or digest) and (scenario.mission or (result and result.steps)):
            self.suspects.append(STEPS)  # a killed run has no digest to tell of the loss
        wrong = "the spread and the formations that are drawn may be wrong"
        meaning = wrong if result else "the steps and the verdict may not be the run's"
        self._confirm(STEPS, lambda: [steps_text(stages)], meaning)
        return stages

    def _suspect(self, name: str) -> None:
        """Add the file to `suspects` if its bytes are not those that the run wrote."""
        path, digest = self._folder / name, self._manifest.files.get(name)
        with reading(path):
            if digest and not (path.is_file() and file_digest(path) == digest):
                self.suspects.append(name)

    def _confirm(self, name: str, as_written: Callable[[], Iterable[str]], meaning: str) -> None:
        """Clear a suspect whose values, written out again, are the run's. Else note the change."""
        if name not in self.suspects:
            return
        if text_digest(as_written()) == self._manifest.files.get(name):
            self.suspects.remove(name)
            return
        change = "changed" if (self._folder / name).exists() else "removed"
        consequence = f": {meaning}" if meaning else ""
        self.changes.append(f"{name} was {change} after the run{consequence}.")


def _signs_of_change(table: np.ndarray, t: np.ndarray, result: Result | None) -> list[str]:
    """What no run leaves in its trace."""
    signs = []
    if unknown := int(np.isnan(table[:, :, : TARGET.stop]).sum()):
        signs.append(f"{unknown:,} of its values {'is' if unknown == 1 else 'are'} NaN or missing")
    if result:
        # A thinned trace ends less than one of its own steps early.
        end, step = t[-1], np.diff(t).max(initial=0)
        if result.duration - end > max(step * (1 - 1e-6), 1e-9 * result.duration):
            signs.append(f"it ends at {end:.6g} s, and the run at {result.duration:.6g} s")
    return signs


def _measured(
    folder: Path,
    scenario: Scenario,
    trace: Trace,
    stages: tuple[Change, ...],
    ended: str | None = None,
) -> Result:
    vectors = np.concatenate([trace.position, trace.command, trace.target], axis=2)
    if not (known := ~np.isnan(vectors).any(axis=(1, 2))).any():
        raise UserError(f"{folder / TRACE}: every sample has a value that is NaN or missing")
    return measure(scenario, trace.at(known), ended, stages)


def _stored_result(path: Path) -> dict[str, Any] | None:
    if (data := read_if_present(path)) is None:
        return None
    try:
        stored = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise UserError(f"{path} is not a run's result: {error}") from None
    if fault := schema_fault(stored):
        raise UserError(f"{path} is not a run's result: {fault}")
    return stored


def _checked(stored: dict[str, Any], scenario: Scenario, path: Path) -> Result:
    """The result, after the checks that a schema cannot make."""
    result, wrong = as_result(stored), f"{path} is not a run's result"
    for place, step in enumerate(result.steps or (), 1):
        if step["ended"] is not None and (step["began"] is None or step["ended"] < step["began"]):
            raise UserError(f"{wrong}: entry {place} of `steps` ends before it begins")
    if result.settled and result.settling_time is None:
        raise UserError(f"{wrong}: it has settled, with no `settling_time`")
    points = [result.final, result.expected, result.shift]
    points += [step[key] for step in result.steps or () for key in ("expected", "final")]
    if any(len(point) != scenario.dimensions for point in points if point is not None):
        raise UserError(f"{path} is not the result of a run in {scenario.dimensions}-D")
    return result


def _map_text(scenario: Scenario, key: str) -> list[str]:
    grid = scenario.room and scenario.room.maps.get(key)
    return [map_files(grid, MAPS[key][1])[0].decode()] if grid else []
