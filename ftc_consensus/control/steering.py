"""From a wanted velocity to a command that is safe, and that the drive can follow."""

import numpy as np

from .bodies import JUST_UNDER, Bodies, anyone, dot, length, shortened
from .collision_avoidance import Surroundings

_REVERSE_WITHIN = 0.05  # m: a differential robot backs up this far rather than turn around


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


class Steering:
    def __init__(self, bodies: Bodies, step: float) -> None:
        self._bodies, self._step = bodies, step
        self._limits = SpeedLimits(bodies.max_speed, bodies.max_acceleration, step)
        self._steered = bodies.differential.any()
        self.velocity = np.zeros_like(bodies.offset)  # as last commanded, in the shared frame
        self._facing = np.zeros_like(bodies.offset)

    def step(
        self,
        wanted: np.ndarray,
        heading: np.ndarray,
        to_go: np.ndarray,
        around: Surroundings | None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The velocity in the shared frame, and the turn rate."""
        bodies, current = self._bodies, self.velocity
        wanted, turn = shortened(wanted, bodies.max_speed), np.zeros(len(heading))
        if self._steered:
            facing = np.array([np.cos(heading), np.sin(heading)])
            wanted, turn = _steer(wanted, facing, length(current), to_go < _REVERSE_WITHIN, bodies)
            # A differential robot's velocity has turned with it.
            current = np.where(bodies.differential, dot(current, self._facing) * facing, current)
            self._facing = facing
        if around is None or not around.is_tight:
            self.velocity = self._limits.reachable(wanted, current)
            return self.velocity, turn
        velocity = self._limits.reachable(wanted * around.allowance(wanted), current)
        self.velocity, turn = self._emergency_brake(velocity, turn, current, around)
        return self.velocity, turn

    def _emergency_brake(
        self, velocity: np.ndarray, turn: np.ndarray, current: np.ndarray, around: Surroundings
    ) -> tuple[np.ndarray, np.ndarray]:
        """Brakes that fall short go on no change of course, but for a turn that leads away."""
        share = around.allowance(velocity)
        if not anyone(too_fast := share < 1 - 1e-6):
            return velocity, turn
        braked = self._limits.reachable(np.zeros(current.shape), current)
        velocity = np.where(too_fast & ~self._bodies.differential, braked, velocity)
        if self._steered:
            turned = velocity + turn * self._step * np.array([-velocity[1], velocity[0]])
            turn = turn * ~(too_fast & (around.allowance(turned) <= share))
        return velocity, turn


def _steer(
    wanted: np.ndarray,
    facing: np.ndarray,
    speed: np.ndarray,
    may_reverse: np.ndarray,
    bodies: Bodies,
) -> tuple[np.ndarray, np.ndarray]:
    """A differential robot turns toward the wanted velocity, and drives at its length times cos³ of
    the heading error. Other drives take it as it is. `facing` is (2, robots), of length 1.
    """
    ahead = wanted[0] * facing[0] + wanted[1] * facing[1]
    left = wanted[1] * facing[0] - wanted[0] * facing[1]
    sense = np.where(may_reverse & (ahead < 0), -1.0, 1.0)
    size = length(wanted)
    error = np.arctan2(sense * left, sense * ahead) * (size > 0)
    # A turn at speed is an acceleration too, and must not outdo the brakes.
    limit = np.minimum(bodies.max_turn_rate * JUST_UNDER, bodies.max_acceleration / (speed + 1e-12))
    turn = np.maximum(-limit, np.minimum(limit, error / bodies.response)) * bodies.differential
    cosine = np.maximum(sense * ahead, 0.0) / (size + 1e-300)
    forward = sense * size * cosine * cosine * cosine
    return np.where(bodies.differential, forward * facing, wanted), turn
