"""Reading and writing files with errors that name them, and finding out early of a bad path."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...errors import UserError


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the system's error into a UserError that names the file."""
    try:
        yield
    except OSError as error:
        raise UserError(f"{path} cannot be read: {error.strerror}") from None


def read_if_present(path: Path) -> bytes | None:
    with reading(path), suppress(FileNotFoundError):
        return path.read_bytes()
    return None


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """The system's own error for a full disk names no file."""
    try:
        yield
    except OSError as error:
        raise UserError(f"{path} cannot be written: {error.strerror or error}") from None


def write_whole(path: Path, data: bytes) -> None:
    """Replace a file in full, or not at all."""
    draft = path.with_name(f".ftc_{os.urandom(6).hex()}.part")
    with writing(path):
        try:
            draft.write_bytes(data)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def require_writable(path: Path) -> None:
    """Refuse a file that cannot be made, with its folders. This leaves nothing behind."""
    with writing(path):
        whole = path.absolute()
        above = next(folder for folder in whole.parents if os.path.lexists(folder))
        if not above.is_dir():
            kind = "file" if above.exists() else "broken link"
            raise UserError(f"{path} cannot be written: {above} is a {kind}, not a folder")
        # Only trying tells of a read-only mount, a quota or a name that is too long.
        with tempfile.TemporaryDirectory(prefix=".ftc_", dir=above) as trial:
            file = Path(trial, *(p.replace("..", "__") for p in whole.relative_to(above).parts))
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(b"\n")
