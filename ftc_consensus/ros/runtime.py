"""What every node shares: starting rclpy, parameters, QoS, spinning and ending in good order."""

import os
import signal
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidParameterTypeException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future

from ..errors import UserError
from ..robot.messages import POLL_EVERY
from ..shutdown import Shutdown
from .environment import super_client, transports
from .parameters import PARAMETERS

try:
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:  # Humble, and the first releases of Jazzy
    Executor = SingleThreadedExecutor

# Publishing reliably and subscribing best-effort matches every peer.
RELIABLE = QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE)
LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# A run in lockstep needs every message, also those sent before the reader was discovered.
EVERY = QoSProfile(depth=8, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_CLOSING = 10  # s


def queue(depth: int) -> QoSProfile:
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class Session:
    """One node, its executor, and the signals that end it."""

    def __init__(self, kind: str, node: Node, shutdown: Shutdown) -> None:
        self._kind, self.node, self.shutdown = kind, node, shutdown
        self.executor = Executor()
        self.executor.add_node(node)

    def allow_coroutines(self) -> None:
        """Change to the slower executor, since Jazzy's events executor cannot await a service."""
        self.executor.remove_node(self.node)
        self.executor.shutdown()
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)

    def parameters(self) -> dict[str, Any]:
        """Declare this executable's parameters, and return their values."""
        values = {}
        for name, (default, description) in PARAMETERS[self._kind].items():
            # Dynamic typing lets `timeout:=5` stand for 5.0; the type is checked below.
            number = isinstance(default, float)
            descriptor = ParameterDescriptor(
                description=description, read_only=True, dynamic_typing=number
            )
            try:
                value: Any = self.node.declare_parameter(name, default, descriptor).value
            except InvalidParameterTypeException as error:
                raise UserError(str(error)) from None
            if number and not (type(value) in (int, float) and 0 < value < float("inf")):
                raise UserError(f"the parameter {name} must be a positive number, not {value!r}")
            if name == "scenario" and not value:
                raise UserError("name a scenario, with --ros-args -p scenario:=FILE")
            values[name] = value
        return values

    def spin(self, until: Callable[[], object] = lambda: False) -> None:
        """Run callbacks until a signal comes or `until`, which is polled, holds."""
        done: Future = Future(executor=self.executor)

        def poll() -> None:
            try:
                if not done.done() and (self.shutdown.cause or until()):
                    done.set_result(True)
            except UserError as error:  # the executor would print a traceback for it
                done.set_exception(error)

        timer = self.node.create_timer(
            POLL_EVERY, poll, clock=Clock(clock_type=ClockType.STEADY_TIME)
        )
        try:
            while not done.done():
                # Without a timeout, Kilted's events executor spins at full load and runs nothing.
                self.executor.spin_until_future_complete(done, timeout_sec=3600)
            done.result()
        finally:
            timer.cancel()


@contextmanager
def session(
    name: str, arguments: list[str] | None = None, shutdown: Shutdown | None = None
) -> Iterator[Session]:
    # rclpy's own signal handler would close the context before a last zero could go out.
    shutdown = shutdown or Shutdown()
    os.environ.update(transports(os.environ) | super_client(os.environ))
    try:
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
        node = Node(name)
    except Exception as error:  # rcl's own errors have no public base class
        raise UserError(f"ROS 2 could not start: {error}") from None
    running = Session(name, node, shutdown)
    try:
        yield running
    finally:
        running.executor.shutdown()
        node.destroy_node()
        rclpy.try_shutdown()


def run_node(name: str, body: Callable[[Session], int | None], shutdown: Shutdown) -> int:
    """The whole life of a node's process. Returns its exit status."""
    try:
        with session(name, None, shutdown) as running:
            try:
                return body(running) or 0
            finally:
                # Fast DDS can hang for good as it closes, and an orphan has no one to kill it.
                signal.alarm(_CLOSING)
    except (UserError, OSError) as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 2
    except Exception:
        traceback.print_exc()
        return 1
