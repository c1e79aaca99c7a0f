"""`ftc run --watch`: the live page in a process of its own, so that it cannot fail the run."""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

from ..environment import LOCAL_LIMIT, is_local
from .processes import Fleet, law_flags
from .supervisor import end_with

_STARTING = 10.0  # s for which the run waits for the page
_CLOSING = 5.0  # s, since Fast DDS can hang for good as it closes


class LivePage:
    """`monitored` is whether `ftc run` has a node of its own, which counts towards DDS's limit."""

    def __init__(
        self,
        fleet: Fleet,
        file: Path,
        laws: Sequence[str],
        simulated: bool,
        monitored: bool,
        say: Callable[[str], None],
    ) -> None:
        self._fleet, self._monitored, self._say = fleet, monitored, say
        self._command = [sys.executable, "-m", "ftc_consensus", "watch", str(file.resolve())]
        self._command += ["--json", "--of-run", "simulated" if simulated else "real"]
        self._command += law_flags(laws)
        self._child: subprocess.Popen[bytes] | None = None
        self._answered, self._closing = threading.Event(), False

    def open(self) -> None:
        """It waits, so that the stop button is there before a robot moves."""
        fleet = self._fleet
        if is_local(fleet.environment) and len(fleet.processes) + self._monitored >= LOCAL_LIMIT:
            self._go_without(f"only {LOCAL_LIMIT} processes discover each other on one machine")
            return
        try:
            self._child = subprocess.Popen(
                self._command,
                bufsize=0,
                env=fleet.environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                preexec_fn=end_with(os.getpid()),
            )
        except OSError as error:
            self._go_without(str(error))
            return
        threading.Thread(target=self._relay, args=(self._child.stdout,), daemon=True).start()
        self._answered.wait(_STARTING)

    def tell(self, outcome: dict[str, str]) -> None:
        """Of a run whose controllers have ended: its `level`, `headline`, `detail` and `path`."""
        if self._child and self._child.stdin:
            with suppress(OSError):
                self._child.stdin.write(f"{json.dumps(outcome)}\n".encode())

    def close(self) -> None:
        """End its process, once that has passed on what it was told."""
        self._closing = True
        if self._child and self._child.stdin:
            self._child.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                self._child.wait(_CLOSING)
            self._child.kill()
            self._child.wait()

    def _relay(self, printed: IO[bytes]) -> None:
        """Pass on the page's address, and its last words if it ends before the run."""
        cause = "its process ended"
        with printed:
            for line in printed:
                try:
                    answer = dict(json.loads(line))
                except (ValueError, TypeError):  # DDS prints here too
                    continue
                if "url" in answer:
                    self._say(f"Watch it live at {answer['url']}")
                    self._answered.set()
                cause = answer.get("error", cause)
        if not self._closing:
            self._go_without(cause)
        self._answered.set()

    def _go_without(self, cause: str) -> None:
        self._say(f"warning: the run goes on without its live page: {cause}")
