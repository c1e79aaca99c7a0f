"""Bases whose wheels turn the wrong way."""

import math

from ...geometry.frames import Pose, turned
from ...scenario.model import Scenario
from .timeline import Timeline

ONE_WHEEL = ("left_wheel_reversed", "right_wheel_reversed")
REVERSALS = ("wheels_reversed", *ONE_WHEEL)
_TRACK = 0.3  # m, for a robot with no `track` and no radius


class Wiring:
    """Plays the scripted reversals of wheels. `robots` are those that have one at any time."""

    def __init__(self, scenario: Scenario, timeline: Timeline) -> None:
        self._faults = [fault for fault in timeline.faults if fault.kind in REVERSALS]
        self.robots = sorted({fault.robot for fault in self._faults if fault.robot is not None})
        self._track, self._radius = scenario.robots.track, scenario.robots.radius

    def crossed(self, robot: int, time: float, start: Pose, old: Pose, new: Pose) -> Pose:
        """Where the wheels take it from `start`, in a step that should lead from `old` to `new`.

        Crossing twice gives the step back, so this also gives what odometry makes of a true step.
        """
        kinds = {f.kind for f in self._faults if f.robot == robot and f.is_in_force(time)}
        turn = math.remainder(new.yaw - old.yaw, math.tau)
        forward, left = turned(new.x - old.x, new.y - old.y, -old.yaw - turn / 2)
        sense = -1 if "wheels_reversed" in kinds else 1
        tracks = self._track[robot], 1.5 * self._radius[robot], _TRACK
        half = next(float(track) for track in tracks if 0 < track < math.inf) / 2
        port, starboard = (
            (sense * forward + side * turn * half) * (-1 if kind in kinds else 1)
            for kind, side in zip(ONE_WHEEL, (-1, 1), strict=True)
        )
        turn = (starboard - port) / (2 * half)
        x, y = turned((port + starboard) / 2, sense * left, start.yaw + turn / 2)
        return Pose(start.x + x, start.y + y, start.z + sense * (new.z - old.z), start.yaw + turn)
