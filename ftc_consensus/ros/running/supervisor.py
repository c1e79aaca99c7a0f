"""Starting a fleet's processes without the launch packages, and leaving none behind."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from types import TracebackType
from typing import IO

from .processes import Fleet, Process

_PR_SET_PDEATHSIG = 1
# Fast DDS can hang for good while it shuts down, so patience runs out in steps (signal, s).
_ENDINGS = ((signal.SIGINT, 3.0), (signal.SIGTERM, 1.0), (signal.SIGKILL, 5.0))
_WRITING_UP = 60.0  # s for the simulator to draw its plot


class Supervisor:
    """A context in which the processes run. The simulator's standard output goes to `answer`."""

    def __init__(self, fleet: Fleet, answer: IO[bytes] | None = None) -> None:
        self._fleet, self._answer = fleet, answer
        self._running: dict[subprocess.Popen[bytes], Process] = {}

    def __enter__(self) -> "Supervisor":
        try:
            for process in self._fleet.processes:
                self._running[self._start(process)] = process
        except BaseException:
            self._end_all()
            raise
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._end_all()

    def ended(self) -> list[tuple[Process, int]]:
        """The processes that have exited since the last call, with their statuses."""
        gone = [child for child in self._running if child.poll() is not None]
        return [(self._running.pop(child), child.returncode) for child in gone]

    def has(self, executable: str) -> bool:
        """Whether any of the running processes is of this executable."""
        return any(process.executable == executable for process in self._running.values())

    def _start(self, process: Process) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-m", "ftc_consensus.ros.executables", process.executable]
        command += ["--ros-args", "-r", f"__ns:={process.namespace}", *process.ros_arguments]
        # A session of its own keeps the terminal's Ctrl-C from reaching it out of turn.
        return subprocess.Popen(
            command,
            env=self._fleet.environment,
            stdin=subprocess.DEVNULL,
            stdout=self._answer if process.executable == "simulator" else sys.stderr,
            start_new_session=True,
            preexec_fn=end_with(os.getpid()),
        )

    def _end_all(self) -> None:
        """Watchdogs go last, so that their last zero follows a controller that had to be killed."""
        for watchdogs in (False, True):
            group = {
                c: p for c, p in self._running.items() if (p.executable == "watchdog") == watchdogs
            }
            for number, patience in _ENDINGS:
                alive = [child for child in group if child.poll() is None]
                for child in alive:
                    child.send_signal(number)
                    # A frozen one must not wake and drive.
                    if group[child].executable != "controller":
                        child.send_signal(signal.SIGCONT)
                began = time.monotonic()
                for child in alive:
                    writing = number == signal.SIGINT and group[child].executable == "simulator"
                    with suppress(subprocess.TimeoutExpired):
                        child.wait(
                            max(
                                0.0,
                                began + (_WRITING_UP if writing else patience) - time.monotonic(),
                            )
                        )


def describe_exit(process: Process, status: int) -> str:
    how = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
    return f"{process.label} {how}"


def end_with(parent: int) -> Callable[[], None] | None:
    """Have Linux send the child SIGTERM if this process dies, even by SIGKILL."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl

    def arrange() -> None:
        prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM))
        if os.getppid() != parent:
            os._exit(1)

    return arrange
