"""From a wanted velocity to a command that is safe, and that the drive can follow."""

from collections.abc import Sequence
from functools import reduce
from typing import Protocol

import numpy as np

from ..geometry.vectors import anyone, clipped, dot, length, shortened
from .bodies import JUST_UNDER, Bodies

# A differential robot backs up this far rather than turn around. A Create 3 refuses to at 0.15 m.
REVERSE_WITHIN = 0.1  # m
_SMALL_ERROR = 0.4  # rad, at top speed


class Limit(Protocol):
    def allowance(self, velocity: np.ndarray) -> np.ndarray:
        """The share of `velocity`, up to 1, at which each robot may drive."""


Limits = Sequence[Limit]


class SpeedLimits:
    """Each robot's limits on speed and acceleration, for steps of one length."""

    def __init__(self, max_speed: np.ndarray, max_acceleration: np.ndarray, step: float) -> None:
        self._speed = max_speed * JUST_UNDER
        self._change = max_acceleration * (step * JUST_UNDER)

    def capped(self, wanted: np.ndarray) -> np.ndarray:
        return shortened(wanted, self._speed)

    def reachable(self, wanted: np.ndarray, current: np.ndarray) -> np.ndarray:
        """The velocity nearest to `wanted` that the robot can reach in one step."""
        wanted = self.capped(wanted)
        change = wanted - current
        if not anyone(too_much := length(change) > self._change):
            return wanted
        return np.where(too_much, current + shortened(change, self._change), wanted)


class TurnLimits:
    """Each differential robot's limits on its turn rate, its turn acceleration and its wheels."""

    def __init__(self, bodies: Bodies, step: float) -> None:
        self._bodies = bodies
        self._rate = np.where(bodies.differential, bodies.max_turn_rate * JUST_UNDER, 0.0)
        self._change = bodies.max_turn_acceleration * (step * JUST_UNDER)
        self._wheel = bodies.max_speed * JUST_UNDER
        self._braking = np.minimum(bodies.max_acceleration * (step * JUST_UNDER), 1e300)
        self._half_track = bodies.half_track + 1e-100
        self._leniency = _SMALL_ERROR / bodies.max_speed * (bodies.half_track > 0)

    def toward(
        self, error: np.ndarray, response: np.ndarray, current: np.ndarray, speed: np.ndarray
    ) -> np.ndarray:
        """The turn rate that closes a heading error without overshoot."""
        bodies = self._bodies
        # A turn at speed is an acceleration too, and must not outdo the brakes.
        most = np.minimum(self._rate, bodies.max_acceleration / (speed + 1e-12))
        most = np.minimum(most, np.sqrt(bodies.max_turn_acceleration * (np.abs(error) + 1e-300)))
        spare = self._wheel - np.maximum(speed - self._braking, 0.0)
        most = np.minimum(most, spare / self._half_track)
        # Where turning costs speed, a small error is closed more slowly, for it may be noise.
        small = self._leniency * speed
        eased = error * (np.abs(error) + small / 3) / (np.abs(error) + small + 1e-300)
        return self.reachable(clipped(eased / response, -most, most), current)

    def reachable(self, wanted: np.ndarray | float, current: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(wanted, current - self._change), current + self._change)

    def speed_left(self, turn_rate: np.ndarray) -> np.ndarray:
        """The turn comes first, and the robot drives with what its outer wheel has left."""
        return self._wheel - np.abs(turn_rate) * self._half_track


class Steering:
    def __init__(self, bodies: Bodies, step: float) -> None:
        self._bodies, self._step = bodies, step
        self._limits = SpeedLimits(bodies.max_speed, bodies.max_acceleration, step)
        self._steered = bodies.differential.any()
        self._turn_limits = TurnLimits(bodies, step)
        self._turn = np.zeros(len(bodies.radius))
        self.velocity = np.zeros_like(bodies.offset)  # as last commanded, in the shared frame
        self._facing = np.zeros_like(bodies.offset)

    def halt(self) -> None:
        """Note a zero command."""
        self.velocity, self._turn = np.zeros_like(self.velocity), np.zeros_like(self._turn)

    def step(
        self,
        wanted: np.ndarray,
        heading: np.ndarray,
        to_go: np.ndarray,
        response: np.ndarray,
        limits: Limits,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The velocity in the shared frame, and the turn rate."""
        bodies, current = self._bodies, self.velocity
        wanted, turn = shortened(wanted, bodies.max_speed), self._turn
        if self._steered:
            facing = np.array([np.cos(heading), np.sin(heading)])
            forward, error = _aim(wanted, facing, to_go < REVERSE_WITHIN)
            turn = self._turn_limits.toward(error, response, self._turn, length(current))
            most = self._turn_limits.speed_left(turn)
            wanted = np.where(bodies.differential, clipped(forward, -most, most) * facing, wanted)
            # A differential robot's velocity has turned with it.
            current = np.where(bodies.differential, dot(current, self._facing) * facing, current)
            self._facing = facing
        if not limits:
            self.velocity, self._turn = self._limits.reachable(wanted, current), turn
        else:
            velocity = self._limits.reachable(wanted * _allowance(limits, wanted), current)
            self.velocity, self._turn = self._emergency_brake(velocity, turn, current, limits)
        return self.velocity, self._turn

    def _emergency_brake(
        self, velocity: np.ndarray, turn: np.ndarray, current: np.ndarray, limits: Limits
    ) -> tuple[np.ndarray, np.ndarray]:
        """Brakes that fall short go on no change of course, but for a turn that leads away."""
        share = _allowance(limits, velocity)
        if not anyone(too_fast := share < 1 - 1e-6):
            return velocity, turn
        braked = self._limits.reachable(np.zeros(current.shape), current)
        velocity = np.where(too_fast & ~self._bodies.differential, braked, velocity)
        if self._steered:
            turned = velocity + turn * self._step * np.array([-velocity[1], velocity[0]])
            straight = too_fast & (_allowance(limits, turned) <= share)
            turn = np.where(straight, self._turn_limits.reachable(0.0, self._turn), turn)
        return velocity, turn


def _allowance(limits: Limits, velocity: np.ndarray) -> np.ndarray:
    return reduce(np.minimum, [limit.allowance(velocity) for limit in limits])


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
