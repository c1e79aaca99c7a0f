"""A run's samples as arrays, and as trace.csv."""

import math
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...assembly import law_state
from ...scenario.model import Scenario
from ...scenario.wording import shown
from ..metrics.meter import Sample
from .disk import writing
from .tables import Table, number

COLUMNS = "t,robot,x,y,z,heading,ux,uy,uz,turn_rate,target_x,target_y,target_z"
MOST_ROWS = 1_000_000
LARGEST = 1e100  # no run reaches this, and its square is still finite
# The places of the numbers in a row, which leave out the robot's name.
TIME, POSITION, HEADING = 0, slice(1, 4), 4
COMMAND, TURN_RATE, TARGET = slice(5, 8), 8, slice(9, 12)
_WIDTH = 12


@dataclass(frozen=True, eq=False)
class Trace:
    """Vectors are (samples, robots, dimensions) in the shared frame; angles (samples, robots).

    The law's own quantities are (samples, robots, numbers), or None where a run has none.
    """

    t: np.ndarray
    position: np.ndarray
    heading: np.ndarray
    command: np.ndarray
    turn_rate: np.ndarray
    target: np.ndarray
    theta: np.ndarray | None = None
    eta: np.ndarray | None = None
    cap_ratio: np.ndarray | None = None
    velocity: np.ndarray | None = None
    estimate: np.ndarray | None = None

    @property
    def s(self) -> np.ndarray:
        """The sliding variable: each robot's position less its target."""
        return self.position - self.target

    def spread(self, offset: np.ndarray) -> np.ndarray:
        """At each sample, the diagonal of the box round the positions less their offsets."""
        return np.linalg.norm(np.ptp(self.position - offset, axis=1), axis=1)

    def at(self, samples: slice | np.ndarray) -> "Trace":
        """The trace of only these samples."""
        return Trace(**{k: v[samples] for k, v in vars(self).items() if v is not None})

    def samples(self) -> Iterator[Sample]:
        """Each sample in turn, with a column for each robot as a simulation gives it."""
        columns = (self.position, self.heading, self.command, self.turn_rate, self.target)
        own = {k: v for k in law_state.QUANTITIES if (v := getattr(self, k)) is not None}
        for k, t in enumerate(self.t):
            sample = Sample(float(t), *(c[k].T for c in columns))
            yield sample._replace(law={name: values[k].T for name, values in own.items()})


def stack(samples: list[Sample]) -> Trace:
    time, *columns = (np.array(column) for column in zip(*(s[:6] for s in samples), strict=True))
    own = {k: np.array([s.law[k] for s in samples]).transpose(0, 2, 1) for k in samples[0].law}
    return Trace(time, *(c.transpose(0, 2, 1) if c.ndim == 3 else c for c in columns), **own)


class TraceWriter:
    """Streams samples to a file, thinned evenly to a million rows. `written` counts those in it."""

    def __init__(self, path: Path, scenario: Scenario, samples: int | None) -> None:
        self._at_rest, names = law_state.at_rest(scenario), scenario.robots.names
        extras = law_state.columns_of(self._at_rest)
        self._path, self._robots, self._layout = path, len(names), _layout(names, extras)
        self._most = max(2, MOST_ROWS // len(names))
        self._stride = math.ceil((samples or 1) / self._most)
        self._seen = self.written = 0
        with writing(path):
            self._file = path.open("w", encoding="ascii", newline="")
            self._file.write(_header(extras))

    def add(self, sample: Sample) -> None:
        """Take the run's next sample, and write it unless it is thinned out."""
        if self._seen % self._stride == 0:
            with writing(self._path):
                self._write(sample)
        self._seen += 1

    def close(self) -> None:
        """Write out what is buffered, and close the file."""
        with writing(self._path):
            self._file.close()

    def _write(self, sample: Sample) -> None:
        if self.written == self._most:
            self._halve()
        if self._seen % self._stride == 0:
            numbers = _numbers_of(sample, law_state.stacked({**self._at_rest, **sample.law}))
            self._file.write(self._layout % tuple(numbers.ravel().tolist()))
            self._file.flush()
            self.written += 1

    def _halve(self) -> None:
        """Drop every other sample, in place, for a run whose length was not known."""
        self._file.close()
        with self._path.open("rb") as source, self._path.open("r+b") as kept:
            kept.write(source.readline())
            kept.writelines(row for k, row in enumerate(source) if k // self._robots % 2 == 0)
            kept.truncate()
        self._file = self._path.open("a", encoding="ascii", newline="")
        self._stride, self.written = 2 * self._stride, (self.written + 1) // 2


def trace_text(table: np.ndarray, names: tuple[str, ...], extras: Sequence[str]) -> Iterator[str]:
    """The whole file in parts, as a run writes it."""
    layout = _layout(names, extras)
    yield _header(extras)
    yield from (layout % tuple(sample.ravel().tolist()) for sample in table)


def extra_columns(path: Path) -> list[str]:
    """Those of the law's own quantities that the file has."""
    header = Table(path, COLUMNS.split(",")).header()
    return [column for column in law_state.every_column() if column in header]


def read_samples(
    path: Path, scenario: Scenario, finished: bool = True, extras: Sequence[str] = ()
) -> Iterator[np.ndarray]:
    """The (robots, 12 + extras) numbers of each whole sample, with NaN for any that is not known.

    A run that has not `finished` was killed, perhaps in the middle of its last number.
    """
    table, names = Table(path, [*COLUMNS.split(","), *extras], len(extras)), scenario.robots.names
    numbers: list[float] = []
    ends_in_zero = scenario.dimensions < 3 and not extras  # target_z, which cannot be cut short
    count, robot, time = 1, 0, -math.inf
    for t, name, *cells in table:
        if table.unterminated and not (cells[-1] and (finished or ends_in_zero)):
            return
        try:
            if name.strip() != names[robot]:
                raise ValueError(
                    f"the robots are not the scenario's, in its order: {names[robot]} comes next, "
                    f"not {shown(name)}"
                )
            numbers += _parsed([t, *cells])
            if (robot := (robot + 1) % len(names)) == 0:
                sample, time = _sample(numbers, len(names), time)
                count, numbers = count + 1, []
                yield sample
        except ValueError as error:
            raise table.refusal(f"cannot read sample {count}: {error}") from None


def as_table(samples: Iterable[np.ndarray], robots: int) -> np.ndarray:
    """(samples, robots, numbers), without ever holding the numbers twice."""
    numbers, width = array("d"), _WIDTH
    for sample in samples:
        width = sample.shape[1]
        numbers.frombytes(sample.tobytes())
    return np.asarray(numbers).reshape(-1, robots, width)


def as_trace(table: np.ndarray, dimensions: int, extras: Sequence[str] = ()) -> Trace:
    position, command, target = (
        table[:, :, axes][:, :, :dimensions] for axes in (POSITION, COMMAND, TARGET)
    )
    heading, turn_rate = table[:, :, HEADING], table[:, :, TURN_RATE]
    t = np.fmax.reduce(table[:, :, TIME], axis=1)
    own = {k: table[:, :, _WIDTH:][:, :, at] for k, at in law_state.places_of(extras).items()}
    return Trace(t, position, heading, command, turn_rate, target, **own)


def _header(extras: Sequence[str]) -> str:
    return ",".join([COLUMNS, *extras]) + "\n"


def _layout(names: tuple[str, ...], extras: Sequence[str]) -> str:
    # ROS names hold no comma, quote or leading sign, so they need no escaping.
    return "".join(f"%.12g,{name}" + ",%.12g" * (_WIDTH - 1 + len(extras)) + "\n" for name in names)


def _numbers_of(sample: Sample, extras: np.ndarray) -> np.ndarray:
    dimensions, robots = sample.position.shape
    rows = np.vstack([np.zeros((_WIDTH, robots)), extras])
    rows[TIME], rows[HEADING], rows[TURN_RATE] = sample.time, sample.heading, sample.turn_rate
    rows[POSITION][:dimensions] = sample.position
    rows[COMMAND][:dimensions] = sample.velocity
    rows[TARGET][:dimensions] = sample.target
    return rows.T + 0.0  # not -0, which a spreadsheet would save as 0


def _parsed(cells: list[str]) -> list[float]:
    try:
        return list(map(float, cells))
    except ValueError:
        return list(map(number, cells))


def _sample(numbers: list[float], robots: int, before: float) -> tuple[np.ndarray, float]:
    """A sample, and its time."""
    sample = np.array(numbers).reshape(robots, -1)
    sample[~(np.abs(sample) <= LARGEST)] = np.nan
    time = np.fmax.reduce(sample[:, TIME])
    if not time >= before:
        raise ValueError("it has no time" if math.isnan(time) else "its time runs backwards")
    return sample, time
