"""`ftc run --watch`: the live page in a process of its own, so that it cannot fail the run."""

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ..environment import LOCAL_LIMIT, is_local
from .processes import Fleet, law_flags
from .supervisor import end_with

_STARTING = 10.0  # s for which the run waits for the page
_CLOSING = 3.0  # s, since Fast DDS can hang for good as it closes


@contextmanager
def live_page(
    fleet: Fleet, file: Path, laws: Sequence[str], monitored: bool, say: Callable[[str], None]
) -> Iterator[None]:
    """`monitored` is whether `ftc run` has a node of its own, which counts towards DDS's limit."""
    if is_local(fleet.environment) and len(fleet.processes) + monitored >= LOCAL_LIMIT:
        say(_without_page(f"only {LOCAL_LIMIT} processes discover each other on one machine"))
        yield
        return
    try:
        child = subprocess.Popen(
            [
                sys.executable,
                "-m",
                "ftc_consensus",
                "watch",
                str(file.resolve()),
                "--json",
                *law_flags(laws),
            ],
            env=fleet.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            preexec_fn=end_with(os.getpid()),
        )
    except OSError as error:
        say(_without_page(str(error)))
        yield
        return
    answered, ending = threading.Event(), threading.Event()
    threading.Thread(target=_relay, args=(child, answered, ending, say), daemon=True).start()
    try:
        # So that the stop button is there before a robot moves, and its address above their logs.
        answered.wait(_STARTING)
        yield
    finally:
        ending.set()
        child.send_signal(signal.SIGTERM)
        with suppress(subprocess.TimeoutExpired):
            child.wait(_CLOSING)
        child.kill()
        child.wait()


def _relay(
    child: subprocess.Popen[bytes],
    answered: threading.Event,
    ending: threading.Event,
    say: Callable[[str], None],
) -> None:
    """Pass on the page's address, and its last words if it ends before the run."""
    assert child.stdout
    cause = "its process ended"
    with child.stdout:
        for line in child.stdout:
            try:
                answer = dict(json.loads(line))
            except (ValueError, TypeError):  # DDS prints here too
                continue
            if "url" in answer:
                say(f"Watch it live at {answer['url']}")
                answered.set()
            cause = answer.get("error", cause)
    if not ending.is_set():
        say(_without_page(cause))
    answered.set()


def _without_page(cause: str) -> str:
    return f"warning: the run goes on without its live page: {cause}"
