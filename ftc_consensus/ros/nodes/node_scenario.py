"""The scenario that a node's parameters name."""

from typing import Any

from ...loading.files import load
from ...scenario.build.law_sources import law_files, load_laws
from ...scenario.model import Scenario


def scenario_from(parameters: dict[str, Any]) -> Scenario:
    load_laws(law_files(parameters["law"]))
    return load(parameters["scenario"])
