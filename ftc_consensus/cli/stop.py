"""Stop a running fleet until the next start."""

import argparse

from . import common, operating


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file(parser, law="not needed, and never run: a broken law must not prevent a stop")
    common.add_timeout(parser, 5, "how long to keep telling robots that have not confirmed")


def run(arguments: argparse.Namespace) -> int:
    from ..loading.files import load_without_map

    with operating.operator(arguments, load_without_map(arguments.file)) as fleet:
        return operating.show_reply(arguments, "stopped", fleet.stop(arguments.timeout))
