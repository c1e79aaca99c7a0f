"""Validate a scenario file, and with --live the running robots too."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from ..errors import UserError
from . import common

if TYPE_CHECKING:
    from ..robot.inspection.findings import Finding
    from ..scenario.model import Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_file(parser)
    parser.add_argument(
        "--live", action="store_true", help="also check the robots, without moving them"
    )
    parser.add_argument(
        "--use-sim-time",
        action="store_true",
        help="with --live, require a running /clock even before a controller is launched",
    )
    common.add_timeout(parser, 6, "how long --live listens for what is missing")


def run(arguments: argparse.Namespace) -> int:
    from ..loading.cautions import cautions
    from ..planning.agreement_time import time_warnings
    from ..scenario.promises import promise
    from ..scenario.wording import listed, plural

    if arguments.use_sim_time and not arguments.live:
        raise UserError("--use-sim-time is for checking running robots; add --live")
    scenario = common.load(arguments)
    warnings = cautions(scenario) + time_warnings(scenario)
    links = len(scenario.graph.edges)
    answer = {"valid": True, "robots": scenario.size, "links": links, "warnings": warnings}
    lines = [
        f"{scenario.name} is valid: {scenario.size} robots in {scenario.dimensions}-D, "
        f"{links} {plural('link', links)}, "
        f"`{scenario.protocol.name}` at {scenario.control.rate:g} Hz."
    ]
    if scenario.protocol.own or scenario.graph.heard is not None:
        lines.append(promise(scenario))
    answer["keeps_mean"] = scenario.keeps_mean
    if kinds := [step.kind for step in scenario.mission]:
        answer["steps"] = len(kinds)
        lines.append(f"Its mission has {len(kinds)} {plural('step', len(kinds))}: {listed(kinds)}.")
    lines += [f"warning: {warning}" for warning in warnings]
    findings: list[Finding] = []
    if arguments.live:
        findings, controllers, left_out = _live(scenario, arguments.timeout, arguments.use_sim_time)
        answer |= {
            "findings": [finding._asdict() for finding in findings],
            "controllers": controllers,
        }
        answer |= {"left_out": left_out} if left_out else {}
        for name in scenario.robots.names:
            own = [f"{name}: {f.problem}\n    fix: {f.fix}" for f in findings if f.robot == name]
            lines += own or [f"{name}: {'left out, so not checked' if name in left_out else 'ok'}"]
        if not controllers:
            lines.append("No controller is running, so the links between robots were not checked.")
    common.show(arguments, answer, "\n".join(lines))
    return 1 if findings else 0


def _live(
    scenario: Scenario, timeout: float, sim_time: bool
) -> tuple[list[Finding], int, list[str]]:
    """The findings, the number of controllers heard, and the robots that were not checked."""
    from ..ros.environment import require_ros

    require_ros()
    from ..ros.clients.live_check import LiveCheck
    from ..ros.runtime import session

    with session("ftc_check", []) as running:
        check = LiveCheck(running.node, scenario, sim_time)
        return check.run(running, timeout), len(check.present()), check.left_out()
