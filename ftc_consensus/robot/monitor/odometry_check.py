"""A tracked robot's odometry, which tells a base that misbehaves from a tracker that misleads."""

import math

from ...geometry.frames import Pose
from .command_log import CommandLog, Envelope
from .motion_track import Excess, MotionTrack

_LONGEST_SILENCE = 0.6  # s
_AT_REST = 0.25  # s
_ADRIFT = 0.03  # m/s: the most that a disturbance may move a base which is held up


class OdometryCheck(MotionTrack):
    """The track of the odometry, which is compared with the same commands as the tracker's."""

    def __init__(self, log: CommandLog, radius: float) -> None:
        super().__init__(log, radius, min(log.drift, _ADRIFT))
        self._stalled_at = -math.inf
        self._at_halt: Pose | None = None  # as the tracker's pose came to stand still

    def hear(self, time: float, odometry: Pose, envelope: Envelope | None) -> None:
        """Take the latest odometry, unless it has had that already."""
        if time == self.time:
            return
        if time - self.time > _LONGEST_SILENCE:
            self.interrupt()
        self.see(time, odometry, envelope)
        if envelope and self.stalled(envelope):
            self._stalled_at = time

    def note_tracker_moved(self) -> None:
        """From here on, a base that drives while the tracker stands contradicts it."""
        self._at_halt = self.pose

    def is_heard(self, now: float) -> bool:
        """Whether odometry keeps coming."""
        return now - self.time < _LONGEST_SILENCE

    def is_still(self) -> bool:
        """Whether the wheels have plainly come to rest."""
        return self.time - self.still_since > _AT_REST

    def base_stands(self, now: float, stillness: float) -> bool:
        """Odometry shows the last creep of a braking base, which a tracker's noise hides.

        `stillness` is the longest move that the tracker counts as standing still.
        """
        return (
            now - self._stalled_at < self._log.lag
            or self.is_still()
            or bool(self._at_halt and not self.has_left(self._at_halt, stillness))
        )

    def base_strays(self, now: float, beyond: Excess) -> bool:
        """Whether odometry has lately shown the same excess as the tracker."""
        return now - self.strayed_at.get(beyond, -math.inf) < self._log.lag
