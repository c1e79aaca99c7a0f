"""Where each robot will be when its next command takes effect, and what it knows of its base."""

from collections import deque

import numpy as np

from ...geometry.vectors import anyone, rotated
from ...safety.bodies import Bodies
from ...safety.occupancy import Poses
from .dead_band import DeadBandEstimator
from .dead_reckoning import DeadReckoning, move_between
from .lag import FULL_SPEED_LAG, LONGEST_LAG, LagEstimator
from .mount import MountEstimator

_WINDOW = 0.3  # s over which commands and motion are compared


class Predictor:
    """Each tick: `step` with the measured pose, then `record` the command. Or else `idle`."""

    def __init__(self, bodies: Bodies, step: float) -> None:
        self._bodies = bodies
        self._reckoning = DeadReckoning(step, bodies.offset.shape, LONGEST_LAG)
        interval = self._reckoning.stride * step
        knots = max(1, round(_WINDOW / interval))
        self._told = deque([self._reckoning.pose] * (knots + 1), maxlen=knots + 1)
        self._seen: deque[np.ndarray] = deque(maxlen=knots + 1)
        self._lag = LagEstimator(bodies, interval, knots * interval)
        self._mount = MountEstimator(bodies, interval, knots * interval)
        self._dead_band = DeadBandEstimator(bodies, interval, knots * interval)
        self._steered = bodies.differential.any()
        self._spoilt = 0  # windows yet to come that span a localiser's correction
        self._adapt()

    @property
    def lag(self) -> np.ndarray:
        """Each robot's estimated time from a command to seeing it in the pose, in s."""
        return self._lag.lag

    @property
    def mount(self) -> np.ndarray:
        """(2, robots): the estimated way from the axle to the tracked point, in m."""
        return self._mount.mount

    @property
    def least_speed(self) -> np.ndarray:
        """The slowest command that each base is thought to obey, in m/s."""
        return self._dead_band.least_speed

    def step(self, position: np.ndarray, heading: np.ndarray) -> Poses:
        """Learn from the measured pose, and `predict` from it."""
        if self._reckoning.on_knot:
            self._learn(np.concatenate([position, heading[None]]))
        return self.predict(position, heading)

    def predict(self, position: np.ndarray, heading: np.ndarray) -> Poses:
        """The pose of the axle, carried forward by the commands that it does not show yet."""
        axle = position
        if self.off_axle:
            axle = position.copy()
            axle[:2] -= rotated(self.mount, heading)
        if not self.lagging:
            return Poses(position, heading, axle, heading)
        ahead = self._reckoning.to_come(self._lag.delay, self._lag.motor)
        return Poses(position, heading, axle + rotated(ahead[:-1], heading), heading + ahead[-1])

    def lag_doubt(self) -> np.ndarray:
        """The lag that each robot must allow for until it has seen itself move."""
        return FULL_SPEED_LAG * self._lag.unproven

    def heading_doubt(self) -> np.ndarray:
        """How far askew each robot may drive, in rad.

        Slow motors begin to drive before they have ended a turn, and so does a lag not yet known.
        """
        swing = self._reckoning.swing(self._lag.motor)
        if not anyone(lately := self.lag_doubt()):
            return swing
        return swing + np.abs(self._reckoning.to_come(lately, 0 * self._lag.motor)[-1])

    def record(self, velocity: np.ndarray, heading: np.ndarray, turn_rate: np.ndarray) -> None:
        """The command, with the heading that `step` gave."""
        self._reckoning.record(velocity, heading, turn_rate)
        if self._reckoning.on_knot:
            self._told.append(self._reckoning.pose)
            self._lag.tell(move_between(self._told[0], self._told[-1]))

    def idle(self, velocity: np.ndarray, heading: np.ndarray, turn_rate: np.ndarray) -> None:
        """`record` a held robot's zero or nudge. It has no pose that it could learn from."""
        self.record(velocity, heading, turn_rate)
        self._seen.clear()
        self._lag.retry()
        self._adapt()

    def note_correction(self) -> None:
        """A localiser has moved the pose, which in a turn would look like a swing."""
        self._spoilt = len(self._told) - 1

    def _learn(self, pose: np.ndarray) -> None:
        spoilt, self._spoilt = self._spoilt, max(self._spoilt - 1, 0)
        if not self._seen and not self._reckoning.pose.any():  # it has stood still so far
            self._seen.extend([pose] * len(self._told))
        self._seen.append(pose)
        if len(self._seen) < len(self._told):
            return
        move = move_between(self._seen[0], pose)
        move[-1] = (move[-1] + np.pi) % (2 * np.pi) - np.pi
        self._lag.see(move)
        due = self._lag.due()
        self._dead_band.see(due, move, self.lag)
        if self._steered and not spoilt:
            self._mount.see(move, due, self._lag)
        self._adapt()

    def _adapt(self) -> None:
        """Errors in the prediction grow with the lag, so a late robot is driven more gently."""
        lag, bodies = self.lag, self._bodies
        self.lagging, self.off_axle = anyone(lag), anyone(self.mount)
        excess = np.maximum(lag, FULL_SPEED_LAG)
        # The share of the wanted speed that it may use.
        self.pace = (FULL_SPEED_LAG / excess) ** 2 * ~self._lag.waiting
        self.response = bodies.response + 0.25 * lag
