"""As much of a trace as its plot needs, in memory that does not grow with the run's length."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from ..scenario.model import Scenario
from .folder.trace import COMMAND, POSITION, TARGET, Trace, as_table, as_trace, read_samples
from .metrics.history import Change, centred, spread_of

MOST_ROWS = 80_000
_FEWEST_SPANS = 60


def read_outline(
    path: Path, scenario: Scenario, count: int, changes: Sequence[Change] = ()
) -> Trace:
    """Of a file of `count` samples: all if they are few, else two for each span of time.

    In a gathering the spans widen as time goes on, since a plot may show only the start of a long
    run. Steps may come at any time.
    """
    most = max(MOST_ROWS // scenario.size, _FEWEST_SPANS)
    samples = read_samples(path, scenario)
    kept = _thinned(samples, count, most, scenario, changes) if count > most else samples
    return as_trace(as_table(kept, scenario.size), scenario.dimensions)


def _thinned(
    samples: Iterator[np.ndarray],
    count: int,
    spans: int,
    scenario: Scenario,
    changes: Sequence[Change],
) -> Iterator[np.ndarray]:
    """The first and the last sample are spans of their own."""
    spaced = np.linspace if changes else np.geomspace
    ends = np.unique(spaced(1, count - 1, spans).round().astype(int))
    for width in np.diff(np.r_[0, ends, count]).tolist():
        span = as_table(islice(samples, width), scenario.size)
        yield from _extremes(span, scenario, changes) if len(span) > 2 else span


def _extremes(span: np.ndarray, scenario: Scenario, changes: Sequence[Change]) -> np.ndarray:
    """The samples of least and most spread, carrying each robot's extremes of command and s."""
    trace = as_trace(span, scenario.dimensions)
    first, second = _low_and_high(spread_of(centred(scenario, changes, trace.t, trace.position)))
    kept = span[[first, second] if first != second else [0, -1]]
    robots = np.arange(scenario.size)
    command, s = span[:, :, COMMAND], span[:, :, POSITION] - span[:, :, TARGET]
    kept[:, :, COMMAND] = command[_low_and_high(_drawn(trace.command)), robots]
    kept[:, :, TARGET] = kept[:, :, POSITION] - s[_low_and_high(_drawn(trace.s)), robots]
    return kept


def _drawn(vectors: np.ndarray) -> np.ndarray:
    """Signed on a line, and lengths otherwise."""
    return vectors[:, :, 0] if vectors.shape[2] == 1 else np.linalg.norm(vectors, axis=2)


def _low_and_high(values: np.ndarray) -> np.ndarray:
    """The samples at which each column is lowest and highest, the earlier one first."""
    return np.sort([values.argmin(axis=0), values.argmax(axis=0)], axis=0)
