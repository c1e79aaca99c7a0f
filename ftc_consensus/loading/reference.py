"""The manual's tables, made from the schema, the profiles and the limits.

`python -m ftc_consensus.loading.reference docs/reference/scenario.md` brings the page up to date.
"""

import re
import sys
from pathlib import Path

from ..scenario.build.faults import KINDS
from ..scenario.build.profiles import KEYS, PROFILES
from ..scenario.read import limits
from ..scenario.read.schema import Rule, schema
from ..scenario.read.validation import BOUNDS, expected

_TABLE = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def refreshed(page: str) -> str:
    """The page with each marked table written anew."""
    tables = {
        "fleet": _keys({**schema()["properties"], "defaults": None, "robots": None}),
        "robot": _keys(schema()["definitions"]["robot"]["properties"]),
        "step": _keys(schema()["definitions"]["step"]["properties"]),
        "profiles": _profiles(),
        "limits": _limits(),
        "faults": _faults(),
    }
    return _TABLE.sub(lambda found: found[1] + tables[found[2]] + found[3], page)


def _table(header: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def _keys(properties: dict[str, Rule | None]) -> str:
    rows = []
    for name, rule in properties.items():
        if rule and "properties" in rule and "description" not in rule:
            for key, inner in rule["properties"].items():
                rows.append(_row(f"{name}.{key}", inner, key in rule.get("required", ())))
        elif rule:
            rows.append(_row(name, rule, name in schema()["required"]))
    return _table(["key", "value", "default", "meaning"], rows)


def _row(key: str, rule: Rule, required: bool) -> list[str]:
    bounds = [f"{words} {rule[keyword]}" for keyword, words in BOUNDS.items() if keyword in rule]
    default = f"`{rule['default']}`" if "default" in rule else "required" if required else ""
    default = default.lower() if rule.get("type") == "boolean" else default
    return [f"`{key}`", ", ".join([expected(rule), *bounds]), default, rule["description"]]


def _profiles() -> str:
    rows = [[f"`{name}`", *(str(own.get(k, "")) for k in KEYS)] for name, own in PROFILES.items()]
    return _table([f"`{key}`" for key in ["profile", *KEYS]], rows)


def _faults() -> str:
    def shown(key: str) -> str:
        return f"(`{key[:-1]}`)" if key.endswith("?") else f"`{key}`"

    rows = [
        [f"`{name}`", ", ".join(map(shown, kind.keys.split())), kind.meaning]
        for name, kind in KINDS.items()
    ]
    return _table(["`kind`", "keys", "what happens"], rows)


def _limits() -> str:
    rows = [
        ["Robots", f"{limits.MAX_ROBOTS:,}"],
        ["Links, as listed or as made by `shape`", f"{limits.MAX_LINKS:,}"],
        ["File size, with aliases expanded", f"{limits.MAX_BYTES // 2**20} MB"],
        ["Steps, `simulation.duration` × `control.rate`", f"{limits.MAX_STEPS:,}"],
        ["Steps of a mission", f"{limits.MAX_MISSION:,}"],
        ["Goals of a `go` step", f"{limits.MAX_GOALS:,}"],
        ["Graphs of a schedule, times their links", f"{limits.MAX_LINKS:,}"],
        ["Parameters of your own law, and the length of a list in one", f"{limits.MAX_PARAMETER}"],
        ["Cells of a map", f"{limits.MAX_CELLS:,}"],
        ["Straight pieces of wall on a map", f"{limits.MAX_WALLS:,}"],
        ["A map's image", f"{limits.MAX_IMAGE_BYTES // 2**20} MB"],
        ["Faults", f"{limits.MAX_FAULTS:,}"],
        ["Robots, with faults or in a drill", f"{limits.MAX_WHOLE_ROBOTS}"],
        ["Steps of all those robots together, at 20 Hz or more", f"{limits.MAX_ROBOT_STEPS:,}"],
        ["Their `control.rate`", f"at least {limits.LEAST_WHOLE_RATE:g} Hz"],
        ["Any number but the seed", f"±{limits.LARGEST:g}"],
        ["A link's weight, or any number that must be above 0", f"at least {limits.SMALLEST:g}"],
        ["A robot's name", f"{limits.MAX_NAME} characters"],
        ["A topic's full name", f"{limits.MAX_TOPIC} characters"],
    ]
    return _table(["what", "limit"], rows)


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(refreshed(path.read_text(encoding="utf-8")), encoding="utf-8")
