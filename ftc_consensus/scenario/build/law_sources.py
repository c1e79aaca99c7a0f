"""Where users' laws come from: files that the user names, and installed packages."""

import os
import sys
from collections.abc import Iterable
from importlib.machinery import SourceFileLoader
from importlib.util import module_from_spec, spec_from_loader
from pathlib import Path
from typing import Any

from ...consensus.law_guard import described
from ...consensus.law_interface import BASELINES, DEFINITIONS, EXACT, PAPERS_LAWS, Definition
from ...errors import LawError, ScenarioError
from ..wording import listed, nearest, shown

GROUP = "ftc_consensus.laws"


def load_laws(files: Iterable[str | os.PathLike[str]]) -> list[str]:
    """Run these Python files. Returns the names of the laws that they define."""
    found: dict[str, Path] = {}
    for path in {Path(f).expanduser().resolve(): Path(f).expanduser() for f in files}.values():
        for name in _run(path):
            if found.setdefault(name, path) != path:
                raise LawError(f"both {found[name]} and {path} define a law named `{name}`")
    return list(found)


def law_files(parameter: str) -> list[str]:
    """Those that a node's parameter or a launch argument lists."""
    return [file for file in parameter.split(os.pathsep) if file]


def is_defined(name: str) -> bool:
    """Whether a law of this name is loaded or installed."""
    return name in DEFINITIONS or name in _installed()


def definition_of(name: str) -> Definition:
    """The name only picks among the laws that the user has loaded or installed."""
    if name in DEFINITIONS:
        return DEFINITIONS[name]
    installed = _installed()
    if entry := installed.get(name):
        try:
            entry.load()
        except (Exception, SystemExit) as error:
            raise _refusal(f"the installed law `{name}` failed: {described(error)}") from error
        if name not in DEFINITIONS:
            raise _refusal(f"the entry point {entry.value} defines no law named `{name}`")
        return DEFINITIONS[name]
    known = list(dict.fromkeys([*PAPERS_LAWS, EXACT, *BASELINES, *DEFINITIONS, *installed]))
    meant = nearest(name, known)
    hint = f"did you mean `{meant}`?" if meant else f"there are {listed(known)}."
    raise _refusal(
        f"no law is named {shown(name)}; {hint} Load one of your own with `--law FILE.py`, or in "
        "Python define it first"
    )


def _installed() -> dict[str, Any]:
    from importlib.metadata import entry_points

    return {entry.name.lower(): entry for entry in entry_points(group=GROUP)}


def _refusal(cause: str) -> ScenarioError:
    return ScenarioError(cause, ("protocol", "name"))


def _run(path: Path) -> list[str]:
    if not path.is_file():
        raise LawError(f"{path}: no such file of laws")
    before = dict(DEFINITIONS)
    # Under a name of its own, so that it hides no module and its `__main__` block does not run.
    name = f"_ftc_laws_{len(sys.modules)}"
    loader = SourceFileLoader(name, str(path))
    spec = spec_from_loader(name, loader)
    assert spec
    module = sys.modules[name] = module_from_spec(spec)
    sys.path.append(str(path.resolve().parent))  # for its helpers
    try:
        # Not from cached bytecode, which misses an edit of the same size within one second.
        exec(loader.source_to_code(path.read_bytes(), str(path)), vars(module))
    except (Exception, SystemExit) as error:
        cause = error if isinstance(error, LawError) else described(error)
        raise LawError(f"{path} cannot be loaded: {cause}") from error
    theirs = DEFINITIONS.keys() - {*PAPERS_LAWS, *BASELINES}  # the file may have imported ours
    if not (new := sorted(key for key in theirs if before.get(key) is not DEFINITIONS[key])):
        raise LawError(
            f"{path} defines no law; write `@ftc_consensus.link_law` above a function of the gap, "
            "or give a subclass of `ftc_consensus.Law` a `link` or a `robot` method"
        )
    return new
