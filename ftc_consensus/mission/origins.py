"""Putting a fleet on its origins: the starts that its robots have measured."""

import numpy as np

from ..scenario.model import Scenario
from ..scenario.steps import Stage
from .stages import PoseSnapshot, first_stage


def from_origins(scenario: Scenario, origins: list[list[float] | None]) -> Scenario:
    """The scenario with the measured starts. Every robot derives the same places from them."""
    return scenario.placed(*_starts(scenario, origins))


def _starts(scenario: Scenario, origins: list[list[float] | None]) -> tuple[np.ndarray, np.ndarray]:
    """The positions and headings. A robot that gave no origin has the file's."""
    start, heading = scenario.robots.start.copy(), scenario.robots.heading.copy()
    for robot, origin in enumerate(origins):
        if origin:
            start[robot], heading[robot] = origin[: scenario.dimensions], origin[3]
    return start, heading


def first_stage_from(
    scenario: Scenario, origins: list[list[float] | None], dynamics: np.ndarray | None = None
) -> Stage:
    """For a fleet that has started with all its robots."""
    return first_stage(scenario, PoseSnapshot(*_starts(scenario, origins), dynamics=dynamics))
