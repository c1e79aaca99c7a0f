"""Finding, loading and saving scenarios."""

import gc
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import Any

from ..errors import ScenarioError, UserError
from ..mission.step_checks import check_mission, check_scripted_rosters
from ..scenario.build.foreign_graphs import with_plain_graph
from ..scenario.build.robots import with_former_radii
from ..scenario.build.scenario import build
from ..scenario.checks.room import check_starts
from ..scenario.model import Scenario
from ..scenario.read.coercion import coerce
from ..scenario.read.decoding import decode
from ..scenario.read.limits import MAX_BYTES, TOO_BIG
from ..scenario.read.parsing import MisfitsError, line_of, parse
from ..scenario.read.validation import require_known_version, validate, validate_part
from ..scenario.wording import listed, nearest, shown
from .export import to_dict
from .writing import to_yaml

__all__ = ["bundled_folder", "find", "load", "load_recorded", "save", "to_dict"]

_VERSION_LINE = re.compile(r"""^version *: +["']?([0-9.]+)""", re.MULTILINE)


def bundled_folder() -> Path:
    """config/ in a checkout, or the share folder of whichever prefix holds this package."""
    if (folder := _bundled_folder()) is None:
        raise UserError("the bundled scenarios are not installed; reinstall ftc_consensus")
    return folder


def find(source: str | PathLike[str]) -> Path:
    """The file at a path, or the bundled scenario of that name."""
    if not isinstance(source, str | PathLike):
        raise ScenarioError(f"a scenario is a path, a name or a dictionary, not {shown(source)}")
    given = os.fsdecode(source)
    path = os.path.expanduser(given)
    if os.path.exists(path) and not os.path.isdir(path):
        return Path(path)
    folder = _bundled_folder()
    bundled = {file.stem: file for file in sorted(folder.glob("*.yaml"))} if folder else {}
    if (name := given.removesuffix(".yaml")) in bundled:
        return bundled[name]
    if os.path.isdir(path):
        raise ScenarioError("this is a folder; name the scenario file in it", file=given)
    cause = "no such file or bundled scenario"
    if os.path.isfile(f"{path}.yaml"):
        cause += f"; did you mean {given}.yaml?"
    elif meant := nearest(Path(name).name, bundled):
        cause += f"; did you mean `{meant}`?"
    elif bundled:
        cause += f"; the bundled ones are {listed(list(bundled), most=len(bundled))}"
    raise ScenarioError(cause, file=given)


def load(source: str | PathLike[str] | Mapping[str, Any]) -> Scenario:
    """Read a scenario from a path, a bundled scenario's name or a dictionary of the file's keys.

    Anything wrong with it raises ScenarioError.
    """
    return _load(source, recorded=False)


def load_recorded(path: str | PathLike[str]) -> Scenario:
    """The scenario of a run that has been made.

    Its starts are facts, even outside its room, and a user's law is not needed.
    """
    return _load(path, recorded=True)


def load_without_map(path: str | PathLike[str]) -> Scenario:
    """Enough to stop a fleet by, which must not wait for a large map, nor for a user's law."""
    return _load(path, recorded=True, with_map=False)


def _load(
    source: str | PathLike[str] | Mapping[str, Any], recorded: bool, with_map: bool = True
) -> Scenario:
    with _collector_paused():
        if isinstance(source, Mapping):
            return _checked(source, "scenario", Path(), recorded)
        path, document = find(source), None
        try:
            document = _parsed(path)
            if not with_map:
                _remove_maps(document)
            return _checked(document, path.stem, path.resolve().parent, recorded)
        except ScenarioError as error:
            line = error.line or line_of(document, error.key)
            raise ScenarioError(error.cause, error.key, str(path), line) from error.__cause__


def _remove_maps(document: Any) -> None:
    """The document has not been validated yet, so it may be of any shape."""
    if isinstance(document, dict) and isinstance(room := document.get("room"), dict):
        room.pop("map", None)
        room.pop("keep_out", None)


def save(scenario: Scenario, path: str | PathLike[str]) -> None:
    """Write a scenario as it would run, so that it loads as the same one."""
    write(keys_for_folder(scenario, Path(path).resolve().parent), path)


def keys_for_folder(scenario: Scenario, folder: Path) -> dict[str, Any]:
    """The scenario's keys, for a file in this folder.

    A map that had a relative name gets one from there, so both can be copied to a robot.
    """
    maps, folder = scenario.room.maps if scenario.room else {}, folder.resolve()
    names = {key: os.path.relpath(grid.path, folder) for key, grid in maps.items() if grid.relative}
    return as_saved(scenario, names)


def as_saved(scenario: Scenario, map_names: dict[str, str]) -> dict[str, Any]:
    """The scenario's keys, with these other names for its `map` and `keep_out`."""
    with _collector_paused():
        keys = to_dict(scenario)
    if map_names:
        keys["room"] |= map_names
    return keys


def write(keys: dict[str, Any], path: str | PathLike[str]) -> None:
    """Write a scenario's keys as a YAML file."""
    with _collector_paused():
        text = to_yaml(keys)
    try:
        Path(path).write_text(text, encoding="utf-8")
    except OSError as error:
        raise ScenarioError(f"cannot be written: {error.strerror}", file=str(path)) from None


def _bundled_folder() -> Path | None:
    package = Path(__file__).resolve().parents[1]
    shared = [parent / "share" / "ftc_consensus" / "config" for parent in package.parents]
    folders = [package.parent / "config", *shared]
    return next((folder for folder in folders if os.path.isfile(folder / "example3.yaml")), None)


def _parsed(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ScenarioError(f"cannot be read: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise ScenarioError(f"the file is {TOO_BIG}")
    text = decode(data)
    try:
        return parse(text)
    except ScenarioError as error:
        if stated := _VERSION_LINE.search(text.plain):
            require_known_version(stated[1], text.plain.count("\n", 0, stated.start()) + 1)
        raise _in_the_schemas_words(error) if isinstance(error, MisfitsError) else error from None


def _in_the_schemas_words(misfits: MisfitsError) -> ScenarioError:
    try:
        validate_part(misfits.key, misfits.value, misfits.rule)
    except ScenarioError as error:
        return ScenarioError(error.cause, error.key, line=misfits.line)
    return misfits


def _checked(given: Any, name: str, folder: Path, recorded: bool) -> Scenario:
    if isinstance(given, Mapping):
        require_known_version(given.get("version"))
    document = coerce(with_plain_graph(given))
    validate(document)
    try:
        return _built(document, name, folder, recorded)
    except ScenarioError:
        # A file from an earlier release may fit only the radii that its profiles had then.
        if (former := with_former_radii(document)) != document:
            with suppress(ScenarioError):
                return _built(former, name, folder, recorded)
        raise


def _built(document: dict[str, Any], name: str, folder: Path, recorded: bool) -> Scenario:
    scenario = build(document, name, folder, with_law=not recorded)
    if not recorded:
        check_starts(scenario)
        check_mission(scenario)
        check_scripted_rosters(scenario)
    return scenario


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A large fleet is a million containers with no cycles, which Python would keep searching."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
