"""The script and the style of a report, and the policy under which a browser may use them."""

import base64
import hashlib
from pathlib import Path


def asset(*names: str) -> str:
    """These files of this folder, end to end."""
    return "".join(Path(__file__).with_name(name).read_text(encoding="utf-8") for name in names)


def report_script() -> str:
    return asset("stage.js", "replay.js", "events.js")


def report_style() -> str:
    return asset("stage.css", "page.css")


def source_of(text: str) -> str:
    """The term of a Content-Security-Policy that allows this script or style, and no other."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
