"""The stages that a run went through, and which of them was in force at each sample."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...scenario.model import Scenario
from ...scenario.steps import Stage
from .step_log import less_offsets

_SAME = 1e-6  # s between moments that count as one, since a trace's times are rounded


class Change(NamedTuple):
    """A fleet begins a stage, or is done with its last."""

    time: float
    stage: Stage


def has_steps(changes: Sequence[Change]) -> bool:
    """A file's one gathering is no step: the scenario says all that there is to say of it."""
    return not all(change.stage.is_gathering for change in changes)


def first_samples(changes: Sequence[Change], t: np.ndarray) -> np.ndarray:
    """The sample from which each change is in force."""
    return np.searchsorted(t, [change.time - _SAME for change in changes])


def spans(changes: Sequence[Change], t: np.ndarray) -> Iterator[tuple[slice, Stage | None]]:
    """The samples of each stage that has any. Those from before the first stage have None."""
    bounds = [0, *first_samples(changes, t).tolist(), len(t)]
    for k, stage in enumerate([None, *(change.stage for change in changes)]):
        if bounds[k] < bounds[k + 1]:
            yield slice(bounds[k], bounds[k + 1]), stage


def centred(
    scenario: Scenario, changes: Sequence[Change], t: np.ndarray, position: np.ndarray
) -> np.ndarray:
    """(samples, robots, dimensions) positions less the offsets in force, as a Meter takes them."""
    own = position - scenario.robots.offset
    for samples, stage in spans(changes, t):
        if stage:
            by_axis = position[samples].transpose(2, 0, 1)
            own[samples] = less_offsets(stage, by_axis).transpose(1, 2, 0)
    return own


def spread_of(own: np.ndarray) -> np.ndarray:
    """The spread at each sample of the positions that `centred` gives."""
    return np.linalg.norm(np.ptp(own, axis=1), axis=1)
