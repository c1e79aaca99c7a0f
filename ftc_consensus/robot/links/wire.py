"""The layout of `consensus_state`, a sensor_msgs/JointState.

header.frame_id  the scenario's fingerprint
name             the sender's neighbours
position         tick, right of way, θ (3), reference z (3), commanded velocity (3), turn rate
velocity         for each neighbour: the last tick heard from it, then the sender's total (3)
effort           for each neighbour: its total as last heard (3), which it needs after a restart

Under `exact`, θ is the share of the fleet's weight that z covers. A total is Σ p · anchor, and
`effort` begins with the Σ p that goes with it.

On any step but a file's one gathering, the fingerprint is followed by the stage's tag, and
`position` by the target (3), the progress, the stand (x, y, z and yaw) and how long it has stood.

Vectors are in the shared frame, padded with zeros to three coordinates.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...consensus.agreement import ECHO, PROGRESS, TICK
from ...control.controller import Controller
from ...control.dwell import DwellTimer
from ...geometry.vectors import padded
from ...safety.kernel import Command
from ..messages import StateMessage

# Where each field begins in `position`.
_THETA, _REFERENCE, _VELOCITY, _TURN, _LENGTH = 2, 5, 8, 11, 12
_TARGET, _PROGRESS, _STAND, _STAGED_LENGTH = 12, 15, 16, 21
_LARGEST = 1e100  # squares of larger numbers overflow
_MOST_SHARE = 1 + 1e-9


class Dropped(ValueError):
    """A message that must not be used. Its text is the counter's name."""


class State(NamedTuple):
    """One neighbour's message, as it concerns one robot."""

    packet: np.ndarray
    my_total: np.ndarray  # as the neighbour last heard it


@dataclass(frozen=True)
class Layout:
    """How the messages of one stage are written and read, which all its robots know alike."""

    dimensions: int
    thetas: int  # how many numbers θ has
    least_theta: float
    is_staged: bool  # whether `position` goes on with the fields of a step
    is_exact: bool  # whether a total has a last row, Σ p, which goes in `effort`

    def encode(
        self, controller: Controller, command: Command
    ) -> tuple[list[float], list[float], list[float]]:
        """`position`, `velocity` and `effort`, for a controller of one robot."""
        agreement, dimensions = controller.agreement, self.dimensions
        position = [agreement.tick - 1.0, float(controller.traffic.right_of_way.claimed_for[0])]
        for vector in (agreement.theta, agreement.reference, command.velocity):
            position += padded(vector[:, 0])
        position.append(float(command.turn_rate[0]))
        if self.is_staged:
            assert controller.dwell
            position += [*padded(controller.target[:, 0]), float(agreement.progress[0])]
            position += stand_of_own(controller.dwell)

        links = agreement.totals.shape[1]
        velocity, effort = np.zeros((links, 4)), np.zeros((links, 3))
        velocity[:, 0] = agreement.heard[TICK]
        velocity[:, 1 : 1 + dimensions] = agreement.totals[:dimensions].T
        if self.is_exact:
            effort[:, 0] = agreement.totals[dimensions]
        else:
            effort[:, :dimensions] = agreement.heard[agreement.total_rows].T
        return position, velocity.ravel().tolist(), effort.ravel().tolist()

    def decode(self, message: StateMessage, place: int) -> State:
        """The part of a message that is for the robot at this place among its `neighbours`."""
        self._require_sound_numbers(message)
        position, dimensions = message.position, self.dimensions
        echo, *total = message.velocity[4 * place : 4 * place + 1 + dimensions]
        effort = message.effort[3 * place : 3 * place + dimensions]
        tick, theta = position[0], position[_THETA : _THETA + self.thetas]
        if tick % 1 or echo % 1 or tick < 0 or echo < -1 or min(theta) < self.least_theta:
            raise Dropped("malformed")
        if self.is_exact:
            if not (0 <= effort[0] < _MOST_SHARE and theta[0] < _MOST_SHARE):
                raise Dropped("malformed")
            total.append(effort[0])
            my_total = np.zeros(len(total))  # `exact` needs none after a restart
        else:
            my_total = np.array(effort)
        head = [0.0] * 3
        head[TICK], head[ECHO] = tick, echo
        head[PROGRESS] = position[_PROGRESS] if self.is_staged else 0.0
        reference = position[_REFERENCE : _REFERENCE + dimensions]
        return State(np.array([*head, *theta, *reference, *total]), my_total)

    def _require_sound_numbers(self, message: StateMessage) -> None:
        position, velocity, effort = message.position, message.velocity, message.effort
        length, links = _STAGED_LENGTH if self.is_staged else _LENGTH, len(message.neighbours)
        if (len(position), len(velocity), len(effort)) != (length, 4 * links, 3 * links):
            raise Dropped("malformed")
        if not sum(map(abs, [*position, *velocity, *effort])) < _LARGEST:
            raise Dropped("non_finite")


def stand_of_own(dwell: DwellTimer) -> list[float]:
    """Where the robot stands, as x, y, z and yaw, and then for how long it has."""
    return [*padded(dwell.position[:, 0]), float(dwell.yaw[0]), float(dwell.there_for[0])]


def is_whole(position: Sequence[float]) -> bool:
    """Whether the readers below may be given this `position`."""
    return len(position) in (_LENGTH, _STAGED_LENGTH) and sum(map(abs, position)) < _LARGEST


def reference_of(position: Sequence[float], dimensions: int) -> np.ndarray:
    return np.array(position[_REFERENCE : _REFERENCE + dimensions])


def target_of(position: Sequence[float]) -> Sequence[float] | None:
    """The sender's target for its next tick. In a gathering, that follows from the reference."""
    return position[_TARGET:_PROGRESS] if len(position) > _LENGTH else None


def stand_of(position: Sequence[float]) -> Sequence[float] | None:
    return position[_STAND:] if len(position) > _LENGTH else None


def command_of(position: Sequence[float], dimensions: int) -> tuple[np.ndarray, float]:
    return np.array(position[_VELOCITY : _VELOCITY + dimensions]), position[_TURN]
