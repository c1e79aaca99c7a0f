"""From an adjacency matrix or a Laplacian, dense or sparse, to a Graph."""

from typing import NamedTuple

import numpy as np

from ...consensus.graph import Graph, from_arcs
from ...errors import ScenarioError
from ..read.limits import MAX_LINKS, SMALLEST, TOO_MANY_LINKS, TOO_SMALL
from ..read.parsing import Key
from ..wording import shown

_ROW_SUM = 1e-6  # of its diagonal: how far from zero a Laplacian's row may sum


class Entries(NamedTuple):
    """Those of a matrix that may not be zero."""

    row: np.ndarray
    column: np.ndarray
    value: np.ndarray


def require_square(rows: int, columns: int, size: int, key: Key) -> None:
    if rows != size:
        raise ScenarioError(f"needs a row for each of the {size} robots, but has {rows}", key)
    if columns != size:
        raise ScenarioError(f"needs a number for each of the {size} robots, but has {columns}", key)


def from_entries(
    entries: Entries, form: str, names: tuple[str, ...], directed: bool, key: Key
) -> Graph:
    """Row i lists whom robot i hears."""
    (_check_laplacian if form == "laplacian" else _check_adjacency)(entries, names, key)
    row, column, value = (
        part[(entries.row != entries.column) & (entries.value != 0)] for part in entries
    )
    if (tiny := np.abs(value) < SMALLEST).any():
        k = tiny.argmax()
        cause = f"{value[k]:g} is {TOO_SMALL}, or 0 for no link"
        raise ScenarioError(cause, (*key, int(row[k]), int(column[k])))
    if len(value) > 2 * MAX_LINKS:
        raise ScenarioError(TOO_MANY_LINKS, key)
    graph = from_arcs(len(names), row, column, np.abs(value))
    if graph.heard is None or directed:
        return graph
    heard = graph.heard[0]
    way, link = np.argwhere(heard > heard[::-1] * (1 + 1e-12))[0]
    i, j = graph.edges[link, [way, 1 - way]].tolist()
    there, back = (heard[[way, 1 - way], link] * np.sign(value[0]) + 0.0).tolist()
    raise ScenarioError(
        f"the matrix must be symmetric, but {names[i]} to {names[j]} is {shown(there)} and "
        f"{names[j]} to {names[i]} is {shown(back)}; for a directed graph, add `directed: true`",
        (*key, i, j),
    )


def _check_adjacency(entries: Entries, names: tuple[str, ...], key: Key) -> None:
    row, column, value = entries
    if not (wrong := (value < 0) | ((row == column) & (value != 0))).any():
        return
    if (value < 0).any() and (value[row != column] <= 0).all() and value[row == column].any():
        raise ScenarioError("this looks like a Laplacian; give it as `laplacian` instead", key)
    i, j, first = (part[wrong.argmax()].item() for part in entries)
    cause = f"{names[i]} is linked to itself; the diagonal must be 0"
    raise ScenarioError(
        f"must be at least 0, not {shown(first)}" if first < 0 else cause, (*key, i, j)
    )


def _check_laplacian(entries: Entries, names: tuple[str, ...], key: Key) -> None:
    row, column, value = entries
    if (wrong := (row != column) & (value > 0)).any():
        i, j, first = (part[wrong.argmax()].item() for part in entries)
        hint = "; give link weights as `adjacency`" if (value >= 0).all() else ""
        cause = f"a Laplacian has no positive number off its diagonal, but this is {shown(first)}"
        raise ScenarioError(cause + hint, (*key, i, j))
    sums, sizes = (np.bincount(row, each, len(names)) for each in (value, np.abs(value)))
    if (uneven := np.abs(sums) > _ROW_SUM * sizes).any():
        i = int(uneven.argmax())
        by_column = np.abs(np.bincount(column, value)).max() <= _ROW_SUM * sizes.max()
        hint = "; its columns do, so transpose it" if by_column else ""
        cause = f"a Laplacian's rows sum to zero, but {names[i]}'s sums to {sums[i]:.6g}"
        raise ScenarioError(cause + hint, (*key, i))
