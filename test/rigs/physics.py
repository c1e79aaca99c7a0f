"""Running a scenario on the MuJoCo example's robots, for the tests and the benchmark."""

import json
import re
import sys
from pathlib import Path
from typing import Any, NamedTuple

from rigs import trio

EXAMPLES = Path(__file__).parents[2] / "examples"
BRIDGE, ROOM = str(EXAMPLES / "mujoco_bridge.py"), str(EXAMPLES / "walled_room.yaml")
_RESTED, _TOO_LONG = 1.5, 120  # s of simulated time


class Outcome(NamedTuple):
    status: int
    result: dict[str, Any]  # of `ftc run`
    judged: dict[str, Any]  # by MuJoCo
    false_alarms: list[str]


def verdict(lab, bridge):
    status, out, _ = lab.finish(bridge, interrupt=True)
    assert status == 0
    return json.loads(out.splitlines()[-1])


def false_alarms(log):
    """A busy machine can keep a controller from its poses for a moment. Any other hold is false."""
    return re.findall(r"(?:holding: (?!no pose)|.*faster than /clock).*", log)


def form_up(lab, file, size):
    """Until all have rested for a while, or one raises a false alarm, or it has taken too long."""
    from diagnostic_msgs.msg import DiagnosticArray

    heard_at, resting_since = {}, {}

    def note(message):
        now = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
        for status in message.status:
            heard_at[status.hardware_id] = now
            if status.message.startswith("resting"):
                resting_since.setdefault(status.hardware_id, now)
            elif not status.message.startswith("waiting"):  # as when a busy machine stalls /clock
                resting_since.pop(status.hardware_id, None)

    def is_over():
        rested = sum(heard_at[name] - since > _RESTED for name, since in resting_since.items())
        too_long = max(heard_at.values(), default=0) > _TOO_LONG
        ended = run.poll() is not None or bridge.poll() is not None
        return rested == size or too_long or ended or false_alarms(lab.said(run))

    lab.node.create_subscription(DiagnosticArray, "/diagnostics", note, 50)
    bridge = lab.start(sys.executable, BRIDGE, file, "--speed", "2")
    run = trio.run(lab, file, "--use-sim-time", "--start", "--json")
    lab.until(is_over, 600)
    status, out, log = lab.finish(run, interrupt=True)
    return Outcome(status, json.loads(out), verdict(lab, bridge), false_alarms(log))
