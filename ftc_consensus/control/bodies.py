"""What the controller knows of the robots that it drives, and of those around them."""

from dataclasses import dataclass

import numpy as np

# Keeps rounding from carrying a command past a limit.
JUST_UNDER = 1 - 1e-12
VELOCITY_WINDOW = 0.2  # s
# The rows of an intent. The aim takes the rest: it is dead ahead, and as far as the way is long.
CLAIM, HOPS, AIM = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Bodies:
    """One entry per robot. Limits may be infinite."""

    offset: np.ndarray  # (dimensions, robots)
    ideal: np.ndarray  # the paper's single integrators, which get the law's command as it is
    differential: np.ndarray
    max_speed: np.ndarray
    max_turn_rate: np.ndarray
    max_acceleration: np.ndarray
    max_turn_acceleration: np.ndarray
    half_track: np.ndarray  # zero where the wheels have no limit of their own
    lag: np.ndarray  # the first guess, in s
    drift: np.ndarray  # the most that its disturbance may move it, in m/s
    radius: np.ndarray
    response: np.ndarray  # the time constant with which a gap is closed, in s
    tolerance: np.ndarray
    rest: np.ndarray  # the gap within which the robot stays at rest, in m


@dataclass(frozen=True, eq=False)
class Sightings:
    """The other robots as last heard: one entry per pair. `owner` is the one who heard."""

    owner: np.ndarray
    position: np.ndarray  # (dimensions, pairs)
    velocity: np.ndarray  # over the `VELOCITY_WINDOW` before that
    age: np.ndarray  # s since the other was there
    radius: np.ndarray
    max_speed: np.ndarray
    max_acceleration: np.ndarray
    intent: np.ndarray  # (CLAIM, HOPS and AIM, pairs); NaN for a robot that will not give way


# For one robot, the cost of a step is that of its NumPy calls. The functions below skip the Python
# layer of `sum`, `any`, `flatnonzero` and `clip`, which takes longer than the work itself.


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.add.reduce(a * b, 0)


def anyone(mask: np.ndarray) -> bool:
    return bool(np.count_nonzero(mask))


def indices(mask: np.ndarray) -> np.ndarray:
    return mask.nonzero()[0]


def length(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(vectors, vectors))


def clipped(values: np.ndarray, low: np.ndarray | float, high: np.ndarray | float) -> np.ndarray:
    return np.minimum(np.maximum(values, low), high)


def shortened(vectors: np.ndarray, limit: np.ndarray | float) -> np.ndarray:
    """The vectors, cut to a length of at most `limit`."""
    size = length(vectors) + 1e-300
    return vectors * (np.minimum(size, limit) / size)
