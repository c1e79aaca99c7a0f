"""Simulate a scenario in one process, with no ROS."""

import argparse

from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file(parser)
    parser.add_argument("--seed", metavar="N", type=int, help="in place of simulation.seed")
    common.add_out(parser)


def run(arguments: argparse.Namespace) -> int:
    from ..records.recorder import Recorder
    from ..report.run_plot import save_overview
    from ..shutdown import Shutdown
    from ..sim.api import runnable
    from ..sim.batched_loop import samples

    scenario = runnable(common.read(arguments.file), arguments.seed)
    shutdown = Shutdown()
    recorder = Recorder(scenario, arguments.out, scenario.steps + 1)
    for sample in samples([scenario]):
        recorder.add(sample)
        if shutdown.cause:
            break
    result = recorder.finish(save_overview, shutdown.cause)
    assert result
    return common.show_result(arguments, result)
