"""Standard output and standard error, which may be a full disk or a closed pipe."""

import errno
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import TextIO

from ..errors import UserError, printable

_answers: list[TextIO] = []  # standard output, while it is kept for them


def say(text: str, end: str = "\n") -> None:
    """Log a line. A log that cannot be written does not end the command."""
    try:
        print(printable(text), end=end, file=sys.stderr, flush=True)
    except OSError:
        _abandon(sys.stderr)


@contextmanager
def kept_for_answers() -> Iterator[None]:
    """Whatever else is printed meanwhile, as by a user's law, goes to the log."""
    _answers.append(sys.stdout)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _answers.pop()


def answer(text: str, end: str = "\n") -> None:
    """Print on standard output. An answer that cannot be written is an error."""
    with redirect_stdout(_answers[-1] if _answers else sys.stdout), _output():
        print(printable(text), end=end, flush=True)


def require_output() -> None:
    """Refuse at once, where the system can already tell that the answer would be lost."""
    try:
        descriptor = sys.stdout.fileno()
        mode = os.fstat(descriptor).st_mode
    except (AttributeError, OSError):  # it is closed, or no file of the system's
        return
    with _output():
        if stat.S_ISCHR(mode) and not os.isatty(descriptor):
            os.write(descriptor, b"")
        elif stat.S_ISREG(mode) and _is_full(descriptor):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def _is_full(descriptor: int) -> bool:
    """Whether a file has no room left in its last block, and its disk has no other block."""
    with suppress(AttributeError, OSError):
        disk = os.fstatvfs(descriptor)
        free = disk.f_bavail if os.geteuid() else disk.f_bfree
        return disk.f_blocks > 0 and free == 0 and os.fstat(descriptor).st_size % disk.f_bsize == 0
    return False


@contextmanager
def _output() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        name = "standard output"
        with suppress(OSError):
            name += f" ({os.readlink(f'/proc/self/fd/{sys.stdout.fileno()}')})"
        _abandon(sys.stdout)
        if isinstance(error, BrokenPipeError):
            raise
        raise UserError(f"{name} cannot be written: {error.strerror}") from None


def _abandon(stream: TextIO) -> None:
    """Python would try the stream again as it exits, and print a traceback."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
