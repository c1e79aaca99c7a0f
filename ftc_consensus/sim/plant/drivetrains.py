"""How a base with an `actual` answers a twist: dead-band, limits, dead time, motor lag and slip.

A twist is (dimensions + 1, robots): the velocity in the robot's own frame, then the turn rate.
"""

from typing import NamedTuple

import numpy as np

from ...geometry.vectors import length
from ...safety.drive import SpeedLimits
from .actual import ActualColumns
from .history import History, whole_and_part


class Declared(NamedTuple):
    """What the scenario tells the controller about each base."""

    differential: np.ndarray
    max_speed: np.ndarray
    max_acceleration: np.ndarray
    max_turn_rate: np.ndarray
    max_turn_acceleration: np.ndarray
    track: np.ndarray  # zero if the wheels have no limit of their own


class Drivetrains:
    """The bases of the robots that have an `actual`: each one's driver, motors and grip."""

    def __init__(
        self, actual: ActualColumns, declared: Declared, dimensions: int, step: float
    ) -> None:
        declared = Declared(*(column[actual.robots] for column in declared))
        at_rest = np.zeros((dimensions + 1, len(actual)))
        self._driver = _Driver(actual, declared, at_rest, step)
        self._motors = _Motors(actual, at_rest, step)
        self._grip = 1 - actual.column("slip")

    def step(self, velocity: np.ndarray, turn_rate: np.ndarray) -> np.ndarray:
        """The mean twist over the ground during the step that begins with this command."""
        return self._grip * self._motors.step(self._driver.step(velocity, turn_rate))


class TwistLimits:
    """What a base makes of a twist. Only lengths matter, so velocities may be in any one frame."""

    def __init__(self, limits: Declared, step: float) -> None:
        self._max_speed, self._max_turn_rate = limits.max_speed, limits.max_turn_rate
        self._speed_limits = SpeedLimits(limits.max_speed, limits.max_acceleration, step)
        self._speed_change = limits.max_acceleration * step
        self._turn_change = limits.max_turn_acceleration * step
        self._half_track = limits.track / 2 * limits.differential

    def reachable(self, wanted: np.ndarray, current: np.ndarray) -> np.ndarray:
        """The twist one step after `current`: toward `wanted`, within the base's limits."""
        return self._ramped(self._within_top_speeds(wanted), current)

    def overdone(self, speed: np.ndarray, turn_rate: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Who would overrun a wheel, or change its turn rate from `before` too fast."""
        wheel = (speed + self._half_track * np.abs(turn_rate) > self._max_speed) & (turn_rate != 0)
        return wheel | (np.abs(turn_rate - before) > self._turn_change)

    def _within_top_speeds(self, twist: np.ndarray) -> np.ndarray:
        """If the outer wheel is too fast, both slow in proportion, so that the arc is kept."""
        turn_rate = np.clip(twist[-1], -self._max_turn_rate, self._max_turn_rate)
        twist = np.vstack([self._speed_limits.capped(twist[:-1]), turn_rate])
        return twist * _share_within(self._outer_wheel(twist), self._max_speed)

    def _ramped(self, wanted: np.ndarray, current: np.ndarray) -> np.ndarray:
        """One step toward `wanted`, within the limits on acceleration."""
        change = wanted - current
        speeding = _share_within(length(change[:-1]), self._speed_change)
        turning = _share_within(np.abs(change[-1]), self._turn_change)
        apart = current + np.vstack([change[:-1] * speeding, change[-1] * turning])
        # Ramps of unequal length can overrun a wheel on the way. Ramps that end together cannot.
        together = current + change * np.minimum(speeding, turning)
        return np.where(self._outer_wheel(apart) > self._max_speed, together, apart)

    def _outer_wheel(self, twist: np.ndarray) -> np.ndarray:
        return length(twist[:-1]) + self._half_track * np.abs(twist[-1])


class _Driver:
    """The base's own software, which drops small commands and enforces the real limits."""

    def __init__(
        self, actual: ActualColumns, declared: Declared, at_rest: np.ndarray, step: float
    ) -> None:
        self._differential = declared.differential
        self._dead_band = actual.column("dead_band")
        self._turn_dead_band = actual.column("turn_dead_band")
        real = {key: actual.column(key, getattr(declared, key)) for key in Declared._fields[1:]}
        self._limits = TwistLimits(Declared(declared.differential, **real), step)
        self._twist = at_rest

    def step(self, velocity: np.ndarray, turn_rate: np.ndarray) -> np.ndarray:
        """The twist that the motors are asked for, given this tick's command."""
        self._twist = self._limits.reachable(self._noticed(velocity, turn_rate), self._twist)
        return self._twist

    def _noticed(self, velocity: np.ndarray, turn_rate: np.ndarray) -> np.ndarray:
        """The parts of a command that this drive has, and that are outside its dead-bands."""
        twist = np.vstack([velocity, turn_rate * self._differential])
        twist[1:-1] *= ~self._differential
        twist[:-1] *= length(twist[:-1]) >= self._dead_band
        twist[-1] *= np.abs(twist[-1]) >= self._turn_dead_band
        return twist


class _Motors:
    """Dead time, and then τ v' = u − v, solved exactly for commands that are held for a step."""

    def __init__(self, actual: ActualColumns, at_rest: np.ndarray, step: float) -> None:
        self._late, self._part = whole_and_part(actual.column("lag") / step)
        self._commands = History(at_rest, int(self._late.max()) + 1)
        self._constant = actual.column("motor_lag") / step
        self._twist = at_rest

    def step(self, command: np.ndarray) -> np.ndarray:
        """The mean twist. A dead time that ends within the step splits it between two commands."""
        self._commands.append(command)
        early = self._follow(self._commands.ago(self._late + 1), self._part)
        return early + self._follow(self._commands.ago(self._late), 1 - self._part)

    def _follow(self, command: np.ndarray, ticks: np.ndarray) -> np.ndarray:
        """Follow a command for this share of a step, and return the integral of the twist."""
        closed = (command - self._twist) * -np.expm1(-ticks / (self._constant + 1e-300))
        self._twist = self._twist + closed
        return command * ticks - closed * self._constant


def _share_within(size: np.ndarray, limit: np.ndarray) -> np.ndarray:
    return np.divide(limit, size, out=np.ones_like(size), where=size > limit)
