"""Scenarios as Python programs load them: with `ftc check`'s warnings."""

import sys
import warnings
from collections.abc import Mapping
from os import PathLike
from typing import Any

from ..errors import ScenarioWarning, printable
from ..scenario.bounds import theorem_warnings
from ..scenario.model import Scenario
from . import files
from .cautions import cautions

Source = Scenario | str | PathLike[str] | Mapping[str, Any]
_MOST_FOR_THEOREMS = 2000  # robots: a larger graph's spectrum takes longer than loading it


def load(source: str | PathLike[str] | Mapping[str, Any]) -> Scenario:
    """Read a scenario from a path, a bundled scenario's name or a dictionary of the file's keys.

    Anything wrong with it raises ScenarioError, and anything doubtful gives a ScenarioWarning.
    """
    scenario = files.load(source)
    broken = theorem_warnings(scenario) if scenario.size <= _MOST_FOR_THEOREMS else []
    for doubt in cautions(scenario) + broken:
        message = printable(f"{scenario.name}: {doubt}")
        warnings.warn(message, ScenarioWarning, stacklevel=_callers_level())
    return scenario


def loaded(source: Source) -> Scenario:
    """The scenario itself, or the one that `load` reads from the source."""
    return source if isinstance(source, Scenario) else load(source)


def _callers_level() -> int:
    """Of the first frame outside this package, so that a warning points at the user's line."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and str(frame.f_globals.get("__name__")).startswith("ftc_consensus."):
        frame, level = frame.f_back, level + 1
    return level
