"""Checking a typed document against the schema, and saying what is wrong in plain words.

jsonschema takes about 0.1 ms per robot or link, so in those collections it sees only the first
entry of each shape. Values of one shape have the same types, keys and lengths, and lie on the same
side of every bound and choice in the schema, so they pass or fail together.
"""

import math
import re
from bisect import bisect_right
from collections.abc import Iterator
from functools import cache
from typing import Any

from jsonschema import Draft7Validator, ValidationError

from ...errors import ScenarioError
from ..wording import listed, nearest, shown
from .coercion import Misfit, as_number
from .parsing import Key
from .schema import Rule, rules, schema

BOUNDS = {
    "minimum": "at least",
    "exclusiveMinimum": "above",
    "maximum": "at most",
    "exclusiveMaximum": "below",
}
_TYPES = {
    "number": "a number",
    "integer": "a whole number",
    "string": "a name",
    "boolean": "`true` or `false`",
}
_LONG = ("edges", "adjacency", "laplacian")
_PLURALS = {"number": "numbers", "string": "names", "array": "lists", "object": "sections"}


def require_known_version(version: Any, line: int | None = None) -> None:
    """A newer format may differ in any way, so this comes before every other complaint."""
    newest = max(schema()["properties"]["version"]["enum"])
    if (number := as_number(version)) is not None and newest < number < math.inf:
        cause = f"version {number:g} is newer than this program reads ({newest})"
        raise ScenarioError(f"{cause}; upgrade ftc_consensus", ("version",), line=line)


def validate(document: Any) -> None:
    """Raise for the first thing in a coerced document that the schema forbids."""
    for key, value, rule in _parts(document):
        validate_part(key, value, rule)


def validate_part(key: Key, value: Any, rule: Rule) -> None:
    """Raise if the value at `key` breaks its rule."""
    # A misspelt key is also a missing one, and its spelling is the better news.
    errors = Draft7Validator(rule).iter_errors(value)
    if error := min(errors, key=lambda e: e.validator != "additionalProperties", default=None):
        raise _explained(error, (*key, *error.path))


def _parts(document: Any) -> Iterator[tuple[Key, Any, Rule]]:
    """The document with its long collections emptied, and then an entry of each shape."""
    if not isinstance(document, dict):
        yield (), document, schema()
        return
    outline, sections = dict(document), schema()["properties"]
    robots, graph = document.get("robots"), document.get("graph")
    if isinstance(robots, dict):
        enough = list(robots)[: sections["robots"]["minProperties"]]
        outline["robots"] = {name: {} for name in enough}
    if isinstance(graph, dict):
        outline["graph"] = _emptied(graph)
    yield (), outline, schema()

    seen: set[object] = set()
    for name, robot in document["robots"].items():
        # A robot's keys are judged one by one, so their combinations need no shapes of their own.
        shapes = [(k, _shape(v)) for k, v in robot.items()] if type(robot) is dict else None
        if shapes is None or not seen.issuperset(shapes):
            seen.update(shapes or ())
            yield ("robots", name), robot, sections["robots"]["additionalProperties"]
    graph, forms = document["graph"], sections["graph"]["properties"]
    graphs: list[tuple[Key, Any]] = [(("graph",), graph)]
    graphs += [(("graph", "schedule", k), each) for k, each in enumerate(graph.get("schedule", ()))]
    for key, each in graphs:
        for form in filter(each.get, _LONG):
            seen = set()
            for index, row in enumerate(each[form]):
                if (shape := _shape(row)) not in seen:
                    seen.add(shape)
                    yield (*key, form, index), row, forms[form]["items"]


def _emptied(graph: Any) -> Any:
    if not isinstance(graph, dict):
        return graph
    lists = {form: rows for form, rows in graph.items() if isinstance(rows, list)}
    return graph | {k: [] if k in _LONG else [*map(_emptied, rows)] for k, rows in lists.items()}


@cache
def _distinctions() -> tuple[list[float], frozenset[str], int]:
    """The numbers at which some verdict changes, the choices, and the longest counted list."""
    every = rules(schema())
    bounds = {float(rule[keyword]) for rule in every for keyword in BOUNDS if keyword in rule}
    steps = sorted(bounds | {math.nextafter(bound, math.inf) for bound in bounds})
    choices = frozenset(choice for rule in every for choice in rule.get("enum", ()))
    return steps, choices, max(rule.get("maxItems", 0) for rule in every)


def _shape(value: Any) -> object:
    steps, choices, counted = _distinctions()
    kind = type(value)
    if kind is float:
        return bisect_right(steps, value)
    if kind is str:
        return value if value in choices else str
    if kind is list:
        return (tuple if len(value) <= counted else frozenset)(map(_shape, value))
    if kind is dict:
        return dict, frozenset(zip(value, map(_shape, value.values()), strict=True))
    return kind


def _explained(error: ValidationError, key: Key) -> ScenarioError:
    rule: Any = error.schema
    value: Any = error.instance
    keyword = str(error.validator)
    if keyword == "additionalProperties":
        unknown = next(name for name in value if name not in rule["properties"])
        cause = _unknown_key(unknown, list(rule["properties"]))
        if unknown == "deadline" and key[-1:] in (("form",), ("travel",)):
            cause = f"unknown key here; it belongs beside `{key[-1]}`, not inside it"
        return ScenarioError(cause, (*key, unknown))
    if keyword == "required":
        missing = [f"`{name}`" for name in rule["required"] if name not in value]
        return ScenarioError(f"{listed(missing)} must be given", key)
    if keyword == "minProperties":
        return ScenarioError(f"a fleet needs at least {rule[keyword]} robots", key)
    given = value.shown if isinstance(value, Misfit) else shown(value)
    if keyword in BOUNDS:
        return ScenarioError(f"must be {BOUNDS[keyword]} {rule[keyword]}, not {given}", key)
    if keyword == "minItems":
        given = f"a list of {len(value)}"
    if keyword == "anyOf" and isinstance(value, list):
        inner = (error.context or [])[0]
        return _explained(inner, (*key, *inner.path))
    cause = f"must be {expected(rule)}, not {given}"
    if isinstance(value, str) and (meant := nearest(value, map(str, rule.get("enum", ())))):
        cause += f"; did you mean `{meant}`?"
    elif rule.get("type") == "number" and re.fullmatch(r"'[-+]?[\d.]+,[\d,.]+'", given):
        cause += "; write numbers with a decimal point and no commas"
    elif rule.get("type") == "number" and re.match(r"'[-+]?[\d.]+ ?[^\d.]", given):
        cause += "; write a bare number, in SI units and radians"
    return ScenarioError(cause if key else f"a scenario {cause}", key)


def expected(rule: Rule) -> str:
    """What a rule asks for, in words."""
    if "anyOf" in rule:
        return ", or ".join(map(expected, rule["anyOf"]))
    if "enum" in rule:
        return listed([f"`{choice}`" for choice in rule["enum"]], "or")
    if rule["type"] == "object":
        return "a section of `key: value` lines"
    if rule["type"] != "array":
        return _TYPES[rule["type"]]
    if isinstance(rule["items"], list):
        return "`[a, b]` or `[a, b, weight]`"
    count = " to ".join(dict.fromkeys(f"{rule[k]}" for k in ("minItems", "maxItems") if k in rule))
    if "maxItems" in rule and "minItems" not in rule:
        count = f"up to {count}"
    elif "minItems" in rule and "maxItems" not in rule:
        count = f"{count} or more"
    kind = _PLURALS[rule["items"].get("type", "number")]
    return f"a list of {count} {kind}" if count else f"a list of {kind}"


def _unknown_key(name: str, known: list[str]) -> str:
    if name.isdigit():
        return "unknown key; if it follows a decimal comma, write a point instead"
    if name.partition(":")[0] in known:
        return "unknown key; put a space after the colon"
    homes = [
        f"`{section}`" if section != "robots" else "a robot"
        for section, rule in schema()["properties"].items()
        if name in (rule.get("additionalProperties") or rule).get("properties", ())
    ]
    if name in schema()["definitions"]["robot"]["properties"]["actual"]["properties"]:
        homes = homes or ["a robot's `actual`"]
    if homes:
        return f"unknown key here; it belongs under {listed(homes, 'or')}"
    if name in schema()["properties"]:
        return "unknown key here; it belongs at the top level, with no indentation"
    if meant := nearest(name, known):
        return f"unknown key; did you mean `{meant}`?"
    return f"unknown key; the keys here are {listed(known, most=len(known))}"
