"""What goes into a robot and what comes out of it, as plain values."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..fleet.status import Status
from ..geometry.frames import DEFAULT_FRAME, Pose, turned
from ..geometry.vectors import padded
from ..safety.expiry import TIMEOUT
from ..safety.kernel import Command

POLL_EVERY = 0.1  # s between a watchdog's checks, and between the copies of an order


class Reading(NamedTuple):
    """A message from a tracker, from odometry or from a localiser."""

    pose: Pose | None  # None if it is broken
    stamp: float = 0.0  # s, on the sender's clock
    frame: str = DEFAULT_FRAME
    odometry: Pose | None = None  # if the pose is this, as a localiser on tf corrects it


class Twist(NamedTuple):
    """A command in the robot's own frame, in m/s and rad/s."""

    forward: float = 0.0
    left: float = 0.0
    up: float = 0.0
    turn: float = 0.0


STOP = Twist()


class StateMessage(NamedTuple):
    """A `consensus_state`. wire.py gives the layout of the three arrays."""

    fingerprint: str
    neighbours: Sequence[str]
    position: Sequence[float]
    velocity: Sequence[float]
    effort: Sequence[float]


class Connections(NamedTuple):
    """What the middleware knows of the other ends of a robot's topics."""

    listeners: Sequence[str] = ()  # the command types that are subscribed to on `cmd_vel`
    watchdog: bool = False  # whether the heartbeat is subscribed to
    publishing: Collection[int] = ()  # the neighbours whose `consensus_state` has a publisher


class Timing(NamedTuple):
    """What a wake is for. In real time, each is for a step. pacing.py makes the others."""

    step: bool = True  # a period has passed
    heartbeat: bool = False  # one is due by wall time
    presence: bool = False  # likewise
    fault: str | None = None  # of /clock
    jumped: bool = False  # /clock just did, so the simulator may have put the robots elsewhere
    valid_for: float = TIMEOUT  # s of wall time for which the last command may stay in force


REAL_TIME = Timing()


@dataclass(slots=True)
class Output:
    """All that a robot has to send after it wakes. What is None is not due."""

    command: Twist | None = None
    state: StateMessage | None = None
    pose: Pose | None = None  # for the others, where no tracker publishes it
    heartbeat: str | None = None
    presence: str | None = None
    status: Status | None = None  # when it has changed
    remark: Status | None = None  # for the log alone
    diagnostics: tuple[Status, dict[str, str]] | None = None


def twist_of(command: Command, yaw: float, differential: bool) -> Twist:
    """One robot's command, put into the frame of a robot that faces `yaw`."""
    x, y, z = padded(command.velocity[:, 0])
    turn = float(command.turn_rate[0])
    if not np.isfinite(x + y + z + turn):
        raise FloatingPointError("the command is not finite")
    forward, left = turned(x, y, -yaw)
    return Twist(forward, 0.0 if differential else left, z, turn)


def command_of(twist: Twist, dimensions: int) -> Command:
    """A twist as one robot's arrays. It stays in the robot's own frame."""
    return Command(np.array(twist[:dimensions])[:, None], np.array([twist.turn]))
