"""The hidden file that marks a folder's files as a run's own, and holds their digests."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from .disk import write_whole

FORMAT = 1
MANIFEST = ".ftc_run.json"


@dataclass
class Manifest:
    """Which files in a folder a run wrote, and for which scenario."""

    format: Any = FORMAT
    name: str | None = None  # the scenario's
    files: dict[str, Any] = field(default_factory=dict)  # digests, or None while they are written
    settings: Any = None  # see `settings_digest`

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        """An empty one, if the folder has none or a damaged one."""
        try:
            stored = json.loads((folder / MANIFEST).read_bytes())
        except (OSError, ValueError, RecursionError):
            return cls()
        if not (isinstance(stored, dict) and isinstance(stored.get("files"), dict)):
            return cls()
        name = str(stored["name"]) if stored.get("name") else None
        return cls(stored.get("format", FORMAT), name, stored["files"], stored.get("settings"))

    def write(self, folder: Path) -> None:
        """Save it in `folder`, in place of any that is there."""
        write_whole(folder / MANIFEST, json.dumps(asdict(self)).encode())


def file_digest(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()


def text_digest(parts: Iterable[str]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.encode("utf-8", "replace"))
    return digest.hexdigest()


def settings_digest(document: dict[str, Any]) -> str:
    """Of a scenario's typed values, in any order of keys but with the robots in theirs."""
    return text_digest([json.dumps([list(document["robots"]), document], sort_keys=True)])
