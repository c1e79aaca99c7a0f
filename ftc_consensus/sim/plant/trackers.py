"""What a simulated robot is told of its own pose: late, sampled, off the axle, and noisy."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...geometry.vectors import rotated
from ...scenario.model import Scenario
from . import random_streams
from .actual import ActualColumns
from .history import History, whole_and_part


class Readings(NamedTuple):
    """The trackers' output at one tick. Positions are (dimensions, robots)."""

    position: np.ndarray
    heading: np.ndarray
    fresh: np.ndarray  # whose sample is new at this tick; the others' are held
    true_position: np.ndarray  # the same samples, with no mount and no noise
    true_heading: np.ndarray


class Trackers:
    """The pose sensors of many fleets side by side. Their noise is decided by each fleet's seed."""

    def __init__(self, fleets: Sequence[Scenario], actual: ActualColumns, rate: float) -> None:
        seed, robot = random_streams.seeds_and_indices(fleets)
        axes = np.arange(fleets[0].dimensions)[:, None]
        self._noise = fleets[0].simulation.noise
        self._keys = random_streams.keys(seed, random_streams.NOISE, robot, axes)
        self._all_fresh = np.ones(len(robot), dtype=bool)
        self._all_fresh.flags.writeable = False
        self._robots = actual.robots
        if actual:
            self._sampler = _Sampler(actual, rate)
            self._mount = actual.mount_error
            self._heading_noise = actual.column("heading_noise")
            self._heading_keys = random_streams.keys(
                seed[self._robots], random_streams.HEADING_NOISE, robot[self._robots]
            )
            self._held = np.zeros((2, len(axes) + 1, len(actual)))  # as measured, and true

    def step(self, position: np.ndarray, heading: np.ndarray, tick: int) -> Readings:
        """The readings, given the true poses. With any `actual`, no tick may be left out."""
        position, heading = position.copy(), heading.copy()
        noise = self._noise * random_streams.normal(self._keys, tick) if self._noise else None
        measured = position if noise is None else position + noise
        if not len(robots := self._robots):
            return Readings(measured, heading, self._all_fresh, position, heading)
        fresh, true = self._sampler.step(np.vstack([position[:, robots], heading[robots]]), tick)
        tracked = self._mounted(true)
        if noise is not None:
            tracked[:-1] += noise[:, robots]
        tracked[-1] += self._heading_noise * random_streams.normal(self._heading_keys, tick)
        tracked, true = self._held = np.where(fresh, [tracked, true], self._held)
        return Readings(
            position=self._replaced(measured, tracked[:-1]),
            heading=self._replaced(heading, tracked[-1]),
            fresh=self._replaced(self._all_fresh, fresh),
            true_position=self._replaced(position, true[:-1]),
            true_heading=self._replaced(heading, true[-1]),
        )

    def _mounted(self, poses: np.ndarray) -> np.ndarray:
        """Where the axles seem to be, once the declared mounts have been allowed for."""
        tracked = poses.copy()
        if len(poses) > 2:
            tracked[:2] += rotated(self._mount[:2], poses[-1])
            tracked[-1] += self._mount[2]
        return tracked

    def _replaced(self, everyone: np.ndarray, theirs: np.ndarray) -> np.ndarray:
        merged = everyone.copy()
        merged[..., self._robots] = theirs
        return merged


class _Sampler:
    """Sample k comes out at k / `pose_rate`, and shows the robot `pose_age` before that."""

    def __init__(self, actual: ActualColumns, rate: float) -> None:
        self._age = actual.column("pose_age") * rate  # ticks
        self._period = rate / actual.column("pose_rate", rate)  # ticks
        self._number = np.full(len(actual), -1.0)
        self._poses: History | None = None

    def step(self, poses: np.ndarray, tick: int) -> tuple[np.ndarray, np.ndarray]:
        """Who has a new sample, and for those, the pose in it: the position, then the heading."""
        if self._poses is None:  # the robots stood still before the start
            self._poses = History(poses, int(whole_and_part(self._age)[0].max()) + 2)
        else:
            self._poses.append(poses)
        number = np.floor((tick + 1e-6) / self._period)
        fresh, self._number = number > self._number, number
        waited = np.clip(tick - number * self._period, 0.0, 1.0)
        whole, part = whole_and_part(self._age + waited)
        newer, older = self._poses.ago(whole), self._poses.ago(whole + 1)
        return fresh, newer + part * (older - newer)
