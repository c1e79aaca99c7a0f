"""A scenario under every combination of some keys' values, as the rows of a table."""

import itertools
import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import ScenarioError, UserError
from ..loading import files
from ..loading.api import Source, load
from ..records.metrics.meter import Result
from ..scenario.build.foreign_graphs import with_plain_graph
from ..scenario.build.links import FORMS
from ..scenario.model import Scenario
from ..scenario.wording import shown
from .api import seed_list, sweep

_MOST_ROWS = 1_000_000
_POINTS = ("final", "expected", "shift")


def sweep_rows(
    scenario: Source,
    vary: Mapping[str, Iterable[Any]],
    seeds: Iterable[int] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> list[dict[str, Any]]:
    """A flat row for each combination and seed: its settings, and then its result.

    `vary` gives the values of each key, as in {"protocol.rho": [2, 8]}. The last changes fastest.
    """
    values, seeds = _values(vary), None if seeds is None else seed_list(seeds)
    repeats = 1 if seeds is None else len(seeds)
    if (count := math.prod(map(len, values.values())) * repeats) > _MOST_ROWS:
        raise UserError(f"this sweep has {count:,} runs, more than the limit of {_MOST_ROWS:,}")
    if seeds is not None and "simulation.seed" in values:
        raise UserError("give the seeds once: as `simulation.seed`, or as seeds")
    if isinstance(scenario, Mapping):
        keys, name = with_plain_graph(scenario), "scenario"
    else:
        base = scenario if isinstance(scenario, Scenario) else files.load(scenario)
        keys, name = files.to_dict(base), base.name
    cases = [dict(zip(values, each, strict=True)) for each in itertools.product(*values.values())]
    fleets = [replace(_varied(keys, case), name=name) for case in cases]
    results = iter(sweep(fleets, seeds, workers, executor))
    axes = max(fleet.dimensions for fleet in fleets)
    return [
        {key: _as_read(fleet, key, given) for key, given in case.items()} | _flat(result, axes)
        for case, fleet in zip(cases, fleets, strict=True)
        for result in itertools.islice(results, repeats)
    ]


def _values(vary: Mapping[str, Iterable[Any]]) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping):
        raise UserError('vary must be a dictionary, as in {"protocol.rho": [2, 8]}')
    found = {}
    for key, values in vary.items():
        if not (isinstance(key, str) and all(key.split("."))):
            raise UserError(f"{shown(key)} is not a key; write its parts with dots: protocol.rho")
        listed = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        some = itertools.islice(values, _MOST_ROWS + 1) if listed else ()
        found[key] = [each.item() if isinstance(each, np.generic) else each for each in some]
        if not found[key]:
            raise UserError(f"{key} needs a list of one or more values")
    return found


def _varied(keys: Mapping[str, Any], case: dict[str, Any]) -> Scenario:
    try:
        for key, value in case.items():
            keys = _with(keys, key.split("."), value, key)
        return load(keys)
    except ScenarioError as error:
        which = ", ".join(f"{key} = {shown(value)}" for key, value in case.items())
        raise ScenarioError(f"{error.cause} (with {which})", error.key) from error.__cause__


def _with(node: Any, path: list[str], value: Any, key: str) -> Any:
    """A copy with the value at that path. What is off the path is shared."""
    if not path:
        return value
    part, rest = path[0], path[1:]
    if isinstance(node, Mapping):
        if key == f"graph.{part}" and part in FORMS:  # it takes the place of the file's graph
            node = {name: item for name, item in node.items() if name not in FORMS}
        if key.startswith(f"robots.{part}.") and key.count(".") == len(path) and part not in node:
            raise ScenarioError(f"no robot is named {shown(part)}")
        return {**node, part: _with(node.get(part, {}), rest, value, key)}
    if isinstance(node, str) or not isinstance(node, Iterable):
        raise ScenarioError(f"`{key}` goes on past a single value, at `{part}`")
    items = list(node)
    if not (part.isdecimal() and int(part) < len(items)):
        raise ScenarioError(
            f"in `{key}`, `{part}` must be a place in a list, 0 to {len(items) - 1}"
        )
    items[int(part)] = _with(items[int(part)], rest, value, key)
    return items


def _as_read(scenario: Scenario, key: str, given: Any) -> Any:
    """In the scenario's own types, so that a command's `2` is a number."""
    node: Any = scenario.document
    try:
        for part in key.split("."):
            node = node[int(part) if isinstance(node, list) else part]
    except KeyError:
        return given
    return node


def _flat(result: Result, axes: int) -> dict[str, Any]:
    row: dict[str, Any] = {"succeeded": result.succeeded}
    for key, value in result.to_dict().items():
        if key in _POINTS:
            names = [f"{key}_{axis}" for axis in "xyz"[:axes]]
            row |= dict(itertools.zip_longest(names, value or ()))
        elif key != "steps":
            row[key] = value
    return row
