"""An `--out` folder: its files, and claiming it without harming any others."""

import json
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import UserError
from ...loading.files import as_saved, write
from ...scenario.model import Scenario
from ...scenario.read.coercion import coerce
from ...scenario.room.map_file import map_files
from ..metrics.history import Change, centred, first_samples, spread_of
from ..metrics.meter import Meter, Result
from .disk import require_writable, write_whole, writing
from .events import Event
from .manifest import MANIFEST, Manifest, file_digest, settings_digest
from .trace import Trace

RESULT, SCENARIO, TRACE, EVENTS, PLOT, STEPS = FILES = (
    "result.json",
    "scenario.yaml",
    "trace.csv",
    "events.csv",
    "plot.png",
    "steps.jsonl",
)
# The copies of a room's maps, by their keys: a YAML file and its image.
MAPS = {key: (f"run_{key}.yaml", f"run_{key}.png") for key in ("map", "keep_out")}
MAP_FILES = tuple(name for names in MAPS.values() for name in names)


@dataclass(frozen=True, eq=False)
class Run:
    """All that is recorded of one run: what was run, its figures, its samples and its events."""

    scenario: Scenario
    result: Result
    trace: Trace
    events: tuple[Event, ...] = ()
    changes: tuple[Change, ...] = ()  # none for a file's one gathering

    @cached_property
    def spread(self) -> np.ndarray:
        """At each sample, with the offsets in force, of the robots that take part."""
        return spread_of(centred(self.scenario, self.changes, self.trace.t, self.trace.position))


def check_free(folder: Path) -> None:
    """Refuse a folder where a run would replace anything but an earlier run's untouched files."""
    if os.path.exists(folder) and not folder.is_dir():
        raise UserError(f"{folder} is a file, and --out needs a folder")
    require_writable(folder / TRACE)
    own = Manifest.read(folder).files
    for name in (*FILES, *MAP_FILES, MANIFEST):
        path = folder / name
        if not (path.exists() or path.is_symlink()):
            continue
        known = bool(own) if name == MANIFEST else name in own
        if path.is_symlink() or not (
            known and path.is_file() and own.get(name) in (None, file_digest(path))
        ):
            raise UserError(
                f"{path} was not written by a run, or has changed since; "
                "move it or choose another --out"
            )


def claim(folder: Path, scenario: Scenario) -> None:
    """Clear an earlier run's files, save the scenario and any map, and mark the rest as ours."""
    check_free(folder)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name in (*FILES, *MAP_FILES):
            (folder / name).unlink(missing_ok=True)
    maps = scenario.room.maps if scenario.room else {}
    keys, copies = as_saved(scenario, {key: MAPS[key][0] for key in maps}), {}
    for key, grid in maps.items():
        text, image = MAPS[key]
        copies[text], copies[image] = map_files(grid, image)
    manifest = Manifest(name=scenario.name, files=dict.fromkeys([*FILES, *copies]))
    manifest.write(folder)
    for name, data in copies.items():
        write_whole(folder / name, data)
    write(keys, folder / SCENARIO)
    manifest.files |= {name: file_digest(folder / name) for name in (SCENARIO, *copies)}
    manifest.settings = settings_digest(coerce(keys))
    manifest.write(folder)


def seal(folder: Path) -> None:
    """Note what the files hold, so that readers and later runs can tell if they are edited."""
    manifest = Manifest.read(folder)
    # The scenario and its map keep their digests, in case they were edited during the run.
    kept = {name: manifest.files.get(name) for name in (SCENARIO, *MAP_FILES)}
    written = {name: file_digest(folder / name) for name in FILES if (folder / name).exists()}
    manifest.files = written | {name: digest for name, digest in kept.items() if digest}
    manifest.write(folder)


def result_text(keys: dict[str, Any]) -> str:
    return json.dumps(keys, indent=2) + "\n"


def write_result(folder: Path, result: Result) -> None:
    write_whole(folder / RESULT, result_text(result.to_dict()).encode())


def amend(folder: Path, result: Result) -> None:
    """Replace a finished run's result."""
    write_result(folder, result)
    seal(folder)


def measure(
    scenario: Scenario,
    trace: Trace,
    interrupted: str | None = None,
    changes: Sequence[Change] = (),
) -> Result:
    meter, due = Meter([scenario]), defaultdict(list)
    for first, change in zip(first_samples(changes, trace.t).tolist(), changes, strict=True):
        due[first].append((0, change.stage))
    for k, sample in enumerate(trace.samples()):
        meter.add(sample._replace(stages=tuple(due[k])) if k in due else sample)
    return meter.results(interrupted)[0]
