"""Run a fleet on ROS 2: simulated, or real robots with --no-sim."""

from __future__ import annotations

import argparse
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import UserError
from . import common

if TYPE_CHECKING:
    from ..records.metrics.meter import Result
    from ..ros.running.processes import Fleet
    from ..ros.running.watch_process import LivePage
    from ..scenario.model import Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file(parser)
    common.add_out(parser)
    parser.add_argument(
        "--until-settled", action="store_true", help="end a simulated run soon after it settles"
    )
    parser.add_argument(
        "--interactive",
        action="store_true",
        help="run the real robots' nodes on simulated bases, in real time, until Ctrl-C",
    )
    parser.add_argument(
        "--watch",
        action="store_true",
        help="also serve the live page, and make the report of any --out",
    )
    real = parser.add_argument_group("real robots")
    real.add_argument(
        "--no-sim",
        action="store_true",
        help="drive real robots, or another simulator, until Ctrl-C",
    )
    real.add_argument("--robot", metavar="NAME", help="run only this robot's nodes")
    real.add_argument(
        "--start", action="store_true", help="set off once all are ready, without `ftc start`"
    )
    real.add_argument(
        "--disturb", action="store_true", help="add the scenario's disturbances to the commands"
    )
    real.add_argument(
        "--use-sim-time", action="store_true", help="follow another simulator's /clock"
    )


def run(arguments: argparse.Namespace) -> int:
    from ..loading.files import find
    from ..ros.environment import require_ros
    from ..ros.running.runs import run_real, run_simulated
    from ..ros.running.watch_process import LivePage

    _check_flags(arguments)
    scenario, file, out = common.read(arguments), find(arguments.file), arguments.out
    common.warn_of_unplayed_faults(scenario, arguments.interactive)
    sim = not (arguments.no_sim or arguments.interactive)
    fleet = _processes(arguments, scenario, file, sim)
    require_ros()
    common.say(fleet.notice)
    # One robot's computer has better things to do than listen to the whole fleet, unless asked.
    follow = bool(not arguments.robot or out or arguments.json)
    page = LivePage(
        fleet, file, arguments.law, simulated=sim, monitored=follow and not sim, say=common.say
    )
    open_page = page.open if arguments.watch else lambda: None
    with closing(page):
        if sim:
            result, cause = run_simulated(fleet, out, open_page)
        else:
            result, cause = run_real(
                fleet,
                scenario,
                out,
                open_page,
                follow,
                interactive=arguments.interactive,
                use_sim_time=arguments.use_sim_time,
            )
        if result:
            status = common.show_result(arguments, result)
            if arguments.watch and not arguments.robot:  # the other robots would still be running
                _show_on_the_page(page, result, out)
            return status
        if not arguments.robot:
            headline, level = "Ended before the start", "bad" if cause else "good"
            page.tell({"level": level, "headline": headline, "detail": f"{cause or 'Stopped'}."})
    text = f"Ended before the fleet started: {cause}." if cause else "Stopped."
    common.show(
        arguments,
        {"settled": False, "settling_time": None, "interrupted": cause},
        text if follow else f"{cause or 'Stopped'}.",
    )
    return 1 if cause else 0


def _processes(arguments: argparse.Namespace, scenario: Scenario, file: Path, sim: bool) -> Fleet:
    from ..ros.running.processes import fleet_processes, interactive_processes

    if arguments.interactive:
        return interactive_processes(scenario, file, arguments.start, arguments.law)
    return fleet_processes(
        scenario,
        file,
        sim=sim,
        robot=arguments.robot,
        start=arguments.start,
        disturb=arguments.disturb,
        out=arguments.out,
        summary=False,
        until_settled=arguments.until_settled,
        use_sim_time=arguments.use_sim_time,
        laws=arguments.law,
    )


def _show_on_the_page(page: LivePage, result: Result, out: Path | None) -> None:
    """The verdict at once, and then again with the report, which takes some seconds to make."""
    from ..records.summary import headline, verdict

    level = "good" if result.succeeded else "bad"
    outcome = {"level": level, "headline": headline(result), "detail": verdict(result)}
    page.tell(outcome)
    if not out:
        return
    from ..records.source import read_source
    from ..report import output
    from ..report.incidents import judge
    from ..report.page import page as report_of

    path = out / "report.html"
    try:
        recorded, notes = read_source(out, None)
        output.write(path, report_of(recorded, notes))
    except UserError as error:
        common.say(f"warning: no report was made: {error}")
        return
    common.say(f"The report is {path}")
    level, causes = judge(recorded)
    detail = " ".join([outcome["detail"], *causes])
    page.tell(outcome | {"level": level, "detail": detail, "path": str(path)})


def _check_flags(arguments: argparse.Namespace) -> None:
    if arguments.interactive and (arguments.no_sim or arguments.robot or arguments.disturb):
        raise UserError(
            "--interactive simulates every robot's base and its disturbance, "
            "so it does not go with --no-sim, --robot or --disturb"
        )
    if arguments.use_sim_time and not arguments.no_sim:
        raise UserError("--use-sim-time follows another simulator's /clock, so it needs --no-sim")
    if arguments.until_settled and (arguments.no_sim or arguments.interactive):
        raise UserError("--until-settled does not go with --no-sim or --interactive; use Ctrl-C")
