"""What a scenario's disturbances add to its robots' velocities, or to their accelerations."""

from collections.abc import Sequence

import numpy as np

from ...scenario.model import Scenario
from . import random_streams


class Disturbances:
    """Those of many fleets side by side. `channel` is the field of `Robots` that holds them."""

    def __init__(self, fleets: Sequence[Scenario], channel: str = "disturbances") -> None:
        firsts = np.cumsum([0, *(fleet.size for fleet in fleets)])
        found = [
            (first + robot, robot, fleet.simulation.seed, disturbance)
            for first, fleet in zip(firsts, fleets, strict=False)
            for robot, disturbance in getattr(fleet.robots, channel).items()
        ]
        dimensions = fleets[0].dimensions
        self._shape = (dimensions, firsts[-1])
        self._rows, robot, seed = np.array([f[:3] for f in found], dtype=np.int64).reshape(-1, 3).T
        given = [f[3] for f in found]
        self._amplitude = np.array([d.amplitude for d in given]).reshape(-1, dimensions).T
        # Every kind is a sine that comes on at some time; a constant has ω = 0 and phase π/2.
        self._frequency = np.array([d.angular_frequency * (d.kind == "sine") for d in given])
        self._phase = np.array([d.phase if d.kind == "sine" else np.pi / 2 for d in given])
        self._onset = np.array([d.time * (d.kind == "step") for d in given])
        periods = np.array([d.period * (d.kind == "random") for d in given])
        axes = np.arange(dimensions)[:, None] + 3 * (channel != "disturbances")
        key = random_streams.keys(seed, random_streams.DISTURBANCE, robot, axes)
        self._random = [(p, periods == p, key[:, periods == p]) for p in set(periods) - {0}]

    def __bool__(self) -> bool:
        return bool(len(self._rows))

    def at(self, time: float) -> np.ndarray:
        """(dimensions, robots), in the shared frame."""
        values = self._amplitude * (
            np.sin(self._frequency * time + self._phase) * (time >= self._onset)
        )
        for period, which, key in self._random:
            values[:, which] *= 2 * random_streams.uniform(key, int(time / period + 1e-9)) - 1
        everyone = np.zeros(self._shape)
        everyone[:, self._rows] = values
        return everyone
