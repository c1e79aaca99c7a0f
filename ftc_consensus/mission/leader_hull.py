"""How far a fleet's followers are outside the convex hull of its leaders."""

import math

import numpy as np

from ..scenario.model import Scenario


class LeaderHull:
    """Give it the (dimensions, robots) positions less the offsets."""

    def __init__(self, scenario: Scenario) -> None:
        leader, active = scenario.robots.leader, scenario.active
        self._leaders, self._followers = leader & active, ~leader & active
        self._tolerance = scenario.goal.tolerance
        self._measured_at: np.ndarray | None = None
        self._last = math.inf

    def holds(self, own: np.ndarray) -> bool:
        """It is measured anew only once the robots have moved enough to change the answer."""
        moved = math.inf if self._measured_at is None else np.abs(own - self._measured_at).max()
        if not 2 * math.sqrt(len(own)) * moved < abs(self._last - self._tolerance):
            self._measured_at, self._last = own.copy(), self.distance(own)
        return self._last <= self._tolerance

    def distance(self, own: np.ndarray) -> float:
        """Of the farthest follower."""
        corners = own[:, self._leaders]
        return max(
            (_to_hull(corners - point[:, None]) for point in own.T[self._followers]), default=0.0
        )


def _to_hull(corners: np.ndarray) -> float:
    """From the origin. The least of |Cw|² + (Σw − 1)² over w ≥ 0 weighs the nearest point."""
    from scipy.optimize import nnls

    scale = np.abs(corners).max() or 1.0
    system = np.vstack([corners / scale, np.ones(corners.shape[1])])
    weights = nnls(system, np.eye(len(system))[-1], maxiter=100 * corners.shape[1])[0]
    return float(np.linalg.norm(corners @ weights) / weights.sum())
