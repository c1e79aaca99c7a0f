"""Send some robots of a running fleet to goals of their own."""

import argparse

from ..errors import UserError
from . import common, operating


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file(parser)
    parser.add_argument(
        "goals",
        metavar="NAME=X,Y[,YAW]",
        nargs="+",
        help="a robot, its goal, and perhaps the heading to end with, in radians",
    )
    operating.add_deadline(parser)
    operating.add_step_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    goals: dict[str, list[str]] = {}
    for given in arguments.goals:
        name, _, numbers = given.partition("=")
        if not (name and numbers):
            raise UserError(f"{given!r} is not a goal; write NAME=X,Y with no spaces, as in r1=2,1")
        if name in goals:
            raise UserError(f"{name} is given two goals")
        goals[name] = numbers.split(",")
    return operating.give_step(arguments, common.load(arguments), goals)
