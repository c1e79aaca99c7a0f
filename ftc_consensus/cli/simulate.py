"""Simulate a scenario in one process, with no ROS."""

import argparse

from ..errors import LawError
from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file(parser)
    parser.add_argument("--seed", metavar="N", type=int, help="in place of simulation.seed")
    parser.add_argument(
        "--until-settled", action="store_true", help="end the run soon after it settles"
    )
    common.add_out(parser)


def run(arguments: argparse.Namespace) -> int:
    from ..records.recorder import Recorder
    from ..report.run_plot import save_overview
    from ..shutdown import Shutdown
    from ..sim.api import runnable
    from ..sim.drills.rehearsal import play

    scenario = runnable(common.read(arguments), arguments.seed)
    shutdown = Shutdown()
    recorder = Recorder(scenario, arguments.out, scenario.steps + 1)
    try:
        failure = play(
            scenario,
            recorder.add,
            lambda event: recorder.event(event, show=event.level == "error" or not event.robot),
            lambda: shutdown.cause,
            lambda: arguments.until_settled and recorder.held(),
        )
    except LawError as error:
        recorder.finish(save_overview, str(error))
        raise
    result = recorder.finish(save_overview, shutdown.cause, failure)
    assert result
    return common.show_result(arguments, result)
