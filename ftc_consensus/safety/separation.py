"""Separation: the one rule by which robots and walls limit a robot's speed.

Let R be the room between a robot's occupancy set and an obstacle. The robot may close on it at the
speed c for which c T + c² / 2a ≤ R, where T is its reaction time and a is its braking. The rule
only ever slows a robot, so it can always be obeyed.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ..geometry.vectors import clipped, dot
from .bodies import BaseModel, Bodies
from .occupancy import Overhang


class Limit(Protocol):
    """Something that may slow the robots at one tick."""

    is_binding: bool  # if not, it allows every speed

    def allowance(self, velocity: np.ndarray) -> np.ndarray:
        """The share of `velocity`, up to 1, at which each robot may drive."""


class Situation(NamedTuple):
    """What every limit needs to know of the robots at one tick."""

    bodies: Bodies
    base: BaseModel
    position: np.ndarray  # as predicted
    overhang: Overhang | None
    lifetime: float  # of a command, in s
    drift: np.ndarray | None  # the velocity of each robot's disturbance, if that is estimated
    to_go: np.ndarray  # m to its place, near which it needs less slack
    error: float = 0.0  # m by which its pose has been seen to be wrong, beyond what is declared

    def room(self, owner: np.ndarray, toward: np.ndarray, gap: np.ndarray) -> np.ndarray:
        """What the occupancy sets leave of gaps that were measured from `position`."""
        return gap - self.overhang.along(owner, toward) if self.overhang else gap

    def askew(self) -> np.ndarray:
        """By how much each robot may drive off its course, in rad."""
        doubt = self.base.heading_doubt()
        return doubt + self.overhang.askew if self.overhang else doubt


class Gaps(NamedTuple):
    """One entry for each pair of a robot, its `owner`, and an obstacle."""

    owner: np.ndarray
    normal: np.ndarray  # (dimensions, pairs), toward the obstacle
    room: np.ndarray  # R
    reaction: np.ndarray  # T
    braking: np.ndarray  # a
    askew: np.ndarray  # rad by which the owner may drive off its course
    carried: np.ndarray | float = 0.0  # m/s at which a disturbance closes the gap
    least: np.ndarray | float = 0.0  # m/s that is allowed regardless

    def only(self, which: np.ndarray) -> "Gaps":
        """Those that a mask chooses."""
        return Gaps(*(column[..., which] for column in self._columns()))

    def joined(self, others: "Gaps | None") -> "Gaps":
        """These and the others."""
        if not others:
            return self
        pairs = zip(self._columns(), others._columns(), strict=True)
        return Gaps(*(np.concatenate(pair, axis=-1) for pair in pairs))

    def _columns(self) -> list[np.ndarray]:
        return [each if isinstance(each, np.ndarray) else each + 0 * self.room for each in self]

    def toward(self, velocity: np.ndarray) -> np.ndarray:
        """The part of each owner's velocity that leads to the obstacle."""
        return dot(self.normal, velocity.take(self.owner, axis=1))

    def closing_speed(self, head_on: np.ndarray) -> np.ndarray:
        """c. A robot brakes along its way, so only the share `head_on` of its braking counts."""
        speed = stopping_speed(np.maximum(self.room, 0.0), self.braking * head_on, self.reaction)
        return np.maximum(np.maximum(speed, self.least) - self.carried, 0.0)

    def shares(self, toward: np.ndarray, speed: np.ndarray) -> np.ndarray:
        """The share of its owner's `speed` that each gap allows. It may be over 1."""
        closing = clipped(toward + self.askew * speed, 1e-12, speed)
        return (self.closing_speed(closing / speed) + 1e-12) / closing


def stopping_speed(
    room: np.ndarray, braking: np.ndarray, reaction: np.ndarray | float
) -> np.ndarray:
    """The root c of c·reaction + c² / 2a = room, in a form that allows a = ∞."""
    half = reaction / 2
    return room / (half + np.sqrt(half * half + room / (2 * braking)))


def least_for_each(owner: np.ndarray, values: np.ndarray, robots: int, most: float) -> np.ndarray:
    """The least of each robot's `values`, or `most` if that is less."""
    least = np.full(robots, most)
    lower = (values < most).nonzero()[0]
    if len(lower):
        np.minimum.at(least, owner[lower], values[lower])
    return least
