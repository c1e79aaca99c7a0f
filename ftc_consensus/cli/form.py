"""Give a running fleet a new shape, a new place, or both."""

import argparse

from . import common, operating


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file(parser)
    parser.add_argument("--shape", metavar="S", help="circle, line, grid or wedge")
    parser.add_argument("--spacing", metavar="M", type=float, help="metres between adjacent places")
    parser.add_argument(
        "--at",
        metavar=("X", "Y"),
        nargs="+",
        type=float,
        help="the formation's centre; the law picks it if this is left out",
    )
    parser.add_argument("--heading", metavar="A", type=float, help="the shape's angle, in radians")
    operating.add_deadline(parser)
    operating.add_step_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    keys = {key: vars(arguments)[key] for key in ("shape", "spacing", "at", "heading")}
    return operating.give_step(arguments, common.load(arguments), keys)
