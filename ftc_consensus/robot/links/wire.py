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
from typing import NamedTuple

import numpy as np

from ...consensus.agreement import ECHO, PROGRESS, TICK
from ...consensus.exact import ExactAgreement
from ...control.controller import Controller
from ...control.dwell import DwellTimer
from ...geometry.vectors import padded
from ...safety.bodies import AIM, HOPS
from ...safety.kernel import Command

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


def encode(
    controller: Controller, command: Command
) -> tuple[list[float], list[float], list[float]]:
    """`position`, `velocity` and `effort`, for a controller of one robot."""
    agreement = controller.agreement
    dimensions, links = agreement.gaps.shape
    own = [agreement.tick - 1.0, float(controller.traffic.right_of_way.claimed_for[0])]
    for vector in (agreement.theta, agreement.reference, command.velocity):
        own += padded(vector[:, 0])
    own.append(float(command.turn_rate[0]))
    sent, heard = np.zeros((links, 4)), np.zeros((links, 3))
    sent[:, 0] = agreement.heard[TICK]
    sent[:, 1 : 1 + dimensions] = agreement.totals[:dimensions].T
    if isinstance(agreement, ExactAgreement):
        heard[:, 0] = agreement.totals[dimensions]
    else:
        heard[:, :dimensions] = agreement.heard[agreement.total_rows].T
    return own, sent.ravel().tolist(), heard.ravel().tolist()


def encode_step(controller: Controller) -> list[float]:
    """What `position` goes on with, on a step."""
    assert controller.dwell
    progress = float(controller.agreement.progress[0])
    return [*padded(controller.target[:, 0]), progress, *stand_of_own(controller.dwell)]


def intent_of(controller: Controller) -> list[float] | None:
    """The claim, the hops and the aim (3) of a robot that can give way."""
    intent = controller.traffic.intents[:, 0]
    if np.isnan(intent[HOPS]):
        return None
    return [*intent[:AIM].tolist(), *(round(value, 3) for value in padded(intent[AIM:]))]


def stand_of_own(dwell: DwellTimer) -> list[float]:
    return [*padded(dwell.position[:, 0]), float(dwell.yaw[0]), float(dwell.there_for[0])]


def decode(
    fields: tuple[Sequence[float], Sequence[float], Sequence[float]],
    links: int,
    mine: int,
    dimensions: int,
    thetas: int,
    staged: bool = False,
    least_theta: float = 0.0,
    is_exact: bool = False,
) -> State:
    """The part of a message from a robot with `links` neighbours that is for number `mine`."""
    own, sent, heard = fields
    length = _STAGED_LENGTH if staged else _LENGTH
    if (len(own), len(sent), len(heard)) != (length, 4 * links, 3 * links):
        raise Dropped("malformed")
    if not sum(map(abs, [*own, *sent, *heard])) < _LARGEST:
        raise Dropped("non_finite")
    head = [0.0] * 3
    head[TICK], head[ECHO] = own[0], sent[4 * mine]
    head[PROGRESS] = own[_PROGRESS] if staged else 0.0
    theta = own[_THETA : _THETA + thetas]
    if own[0] % 1 or head[ECHO] % 1 or min(own[0], head[ECHO] + 1) < 0 or min(theta) < least_theta:
        raise Dropped("malformed")
    total = sent[4 * mine + 1 : 4 * mine + 1 + dimensions]
    packet = [*head, *theta, *own[_REFERENCE : _REFERENCE + dimensions], *total]
    if not is_exact:
        return State(np.array(packet), np.array(heard[3 * mine : 3 * mine + dimensions]))
    if not (0 <= (share := heard[3 * mine]) < _MOST_SHARE and theta[0] < _MOST_SHARE):
        raise Dropped("malformed")
    return State(np.array([*packet, share]), np.zeros(dimensions + 1))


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
