"""Fixed-time consensus for robot fleets.

The names in `__all__` are the public Python API; docs/python.md describes them. Every submodule
is private. The names load on first use, so that `ftc --help` and the nodes start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .control.law_interface import Law, link_law
    from .errors import FleetError, LawError, ScenarioError, ScenarioWarning, UserError
    from .planning.api import compare, plan
    from .planning.comparison import Comparison
    from .planning.planner import Plan
    from .records.folder import Run
    from .records.metrics import Result
    from .records.reading import read_run
    from .report.api import figure
    from .ros.connection import Fleet, connect
    from .scenario.api import load
    from .scenario.files import save, to_dict
    from .scenario.model import Scenario
    from .sim.api import simulate, sweep
    from .sim.drills import Drill, drill
    from .sim.scalar import scalar_law
    from .sim.sweeps import sweep_rows

__version__ = "0.1.0"
__all__ = [
    "Comparison",
    "Drill",
    "Fleet",
    "FleetError",
    "Law",
    "LawError",
    "Plan",
    "Result",
    "Run",
    "Scenario",
    "ScenarioError",
    "ScenarioWarning",
    "UserError",
    "compare",
    "connect",
    "drill",
    "figure",
    "link_law",
    "load",
    "plan",
    "read_run",
    "save",
    "scalar_law",
    "simulate",
    "sweep",
    "sweep_rows",
    "to_dict",
]
_HOMES = {
    "Comparison": "planning.comparison",
    "Drill": "sim.drills",
    "Fleet": "ros.connection",
    "FleetError": "errors",
    "Law": "control.law_interface",
    "LawError": "errors",
    "Plan": "planning.planner",
    "Result": "records.metrics",
    "Run": "records.folder",
    "Scenario": "scenario.model",
    "ScenarioError": "errors",
    "ScenarioWarning": "errors",
    "UserError": "errors",
    "compare": "planning.api",
    "connect": "ros.connection",
    "drill": "sim.drills",
    "figure": "report.api",
    "link_law": "control.law_interface",
    "load": "scenario.api",
    "plan": "planning.api",
    "read_run": "records.reading",
    "save": "scenario.files",
    "scalar_law": "sim.scalar",
    "simulate": "sim.api",
    "sweep": "sim.api",
    "sweep_rows": "sim.sweeps",
    "to_dict": "scenario.files",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
