"""What the schema allows at each place in a file, in a form that is quick to ask while parsing."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from .limits import MAX_BYTES
from .schema import Rule, schema

_MOST_MERGED = 100


@dataclass(frozen=True, slots=True)
class Shape:
    """The scalars, sections and lists that may stand at one place in a file. It is no formation."""

    rule: Rule
    takes: Callable[[str], bool]  # whether a scalar may stand here
    keys: dict[str, "Shape"] | None = None  # None unless a section may stand here
    other_keys: "Shape | None" = None
    items: "Shape | None" = None  # None unless a list may stand here
    lengths: range = range(MAX_BYTES)


# Inside a value that is already known to be wrong, nothing fits.
NOWHERE = Shape({}, lambda text: False)


@cache
def document_shape() -> Shape:
    return _shape(schema())


def merged(section: Shape) -> Shape:
    """What `<<` may hold in a section: one like it, or a list of those."""
    return Shape(
        section.rule, section.takes, section.keys, section.other_keys, section, range(_MOST_MERGED)
    )


def _shape(rule: Rule) -> Shape:
    options = {option.get("type"): option for option in rule.get("anyOf", [rule])}
    keys = other_keys = items = None
    lengths = range(MAX_BYTES)
    if section := options.pop("object", None):
        keys = {name: _shape(inner) for name, inner in section.get("properties", {}).items()}
        other_keys = _shape(other) if (other := section.get("additionalProperties")) else None
    takes_number = False
    if array := options.pop("array", None):
        each = array["items"]
        items = _shape({"anyOf": each} if isinstance(each, list) else each)
        lengths = range(array.get("minItems", 0), array.get("maxItems", MAX_BYTES) + 1)
        takes_number = items.takes is _is_number and array.get("minItems") == 1  # a 1-D vector
    if options.keys() - {"number", "integer"}:
        return Shape(rule, _is_text, keys, other_keys, items, lengths)
    takes = _is_number if options or takes_number else NOWHERE.takes
    return Shape(rule, takes, keys, other_keys, items, lengths)


def _is_text(text: str) -> bool:
    return True


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True
