"""Serve a live page on this machine, to watch, start, send and stop a running fleet."""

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


def run(arguments: argparse.Namespace) -> int:
    from ..report.live.address import listen, url_of
    from ..ros.environment import require_ros

    scenario = common.load(arguments)
    with listen(arguments.port) as listener:
        require_ros()
        if find_spec("aiohttp") is None:
            raise UserError("this needs aiohttp: install it with pip, or python3-aiohttp with apt")
        from ..ros.clients.watch import watch
        from ..ros.runtime import session

        url = url_of(listener)

        def announce() -> None:
            text = f"Watch the fleet at {url}\nCtrl-C ends the page, and does not stop the fleet."
            common.show(arguments, {"url": url}, text)

        with session("ftc_watch", []) as running:
            watch(running, scenario, listener, announce)
    return 0


def _port(text: str) -> int:
    if not (text.isdecimal() and len(text) <= 5 and int(text) <= 65535):
        raise argparse.ArgumentTypeError(f"a port is a whole number from 0 to 65535, not {text!r}")
    return int(text)
