"""Fixed-time consensus for robot fleets.

The names in `__all__` are the public Python API; docs/reference/python.md describes them. Every
submodule is private. The names load on first use, so that `ftc --help` and the nodes start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .consensus.law_interface import Law, link_law
    from .errors import FleetError, LawError, ScenarioError, ScenarioWarning, UserError
    from .loading.api import load
    from .loading.files import save, to_dict
    from .planning.api import compare, plan
    from .planning.comparison import Comparison
    from .planning.planner import Plan
    from .records.folder.reading import read_run
    from .records.folder.run_folder import Run
    from .records.metrics.meter import Result
    from .report.api import figure
    from .ros.clients.connection import Fleet, connect
    from .scenario.model import Scenario
    from .sim.api import simulate, sweep
    from .sim.drills.runs import Drill, drill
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
    "Drill": "sim.drills.runs",
    "Fleet": "ros.clients.connection",
    "FleetError": "errors",
    "Law": "consensus.law_interface",
    "LawError": "errors",
    "Plan": "planning.planner",
    "Result": "records.metrics.meter",
    "Run": "records.folder.run_folder",
    "Scenario": "scenario.model",
    "ScenarioError": "errors",
    "ScenarioWarning": "errors",
    "UserError": "errors",
    "compare": "planning.api",
    "connect": "ros.clients.connection",
    "drill": "sim.drills.runs",
    "figure": "report.api",
    "link_law": "consensus.law_interface",
    "load": "loading.api",
    "plan": "planning.api",
    "read_run": "records.folder.reading",
    "save": "loading.files",
    "scalar_law": "sim.scalar",
    "simulate": "sim.api",
    "sweep": "sim.api",
    "sweep_rows": "sim.sweeps",
    "to_dict": "loading.files",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
