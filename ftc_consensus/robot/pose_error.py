"""How wrong a robot has seen its own pose to be, beyond the `pose_error` that its file declares."""

from ..fleet.status import Cause, Code
from ..scenario.model import Scenario
from .lidar.lidar import Lidar
from .monitor.motion_check import MotionCheck


class PoseError:
    """A scan that fits the room measures the error. A localiser's leaps only hint at it."""

    def __init__(
        self, scenario: Scenario, robot: int, motion: MotionCheck, lidar: Lidar | None
    ) -> None:
        self._motion, self._lidar = motion, lidar
        self._declared = float(scenario.robots.pose_error[robot])
        self._tolerance = scenario.goal.tolerance

    def seen(self) -> float:
        """The m by which the robot's occupancy set is widened."""
        if (measured := self._measured()) is not None:
            return max(measured - self._declared, 0.0)
        # Two poses that are within the declared error may be twice that apart.
        return max(self._motion.corrections.largest - 2 * self._declared, 0.0)

    def scatter(self) -> float:
        """The m by which a leaping pose, or a wall that is nearer than mapped, keeps it off."""
        shift = self._lidar.map_shift if self._lidar else None
        return max(self._motion.corrections.scatter, abs(shift or 0j))

    def warning(self) -> Cause | None:
        """For a robot at rest, if it cannot tell whether it is within the tolerance."""
        if max(self._motion.corrections.scatter, self._measured() or 0.0) <= self._tolerance:
            return None
        coarse = f"goal.tolerance, {self._tolerance:g} m, is finer than its pose"
        return Cause(Code.POSE_COARSE, f"{coarse}, so it rests as near as it can tell")

    def _measured(self) -> float | None:
        return self._lidar.pose_error if self._lidar else None
