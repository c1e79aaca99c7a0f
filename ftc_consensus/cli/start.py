"""Start a running fleet, once all its robots are ready."""

import argparse

from . import common, operating


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file(parser)
    parser.add_argument(
        "--fresh", action="store_true", help="begin a new run from where the robots stand"
    )
    parser.add_argument(
        "--without",
        metavar="NAME",
        nargs="+",
        action="extend",
        default=[],
        help="leave these robots out; they must stand still",
    )
    common.add_timeout(parser, 20, "how long to wait for the robots to be ready")


def run(arguments: argparse.Namespace) -> int:
    from ..fleet.orders.order import left_out

    scenario = common.load(arguments)
    left_out(scenario, arguments.without)  # refuses before ROS is started
    with operating.operator(arguments, scenario) as fleet:
        reply = fleet.start(arguments.fresh, arguments.without, arguments.timeout)
        more: dict[str, object] = {"moved": reply.moved} if reply.moved else {}
        if arguments.without:
            more |= {"without": reply.left_out, "shift": reply.shift}
        return operating.show_reply(arguments, "started", reply, **more)
