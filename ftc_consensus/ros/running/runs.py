"""`ftc run`: a fleet's processes from start to end."""

import json
import os
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ...errors import UserError
from ...records.folder.run_folder import amend, check_free
from ...records.metrics.meter import Result
from ...scenario.model import Scenario
from ...shutdown import Shutdown
from .processes import Fleet
from .supervisor import Supervisor, describe_exit

_POLL = 0.1  # s


def run_simulated(
    fleet: Fleet, out: Path | None, before_launch: Callable[[], None]
) -> tuple[Result | None, str | None]:
    """The result, if the run got as far as a first sample, and anything that cut it short."""
    shutdown, cause = Shutdown(), None
    before_launch()
    with tempfile.TemporaryFile() as answer:
        with Supervisor(fleet, answer) as supervisor:
            while not (shutdown.cause or (ended := supervisor.ended())):
                time.sleep(_POLL)
            if not (cause := shutdown.cause):
                process, status = min(ended, key=lambda end: end[0].executable == "simulator")
                if status == 2:
                    raise UserError(f"{process.label} refused to run; its reason is above")
                if status or process.executable != "simulator":
                    cause = describe_exit(process, status)
        answer.seek(0)
        lines = [line for line in answer if line.startswith(b"{")]  # DDS may print here too
    result = Result(**json.loads(lines[-1])) if lines else None
    if result and result.interrupted == "Ctrl-C" and cause != "Ctrl-C" and cause:
        result = replace(result, interrupted=cause)  # the simulator only knows that we ended it
        if out:
            amend(out, result)
    return result, cause


def run_real(
    fleet: Fleet,
    scenario: Scenario,
    out: Path | None,
    before_launch: Callable[[], None],
    follow: bool,
    interactive: bool = False,
    use_sim_time: bool = False,
) -> tuple[Result | None, str | None]:
    """Until Ctrl-C. The result if `follow` is set and the fleet started, and any failure.

    With `interactive`, this process simulates the bases too.
    """
    if out:
        check_free(out)
        out.mkdir(parents=True, exist_ok=True)  # fail now, not once the robots drive
    if follow:  # slow to load, and Ctrl-C must not wait for that once the robots may drive
        from ..clients.monitor import Monitor
        from ..runtime import session
    shutdown, monitor, bases = Shutdown(), None, None
    if interactive:
        from .empty_domain import require_empty_domain
        from .interactive import SimulatedBases

        os.environ.clear()
        os.environ.update(fleet.environment)
        require_empty_domain(scenario, shutdown)
    failures: list[str] = []

    def is_over() -> bool:
        if bases:
            bases.check_alone()
        for process, status in supervisor.ended():
            failures.append(describe_exit(process, status))
            print(f"ftc: {failures[-1]}", file=sys.stderr, flush=True)
            if monitor:
                monitor.note(process.robot or "", "error", failures[-1])
            if process.executable == "watchdog":  # do not drive on without it
                return True
        return not supervisor.has("controller")

    before_launch()
    with ExitStack() as watching:
        with Supervisor(fleet) as supervisor:
            if follow:
                running = watching.enter_context(session("ftc_monitor", [], shutdown))
                monitor = Monitor(running.node, scenario, out, use_sim_time)
                bases = SimulatedBases(running.node, scenario) if interactive else None
                running.spin(is_over)
            else:
                while not (shutdown.cause or is_over()):
                    time.sleep(2 * _POLL)
        failure = None if shutdown.cause else failures[-1]
        return monitor.finish(failure) if monitor else None, failure
