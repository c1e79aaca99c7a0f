"""Serve a live page, to watch and operate a running fleet."""

import argparse
from importlib.util import find_spec

from ..errors import UserError
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file(parser)
    parser.add_argument(
        "--port",
        metavar="N",
        type=_port,
        help="the port to listen on, or 0 for any (default 8642, or any if that is taken)",
    )
    parser.add_argument(
        "--host",
        metavar="ADDRESS",
        help="serve other devices on this address of the computer, or on all with 0.0.0.0, "
        "behind a secret in the printed link",
    )
    parser.add_argument("--of-run", choices=("simulated", "real"), help=argparse.SUPPRESS)


def run(arguments: argparse.Namespace) -> int:
    from ..report.live.address import Address
    from ..ros.environment import require_ros

    scenario = common.load(arguments)
    address = Address(arguments.host, arguments.port)
    with address.listener:
        require_ros()
        if find_spec("aiohttp") is None:
            raise UserError("this needs aiohttp: install it with pip, or python3-aiohttp with apt")
        from ..ros.clients.watch import watch
        from ..ros.runtime import session

        def announce() -> None:
            lines = [f"Watch the fleet at {address.url}"]
            if arguments.host is not None:
                lines += ["Anyone who has that link can move the robots."]
            lines += ["Ctrl-C ends the page, and does not stop the fleet."]
            common.show(arguments, {"url": address.url}, "\n".join(lines))

        with session("ftc_watch", []) as running:
            unstopped = watch(running, scenario, address, announce, arguments.of_run)
    if unstopped:
        names = ", ".join(unstopped)
        common.say(f"warning: the page's stop is no longer sent, and {names} had not confirmed it")
    return 0


def _port(text: str) -> int:
    if not (text.isdecimal() and len(text) <= 5 and int(text) <= 65535):
        raise argparse.ArgumentTypeError(f"a port is a whole number from 0 to 65535, not {text!r}")
    return int(text)
