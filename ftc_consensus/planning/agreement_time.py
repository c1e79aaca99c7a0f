"""How long the links take to bring a fleet to agreement, and whether that sets its time."""

import math

import numpy as np

from ..assembly.link_caps import capped_mode
from ..consensus import exact
from ..scenario.bounds import theorem_warnings
from ..scenario.model import Scenario
from ..scenario.wording import roughly
from .pace import drive_time, exact_time, heard_share, needs_agreement, staged_steps

BOUND_CONFIDENCE = 0.99
_IN_TRANSIT = 1.3  # times as long, since totals take time to cross: 1.2 to 1.4 on rings and paths
_SLOWER, _SPARE = 1.5, 2.0  # agreement sets the time beyond so many drives, and so many s more


def exact_bound(scenario: Scenario) -> float | None:
    """Under `exact`, the time by which all references are exact, with BOUND_CONFIDENCE.

    It counts from the beginning of each step that needs agreement. A schedule has no bound.
    """
    if not scenario.protocol.is_exact or scenario.graph.spans:
        return None
    step, loss = 1 / scenario.control.rate, scenario.simulation.loss
    delay = scenario.longest_delay
    time = exact.time_bound(scenario.graph.tree, step, delay, loss, BOUND_CONFIDENCE)
    return round(time, 9) if math.isfinite(time) else None


def exact_would_do(scenario: Scenario) -> bool:
    """Whether `exact` could take the place of the law, and would meet at the same point."""
    protocol = scenario.protocol
    has_same_mean = protocol.is_weighted or not np.ptp(scenario.robots.weight)
    is_plain = protocol.name != "sliding" and not (protocol.is_exact or protocol.is_users)
    return is_plain and has_same_mean and scenario.is_two_way


def time_warnings(scenario: Scenario) -> list[str]:
    """That the graph sets the time, if it does. Otherwise, the conditions that the gains break.

    Where the graph sets the time, the theorems' advice to raise the gains would be of no use.
    """
    gatherings = [each for each in staged_steps(scenario) if needs_agreement(each)]
    if not gatherings or np.isinf(scenario.top_speeds).any() or not scenario.keeps_mean:
        return theorem_warnings(scenario)
    agreement, drive = max((_agreement_time(each), drive_time(each)) for each in gatherings)
    if agreement < _SLOWER * drive + _SPARE:
        return theorem_warnings(scenario)
    return [
        f"graph: agreement over these links takes about {roughly(agreement, 2)} s, and the "
        f"longest drive only {roughly(drive, 2)} s, so the graph sets the time; {_cure(scenario)}"
    ]


def _agreement_time(staged: Scenario) -> float:
    """Under a law, the time for its slowest mode to die away when every gain is at its cap."""
    if staged.protocol.is_exact:
        return exact_time(staged)
    mode, shares = capped_mode(staged), staged.shares
    shape = mode.shape - np.average(mode.shape, weights=shares)
    amplitude = np.linalg.norm((shares * shape) @ staged.anchors) / (shares @ shape**2)
    decays = math.log(max(np.ptp(shape) * amplitude / staged.goal.tolerance, 1.0))
    return _IN_TRANSIT * decays / (mode.rate * heard_share(staged))


def _cure(scenario: Scenario) -> str:
    more = "links across the graph, or a higher control.rate"
    if scenario.protocol.is_exact:
        return f"what would help is {more}"
    if not exact_would_do(scenario):
        return f"no gain helps, but {more} would"
    time = roughly(exact_time(scenario), 2)
    return f"no gain helps, but `protocol: {{name: exact}}` would agree in about {time} s"
