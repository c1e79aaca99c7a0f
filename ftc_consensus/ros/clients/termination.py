"""Letting SIGTERM unwind a user's script, which it would otherwise end on the spot."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from rclpy.signals import (
    get_current_signal_handlers_options,
    install_signal_handlers,
    uninstall_signal_handlers,
)


@contextmanager
def exit_on_sigterm() -> Iterator[None]:
    """Only where nothing else handles it. Python does not know of rclpy's handler."""
    free = signal.getsignal(signal.SIGTERM) == signal.SIG_DFL and not _rclpy_handles_it()
    if ours := free and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, _exit)
    try:
        yield
    finally:
        if ours and signal.getsignal(signal.SIGTERM) is _exit:
            _restore()


def _exit(number: int, _frame: FrameType | None) -> None:
    raise SystemExit(128 + number)


def _rclpy_handles_it() -> bool:
    return get_current_signal_handlers_options().name in ("SIGTERM", "ALL")


def _restore() -> None:
    """A handler that rclpy has put on top of ours meanwhile must stay."""
    options, covered = get_current_signal_handlers_options(), _rclpy_handles_it()
    if covered:
        uninstall_signal_handlers()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if covered:
        install_signal_handlers(options)
