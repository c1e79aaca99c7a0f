"""Parses the command line, and turns errors into messages and exit statuses.

Each command's file has a docstring (its help), `add_arguments` and `run`. It imports its heavy
parts inside `run`, so that `ftc --help` answers at once.
"""

import argparse
import atexit
import gc
import io
import json
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from importlib import import_module
from typing import NoReturn

from .. import __version__
from ..errors import UserError, printable
from . import streams

_COMMANDS = (
    "check",
    "simulate",
    "sweep",
    "drill",
    "run",
    "start",
    "stop",
    "form",
    "go",
    "travel",
    "follow",
    "watch",
    "operator",
    "gazebo",
    "plan",
    "compare",
    "report",
    "figures",
)


class _Parser(argparse.ArgumentParser):
    """argparse's parser, whose complaints repeat what was typed."""

    def error(self, message: str) -> NoReturn:
        """Print the usage and the message, and exit with status 2."""
        super().error(printable(message))


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    # Our arrays are too small for BLAS to help, and its idle threads would spin on a robot.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A fifth of a short command's time would go on collecting garbage among its modules.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # λ and µ, on a terminal without them
    arguments = argparse.Namespace(json=False)
    try:
        arguments = _arguments(argv)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        if arguments.command != "stop":  # robots must stop even if nobody can be told
            streams.require_output()
        with streams.kept_for_answers():
            status = arguments.run(arguments)
        streams.say("", end="")  # a log line stuck on a full disk would change the exit status
        return status
    except BrokenPipeError:
        return 1
    except KeyboardInterrupt:
        message, status = "interrupted", 1
    except UserError as error:
        message, status = str(error), 2
    except MemoryError:
        message, status = "out of memory: too many robots, or too long a delay at this rate", 2
    except OSError as error:
        message, status = f"{error.filename}: {error.strerror}" if error.filename else str(error), 2
    streams.say(f"ftc: {message}")
    if arguments.json:
        with suppress(UserError, BrokenPipeError):
            streams.answer(json.dumps({"error": message}))
    return status


def _arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    """argparse would ignore a failure to print the help or the version."""
    printed = io.StringIO()
    try:
        with redirect_stdout(printed):
            return _parser().parse_args(argv)
    finally:
        if printed.tell():
            streams.answer(printed.getvalue(), end="")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="ftc",
        description="Make robots meet or form up at a known point by a known time.",
        epilog="Exit status: 0 success; 1 not settled, late or infeasible; "
        "2 bad input or a missing dependency.",
    )
    parser.add_argument("--version", action="version", version=f"ftc {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name in _COMMANDS:
        module = import_module(f".{name}", __package__)
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.add_argument(
            "--json", action="store_true", help="print one JSON object, and nothing else"
        )
        command.set_defaults(command=name, run=module.run)
    return parser
