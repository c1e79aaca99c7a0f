"""What is known of the robots that are being driven, and of those around them."""

from dataclasses import dataclass
from typing import Protocol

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
    drift_bound: np.ndarray  # the same, or the disturbance that `sliding` is set to reject
    tracked: np.ndarray  # whether its pose comes from outside, and not from its own wheels
    radius: np.ndarray  # with its `pose_error`
    response: np.ndarray  # the time constant with which a gap is closed, in s
    tolerance: np.ndarray
    rest: np.ndarray  # the gap within which the robot stays at rest, in m


class BaseModel(Protocol):
    """What the robots have learnt of their bases."""

    off_axle: bool  # whether any has a `mount`

    @property
    def lag(self) -> np.ndarray:
        """From a command to seeing it in the pose, in s."""

    @property
    def mount(self) -> np.ndarray:
        """(2, robots): from the axle to the tracked point, in m."""

    @property
    def least_speed(self) -> np.ndarray:
        """That the base obeys, in m/s."""

    def lag_doubt(self) -> np.ndarray:
        """The lag that each robot must allow for until it has seen itself move."""

    def heading_doubt(self) -> np.ndarray:
        """How far askew each robot may drive, in rad."""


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
