"""Whether a robot's pose confirms its commands. Only that lets its occupancy set shrink."""

import math

from ...geometry.frames import Pose
from ...safety.occupancy import Evidence

_LEAST_TURN = 0.06  # rad
_LIVE_FOR = 0.3  # s after a pose that differs from the one before


class Confirmation:
    """A pose that moves follows the body. So does one that stands still while the wheels do.

    A pose that only trembles with noise is not frozen, but that confirms no more than a creep which
    the base's `dead_band` may have swallowed.
    """

    def __init__(self, dead_band: float) -> None:
        self._dead_band = dead_band
        self._last: Pose | None = None
        self._changed_at = -math.inf
        self._yaw = 0.0  # when it last turned
        self._wheels: Pose | None = None  # the odometry when it last moved
        self.anchor: Pose | None = None  # the pose when it last moved
        self._needs_a_move = False
        self.confirmed_at = -math.inf  # when the pose came that last confirmed the position

    def require_a_move(self, pose: Pose) -> None:
        """Its wheels have driven on since this pose, so that their standing still shows nothing."""
        self.anchor, self._yaw, self._needs_a_move = pose, pose.yaw, True

    def weigh(
        self, time: float, pose: Pose, odometry: Pose | None, resolution: float, held_up: bool
    ) -> Evidence:
        """`pose` came at `time`. `odometry` is given only if the pose does not come from it."""
        if self._last and pose != self._last:
            self._changed_at = time
        self._last = pose
        if moved := not self.anchor or pose.distance(self.anchor) > resolution:
            self.anchor, self._wheels, self._needs_a_move = pose, None, False
        self._wheels = self._wheels or odometry
        if turned := abs(math.remainder(pose.yaw - self._yaw, math.tau)) > _LEAST_TURN:
            self._yaw = pose.yaw
        wheels_stand = odometry and self._wheels and odometry.distance(self._wheels) < resolution
        if confirmed := moved or (wheels_stand and not self._needs_a_move):
            self.confirmed_at = time
        may_creep = time - self._changed_at < _LIVE_FOR and (wheels_stand or not odometry)
        dead_band = self._dead_band if may_creep else 0.0
        return Evidence(
            position=bool(confirmed),
            heading=turned,
            dead_band=math.inf if held_up else dead_band,
            resolution=resolution,
        )
