"""`connect`: a fleet as Python programs operate it. docs/reference/python.md is its manual.

ROS is imported only for a fleet that is not simulated.
"""

from __future__ import annotations

import atexit
import logging
import math
import sys
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, NamedTuple

from ...errors import FleetError, UserError, printable
from ...fleet.live_steps import live_step
from ...fleet.operator import Link, Operator, Reply
from ...loading.api import Source, loaded
from ...scenario.model import Scenario
from ...scenario.steps import Step
from ..environment import require_ros

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


_log = logging.getLogger("ftc_consensus")
_log.propagate = True  # once ROS's `launch` is imported, new loggers do not


class _PlanarPose(NamedTuple):
    """A robot's position in m and its heading in rad, as a user's program gets them."""

    x: float
    y: float
    heading: float


class Pose(_PlanarPose):
    """It unpacks as x, y and heading. Only a fleet in 3-D has a use for `z`."""

    z = 0.0


def connect(source: Source, simulated: bool = False) -> Fleet:
    """The running fleet of a scenario, or with `simulated` a new one in virtual time."""
    return Fleet(loaded(source), simulated)


class Fleet:
    """Make one with `connect`. An exception that leaves its `with` block stops the robots."""

    def __init__(self, scenario: Scenario, simulated: bool) -> None:
        self._scenario, self._simulated = scenario, simulated
        self._entered = self._closed = False
        self._signals = 0  # that rclpy's handler took
        self._handlers, self._halting = ExitStack(), threading.Lock()
        self._stopped_for: BaseException | None = None
        self._link: Link
        if simulated:
            from ...sim.events.virtual_link import VirtualLink

            self._link = VirtualLink(scenario)
        else:
            require_ros()
            from .orders import RosLink

            self._link = RosLink(scenario, "ftc_connect", self._on_signal)
            atexit.register(self._at_exit)

    def __repr__(self) -> str:
        return f"<Fleet {self._scenario.name}{', simulated' if self._simulated else ''}>"

    def __enter__(self) -> Fleet:
        self._require_open()
        if not self._simulated:
            from .termination import exit_on_sigterm

            self._handlers.enter_context(exit_on_sigterm())
        self._entered = True
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        with self._handlers:
            self._close(stop=error not in (None, self._stopped_for) and not self._simulated)

    def start(self, fresh: bool = False, without: Iterable[str] = ()) -> None:
        """As `ftc start`. It returns when every robot has confirmed."""
        names = [without] if isinstance(without, str) else [*map(str, without)]
        with self._operator() as operator:
            _require(operator.start(bool(fresh), names), "the fleet did not start")

    def stop(self) -> None:
        """As `ftc stop`."""
        self._require_open()
        _require(Operator(self._scenario, self._link).stop(), "the stop was not confirmed")

    def form(
        self,
        shape: str | None = None,
        spacing: float | None = None,
        places: ArrayLike | None = None,
        at: ArrayLike | None = None,
        heading: float | None = None,
        deadline: float | None = None,
        wait: bool = True,
    ) -> None:
        """Take a `shape` or `places`, or keep the present one, with its centre `at` a point."""
        keys = {"shape": shape, "spacing": spacing, "places": places, "at": at, "heading": heading}
        self._carry_out(live_step(self._scenario, "form", keys, deadline), wait)

    def go(
        self, goals: Mapping[str, ArrayLike], deadline: float | None = None, wait: bool = True
    ) -> None:
        """Send each named robot to its [x, y] or [x, y, yaw]. The rest keep their places."""
        self._carry_out(live_step(self._scenario, "go", goals, deadline), wait)

    def travel(
        self,
        through: ArrayLike,
        speed: float | None = None,
        turn: bool = False,
        deadline: float | None = None,
        wait: bool = True,
    ) -> None:
        """Carry the formation's centre `through` a list of points."""
        keys = {"through": through, "speed": speed, "turn": turn}
        self._carry_out(live_step(self._scenario, "travel", keys, deadline), wait)

    def follow(self, topic: str) -> None:
        """Have the formation's centre follow a PoseStamped topic, until the next order."""
        self._carry_out(live_step(self._scenario, "follow", topic), wait=False)

    def wait(self, seconds: float | None = None) -> None:
        """Stand for `seconds`. With none, wait for the present step or the file's mission."""
        step = None if seconds is None else live_step(self._scenario, "wait", seconds)
        if step and not self._scenario.has_leaders:
            self._carry_out(step, wait=True)
            return
        with self._operator() as operator:
            if cause := operator.pass_time(step.seconds) if step else operator.wait():
                raise FleetError(cause)

    @property
    def poses(self) -> dict[str, Pose]:
        """Each robot's present pose, by name. One whose pose cannot be had is left out."""
        if not self._simulated:
            self._require_open()
        poses = {}
        for robot, (x, y, z, yaw) in self._link.poses().items():
            pose = Pose(x, y, math.remainder(yaw, math.tau))
            poses[self._scenario.robots.names[robot]], pose.z = pose, z
        if not poses:
            raise FleetError("no robot's pose is heard")
        return poses

    def _carry_out(self, step: Step, wait: bool) -> None:
        with self._operator() as operator:
            reply = operator.give_step(step)
            _require(reply, "no robot took the step up")
            if wait and (cause := operator.wait(reply.number)):
                raise FleetError(cause)

    @contextmanager
    def _operator(self) -> Iterator[Operator]:
        """A notebook has no `with` block, and its interrupt button must stop the robots too."""
        self._require_open()
        signals = self._signals

        def interrupted() -> str | None:
            self._require_open()
            return "a signal" if self._signals != signals else None

        try:
            yield Operator(self._scenario, self._link, interrupted)
        except KeyboardInterrupt as interrupt:
            self._halt()
            self._stopped_for = interrupt
            raise

    def _require_open(self) -> None:
        if self._closed:
            raise UserError("this connection is closed; call connect() again")

    def _halt(self) -> None:
        """Stop the robots, without hiding the exception that is on its way."""
        under_way = self._halting.locked()
        with self._halting:
            try:
                if not (under_way or self._closed):
                    self.stop()
            except UserError as error:
                _log.error("%s", error)

    def _on_signal(self) -> None:
        """The link's thread calls this, and must go on listening meanwhile."""
        self._signals += 1
        threading.Thread(target=self._halt).start()

    def _at_exit(self) -> None:
        """For a block that a daemon thread never left, and a script with no block that failed."""
        self._close(stop=self._entered or hasattr(sys, "last_value"))

    def _close(self, stop: bool) -> None:
        if self._closed:
            return
        try:
            if stop:
                self._halt()
        finally:
            with self._halting:
                self._closed = True
            atexit.unregister(self._at_exit)
            self._link.close()


def _require(reply: Reply, failure: str) -> None:
    reply.raise_if_refused()
    problems = "; ".join(f"{robot}: {problem}" for robot, problem in reply.problems.items())
    text = " ".join([f"{problems}.", *reply.notes] if problems else reply.notes)
    if not reply.succeeded:
        raise FleetError(f"{failure}. {text}")
    if text:
        _log.warning("%s", printable(text))
