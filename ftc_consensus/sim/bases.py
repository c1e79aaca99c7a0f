"""Simulated robots: points, holonomic and differential drives, with their limits and pose noise."""

from collections.abc import Sequence

import numpy as np

from ..control.controller import Command
from ..control.steering import within_limits
from ..robot.assembly import bodies_of, joined
from ..scenario.model import Scenario
from . import random_streams


class Bases:
    """The bases enforce their own limits, whatever they are told."""

    def __init__(self, fleets: Sequence[Scenario]) -> None:
        self.position = joined(fleets, lambda s: s.robots.start)
        self.heading = joined(fleets, lambda s: s.robots.heading)
        self.tick = 0
        self._bodies = bodies_of(fleets)
        self._limited, self._steered = not self._bodies.ideal.all(), self._bodies.differential.any()
        self._step, self._noise = 1 / fleets[0].control.rate, fleets[0].simulation.noise
        self._velocity = np.zeros_like(self.position)
        seed, robot = seeds_and_indices(fleets)
        self._key = random_streams.keys(
            seed, random_streams.NOISE, robot, np.arange(len(self.position))[:, None]
        )

    def measured(self) -> np.ndarray:
        if not self._noise:
            return self.position
        return self.position + self._noise * random_streams.normal(self._key, self.tick)

    def step(self, command: Command, disturbance: np.ndarray | None) -> None:
        """Hold the command for one tick."""
        bodies, velocity = self._bodies, command.velocity
        if self._steered:
            facing = np.array([np.cos(self.heading), np.sin(self.heading)])
            velocity = np.where(bodies.differential, (velocity * facing).sum(0) * facing, velocity)
        if self._limited:
            velocity = self._velocity = within_limits(velocity, self._velocity, self._step, bodies)
        if self._steered:
            rate = np.clip(command.turn_rate, -bodies.max_turn_rate, bodies.max_turn_rate)
            half = rate * bodies.differential * (self._step / 2)
            cosine, sine = np.cos(half), np.sin(half)
            midway = _turned(velocity, cosine, sine)
            self._velocity = _turned(midway, cosine, sine)
            self.heading = self.heading + 2 * half
            # Along the chord of the arc.
            velocity = midway * np.divide(sine, half, out=np.ones_like(half), where=half != 0)
        if disturbance is not None:
            velocity = velocity + disturbance
        self.position = self.position + self._step * velocity
        self.tick += 1


def seeds_and_indices(fleets: Sequence[Scenario]) -> tuple[np.ndarray, np.ndarray]:
    """Each robot's seed, and its index within its own fleet."""
    seed = joined(fleets, lambda s: np.full(s.size, s.simulation.seed))
    return seed, joined(fleets, lambda s: np.arange(s.size))


def _turned(vectors: np.ndarray, cosine: np.ndarray, sine: np.ndarray) -> np.ndarray:
    x, y = vectors
    return np.array([cosine * x - sine * y, sine * x + cosine * y])
