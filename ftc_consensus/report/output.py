"""Writing pages and figures without harming other files.

Each file carries a digest of itself, so one that has been edited since counts as the user's.
"""

import hashlib
import os
import re
import zlib
from pathlib import Path

from ..errors import UserError
from ..records.folder.disk import require_writable, write_whole, writing

_PREFIX = "ftc_consensus sha256:"
BLANK_MARK = _PREFIX + "0" * 64  # goes into the file's metadata, where `write` fills it in
_MARK = re.compile(_PREFIX.encode() + rb"([0-9a-f]{64})")
_LARGEST = 1 << 28  # bytes; far above anything that we write


def check_free(path: Path) -> None:
    """Refuse a path that cannot be written, or holds anything but an untouched earlier output."""
    require_writable(path)
    if not os.path.lexists(path):
        return
    if path.is_file() and not path.is_symlink() and path.stat().st_size < _LARGEST:
        data = path.read_bytes()
        if _MARK.search(data) and _marked(data) == data:
            return
    raise UserError(
        f"{path} is not an earlier report or figure, or has changed since; "
        "move it or choose another --out"
    )


def write(path: Path, data: bytes) -> None:
    """Write `data`, which holds BLANK_MARK, in full or not at all."""
    check_free(path)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, _marked(data))


def _marked(data: bytes) -> bytes:
    mark = _MARK.search(data)
    assert mark
    head, tail = data[: mark.start(1)], data[mark.end(1) :]
    if not data.startswith(b"\x89PNG"):
        return head + hashlib.sha256(head + tail).hexdigest().encode() + tail
    # The mark ends a text chunk, whose checksum follows and must change with it.
    head += hashlib.sha256(head + tail[4:]).hexdigest().encode()
    return head + zlib.crc32(head[head.rfind(b"tEXt") :]).to_bytes(4, "big") + tail[4:]
