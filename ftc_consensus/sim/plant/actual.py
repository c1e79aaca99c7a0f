"""The robots' `actual` properties as arrays, for fleets side by side."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...scenario.model import Scenario
from ...scenario.robots import Actual


class ActualColumns:
    """Covers only the robots that have an `actual`. `robots` are their indices among all."""

    def __init__(self, fleets: Sequence[Scenario]) -> None:
        found: dict[int, Actual] = {}
        errors: list[tuple[float, float, float]] = []
        first = 0
        for fleet in fleets:
            found |= {first + robot: actual for robot, actual in fleet.robots.actual.items()}
            errors += map(fleet.robots.mount_error, fleet.robots.actual)
            first += fleet.size
        self.robots = np.array(list(found), dtype=np.intp)
        self.mount_error = np.array(errors).T
        self._actuals = list(found.values())

    def __len__(self) -> int:
        return len(self.robots)

    def column(self, key: str, missing: Any = np.nan) -> np.ndarray:
        """One property, with robots along the last axis, and `missing` where it was left out."""
        values = np.array([getattr(actual, key) for actual in self._actuals], dtype=float).T
        return np.where(np.isnan(values), missing, values)
