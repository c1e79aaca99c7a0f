"""Random numbers as a function of (seed, purpose, who, tick).

A NumPy generator is a sequence, so its values would depend on what else was drawn. These do not:
a fleet gets the same values alone, in a sweep, and spread over ROS nodes. The hash is SplitMix64's.
"""

from collections.abc import Sequence

import numpy as np

from ...assembly.controllers import joined
from ...scenario.model import Scenario

_GOLDEN = 0x9E3779B97F4A7C15
_ROUNDS = (
    (np.uint64(30), np.uint64(0xBF58476D1CE4E5B9)),
    (np.uint64(27), np.uint64(0x94D049BB133111EB)),
)
LOSS, NOISE, DISTURBANCE, HEADING_NOISE = 1, 2, 3, 4


def seeds_and_indices(fleets: Sequence[Scenario]) -> tuple[np.ndarray, np.ndarray]:
    """Each robot's seed, and its index within its own fleet."""
    seed = joined(fleets, lambda s: np.full(s.size, s.simulation.seed))
    return seed, joined(fleets, lambda s: np.arange(s.size))


def keys(seed: np.ndarray, *labels: np.ndarray | int) -> np.ndarray:
    """A stream's key for each element of the broadcast arguments, which are whole numbers."""
    key = _mix(seed.astype(np.uint64) + np.uint64(_GOLDEN))
    for label in labels:
        key = _mix(
            key + (np.atleast_1d(label).astype(np.uint64) + np.uint64(1)) * np.uint64(_GOLDEN)
        )
    return key


def uniform(key: np.ndarray, tick: int) -> np.ndarray:
    """Each stream's value at `tick`, evenly in [0, 1)."""
    bits = _mix(key + np.uint64(tick * _GOLDEN % 2**64)) >> np.uint64(11)
    return bits.view(np.int64) * 2.0**-53


def advanced(key: np.ndarray, ticks: np.ndarray) -> np.ndarray:
    """The streams that begin where these are after their `ticks`."""
    return key + ticks.astype(np.uint64) * np.uint64(_GOLDEN)


def normal(key: np.ndarray, tick: int) -> np.ndarray:
    """Each stream's standard normal value at `tick`, by the Box-Muller transform."""
    size = np.sqrt(-2 * np.log1p(-uniform(key, 2 * tick)))
    return size * np.cos(2 * np.pi * uniform(key, 2 * tick + 1))


def _mix(value: np.ndarray) -> np.ndarray:
    """Hashes in place, which spares a large fleet many temporary arrays."""
    for shift, factor in _ROUNDS:
        value ^= value >> shift
        value *= factor
    value ^= value >> np.uint64(31)
    return value
