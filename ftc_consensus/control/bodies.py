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
