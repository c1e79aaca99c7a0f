"""How simulated robots move: points, and holonomic and differential drives."""

from collections.abc import Sequence

import numpy as np

from ...assembly.controllers import half_tracks, joined
from ...assembly.law_state import LawState
from ...geometry.vectors import anyone, clipped, dot, length, rotated, rotated_in_plane
from ...safety.drive import SpeedLimits
from ...safety.kernel import Command
from ...scenario.model import Scenario
from .actual import ActualColumns
from .drivetrains import Declared, Drivetrains, TwistLimits
from .trackers import Readings, Trackers


class Bases:
    """The bases enforce their own limits, whatever they are told.

    `position`, as (dimensions, robots), and `heading` are the true ones, and may be assigned.
    """

    def __init__(self, fleets: Sequence[Scenario], rate: float | None = None) -> None:
        rate = fleets[0].control.rate if rate is None else rate
        self.position = joined(fleets, lambda s: s.robots.start)
        self.heading = joined(fleets, lambda s: s.robots.heading)
        self.tick = 0
        self._step = 1 / rate
        declared = self._declared = Declared(
            differential=joined(fleets, lambda s: s.robots.drive == "differential"),
            max_speed=joined(fleets, lambda s: s.top_speeds),
            max_acceleration=joined(fleets, lambda s: s.robots.max_acceleration),
            max_turn_rate=joined(fleets, lambda s: s.robots.max_turn_rate),
            max_turn_acceleration=joined(fleets, lambda s: s.robots.max_turn_acceleration),
            track=2 * joined(fleets, half_tracks),
        )
        self._limits = SpeedLimits(declared.max_speed, declared.max_acceleration, self._step)
        self._limited = not all(fleet.ideal.all() for fleet in fleets)
        self._steered = declared.differential.any()
        self._twist_limits = TwistLimits(declared, self._step)
        ramps = declared.differential & np.isfinite(declared.max_turn_acceleration)
        self._turn_limited = declared.track.any() or ramps.any()
        self._velocity, self._turn_rate = np.zeros_like(self.position), np.zeros_like(self.heading)
        actual = ActualColumns(fleets)
        self._with_actual, self._all_actual = actual.robots, len(actual) == len(self.heading)
        self._drivetrains = (
            Drivetrains(actual, declared, len(self.position), self._step) if actual else None
        )
        self._trackers = Trackers(fleets, actual, rate)
        self._readings: Readings | None = None

    @property
    def state(self) -> LawState:
        """What a trace keeps of them, beyond their poses."""
        return {}

    def read(self) -> Readings:
        """What the trackers say at this tick. It is measured at the first call."""
        if self._readings is None:
            self._readings = self._trackers.step(self.position, self.heading, self.tick)
        return self._readings

    def step(self, command: Command, disturbance: np.ndarray | None) -> None:
        """Hold a command in the shared frame for one tick.

        A base gets it in its own frame, as worked out from the heading that was measured.
        """
        own = rotated(command.velocity, -self.read().heading) if self._drivetrains else None
        self._advance(command, own, disturbance)

    def drive(
        self, velocity: np.ndarray, turn_rate: np.ndarray, disturbance: np.ndarray | None
    ) -> None:
        """Hold a twist for one tick. `velocity` is forward, left and up, as on `cmd_vel`.

        Rows beyond the fleet's dimensions may be given. On a line, the part along it is taken.
        """
        dimensions = len(self.position)
        if dimensions == 1:
            left = velocity[1] if len(velocity) > 1 else 0.0
            velocity = velocity[:1] * np.cos(self.heading) - left * np.sin(self.heading)
        own = velocity[:dimensions]
        self._advance(Command(rotated(own, self.heading), turn_rate), own, disturbance)

    def _advance(
        self, command: Command, own: np.ndarray | None, disturbance: np.ndarray | None
    ) -> None:
        velocity, turn_rate = command if self._all_actual else self._as_declared(command)
        if self._drivetrains and own is not None:
            self.read()  # the trackers must see every tick
            robots = self._with_actual
            twist = self._drivetrains.step(own[:, robots], command.turn_rate[robots])
            velocity, turn_rate = velocity.copy(), turn_rate.copy()
            velocity[:, robots] = rotated(twist[:-1], self.heading[robots])
            turn_rate[robots] = twist[-1]
        if self._steered:
            velocity = self._turn(velocity, turn_rate)
        self._move(velocity, disturbance)

    def _move(self, velocity: np.ndarray, disturbance: np.ndarray | None) -> None:
        if disturbance is not None:
            velocity = velocity + disturbance
        self.position = self.position + self._step * velocity
        self.tick += 1
        self._readings = None

    def _as_declared(self, command: Command) -> tuple[np.ndarray, np.ndarray]:
        """The velocity and turn rate of bases that are just what their controllers assume."""
        declared, (velocity, turn_rate) = self._declared, command
        if self._steered:
            facing = np.array([np.cos(self.heading), np.sin(self.heading)])
            forward = dot(velocity, facing) * facing
            velocity = np.where(declared.differential, forward, velocity)
            most = declared.max_turn_rate
            turn_rate = clipped(turn_rate, -most, most) * declared.differential
        wanted, before = velocity, self._velocity
        if self._limited:
            velocity = self._velocity = self._limits.reachable(wanted, before)
        if self._turn_limited:
            # A controller keeps to these limits itself, so the costly part is rarely needed.
            speed = np.maximum(length(wanted), length(velocity))
            if anyone(over := self._twist_limits.overdone(speed, turn_rate, self._turn_rate)):
                twists = np.vstack([wanted, turn_rate]), np.vstack([before, self._turn_rate])
                twist = self._twist_limits.reachable(*twists)
                velocity = np.where(over, twist[:-1], velocity)
                turn_rate = np.where(over, twist[-1], turn_rate)
        return velocity, turn_rate

    def _turn(self, velocity: np.ndarray, turn_rate: np.ndarray) -> np.ndarray:
        """Turn for one tick, and return the mean velocity, which is along the chord of the arc."""
        half = turn_rate * (self._step / 2)
        cosine, sine = np.cos(half), np.sin(half)
        midway = rotated_in_plane(velocity, cosine, sine)
        self._velocity = rotated_in_plane(midway, cosine, sine)
        self.heading, self._turn_rate = self.heading + 2 * half, turn_rate
        return midway * np.divide(sine, half, out=np.ones_like(half), where=half != 0)
