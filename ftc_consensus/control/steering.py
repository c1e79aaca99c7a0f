"""From a wanted velocity to the twist that a robot asks the safety kernel for."""

import numpy as np

from ..geometry.vectors import clipped, indices, length, shortened
from ..safety.bodies import Bodies
from ..safety.kernel import Command
from ..safety.separation import Gaps
from ..safety.walls import ASKEW

# A differential robot backs up this far rather than turn around. A Create 3 refuses to at 0.15 m.
REVERSE_WITHIN = 0.1  # m
_SMALL_ERROR = 0.4  # rad, at top speed


class Steering:
    """Turns differential robots toward their wanted velocities. Other drives need no steering."""

    def __init__(self, bodies: Bodies) -> None:
        self._bodies, self._any_differential = bodies, bodies.differential.any()
        self._leniency = _SMALL_ERROR / bodies.max_speed * (bodies.half_track > 0)

    def step(
        self,
        wanted: np.ndarray,
        heading: np.ndarray,
        to_go: np.ndarray,
        response: np.ndarray,
        last: Command,
        turn: np.ndarray,
    ) -> Command:
        """`response` is the time constant with which a heading error is closed, in s.

        `turn` is an angle to turn by, for a robot that has nowhere to drive.
        """
        wanted = shortened(wanted, self._bodies.max_speed)
        if not self._any_differential:
            return Command(wanted, last.turn_rate)
        facing = np.array([np.cos(heading), np.sin(heading)])
        forward, error = _aim(wanted, facing, to_go < REVERSE_WITHIN)
        velocity = np.where(self._bodies.differential, forward * facing, wanted)
        return Command(velocity, self._turn_rate(error + turn, response, length(last.velocity)))

    def _turn_rate(self, error: np.ndarray, response: np.ndarray, speed: np.ndarray) -> np.ndarray:
        """The turn rate that closes a heading error without overshoot."""
        most = np.sqrt(self._bodies.max_turn_acceleration * (np.abs(error) + 1e-300))
        # Where turning costs speed, a small error is closed more slowly, for it may be noise.
        small = self._leniency * speed
        eased = error * (np.abs(error) + small / 3) / (np.abs(error) + small + 1e-300)
        return clipped(eased / response, -most, most)


def along_walls(wanted: np.ndarray, walls: Gaps) -> np.ndarray:
    """`wanted`, bent along any wall that would otherwise stop the robot."""
    speed = length(wanted)[walls.owner]
    closing = walls.toward(wanted) + 2 * ASKEW * speed
    excess = closing - 2 * walls.closing_speed(clipped(closing / (speed + 1e-12), 1e-12, 1.0))
    most = np.zeros(wanted.shape[1])
    np.maximum.at(most, walls.owner, excess)
    worst = indices((excess > 0) & (excess == most[walls.owner]))
    wanted = wanted.copy()
    wanted[:, walls.owner[worst]] -= walls.normal[:, worst] * excess[worst]
    return wanted


def _aim(
    wanted: np.ndarray, facing: np.ndarray, may_reverse: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A differential robot's forward speed and heading error. `facing` is (2, robots), of length 1.

    It drives at the wanted speed times cos² of the error.
    """
    ahead = wanted[0] * facing[0] + wanted[1] * facing[1]
    left = wanted[1] * facing[0] - wanted[0] * facing[1]
    sense = np.where(may_reverse & (ahead < 0), -1.0, 1.0)
    size = length(wanted)
    error = np.arctan2(sense * left, sense * ahead) * (size > 0)
    cosine = np.maximum(sense * ahead, 0.0) / (size + 1e-300)
    return sense * size * cosine * cosine, error
