"""A run's samples as arrays, and as trace.csv."""

import csv
import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from ..errors import UserError
from ..scenario.model import Scenario
from .metrics import Sample

COLUMNS = "t,robot,x,y,z,heading,ux,uy,uz,turn_rate,target_x,target_y,target_z"
MOST_ROWS = 1_000_000


@dataclass(frozen=True, eq=False)
class Trace:
    """Vectors are (samples, robots, dimensions) in the shared frame; angles (samples, robots)."""

    t: np.ndarray
    position: np.ndarray
    heading: np.ndarray
    command: np.ndarray
    turn_rate: np.ndarray
    target: np.ndarray

    @property
    def s(self) -> np.ndarray:
        """The sliding variable: each robot's position less its target."""
        return self.position - self.target

    def spread(self, offset: np.ndarray) -> np.ndarray:
        return np.linalg.norm(np.ptp(self.position - offset, axis=1), axis=1)

    def samples(self) -> Iterable[Sample]:
        columns = (self.position, self.heading, self.command, self.turn_rate, self.target)
        return (Sample(float(t), *(c[k].T for c in columns)) for k, t in enumerate(self.t))


def stack(samples: list[Sample]) -> Trace:
    time, *columns = (np.array(column) for column in zip(*samples, strict=True))
    return Trace(time, *(c.transpose(0, 2, 1) if c.ndim == 3 else c for c in columns))


class TraceWriter:
    """Streams samples to a file, thinned evenly to a million rows."""

    def __init__(self, path: Path, names: tuple[str, ...], samples: int | None) -> None:
        self._path, self._robots = path, len(names)
        # ROS names hold no comma, quote or leading sign, so they need no escaping.
        self._format = "".join(f"%.12g,{name}" + ",%.12g" * 11 + "\n" for name in names)
        self._most = max(2, MOST_ROWS // len(names))
        self._stride = math.ceil((samples or 1) / self._most)
        self._seen = self._written = 0
        self._file = path.open("w", encoding="ascii", newline="")
        self._file.write(COLUMNS + "\n")

    def add(self, sample: Sample) -> None:
        if self._written == self._most and self._seen % self._stride == 0:
            self._halve()
        if self._seen % self._stride == 0:
            rows, dimensions = np.zeros((12, self._robots)), len(sample.position)
            rows[0], rows[4], rows[8] = sample.time, sample.heading, sample.turn_rate
            for first, vectors in ((1, sample.position), (5, sample.velocity), (9, sample.target)):
                rows[first : first + dimensions] = vectors
            self._file.write(self._format % tuple(rows.T.ravel().tolist()))
            self._file.flush()
            self._written += 1
        self._seen += 1

    def close(self) -> None:
        self._file.close()

    def _halve(self) -> None:
        """Drop every other sample, in place, for a run whose length was not known."""
        self._file.close()
        with self._path.open("rb") as source, self._path.open("r+b") as kept:
            kept.write(source.readline())
            kept.writelines(row for k, row in enumerate(source) if k // self._robots % 2 == 0)
            kept.truncate()
        self._file = self._path.open("a", encoding="ascii", newline="")
        self._stride, self._written = 2 * self._stride, (self._written + 1) // 2


def read_trace(path: Path, scenario: Scenario) -> Trace:
    """The whole samples in a file. A run that was killed may have left half of one."""
    names, samples = list(scenario.robots.names), []
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        rows = csv.reader(line for line in file if line.endswith("\n") and line.strip())
        if next(rows, [])[:13] != COLUMNS.split(","):
            raise UserError(f"{path}: the first line is not {COLUMNS}")
        while len(block := list(islice(rows, len(names)))) == len(names):
            try:
                if [row[1] for row in block] != names:
                    raise ValueError("the robots are not the scenario's")
                samples.append(
                    np.array([row[:1] + row[2:13] for row in block], float).reshape(-1, 12)
                )
            except (ValueError, IndexError) as error:
                raise UserError(f"{path}: cannot read sample {len(samples) + 1}: {error}") from None
    if not samples:
        raise UserError(f"{path}: the run ended before its first sample")
    table, size = np.array(samples), scenario.dimensions
    position, command, target = (table[:, :, first : first + size] for first in (1, 5, 9))
    return Trace(table[:, 0, 0], position, table[:, :, 4], command, table[:, :, 8], target)
