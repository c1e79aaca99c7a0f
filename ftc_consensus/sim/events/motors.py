"""The receiving end of `cmd_vel`: bases that keep their last command for ever."""

import numpy as np

from ...robot.messages import STOP, Twist
from ...scenario.model import Scenario
from ...scenario.read.limits import LEAST_BASE_RATE
from ..plant.bases import Bases
from ..plant.disturbances import Disturbances
from .sensors import poses
from .timeline import Timeline
from .wiring import Wiring

_LONGEST_CATCH_UP = 0.3  # s without poses, after which a controller has sent a zero


class Motors:
    """Commands may come at any time. A step drives each base at its mean command since the last."""

    def __init__(self, scenario: Scenario, now: float, timeline: Timeline | None = None) -> None:
        self._timeline = timeline or Timeline(())
        self.steps_per_tick = int(np.ceil(LEAST_BASE_RATE / scenario.control.rate))
        self.rate = scenario.control.rate * self.steps_per_tick
        self.bases = Bases([scenario], self.rate)
        self._disturbances = Disturbances([scenario])
        self._wiring = Wiring(scenario, self._timeline)
        self._held = [STOP] * scenario.size
        self._stepped_at = now
        self._began, self._steps_due = now, 0
        self._owed = np.zeros((scenario.size, 4))  # of the integral, by commands that were replaced

    def command(self, now: float, robot: int, twist: Twist) -> None:
        """Have the robot's base hold this twist from `now` on."""
        if twist != (old := self._held[robot]):
            self._owed[robot] += np.subtract(old, twist) * (now - self._stepped_at)
            self._held[robot] = twist

    def step(self, now: float, since_start: float | None, stuck: list[int]) -> None:
        """Drive for one period, up to `now`. Disturbances act only once the fleet has started."""
        mean = np.array(self._held) + self._owed / max(now - self._stepped_at, 1e-9)
        self._hold_up(mean)
        mean[stuck] = 0.0
        self._owed[:], self._stepped_at = 0.0, now
        disturbed = self._disturbances and since_start is not None
        push = self._disturbances.at(since_start or 0.0) if disturbed else None
        adrift = self.bases.position + (0.0 if push is None else push / self.rate)
        heading = self.bases.heading.copy()
        self.bases.drive(mean.T[:3], mean[:, 3], push)
        if self._wiring.robots:
            self._reverse_wheels(now, adrift, heading)

    def catch_up(self, now: float, since_start: float | None) -> None:
        """In real time, make the steps that have come due, however late the call.

        A process that was paused has not yet read the zeros sent meanwhile. So its bases drive on
        only for as long as their controllers would have let them.
        """
        before, self._steps_due = self._steps_due, round((now - self._began) * self.rate)
        for _ in range(min(self._steps_due - before, round(_LONGEST_CATCH_UP * self.rate))):
            self.step(now, since_start, [])

    def _hold_up(self, twists: np.ndarray) -> None:
        for robot in range(len(twists)):
            if held_up := self._timeline.fault("held_up", robot):
                twists[robot] = Twist(forward=held_up.by[0])

    def _reverse_wheels(self, now: float, adrift: np.ndarray, heading: np.ndarray) -> None:
        """Redo each such robot's step, from where it would be had it not driven."""
        bases = self.bases
        before, after = poses(adrift, heading), poses(bases.position, bases.heading)
        bases.position, bases.heading = bases.position.copy(), bases.heading.copy()
        for robot in self._wiring.robots:
            pose = self._wiring.crossed(robot, now, before[robot], before[robot], after[robot])
            bases.position[:, robot], bases.heading[robot] = pose[: len(adrift)], pose.yaw
