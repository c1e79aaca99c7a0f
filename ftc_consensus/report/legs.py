"""The steps of a run as the figures draw them: each with its stage and its samples."""

from typing import NamedTuple

import numpy as np

from ..records.folder.run_folder import Run
from ..records.metrics.history import first_samples
from ..records.metrics.step_words import Row, begun
from ..scenario.steps import Stage
from .style import literal


class Leg(NamedTuple):
    """One step of a run, with the samples that belong to it."""

    step: Row  # as in the result's `steps`
    until: float  # when it ended or gave way, or else when the run did
    stage: Stage | None  # None if the folder has lost it
    samples: slice  # until the next step begins
    last: int  # the sample at `until`

    @property
    def mark(self) -> str:
        """The shortest name. An order has no number."""
        return literal(str(self.step["number"] or self.step["kind"]))


def legs_of(run: Run) -> list[Leg]:
    t, steps = run.trace.t, begun(run.result.steps, run.result.duration)
    firsts = first_samples(run.changes, t).tolist()
    starts = np.searchsorted(t, [step["began"] - 1e-6 for step, _ in steps]).tolist()
    stages = dict(zip(firsts, (change.stage for change in run.changes), strict=True))
    return [
        Leg(step, until, stages.get(first), slice(first, after), _sample_at(t, until))
        for (step, until), first, after in zip(steps, starts, [*starts[1:], len(t)], strict=False)
    ]


def _sample_at(t: np.ndarray, time: float) -> int:
    return max(int(np.searchsorted(t, time + 1e-6)) - 1, 0)
