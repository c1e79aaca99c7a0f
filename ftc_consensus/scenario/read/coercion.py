"""Giving each value the type that the schema asks for, from a file's text or a caller's objects.

The result is a new tree of dict, list, str, float, int and bool. A value that cannot take its type
becomes a Misfit, for the validator to refuse. Only what JSON Schema cannot say is refused here.
"""

import math
import numbers
import os
import re
from collections.abc import Callable, Mapping, Sequence, Sized
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any

import numpy as np

from ...errors import ScenarioError
from ..wording import shown
from .limits import COUNTED, LARGEST, MAX_BYTES, MAX_PARAMETER, SMALLEST, TOO_BIG, TOO_SMALL
from .schema import Rule, schema

Converter = Callable[[Any], Any]

_YAML_NOT_FINITE = re.compile(r"[-+]?\.(nan|inf)", re.IGNORECASE)
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Misfit:
    """Stands in for a value, which may be too large or too deep to print."""

    shown: str


def coerce(document: Any) -> Any:
    """The document in clean types."""
    return _document_converter()(document)


def as_number(value: Any) -> float | None:
    """The number that a value spells, if it spells one."""
    if not isinstance(value, str):
        value = _unwrapped(value)
        if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
            return None
    try:
        return float(value)
    except OverflowError:
        return math.inf
    except ValueError:
        return float(value.replace(".", "")) if _YAML_NOT_FINITE.fullmatch(str(value)) else None


@cache
def _document_converter() -> Converter:
    return _converter(schema(), ())


def _converter(rule: Rule, key: tuple[str, ...]) -> Converter:
    """Made once per rule, so that converting a value does not read the schema."""
    if key == ("protocol", "name"):
        return _choice
    if key == ("protocol", "parameters"):
        return _named(_parameter, key)
    if "anyOf" in rule:
        return _vector_or_word(*(_converter(option, key) for option in rule["anyOf"]))
    if rule["type"] == "object":
        return (
            _section(rule, key)
            if "properties" in rule
            else _named(_converter(rule["additionalProperties"], key), key)
        )
    if rule["type"] == "array":
        return _array(rule, key)
    if rule["type"] == "number":
        return _positive if rule.get("exclusiveMinimum") == 0 else _number
    if rule["type"] == "integer":
        return _integer
    if rule["type"] == "boolean":
        return as_truth
    return _choice if "enum" in rule else _text


def _unwrapped(value: Any) -> Any:
    """A NumPy scalar, or an array of no dimensions, as Python's own."""
    return value.item() if isinstance(value, np.generic | np.ndarray) and not value.ndim else value


def _number(value: Any) -> float | Misfit:
    number = value if type(value) is float else as_number(value)
    if number is None:
        return Misfit(shown(_unwrapped(value)))
    if -LARGEST <= number <= LARGEST:
        return number
    if math.isfinite(number):
        raise ScenarioError(f"{number:g} is too large to compute with; the limit is ±{LARGEST:g}")
    raise ScenarioError(f"must be a finite number, not {'NaN' if number != number else 'infinity'}")


def _positive(value: Any) -> float | Misfit:
    number = _number(value)
    if isinstance(number, float) and 0 < number < SMALLEST:
        raise ScenarioError(f"{number:g} is {TOO_SMALL}")
    return number


def _integer(value: Any) -> int | Misfit:
    value = _unwrapped(value)
    number = as_number(value)
    if number is None or not number.is_integer():
        return Misfit(shown(value))
    try:
        return int(value)  # exact, where a float is not
    except ValueError:
        return int(number)


def as_truth(value: Any) -> bool | Misfit:
    value = _unwrapped(value)
    if isinstance(value, str):
        value = _TRUTHS.get(value.strip().lower(), value)
    return value if isinstance(value, bool) else Misfit(shown(value))


def _text(value: Any) -> str | Misfit:
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    return str(value).strip() if isinstance(value, str) else Misfit(shown(_unwrapped(value)))


def _choice(value: Any) -> str | Misfit:
    text = _text(value)
    return text.lower().replace("-", "_").replace(" ", "_") if isinstance(text, str) else text


def _parameter(value: Any, depth: int = 0) -> Any:
    """Of a user's law: a number, a truth, a word, or a vector or matrix of numbers."""
    if _is_sequence(value) and depth < 2:
        if len(value) > MAX_PARAMETER:
            return Misfit(f"a list of {len(value):,}")
        rows = value.tolist() if isinstance(value, np.ndarray) else value
        return [_parameter(item, depth + 1) for item in rows]
    if depth or as_number(value) is not None:
        return _number(value)
    if isinstance(value, str) and value.strip().lower() not in ("true", "false"):
        return value.strip()
    return as_truth(value)


def _vector_or_word(vector: Converter, word: Converter) -> Converter:
    def convert(value: Any) -> Any:
        return (word if isinstance(value, str) and as_number(value) is None else vector)(value)

    return convert


def _array(rule: Rule, key: tuple[str, ...]) -> Converter:
    items, most = rule["items"], rule.get("maxItems")
    by_position = [_converter(item, key) for item in items] if isinstance(items, list) else None
    each = _number if by_position else _converter(items, key)
    is_vector = each is _number and rule.get("minItems") == 1
    is_matrix = not most and items["type"] == "array" and "maxItems" not in items

    def convert(value: Any) -> Any:
        if not isinstance(value, list | tuple) and not _is_sequence(value):
            if is_vector and as_number(value) is not None:
                return [_number(value)]
            return Misfit(shown(_unwrapped(value)))
        if most is None:
            _require_within_limits(value, key, is_matrix)
        elif len(value) > most:
            return Misfit(f"a list of {len(value):,}")
        if isinstance(value, np.ndarray):
            value = (value.astype(float) if is_matrix and value.dtype == bool else value).tolist()
        clean: list[Any] = []
        try:
            for item in value:
                clean.append((by_position[len(clean)] if by_position else each)(item))
        except ScenarioError as error:
            raise _under(len(clean), error) from None
        return clean

    return convert


def _is_sequence(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    if isinstance(value, range):
        return not value[MAX_BYTES:]  # len() overflows on a vast one
    return isinstance(value, Sequence) and not isinstance(value, str | bytes | bytearray)


def _require_within_limits(value: Any, key: tuple[str, ...], is_matrix: bool = False) -> None:
    most, refusal = COUNTED.get(key, (MAX_BYTES // 2, f"as a file, this would be {TOO_BIG}"))
    rows: list[Sized] = [value]
    if is_matrix and len(value) <= most:
        rows = [row for row in value if _is_sequence(row)]
    if sum(map(len, rows)) > most:
        raise ScenarioError(refusal)


def _section(rule: Rule, key: tuple[str, ...]) -> Converter:
    properties = rule["properties"]
    converters = {name: _converter(inner, (*key, name)) for name, inner in properties.items()}
    sections = {name for name, inner in properties.items() if inner.get("type") == "object"}
    sections -= {"form", "go", "travel"}  # an empty one still says what kind its step is
    # Elsewhere an empty value is refused: it could mean the default, or no limit, or a slip.
    may_be_empty = set(sections)
    if key in [("protocol",), ("goal",), ("graph",), ("second_order",)]:
        may_be_empty |= {name for name, inner in properties.items() if "default" not in inner}

    def convert(value: Any) -> Any:
        if value is None:
            return {}
        if not isinstance(value, dict | Mapping):
            return Misfit(shown(value))
        clean: dict[str, Any] = {}
        for given, item in value.items():
            name = given if type(given) is str else _name(given)
            if name not in converters:
                clean[name] = None
            elif item is not None or name not in may_be_empty:
                try:
                    clean[name] = converters[name](item)
                except ScenarioError as error:
                    raise _under(name, error) from None
                if name in sections and not clean[name] and name not in rule.get("required", ()):
                    del clean[name]
        return clean

    return convert


def _named(each: Converter, key: tuple[str, ...]) -> Converter:
    def convert(value: Any) -> Any:
        if not isinstance(value, Mapping):
            return Misfit(shown(value))
        _require_within_limits(value, key)
        clean = {}
        for name, item in value.items():
            try:
                clean[_name(name)] = each(item)
            except ScenarioError as error:
                raise _under(_name(name), error) from None
        return clean

    return convert


def _name(key: Any) -> str:
    """A caller's True or None must not pass for a robot of that name."""
    return str(key) if isinstance(key, str) else f"<{shown(_unwrapped(key))}>"


def _under(part: str | int, error: ScenarioError) -> ScenarioError:
    return ScenarioError(error.cause, (part, *error.key))
