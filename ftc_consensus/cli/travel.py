"""Carry a running fleet's formation through some points."""

import argparse

from ..errors import UserError
from . import common, operating


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file(parser)
    parser.add_argument(
        "coordinates", metavar="X Y", nargs="+", type=float, help="the points for its centre"
    )
    parser.add_argument(
        "--speed", metavar="V", type=float, help="in m/s (default: as fast as it can)"
    )
    parser.add_argument("--turn", action="store_true", help="turn the shape with the path")
    operating.add_deadline(parser)
    operating.add_step_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    scenario, numbers = common.load(arguments), arguments.coordinates
    size = scenario.dimensions
    if len(numbers) % size:
        raise UserError(f"each point needs {size} coordinates, and there are {len(numbers)} in all")
    through = [numbers[first : first + size] for first in range(0, len(numbers), size)]
    keys = {"through": through, "speed": arguments.speed, "turn": arguments.turn}
    return operating.give_step(arguments, scenario, keys)
