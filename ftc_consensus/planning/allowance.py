"""How much longer whole robots may take over a mission than the planner's batched runs do."""

import math

import numpy as np

from ..control.formation_tracker import GRACE
from ..scenario.model import Scenario

_HANDOVER = 0.5  # s
_SLOWER = 0.03  # of the time of a `travel` or a `wait`


def with_allowance(scenario: Scenario, steps: np.ndarray) -> np.ndarray:
    """The time that whole robots may take, for (runs, steps) simulated times."""
    paced = np.array([step.has_timetable for step in scenario.mission])
    return steps * (1 + paced * (_SLOWER + _stalling(scenario))) + _handover(scenario)


def _handover(scenario: Scenario) -> float:
    """News of a step's end, and then of the next step, is a message that may be late or lost."""
    return _HANDOVER + scenario.simulation.delay


def _stalling(scenario: Scenario) -> float:
    """The share of the time that is added by runs of lost messages.

    A fleet stands while any link has been silent for longer than the grace. Whole robots do not
    tick together, so that takes one lost message fewer, and is up to 1 / loss times as common.
    """
    if not (loss := scenario.simulation.loss):
        return 0.0
    lost_in_a_row = math.floor(GRACE * scenario.control.rate + 1e-9) + 1
    return min(2 * len(scenario.graph.edges) * loss**lost_in_a_row, 1 / loss - 1)
