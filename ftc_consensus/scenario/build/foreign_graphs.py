"""networkx's graphs and edge views, and SciPy's sparse matrices, as the keys of a file.

They are known by what they can do, so that neither library is imported.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import ScenarioError
from ..read.coercion import as_truth
from ..read.parsing import Key
from ..wording import listed, shown
from .links import FORMS, MATRICES, edge_rows
from .matrices import Entries, from_entries, require_square


def with_plain_graph(document: Any) -> Any:
    """A copy, if there is anything to change."""
    if not (isinstance(document, Mapping) and isinstance(document.get("robots"), Mapping)):
        return document
    if "graph" not in document:
        return document
    names = tuple(document["robots"])
    graph = _plain(document["graph"], names, ("graph",), None)
    if isinstance(graph, dict) and isinstance(schedule := graph.get("schedule"), list | tuple):
        graph["schedule"] = [
            _plain(entry, names, ("graph", "schedule", k), graph.get("directed"))
            for k, entry in enumerate(schedule)
        ]
        _share_direction(graph)
    return {**document, "graph": graph}


def _plain(given: Any, names: tuple[str, ...], key: Key, directed: Any) -> Any:
    if _is_networkx(given):
        given = {"edges": given}
    if not isinstance(given, Mapping):
        return given
    section = dict(given)
    edges: Any = section.get("edges")
    one_way = as_truth(section.get("directed", directed)) is True
    if _is_networkx(edges) or type(edges).__module__.startswith("networkx."):
        rows, is_directed = _edges_of(edges, names, key)
        both_ways = [[b, a, *rest] for a, b, *rest in rows] if one_way and not is_directed else []
        section["edges"] = rows + both_ways
        section.setdefault("directed", is_directed or one_way)
    elif isinstance(edges, list | tuple) and edges and _has_data(edges[0]):
        section["edges"] = [_row(edge) if _has_data(edge) else edge for edge in edges]
    for form in MATRICES if sum(section.get(form) is not None for form in FORMS) == 1 else ():
        if hasattr(section.get(form), "tocoo"):
            section["edges"] = _sparse(section.pop(form), form, names, one_way, (*key, form))
    return section


def _share_direction(graph: dict[str, Any]) -> None:
    """`directed` is said once for a whole schedule."""
    entries = [entry for entry in graph["schedule"] if isinstance(entry, dict)]
    said = {entry.pop("directed") for entry in entries if type(entry.get("directed")) is bool}
    if said and len(said | {graph.setdefault("directed", *list(said)[:1])}) > 1:
        cause = "its graphs must be all directed or all undirected, as `graph.directed` says"
        raise ScenarioError(cause, ("graph", "schedule"))


def _is_networkx(value: Any) -> bool:
    return all(hasattr(value, name) for name in ("is_directed", "is_multigraph", "edges", "nodes"))


def _edges_of(graph: Any, names: tuple[str, ...], key: Key) -> tuple[list[list[Any]], bool]:
    """Of a graph or an edge view, and whether they are directed."""
    if not _is_networkx(graph):
        _require_simple("Multi" in (view := type(graph).__name__), key)
        return [_row(edge) for edge in graph], view.startswith(("In", "Out"))
    _require_simple(graph.is_multigraph(), key)
    known = set(names)
    if strangers := [shown(node) for node in graph.nodes if node not in known]:
        raise ScenarioError(
            f"its nodes must be the robots' names, but it has {listed(strangers, most=3)}; "
            "rename them with networkx.relabel_nodes",
            key,
        )
    return [_row(edge) for edge in graph.edges(data=True)], graph.is_directed()


def _require_simple(is_multigraph: bool, key: Key) -> None:
    if is_multigraph:
        raise ScenarioError("two robots have one link at most, so a multigraph will not do", key)


def _has_data(edge: Any) -> bool:
    return type(edge) is tuple and len(edge) == 3 and isinstance(edge[2], Mapping)


def _row(edge: tuple[Any, ...]) -> list[Any]:
    weight = edge[2] if len(edge) > 2 else None
    weight = weight.get("weight") if isinstance(weight, Mapping) else weight
    return [*edge[:2]] if weight is None else [*edge[:2], weight]


def _sparse(
    matrix: Any, form: str, names: tuple[str, ...], directed: bool, key: Key
) -> list[list[Any]]:
    """As edges, since a large fleet's matrix could not be written out."""
    require_square(matrix.shape[0], matrix.shape[-1], len(names), key)
    entries = matrix.tocsr().tocoo()  # which adds up any repeats
    values = entries.data.astype(float) if entries.data.dtype.kind in "fiub" else np.array([np.nan])
    if not np.isfinite(values).all():
        raise ScenarioError("must hold finite real numbers", key)
    found = Entries(entries.row.astype(np.intp), entries.col.astype(np.intp), values)
    return edge_rows(from_entries(found, form, names, directed, key), names, directed)
