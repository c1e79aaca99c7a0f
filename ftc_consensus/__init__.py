"""Fixed-time consensus for robot fleets.

The names in `__all__` are the public Python API; docs/python.md describes them. Every submodule
is private. The names load on first use, so that `ftc --help` and the nodes start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .errors import FleetError, ScenarioError, UserError
    from .planning.api import plan
    from .planning.planner import Plan
    from .records.folder import Run
    from .records.metrics import Result
    from .records.reading import read_run
    from .ros.connection import Fleet, connect
    from .scenario.files import load, save, to_dict
    from .scenario.model import Scenario
    from .sim.api import simulate, sweep
    from .sim.drills import Drill, drill
    from .sim.scalar import scalar_law

__version__ = "0.1.0"
__all__ = [
    "Drill",
    "Fleet",
    "FleetError",
    "Plan",
    "Result",
    "Run",
    "Scenario",
    "ScenarioError",
    "UserError",
    "connect",
    "drill",
    "load",
    "plan",
    "read_run",
    "save",
    "scalar_law",
    "simulate",
    "sweep",
    "to_dict",
]
_HOMES = {
    "Drill": "sim.drills",
    "Fleet": "ros.connection",
    "FleetError": "errors",
    "Plan": "planning.planner",
    "Result": "records.metrics",
    "Run": "records.folder",
    "Scenario": "scenario.model",
    "ScenarioError": "errors",
    "UserError": "errors",
    "connect": "ros.connection",
    "drill": "sim.drills",
    "load": "scenario.files",
    "plan": "planning.api",
    "read_run": "records.reading",
    "save": "scenario.files",
    "scalar_law": "sim.scalar",
    "simulate": "sim.api",
    "sweep": "sim.api",
    "to_dict": "scenario.files",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
