"""The schema, and the defaults that it gives."""

from functools import cache
from pathlib import Path
from typing import Any

import yaml

Rule = dict[str, Any]


@cache
def schema() -> Rule:
    """The schema with each `$ref` written out, so that any part of it stands alone."""
    text = Path(__file__).with_name("schema.yaml").read_text(encoding="utf-8")
    written = yaml.load(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))

    def resolved(node: Any) -> Any:
        if isinstance(node, list):
            return [resolved(item) for item in node]
        if not isinstance(node, dict):
            return node
        own = {key: resolved(value) for key, value in node.items() if key != "$ref"}
        if "$ref" not in node:
            return own
        return resolved(written["definitions"][node["$ref"].rpartition("/")[2]]) | own

    return resolved(written)


@cache
def defaults(*path: str) -> dict[str, Any]:
    """The defaults of a section, such as ("control",) or ("robot", "topics")."""
    node = {**schema()["properties"], **schema()["definitions"]}[path[0]]
    for key in path[1:]:
        node = node["properties"][key]
    return {key: rule["default"] for key, rule in node["properties"].items() if "default" in rule}


def rules(rule: Rule) -> list[Rule]:
    """A rule and all the rules inside it."""
    inner = [*rule.get("properties", {}).values(), *rule.get("anyOf", [])]
    for keyword in ("items", "additionalProperties"):
        given = rule.get(keyword) or []
        inner += given if isinstance(given, list) else [given]
    return [rule, *(found for each in inner for found in rules(each))]
