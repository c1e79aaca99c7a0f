"""From the `graph` section to a Graph on which the robots can agree, and back."""

from typing import Any

import numpy as np

from ...consensus.graph import Graph, from_arcs, from_links, from_shape, scheduled
from ...errors import ScenarioError
from ..read.limits import MAX_LINKS, TOO_MANY_LINKS
from ..read.parsing import Key
from ..wording import listed, nearest, shown
from .matrices import Entries, from_entries, require_square

MATRICES = ("adjacency", "laplacian")
FORMS = ("edges", *MATRICES, "shape", "schedule")


def build_graph(given: dict[str, Any], names: tuple[str, ...], leaders: np.ndarray) -> Graph:
    form, directed = _form(given, FORMS, ("graph",)), given.get("directed", False)
    if form == "schedule":
        graph = _from_schedule(given[form], names, directed)
    else:
        graph = _from_form(form, given[form], names, directed, ("graph", form))
    if form != "shape":
        _require_connected(graph, names, form)
    graph = graph.led_by(leaders)
    if cause := rootless(graph, names, leaders):
        raise ScenarioError(cause, ("graph", form))
    return graph


def rootless(graph: Graph, names: tuple[str, ...], leaders: np.ndarray) -> str | None:
    """Why the robots of a connected graph cannot agree, or cannot all be led."""
    if not graph.is_directed:
        return None
    heads = [group[0] for group in graph.sources]
    if leaders.any():
        unled = [names[robot] for robot in heads if not leaders[robot]]
        if not unled:
            return None
        return (
            f"no chain of links leads from a leader to {listed(unled)}; add a link, in which "
            "[a, b] means that b hears a"
        )
    if len(heads) == 1:
        return None
    a, b = (names[robot] for robot in heads[:2])
    return (
        f"the directed graph has no root: no robot's word reaches both {a} and {b}, so they cannot "
        f"agree; add the link [{a}, {b}], which means that {b} hears {a}"
    )


def graph_keys(graph: Graph, names: tuple[str, ...]) -> dict[str, Any]:
    """A `graph` section that gives this graph."""
    keys: dict[str, Any] = {"directed": True} if graph.is_directed else {}
    if not graph.spans:
        return keys | {"edges": edge_rows(graph, names, graph.is_directed)}
    schedule = [
        {"for": span, "edges": edge_rows(graph, names, graph.is_directed, index)}
        for index, span in enumerate(graph.spans)
    ]
    return keys | {"schedule": schedule}


def edge_rows(
    graph: Graph, names: tuple[str, ...], directed: bool, index: int = 0
) -> list[list[Any]]:
    """`edges`, for the graph at that place in a schedule."""
    ways = [(graph.edges, graph.all_heard[index, 1])]
    if directed:
        ways.append((graph.edges[:, ::-1], graph.all_heard[index, 0]))
    return [
        [names[a], names[b]] if weight == 1 else [names[a], names[b], weight]
        for edges, weights in ways
        for (a, b), weight in zip(edges.tolist(), weights.tolist(), strict=True)
        if weight
    ]


def _form(given: dict[str, Any], forms: tuple[str, ...], key: Key) -> str:
    if len(found := [form for form in given if form in forms]) != 1:
        cause = f"give exactly one of {listed([f'`{form}`' for form in forms])}"
        raise ScenarioError(f"{cause}, not {listed(found)}" if found else cause, key)
    return found[0]


def _from_schedule(entries: list[dict[str, Any]], names: tuple[str, ...], directed: bool) -> Graph:
    graphs, key = [], ("graph", "schedule")
    for index, entry in enumerate(entries):
        form = _form(entry, FORMS[:-1], (*key, index))
        graphs.append(_from_form(form, entry[form], names, directed, (*key, index, form)))
        if len(entries) * len(graphs[-1].edges) > MAX_LINKS:
            raise ScenarioError(f"its graphs times their links is {TOO_MANY_LINKS}", key)
    return scheduled(graphs, [entry["for"] for entry in entries])


def _from_form(form: str, given: Any, names: tuple[str, ...], directed: bool, key: Key) -> Graph:
    if form == "shape":
        return _from_shape(given, len(names), directed, key)
    if form == "edges":
        return _from_edges(given, names, directed, key)
    require_square(len(given), len(names), len(names), key)
    for i, row in enumerate(given):
        require_square(len(names), len(row), len(names), (*key, i))
    matrix = np.array(given)
    row, column = matrix.nonzero()
    return from_entries(Entries(row, column, matrix[row, column]), form, names, directed, key)


def _from_shape(shape: str, size: int, directed: bool, key: Key) -> Graph:
    if shape == "complete" and (links := size * (size - 1) // 2) > MAX_LINKS:
        cause = f"`complete` on {size:,} robots makes {links:,} links, {TOO_MANY_LINKS}"
        raise ScenarioError(f"{cause}; use a sparser graph", key)
    if not directed or shape == "complete":
        return from_shape(shape, size)
    # Each robot hears the hub or the one before it. Only in a ring does the first hear anyone.
    hearer = np.arange(0 if shape == "ring" else 1, size)
    speaker = np.zeros_like(hearer) if shape == "star" else (hearer - 1) % size
    return from_arcs(size, hearer, speaker, np.ones(len(hearer)))


def _from_edges(edges: list[list[Any]], names: tuple[str, ...], directed: bool, at: Key) -> Graph:
    index = {name: i for i, name in enumerate(names)}
    links: dict[tuple[int, int], float] = {}
    for number, edge in enumerate(edges):
        key = (*at, number)
        i, j = index.get(edge[0]), index.get(edge[1])
        if i is None or j is None:
            end = 0 if i is None else 1
            meant = nearest(edge[end], names[:2000])  # comparing with a whole swarm takes seconds
            hint = f"did you mean `{meant}`?" if meant else f"there are {listed(names)}"
            raise ScenarioError(f"no robot is named {shown(edge[end])}; {hint}", (*key, end))
        if i == j:
            raise ScenarioError(f"{edge[0]} is linked to itself; a link joins two robots", key)
        weight = edge[2] if len(edge) > 2 else 1.0
        if (first := links.setdefault((i, j) if directed or i < j else (j, i), weight)) != weight:
            cause = f"the link between {edge[0]} and {edge[1]} is listed again with another weight"
            raise ScenarioError(f"{cause}: {shown(first)}, then {shown(weight)}", key)
    graph = from_links(len(names), links)
    speaker, hearer = graph.edges.T
    return from_arcs(len(names), hearer, speaker, graph.weights) if directed else graph


def _require_connected(graph: Graph, names: tuple[str, ...], form: str) -> None:
    reached = graph.hops(0) >= 0
    if reached.all():
        return
    if 2 * reached.sum() < graph.size:  # name the smaller side, if the rest holds together
        other = graph.hops(int(np.where(reached, -1, graph.degree).argmax())) >= 0
        reached = other if other.sum() > reached.sum() else reached
    cut_off = [names[i] for i in np.flatnonzero(~reached)]
    raise ScenarioError(
        f"the graph is not connected: {listed(cut_off)} {'is' if len(cut_off) == 1 else 'are'} "
        f"cut off from {names[reached.argmax()]}; add a link",
        ("graph", form),
    )
