"""What the commands that give orders to a running fleet share."""

from __future__ import annotations

import argparse
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Any

from . import common

if TYPE_CHECKING:
    from ..fleet.operator import Operator, Reply
    from ..scenario.model import Scenario

_NEGATIVE_NUMBER = re.compile(r"-(\.?\d|inf(inity)?$|nan$)", re.IGNORECASE)
_UNDISTURBED = "Ending this command does not stop the fleet; `ftc stop` does."


def add_step_arguments(
    parser: argparse.ArgumentParser, wait: str = "return only when the fleet has arrived"
) -> None:
    # argparse would take -1e-3 and -inf for flags, and has no public way to change that.
    parser._negative_number_matcher = _NEGATIVE_NUMBER
    parser.add_argument("--wait", action="store_true", help=wait)
    common.add_timeout(parser, 10, "how long to wait for the robots to take the order")


def add_deadline(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--deadline", metavar="S", type=float, help="the seconds that it may take")


@contextmanager
def operator(arguments: argparse.Namespace, scenario: Scenario) -> Iterator[Operator]:
    from ..fleet.operator import Operator
    from ..ros.environment import require_ros
    from ..shutdown import Shutdown

    require_ros()
    from ..ros.clients.orders import RosLink

    shutdown = Shutdown()
    with closing(RosLink(scenario, f"ftc_{arguments.command}")) as link:
        yield Operator(scenario, link, lambda: shutdown.cause)


def show_reply(arguments: argparse.Namespace, done: str, reply: Reply, **more: Any) -> int:
    """Say who obeyed, and return the exit status. `done` is the verb, such as `started`."""
    reply.raise_if_refused()
    common.show(arguments, _keys(done, reply) | more, _words(done, reply))
    return 0 if reply.succeeded else 1


def give_step(arguments: argparse.Namespace, scenario: Scenario, given: Any) -> int:
    """The command's name is the kind of its step."""
    from ..fleet.live_steps import live_step

    step = live_step(scenario, arguments.command, given, vars(arguments).get("deadline"))
    with operator(arguments, scenario) as fleet:
        reply = fleet.give_step(step, arguments.timeout)
        kept = reply.succeeded and reply.stopped  # until the fleet is started
        if not arguments.wait:
            return show_reply(arguments, "accepted", reply, kept=kept)
        if not reply.succeeded:
            cause = "no robot took the step up"
            return show_reply(arguments, "accepted", reply, kept=kept, arrived=False, cause=cause)
        return _await_arrival(arguments, fleet, reply)


def _await_arrival(arguments: argparse.Namespace, fleet: Operator, reply: Reply) -> int:
    """For `--wait`, once a robot has taken the step up."""
    accepted, kept = _words("accepted", reply), reply.stopped
    common.say(accepted if kept else f"{accepted}\nWaiting. {_UNDISTURBED}")
    cause = fleet.wait(reply.number)
    keys = _keys("accepted", reply) | {"kept": kept, "arrived": not cause, "cause": cause}
    ending = "Ended" if arguments.command == "follow" else "Not arrived"
    text = f"{ending}: {cause}." if cause else "Arrived."
    if cause and fleet.interrupted():
        text += f"\n{_UNDISTURBED}"
    common.show(arguments, keys, text)
    return 1 if cause else 0


def _keys(done: str, reply: Reply) -> dict[str, Any]:
    return {done: reply.obeyed, "problems": reply.problems}


def _words(done: str, reply: Reply) -> str:
    lines = [f"{done.capitalize()}: {', '.join(reply.obeyed) or 'no robot'}."]
    lines += [f"  {robot}: {problem}" for robot, problem in reply.problems.items()]
    return "\n".join(lines + reply.notes)
