"""From YAML text to dictionaries and lists that know their lines.

Scalars stay text, for the schema to type: YAML's own rules make `no` a boolean and `1e-6` a string.

It reads events, and so stops as soon as a limit is passed, or so many values are out of place that
reading on would only keep the user waiting. `yaml.compose` would first build every node of a file,
which takes seconds and hundreds of megabytes for each million values.
"""

from collections.abc import Callable
from typing import Any

import yaml

from ...errors import ScenarioError
from ..wording import shown
from .coercion import Misfit, as_number
from .decoding import FileText
from .limits import (
    COUNTED,
    MAX_BYTES,
    MAX_DEPTH,
    MAX_GOALS,
    MAX_KEY,
    MAX_MISFITS,
    MAX_SIDE,
    MAX_WHOLE_ROBOTS,
    TOO_BIG,
    TOO_MANY_GOALS,
    TOO_MANY_NAMED,
    TOO_WIDE,
)
from .schema import Rule
from .shapes import NOWHERE, Shape, document_shape, merged

Key = tuple[str | int, ...]

_MOST_NESTED_MERGES = 1000
_NULLS = frozenset(["", "~", "null", "Null", "NULL"])
_FREE_TEXT = {("room", "map"), ("frames", "shared"), ("frames", "body")}
_NAME = Shape({"type": "string"}, lambda text: True)
_PLAIN_TAGS = {"!"} | {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "seq", "map", "python/tuple")
}


class MisfitsError(ScenarioError):
    """Too many values are out of place. The first is `value`, which breaks `rule` at `key`."""

    value: Any
    rule: Rule


class _Section(dict):
    """`lines` has the line of each key that is not on the section's own first `line`."""

    __slots__ = ("line", "lines")
    line: int
    lines: dict[Any, int] | None


class _Items(list):
    """As _Section, by index."""

    __slots__ = ("line", "lines")
    line: int
    lines: dict[Any, int] | None


def parse(text: FileText) -> Any:
    """The one document in `text`."""
    try:
        loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)(text.plain)
        return _Reader(loader.get_event, text).document()
    except yaml.MarkedYAMLError as error:
        raise _bad_yaml(error, text.plain) from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        if isinstance(error, ScenarioError):
            raise
        raise ScenarioError(f"this is not valid YAML: {error}") from None


def line_of(node: Any, key: Key) -> int | None:
    """The line of `key` in a parsed document, or of as much of it as is there."""
    line = getattr(node, "line", None)
    for part in key:
        if not isinstance(node, _Section | _Items):
            break
        if part not in (node if isinstance(node, _Section) else range(len(node))):
            break
        line = (node.lines or {}).get(part, node.line)
        node = node[part]  # type: ignore[index]
    return line


class _Reader:
    """Builds a document from the parser's events, and holds it to the limits as it grows."""

    def __init__(self, next_event: Callable[[], Any], text: FileText) -> None:
        self._next, self._text = next_event, text
        self._size = len(text.plain)  # with the aliases met so far written out
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._misfits, self._first_misfit = 0, MisfitsError("")
        self._nested_merges = 0

    def document(self) -> Any:
        """The stream's one document that is not empty."""
        found, empty = None, 0
        while type(event := self._next()) is not yaml.StreamEndEvent:
            if type(event) is not yaml.DocumentStartEvent:
                continue
            first = self._next()
            if type(first) is yaml.ScalarEvent and not first.value:
                if (empty := empty + 1) > MAX_MISFITS:
                    raise _at(event, "too many empty YAML documents; a file holds one scenario")
                continue
            if found is not None:
                raise _at(event, "a second YAML document starts here; a file holds one scenario")
            found = self._node(first, (), document_shape())
        if found is None:
            raise ScenarioError("the file is empty; it needs version, protocol, graph and robots")
        return found

    def _node(self, event: Any, key: Key, shape: Shape) -> Any:
        kind = type(event)
        if kind is yaml.AliasEvent:
            if shape is NOWHERE:
                self._misfit(event, key, shape, "an alias")
            return self._alias(event, key)
        if event.tag and event.tag not in _PLAIN_TAGS:
            raise _at(event, f"the YAML tag {shown(event.tag)} is not read; give plain values", key)
        if len(key) > MAX_DEPTH:
            raise _at(event, f"nested deeper than the limit of {MAX_DEPTH} levels", key[:3])
        size = self._size
        if kind is yaml.ScalarEvent:
            node, last = event.value, event
            if not shape.takes(node) and (shape is NOWHERE or node not in _NULLS):
                self._misfit(event, key, shape, shown(node))
            elif _is_free_text(key, node):
                node = self._text.as_written(node, event.start_mark.index, event.end_mark.index)
        elif kind is yaml.SequenceStartEvent:
            node, last = self._items(event, key, shape)
        else:
            node, last = self._section(event, key, shape)
        if event.anchor:
            written = last.end_mark.index - event.start_mark.index
            self._anchors[event.anchor] = node, written + self._size - size
        return node

    def _alias(self, event: Any, key: Key) -> Any:
        if event.anchor not in self._anchors:
            name = shown(event.anchor).strip("'")
            raise _at(event, f"*{name} has no complete &{name} before it", key)
        node, size = self._anchors[event.anchor]
        self._size += size
        if self._size > MAX_BYTES:
            raise _at(event, f"with its aliases expanded, the file is {TOO_BIG}", key)
        return node

    def _misfit(self, event: Any, key: Key, shape: Shape, what: str | dict) -> None:
        """Count a value that the schema will refuse. `what` describes it, or holds a wrong key."""
        if not self._misfits:
            line = event.start_mark.line + 1
            self._first_misfit = first = MisfitsError("this does not belong here", key, line=line)
            first.value, first.rule = Misfit(what) if isinstance(what, str) else what, shape.rule
        self._misfits += 1
        if self._misfits > MAX_MISFITS:
            raise self._first_misfit

    def _count_nested_merge(self, event: Any, key: Key) -> None:
        self._nested_merges += 1
        if self._nested_merges > _MOST_NESTED_MERGES:
            cause = f"more than the limit of {_MOST_NESTED_MERGES:,} `<<` inside another `<<`"
            raise _at(event, cause, key[: key.index("<<")])

    def _items(self, start: Any, key: Key, shape: Shape) -> tuple[_Items, Any]:
        items, lines = _Items(), {}
        items.line = first = start.start_mark.line + 1
        if (each := shape.items or NOWHERE) is NOWHERE:
            self._misfit(start, key, shape, "a list")
        most, refusal = _longest_list(key, each)
        longest = shape.lengths[-1]
        while (kind := type(event := self._next())) is not yaml.SequenceEndEvent:
            if (count := len(items)) == most:
                raise _at(event, refusal, key)
            if count == longest:
                self._misfit(start, key, shape, f"a list of more than {longest}")
                each = NOWHERE
            if (line := event.start_mark.line + 1) != first:
                lines[count] = line
            if kind is yaml.ScalarEvent and not (event.anchor or event.tag):
                if not each.takes(event.value):
                    self._misfit(event, (*key, count), each, shown(event.value))
                items.append(event.value)
            else:
                items.append(self._node(event, (*key, count), each))
        if len(items) < shape.lengths.start:
            self._misfit(start, key, shape, f"a list of {len(items)}")
        items.lines = lines or None
        return items, event

    def _section(self, start: Any, key: Key, shape: Shape) -> tuple[_Section, Any]:
        section = _Section()
        lines: dict[str, int] = {}
        section.line = first = start.start_mark.line + 1
        if (known := shape.keys) is None:
            self._misfit(start, key, shape, "a section of keys")
        most, refusal = _most_keys(key)
        while type(event := self._next()) is not yaml.MappingEndEvent:
            name = self._node(event, key, _NAME) if event.anchor else getattr(event, "value", None)
            if not isinstance(name, str):
                raise _at(event, "a key must be a word; put quotes around text with braces", key)
            if len(name) > MAX_KEY:
                raise _at(event, f"the key {shown(name)} has over {MAX_KEY:,} characters", key)
            if name in section:
                cause = f"this key is repeated; it is first given on line {lines.get(name, first)}"
                raise _at(event, cause, (*key, name))
            if len(section) >= most:
                raise _at(event, refusal, key)
            if (line := event.start_mark.line + 1) != first:
                lines[name] = line
            if known is None:
                inner = NOWHERE
            elif name == "<<":
                inner = merged(shape)
                if "<<" in key:  # merges written inside merges multiply, where no list is long
                    self._count_nested_merge(event, key)
            elif (inner := known.get(name) or shape.other_keys or NOWHERE) is NOWHERE:
                self._misfit(event, key, shape, {name: None})
            event = self._next()
            value = self._node(event, (*key, name), inner)
            is_null = type(value) is str and value in _NULLS and not getattr(event, "style", None)
            section[name] = None if is_null else value
        if "<<" in section:
            _merge(section, lines, key)
        section.lines = lines or None
        return section, event


def _is_free_text(key: Key, value: str) -> bool:
    """Whether a scalar names something outside the file, and so may hold any character."""
    if "<<" in key:  # what is merged in belongs to the section round it
        key = tuple(part for part in key if isinstance(part, str) and part != "<<")
    if key[:2] == ("protocol", "parameters"):
        return as_number(value) is None
    return key[-2:] in _FREE_TEXT


def _longest_list(key: Key, each: Shape) -> tuple[int, str]:
    """How many items the list at `key` may have, and the refusal of one more."""
    if each is not NOWHERE:
        if key[:1] == ("graph",) and {"adjacency", "laplacian"} & set(key):
            return MAX_SIDE, TOO_WIDE
        if key[:2] == ("simulation", "faults") and key[-1] == "robots":
            return MAX_WHOLE_ROBOTS, TOO_MANY_NAMED
    return COUNTED.get(key, (MAX_BYTES, TOO_BIG))


def _most_keys(key: Key) -> tuple[int, str]:
    """The same, for the section at `key`."""
    if key[-1:] == ("go",):
        return MAX_GOALS, TOO_MANY_GOALS
    return COUNTED.get(key, (MAX_BYTES, TOO_BIG))


def _merge(section: _Section, lines: dict[Any, int], key: Key) -> None:
    """Replace `<<` by its sources' keys. Own keys win, then earlier sources."""
    sources = section.pop("<<")
    for source in sources if isinstance(sources, list) else [sources]:
        if not isinstance(source, _Section):
            cause = f"`<<` merges sections of keys, not {shown(source)}"
            raise ScenarioError(cause, key, line=lines.get("<<", section.line))
        for name, value in source.items():
            if name not in section:
                section[name] = value
                lines[name] = (source.lines or {}).get(name, source.line)


def _at(event: Any, cause: str, key: Key = ()) -> ScenarioError:
    return ScenarioError(cause, key, line=event.start_mark.line + 1)


def _bad_yaml(error: yaml.MarkedYAMLError, text: str) -> ScenarioError:
    lines = text.rstrip("\n").split("\n")
    line = min(error.problem_mark.line + 1 if error.problem_mark else 1, len(lines))
    if "\t" in lines[line - 1]:
        return ScenarioError("this line is indented with a tab; YAML needs spaces", line=line)
    cause = f"this is not valid YAML: {error.problem}"
    if error.context and error.context_mark:
        cause += f", {error.context} that starts on line {error.context_mark.line + 1}"
    if "{name}" in lines[line - 1]:
        return ScenarioError(f"{cause}; put quotes around a topic with {{name}}", line=line)
    return ScenarioError(f"{cause}; check the indentation, colons and brackets", line=line)
