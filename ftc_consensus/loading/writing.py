"""A document as YAML that reads like a handwritten file: a line per setting, robot, link and fault.

PyYAML's emitter cannot choose that layout, and is many times slower on a large fleet.
"""

import json
import re
from typing import Any

_WORD = re.compile(r"[A-Za-z_/][A-Za-z0-9_/]*")
# Other YAML readers take these for booleans or null.
_RESERVED = frozenset(["y", "n", "yes", "no", "on", "off", "true", "false", "null"])


def to_yaml(document: dict[str, Any]) -> str:
    lines = []
    for name, section in document.items():
        if name == "mission":
            lines += [f"{name}:", *(f"  - {_inline(step)}" for step in section)]
            continue
        if not isinstance(section, dict):
            lines.append(f"{name}: {_inline(section)}")
            continue
        lines.append(f"{name}:")
        for key, value in section.items():
            if name in ("graph", "simulation") and isinstance(value, list) and value:
                lines += [f"  {key}:", *(f"    - {_inline(row)}" for row in value)]
            else:
                lines.append(f"  {_inline(key)}: {_inline(value)}")
    return "\n".join(lines) + "\n"


def _inline(value: Any) -> str:
    if isinstance(value, float):
        text = repr(value)
        # YAML 1.1 needs a point in a number with an exponent.
        return text.removesuffix(".0") if "." in text else text.replace("e", ".0e")
    if isinstance(value, str):
        plain = _WORD.fullmatch(value) and value.lower() not in _RESERVED
        return value if plain else _quoted(value)
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, dict):
        return (
            "{" + ", ".join(f"{_inline(key)}: {_inline(item)}" for key, item in value.items()) + "}"
        )
    return str(value).lower() if isinstance(value, bool) else str(value)


def _quoted(text: str) -> str:
    """In ASCII, with JSON's escapes. YAML has its own for what JSON writes as a surrogate pair."""
    escaped = (f"\\U{ord(c):08x}" if ord(c) > 0xFFFF else json.dumps(c)[1:-1] for c in text)
    return f'"{"".join(escaped)}"'
