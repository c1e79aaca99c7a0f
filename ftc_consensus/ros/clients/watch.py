"""`ftc watch` on ROS: it carries the fleet's news to the live page, and the page's orders back."""

import json
import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from ...errors import UserError
from ...report.live.address import Address
from ...report.live.dispatcher import Dispatcher
from ...report.live.log import Log
from ...report.live.server import PageServer
from ...report.live.view import FleetView
from ...scenario.model import Scenario
from ..pose_topics import FleetPoses
from ..runtime import Session
from ..topics import OrderTopics, subscribe_to_presence
from .orders import terminal_name


def watch(
    session: Session,
    scenario: Scenario,
    address: Address,
    on_ready: Callable[[], None],
    run: str | None = None,
) -> list[str]:
    """Serve the page until a signal comes. Returns the robots that had yet to confirm a stop.

    `run` is `simulated` or `real` for the page of `ftc run`. That writes the run's outcome on
    standard input as lines of JSON, and ends the page by closing it.
    """
    node = session.node
    orders = OrderTopics(node, scenario)
    sys.setswitchinterval(0.0005)  # a stop waits this long for a preview, many times over
    executor = ThreadPoolExecutor(1)
    view = FleetView(scenario, Log(), executor)
    view.takes_orders = run != "simulated"
    dispatcher = Dispatcher(scenario, view, orders.send, terminal_name())
    with PageServer(address, view, dispatcher, executor) as server:
        subscribe_to_presence(node, scenario, partial(server.post, view.on_presence))
        FleetPoses(node, scenario, partial(server.post, view.on_pose))
        reader = threading.Thread(target=_pass_on, args=(sys.stdin, server), daemon=True)
        if run:
            reader.start()
        on_ready()
        session.spin(lambda: not server.serving or bool(run and not reader.is_alive()))
        if not server.serving:
            raise UserError("the page's server failed; its reason is above")
    return dispatcher.unstopped


def _pass_on(outcomes: Iterable[str], server: PageServer) -> None:
    for line in outcomes:
        outcome = json.loads(line)
        if path := outcome.get("path"):
            outcome["report"] = Path(path).read_text(encoding="utf-8")
        server.tell_outcome(outcome)
