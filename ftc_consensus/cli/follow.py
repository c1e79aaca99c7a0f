"""Have a running fleet's centre follow a PoseStamped topic."""

import argparse

from . import common, operating


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file(parser)
    parser.add_argument("topic", metavar="TOPIC", help="its poses are in the fleet's frame")
    operating.add_step_arguments(parser, "stay until the fleet no longer follows, and say why")


def run(arguments: argparse.Namespace) -> int:
    return operating.give_step(arguments, common.load(arguments), arguments.topic)
