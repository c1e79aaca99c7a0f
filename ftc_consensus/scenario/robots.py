"""A scenario's robots: what the file declares of each, and what a simulated one is really like."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Disturbance:
    """What pushes one robot, as the file gives it. Its `kind` decides which fields count."""

    kind: str
    amplitude: list[float]
    angular_frequency: float
    phase: float
    time: float
    period: float


@dataclass(frozen=True)
class Actual:
    """What a simulated robot is really like. Its controller is never told."""

    lag: float
    motor_lag: float
    pose_age: float
    heading_noise: float
    slip: float
    dead_band: float
    turn_dead_band: float
    mount: tuple[float, ...] | None = None
    pose_rate: float | None = None
    max_speed: float | None = None
    max_acceleration: float | None = None
    max_turn_rate: float | None = None
    max_turn_acceleration: float | None = None
    track: float | None = None
    odometry: bool = True
    odometry_scale: tuple[float, ...] | None = None
    scan_mount: tuple[float, ...] | None = None

    @property
    def whole_lag(self) -> float:
        """The time from a command to seeing it in the pose, in s."""
        return self.lag + self.motor_lag + self.pose_age


@dataclass(frozen=True, eq=False)
class Robots:
    """The file's `robots`, with its `defaults` and profiles applied. Arrays have a row per robot.

    A limit that the file leaves out is infinite, and a missing `track` or `lag` is NaN. An anchor
    of NaN stands for `start`.
    """

    names: tuple[str, ...]
    start: np.ndarray
    heading: np.ndarray
    offset: np.ndarray
    weight: np.ndarray
    anchor: np.ndarray
    drive: np.ndarray
    max_speed: np.ndarray
    max_turn_rate: np.ndarray
    max_acceleration: np.ndarray
    max_turn_acceleration: np.ndarray
    track: np.ndarray
    lag: np.ndarray
    radius: np.ndarray
    pose_source: tuple[str, ...]
    pose_error: np.ndarray
    mount: np.ndarray
    scan_mount: np.ndarray
    detour_after: np.ndarray
    up: tuple[str, ...]
    frames: tuple[dict[str, str], ...]
    command: tuple[str, ...]
    topics: tuple[dict[str, str], ...]
    disturbances: dict[int, Disturbance]
    actual: dict[int, Actual]  # only for the robots that have one, or a `lag`
    leader: np.ndarray
    velocity: np.ndarray
    acceleration_disturbances: dict[int, Disturbance]

    @cached_property
    def inflated_radius(self) -> np.ndarray:
        """Each robot's radius plus its `pose_error`. Every clearance is measured from this."""
        return self.radius + self.pose_error

    @property
    def inflation_note(self) -> str:
        """The end of a message that says how much room robots need."""
        most = self.pose_error.max()
        return f"; that allows for a `pose_error` of {most:g} m" if most else ""

    @property
    def leaders(self) -> list[str]:
        """The leaders' names."""
        return [self.names[robot] for robot in np.flatnonzero(self.leader)]

    @property
    def passive(self) -> np.ndarray:
        """The leaders that get no command."""
        return self.leader & ~self.velocity.any(axis=1)

    @property
    def on_odometry(self) -> list[str]:
        """The names of those whose pose is their odometry alone."""
        return [self.names[i] for i, source in enumerate(self.pose_source) if source == "odometry"]

    def is_tracked(self, robot: int) -> bool:
        """Whether its pose comes from outside, and not from its own wheels."""
        return self.pose_source[robot] not in ("odometry", "amcl")

    def mount_error(self, robot: int) -> tuple[float, float, float]:
        """Where a simulated robot takes its axle to be, from where it is: x, y and yaw."""
        if robot not in self.actual or (real := self.actual[robot].mount) is None:
            return 0.0, 0.0, 0.0
        x, y, yaw = self.mount[robot].tolist()
        cosine, sine = math.cos(real[2] - yaw), math.sin(real[2] - yaw)
        return real[0] - cosine * x + sine * y, real[1] - sine * x - cosine * y, real[2] - yaw
