"""Reading our CSV files, also after an editor or a spreadsheet has saved them in its own way."""

import csv
import json
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import TextIO

from ...errors import UserError
from ...scenario.wording import listed, shown
from .disk import reading

_SEPARATORS = ",;\t|"
_MOST_ABOVE = 20  # lines above the header, such as a title
_LONGEST_HEADER = 10_000  # characters
_BLANK = " \r\n\0\x1a"  # a power cut can leave zeros at the end of a file, and DOS leaves \x1a
_UNKNOWN = frozenset(["", "na", "n/a", "null", "none"])


class Table:
    """Gives the cells of `columns` in each row, by the names in the header.

    A last line with no newline may be half written. It is left out if it lacks a cell, and
    otherwise `unterminated` is set as it is given.
    """

    def __init__(self, path: Path, columns: Sequence[str], spare: int = 0) -> None:
        """A whole row may end without its last `spare` cells, which are then empty."""
        self._path, self._columns, self._spare = path, columns, spare
        self.line, self.unterminated = 0, False

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        with self._opened() as file:
            yield from self._rows(file)

    def header(self) -> list[str]:
        """The names of all the file's columns."""
        with self._opened() as file:
            return self._header(file)[1]

    @contextmanager
    def _opened(self) -> Iterator[TextIO]:
        try:
            with reading(self._path):
                with self._path.open("rb") as start:
                    encoding = json.detect_encoding(start.read(4))
                with self._path.open(encoding=encoding, errors="replace", newline="") as file:
                    yield file
        except csv.Error as error:
            raise self.refusal(f"this is not CSV: {error}") from None

    def refusal(self, cause: str) -> UserError:
        """An error that names the file, and the line that was read last."""
        return UserError(f"{self._path}:{self.line}: {cause}")

    def _rows(self, file: TextIO) -> Iterator[tuple[str, ...]]:
        separator, header = self._header(file)
        places = [header.index(name) for name in self._columns]
        pick, least = itemgetter(*places), max(places) + 1
        for row in csv.reader(self._lines(file), delimiter=separator, skipinitialspace=True):
            if len(row) == len(header) and row[places[0]].strip():
                yield pick(row)
            elif not "".join(row).strip() or (self.unterminated and len(row) < least):
                continue
            elif least - self._spare <= len(row) < least:
                yield pick(row + [""] * self._spare)
            elif len(row) >= least and not "".join(row[len(header) :]).strip():
                yield pick(row)
            else:
                raise self.refusal(f"this row has {len(row)} cells, and the header {len(header)}")

    def _header(self, file: TextIO) -> tuple[str, list[str]]:
        fewest_missing = list(self._columns)
        for line in islice(iter(lambda: file.readline(_LONGEST_HEADER), ""), _MOST_ABOVE + 1):
            self.line += 1
            for separator in _SEPARATORS:
                names = [_column_name(cell) for cell in line.split(separator)]
                if not (missing := [name for name in self._columns if name not in names]):
                    return separator, names
                fewest_missing = min(fewest_missing, missing, key=len)
        if not self.line:
            raise UserError(f"{self._path} is empty")
        if len(fewest_missing) < len(self._columns):
            lacking = listed([f"`{name}`" for name in fewest_missing], "or")
            raise UserError(f"{self._path}: the first line names no column {lacking}")
        raise UserError(f"{self._path}: the first line is not {','.join(self._columns)}")

    def _lines(self, file: TextIO) -> Iterator[str]:
        for line in file:
            self.line += 1
            self.unterminated = line[-1] not in "\r\n"
            yield line.rstrip(_BLANK) if self.unterminated else line


def _column_name(cell: str) -> str:
    return cell.strip(f'"\ufeff{_BLANK}').lower().replace(" ", "_")


def number(cell: str) -> float:
    """With a decimal point or comma. NaN for an empty cell, or a spreadsheet's error."""
    text = cell.strip().replace("\u2212", "-")
    if text.lower() in _UNKNOWN or text.startswith("#"):
        return math.nan
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError(f"{shown(cell)} is not a number") from None


def as_text(text: str) -> str:
    """A leading quote keeps a spreadsheet from running a cell as a formula."""
    return f"'{text}" if text[:1] in "=+-@'\t\r" else text
