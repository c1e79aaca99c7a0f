"""Where a fleet must end up for its run to count."""

import numpy as np

from ..scenario.model import Scenario


def kept_point(scenario: Scenario) -> np.ndarray | None:
    """The promised point, or None if there is none or the feedback lets it move.

    Anchored robots and `sliding` track references, whose mean never moves. On poses, the other
    laws keep the mean only while every robot moves exactly as it is told.
    """
    if scenario.has_leaders:  # a fleet that is in shape is with its leader, wherever that is
        return None
    if scenario.feedback == "anchored" or scenario.protocol.name == "sliding":
        return scenario.expected
    pushed = any(any(push.amplitude) for push in scenario.robots.disturbances.values())
    hindered = pushed or scenario.robots.actual or scenario.simulation.faults is not None
    return scenario.expected if scenario.ideal.all() and not hindered else None
