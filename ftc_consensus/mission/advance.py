"""When a step ends: the one rule for whole robots, the batched loop, lockstep and bags."""

import numpy as np

from ..control.dwell import LEAST_STAY
from ..geometry.vectors import length
from ..scenario.model import Scenario
from ..scenario.steps import Stage
from .leader_hull import LeaderHull

_FIRST_SHARE = 0.7  # of the tolerance, for a fleet that has only just come onto its places
_PATIENCE = 2.0  # s after which the whole tolerance will do


def has_ended(scenario: Scenario, stage: Stage, position: np.ndarray, least_stay: float) -> bool:
    """Whether the fleet has finished `stage`, so that `next_stage` follows.

    `position` is where the (robots, dimensions) stand. Each robot that takes part has been on its
    place for `least_stay` seconds or more. Positions are measured, so a fleet that may still be
    closing in must be well inside the tolerance.
    """
    if least_stay < LEAST_STAY:
        return False
    centres = (position - stage.offset).T
    if scenario.is_containment and (staged := scenario.staged(stage)).is_containment:
        return LeaderHull(staged).holds(centres)
    share = min(_FIRST_SHARE + (1 - _FIRST_SHARE) * least_stay / _PATIENCE, 1.0)
    spread = length(np.ptp(centres[:, stage.active], axis=1))
    return bool(spread <= share * scenario.goal.tolerance)
