"""Write a scenario as a Gazebo world, with the bridge's configuration and the file to run."""

import argparse
from pathlib import Path

from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file(parser)
    parser.add_argument(
        "--out",
        metavar="DIR",
        type=Path,
        required=True,
        help="write world.sdf, bridge.yaml and fleet.yaml here",
    )
    parser.add_argument(
        "--model", metavar="SDF", type=Path, help="make every robot from this model of your own"
    )


def run(arguments: argparse.Namespace) -> int:
    from ..errors import printable
    from ..gazebo.export import export

    files = export(common.read(arguments), arguments.out, arguments.model)
    paths = {"world": str(files.world), "bridge": str(files.bridge), "fleet": str(files.fleet)}
    lines = [f"Wrote world.sdf, bridge.yaml and fleet.yaml in {arguments.out}.", *files.notes]
    common.show(arguments, paths | {"notes": files.notes}, "\n".join(map(printable, lines)))
    return 0
