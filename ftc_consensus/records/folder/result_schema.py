"""What result.json must hold, as a JSON Schema that is made from the fields of `Result`."""

from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

from jsonschema import Draft7Validator, ValidationError, validators

from ...scenario.read.schema import Rule
from ...scenario.wording import shown
from ..metrics.meter import Result
from .trace import LARGEST
from .upgrade import LATER_KEYS, OPTIONAL_KEYS

_JSON_TYPES = {
    str: "string",
    bool: "boolean",
    int: "integer",
    float: "number",
    list: "array",
    dict: "object",
}
_STEP_FIELDS = {
    "kind": str,
    "began": float | None,
    "ended": float | None,
    "on_time": bool | None,
    "deadline": float | None,
    "travel_limit": float | None,
    "expected": list[float] | None,
    "final": list[float] | None,
    "without": list[str],
    "number": int | None,
    "fresh": bool,
    "ordered": bool,
}


def _rule(hint: Any) -> Rule:
    """The rule for a type hint. A union is of one type and None."""
    if isinstance(hint, UnionType):
        rule = _rule(get_args(hint)[0])
        return rule | {"type": [*rule["type"], "null"]}
    rule = {"type": [_JSON_TYPES[get_origin(hint) or hint]]}
    if get_origin(hint) is list:
        rule["items"] = _rule(get_args(hint)[0])
    return rule


def _object_rule(fields: dict[str, Any], optional: frozenset[str] = frozenset()) -> Rule:
    return {
        "type": ["object"],
        "required": [name for name in fields if name not in optional],
        "properties": {name: _rule(hint) for name, hint in fields.items()},
    }


def _is_number(checker: object, value: Any) -> bool:
    """Python's JSON also has NaN, which no bound in a schema would refuse."""
    return type(value) in (int, float) and abs(value) <= LARGEST


def _is_integer(checker: object, value: Any) -> bool:
    return _is_number(checker, value) and value == int(value)


_SCHEMA = _object_rule(get_type_hints(Result), optional=LATER_KEYS | OPTIONAL_KEYS)
_SCHEMA["properties"]["steps"]["items"] = _object_rule(_STEP_FIELDS)
_TYPES = Draft7Validator.TYPE_CHECKER.redefine_many({"number": _is_number, "integer": _is_integer})
_VALIDATOR = validators.extend(Draft7Validator, type_checker=_TYPES)(_SCHEMA)


def schema_fault(stored: Any) -> str | None:
    """The first thing that keeps a parsed result.json from being a result, in words."""
    error = next(_VALIDATOR.iter_errors(stored), None)
    return _explained(error, stored) if error else None


def as_result(stored: dict[str, Any]) -> Result:
    """The result that a parsed result.json holds, if that has no `schema_fault`."""
    values = _typed(stored, _SCHEMA)
    return Result(**{name: values.get(name) for name in _SCHEMA["properties"]})


def _explained(error: ValidationError, stored: Any) -> str:
    path = list(error.path)
    in_step = path[:1] == ["steps"] and len(path) > 1 and isinstance(stored["steps"][path[1]], dict)
    subject = f"entry {int(path[1]) + 1} of `steps`" if in_step else "it"
    if error.validator == "required":
        required: Any = error.validator_value
        present: Any = error.instance
        return f"{subject} lacks `{next(name for name in required if name not in present)}`"
    if in_step:
        _, index, key, *_ = path
        return f"{subject} cannot have {shown(stored['steps'][index][key])} as `{key}`"
    if path:
        return f"`{path[0]}` cannot be {shown(stored[path[0]])}"
    return "it is not a JSON object"


def _typed(value: Any, rule: Rule) -> Any:
    """With each number in its own type, since a JSON tool may save 4.0 as 4."""
    if value is None or not rule:
        return value
    if isinstance(value, dict):
        known = rule.get("properties", {})
        return {name: _typed(item, known.get(name, {})) for name, item in value.items()}
    if isinstance(value, list):
        return [_typed(item, rule["items"]) for item in value]
    if "number" in rule["type"]:
        return float(value)
    return int(value) if "integer" in rule["type"] else value
