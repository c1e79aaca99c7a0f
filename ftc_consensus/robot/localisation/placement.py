"""Whether a robot's measured pose is a place at which it can be."""

import math
import statistics

import numpy as np

from ...geometry.frames import Pose
from ...scenario.checks.room import blocker
from ...scenario.model import Scenario

_FAR = 50.0  # m from the rest of its fleet that any robot may start
_SPANS = 20.0  # or this many times the size of the fleet in the file
_NOISE = 0.03  # m by which the centre of a robot with no radius may seem to be outside


class Placement:
    """Judges one robot's pose against its fleet and its room."""

    def __init__(self, scenario: Scenario, robot: int) -> None:
        robots = scenario.robots
        span = max(math.hypot(*np.ptp(table, axis=0)) for table in (robots.start, robots.offset))
        self._far, self._size = max(_FAR, _SPANS * span), scenario.dimensions
        self._room, self._least = scenario.room, 0.0 if robots.radius[robot] else -_NOISE
        self._measured: tuple[Pose, float] | None = None

    def refusal(self, pose: Pose, others: list[list[float]]) -> str | None:
        """Why it cannot set off from here. `others` are the poses that the rest have announced."""
        axes = list(zip(pose, *others, strict=True))[: self._size]
        middle = [statistics.median(axis) for axis in axes]
        if math.dist(middle, pose[: self._size]) > self._far:
            return (
                f"its pose is over {self._far:.0f} m from the middle of its fleet: poses must "
                "be in metres and in one frame; if it is true, put the real starts in the file"
            )
        return None

    def outside(self, pose: Pose) -> str | None:
        """Why it cannot drive on from here, if it is off the room's floor."""
        if not (self._room and self._is_outside(pose)):
            return None
        if (key := blocker(self._room, np.array(pose[:2]), self._least)) == "room.bounds":
            return "its pose is outside `room.bounds`: carry it back in, or check its tracker"
        return f"its pose is not on the free floor of `{key}`: move it there, or check its tracker"

    def _is_outside(self, pose: Pose) -> bool:
        assert self._room
        # The walls are measured again only when the robot may have reached one.
        if self._measured and self._measured[1] - pose.distance(self._measured[0]) > self._least:
            return False
        self._measured = pose, float(self._room.clearance(np.array([pose[:2]]))[0])
        return self._measured[1] < self._least
