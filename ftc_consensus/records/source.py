"""Telling an `--out` folder from a bag, and opening either."""

from dataclasses import replace
from pathlib import Path

from ..errors import UserError
from ..loading.files import load_recorded
from .bags.bag import SUFFIXES, read_bag, storage
from .bags.rebuild import rebuild
from .folder import run_folder as folder
from .folder.reading import open_run


def is_bag(source: Path) -> bool:
    """False for an `--out` folder. Anything else is refused."""
    if not source.exists():
        raise UserError(f"{source}: no such folder or file")
    if (source / folder.TRACE).is_file():
        return False
    if source.suffix in SUFFIXES if source.is_file() else storage(source):
        return True
    hint = f"; did you mean {source.parent}?" if (source.parent / folder.TRACE).is_file() else ""
    raise UserError(
        f"{source} is neither an --out folder (with {folder.TRACE}) "
        f"nor a rosbag2 recording (with .mcap or .db3 files){hint}"
    )


def read_source(source: Path, scenario_file: str | None) -> tuple[folder.Run, list[str]]:
    """The run, and notes on what its source lacked or what was changed in it."""
    if not is_bag(source):
        if scenario_file:
            raise UserError(f"{source} holds its own scenario; --scenario is for bags")
        return open_run(source)
    if scenario_file:
        scenario = load_recorded(scenario_file)
    elif (beside := (source if source.is_dir() else source.parent) / folder.SCENARIO).is_file():
        scenario = replace(load_recorded(beside), name=source.resolve().name)
    else:
        raise UserError(f"a bag needs its scenario: give --scenario FILE, or save it as {beside}")
    return rebuild(scenario, read_bag(source, scenario))
