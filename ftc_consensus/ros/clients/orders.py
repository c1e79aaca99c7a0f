"""An operator's link to a fleet on ROS.

It has a context and a thread of its own, so that it can live in any program, also one that uses
rclpy itself. It sets no signal handler.
"""

import os
import platform
import threading
import time
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from ...errors import FleetError, UserError
from ...fleet.roster import Roster
from ...geometry.frames import Pose
from ...robot.messages import POLL_EVERY
from ...scenario.model import Scenario
from ..environment import transports
from ..pose_topics import FleetPoses
from ..topics import OrderTopics, subscribe_to_presence

_KEPT_BEATS = 30  # of each robot, for a program that is busy elsewhere
_FRESH = 0.1  # s
_DISCOVERY = 5.0  # s in which a new node has heard all that there is to hear


def terminal_name() -> str:
    """A short name for this computer, under which the fleet counts its stops."""
    return f"{zlib.crc32(platform.node().encode(errors='replace')):08x}"


class RosLink:
    """rclpy's signal handler, if the program has it, shuts down every context in the process.

    The link then opens another, so that a stop can still go out, and calls `on_signal`.
    """

    def __init__(
        self, scenario: Scenario, name: str, on_signal: Callable[[], object] = lambda: None
    ) -> None:
        self._scenario, self._name, self._on_signal = scenario, name, on_signal
        self.roster, self.terminal = Roster(scenario), terminal_name()
        self._inbox: deque[tuple[float, str]] = deque(maxlen=_KEPT_BEATS * scenario.size)
        self._seen: dict[int, tuple[float, Pose]] = {}
        self._poses_wanted_since: float | None = None
        self._polling, self._closing = threading.Lock(), False
        self._failure: Exception | None = None
        self._open()
        self._thread = threading.Thread(target=self._listen, name=name, daemon=True)
        self._thread.start()

    def now(self) -> float:
        """Seconds, on a clock that only runs forward."""
        return time.monotonic()

    def wall_time(self) -> float:
        """Seconds since 1970."""
        return time.time()

    def send(self, robot: int, text: str) -> None:
        """Publish on a robot's `order` topic."""
        with suppress(Exception):  # while the context is replaced; every order is repeated
            self._orders.send(robot, text)

    def until(self, condition: Callable[[], object], period: float = POLL_EVERY) -> None:
        """Poll it until it holds, with `roster` brought up to date before each poll."""
        while True:
            with self._polling:
                while self._inbox:
                    self.roster.on_presence(*self._inbox.popleft())
                if condition():
                    return
            if self._failure:
                raise FleetError(f"ROS 2 failed: {self._failure}") from self._failure
            time.sleep(period)

    def poses(self) -> dict[int, Pose]:
        """From the pose topics. A robot's presence stands in for one that is silent."""
        asked, roster, poses = self.now(), self.roster, {}
        self._poses_wanted_since = self._poses_wanted_since or asked
        give_up = max(asked + roster.patience / 4, self._poses_wanted_since + _DISCOVERY)

        def poll() -> bool:
            now = self.now()
            for robot, (at, pose) in self._seen.copy().items():
                if at > asked - _FRESH:
                    poses[robot] = pose
            said = {
                robot: Pose(*each.pose)
                for robot, each in roster.present(now).items()
                if each.pose and roster.heard_at(robot) - each.pose_age > asked - _FRESH
            }
            expected = {*roster.active, *roster.present(now)}
            late = now > asked + roster.patience / 4 and {*poses, *said} >= expected
            if late or now > give_up:
                poses.update(said | poses)
            return late or now > give_up or len(poses) == self._scenario.size

        self.until(poll, _FRESH / 10)
        return dict(sorted(poses.items()))

    def close(self) -> None:
        """End the thread and its node. The fleet carries on."""
        self._closing = True
        with suppress(Exception):
            self._executor.wake()
        self._thread.join()

    def _open(self) -> None:
        scenario, context = self._scenario, Context()
        try:
            with _own_transports():
                context.init([], initialize_logging=False)
                node = Node(
                    self._name, context=context, enable_rosout=False, start_parameter_services=False
                )
            subscribe_to_presence(node, scenario, lambda t: self._inbox.append((self.now(), t)))
            self._orders = OrderTopics(node, scenario)
        except Exception as error:  # rcl's own errors have no public base class
            with suppress(Exception):
                context.try_shutdown()
            raise UserError(f"ROS 2 could not start: {error}") from None
        self._context, self._node = context, node
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(node)
        self._poses: FleetPoses | None = None

    def _listen(self) -> None:
        try:
            while not self._closing:
                self._spin_once()
                if not (self._context.ok() or self._closing):
                    self._release()
                    self._open()
                    self._on_signal()
        except Exception as error:
            self._failure = error
        finally:
            self._release()

    def _spin_once(self) -> None:
        try:
            self._executor.spin_once(POLL_EVERY)
            # Poses are most of a fleet's traffic, so they are followed only once they are wanted.
            if self._poses_wanted_since and not self._poses:
                self._poses = FleetPoses(self._node, self._scenario, self._on_pose)
        except Exception:
            if self._context.ok():
                raise

    def _on_pose(self, robot: int, pose: Pose | None) -> None:
        if pose:
            self._seen[robot] = self.now(), pose

    def _release(self) -> None:
        for end in (self._executor.shutdown, self._node.destroy_node, self._context.try_shutdown):
            with suppress(Exception):
                end()


@contextmanager
def _own_transports() -> Iterator[None]:
    """Fast DDS reads them from the environment, which is the program's."""
    added = transports(os.environ)
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            os.environ.pop(name, None)
