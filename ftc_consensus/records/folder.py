"""An `--out` folder: claiming it without harming other files, and reading it back."""

import csv
import hashlib
import json
from dataclasses import dataclass, fields, replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from ..errors import UserError
from ..scenario.files import load, save
from ..scenario.model import Scenario
from .metrics import Meter, Result
from .trace import Trace, read_trace
from .upgrade import arrival_keys

FORMAT = 1
RESULT, SCENARIO, TRACE, EVENTS, PLOT = FILES = (
    "result.json",
    "scenario.yaml",
    "trace.csv",
    "events.csv",
    "plot.png",
)
_MANIFEST = ".ftc_run.json"


class Event(NamedTuple):
    """A change in a robot's state, or in the fleet's if `robot` is empty."""

    t: float
    robot: str
    level: str  # ok, warning or error
    message: str


@dataclass(frozen=True, eq=False)
class Run:
    scenario: Scenario
    result: Result
    trace: Trace
    events: tuple[Event, ...] = ()


def check_free(folder: Path) -> None:
    """Refuse a folder where a run would replace anything but an earlier run's untouched files."""
    if folder.exists() and not folder.is_dir():
        raise UserError(f"{folder} is a file, and --out needs a folder")
    own = _manifest(folder).get("files", {})
    for name in (*FILES, _MANIFEST):
        path = folder / name
        if not (path.exists() or path.is_symlink()):
            continue
        known = bool(own) if name == _MANIFEST else name in own
        if path.is_symlink() or not (
            known and path.is_file() and own.get(name) in (None, _digest(path))
        ):
            raise UserError(
                f"{path} was not written by a run, or has changed since; "
                "move it or choose another --out"
            )


def claim(folder: Path, scenario: Scenario) -> None:
    """Clear an earlier run's files, save the scenario, and mark the files to come as ours."""
    check_free(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for name in FILES:
        (folder / name).unlink(missing_ok=True)
    _write_manifest(folder, scenario.name, dict.fromkeys(FILES))
    save(scenario, folder / SCENARIO)
    _write_manifest(
        folder, scenario.name, {**dict.fromkeys(FILES), SCENARIO: _digest(folder / SCENARIO)}
    )


def seal(folder: Path) -> None:
    """Note what the files hold, so that a later run can tell whether someone has edited them."""
    digests = {name: _digest(folder / name) for name in FILES if (folder / name).exists()}
    _write_manifest(folder, _manifest(folder).get("name", ""), digests)


def write_result(folder: Path, result: Result) -> None:
    (folder / RESULT).write_text(json.dumps(result.to_dict(), indent=2) + "\n", encoding="utf-8")


def amend(folder: Path, result: Result) -> None:
    """Replace a finished run's result."""
    write_result(folder, result)
    seal(folder)


def read_result(folder: Path) -> Result | None:
    """The folder's result, or None if the run never got to write one."""
    try:
        stored = json.loads((folder / RESULT).read_text(encoding="utf-8"))
        if "arrival_time" not in stored:
            scenario = load(folder / SCENARIO)
            measured = measure(scenario, read_trace(folder / TRACE, scenario))
            stored |= arrival_keys(stored, scenario, measured)
        return Result(**{field.name: stored[field.name] for field in fields(Result)})
    except FileNotFoundError:
        return None
    except (ValueError, KeyError, TypeError) as error:
        raise UserError(f"{folder / RESULT} is not a run's result: {error!r}") from None


def read_run(folder: str | PathLike[str]) -> Run:
    """Open an `--out` folder, also one whose run was interrupted or killed."""
    folder = Path(folder)
    manifest = _manifest(folder)
    if (version := manifest.get("format", FORMAT)) != FORMAT:
        raise UserError(f"{folder} has format {version}, from a newer ftc_consensus; upgrade")
    for name in (SCENARIO, TRACE):
        if not (folder / name).is_file():
            raise UserError(f"{folder} is not an --out folder: it has no {name}")
    scenario = load(folder / SCENARIO)
    scenario = replace(scenario, name=str(manifest.get("name", scenario.name)))
    trace = read_trace(folder / TRACE, scenario)
    result = read_result(folder) or measure(scenario, trace, "it was killed")
    return Run(scenario, result, trace, _read_events(folder / EVENTS))


def measure(scenario: Scenario, trace: Trace, interrupted: str | None = None) -> Result:
    meter = Meter([scenario])
    for sample in trace.samples():
        meter.add(sample)
    return meter.results(interrupted)[0]


def _read_events(path: Path) -> tuple[Event, ...]:
    if not path.is_file():
        return ()
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        rows = [row for row in csv.reader(file) if len(row) == len(Event._fields)][1:]
    try:
        return tuple(
            Event(float(t), robot, level, text.removeprefix("'")) for t, robot, level, text in rows
        )
    except ValueError as error:
        raise UserError(f"{path}: {error}") from None


def _manifest(folder: Path) -> dict:
    try:
        manifest = json.loads((folder / _MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return (
        manifest if isinstance(manifest, dict) and isinstance(manifest.get("files"), dict) else {}
    )


def _write_manifest(folder: Path, name: str, files: dict) -> None:
    (folder / _MANIFEST).write_text(
        json.dumps({"format": FORMAT, "name": name, "files": files}), encoding="utf-8"
    )


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()
