"""Holding a robot that does not move as it is told. docs/faults.md says what users see."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass

from ...fleet.presence import ANYWHERE
from ...fleet.status import Cause, Code, Status
from ...geometry.frames import Pose
from ...scenario.model import Scenario
from ..messages import STOP, Twist
from .command_log import ACROSS, TURN, UP, CommandLog, Envelope
from .corrections import Corrections
from .motion_causes import Causes
from .motion_track import Excess, MotionTrack
from .nudges import Nudges
from .odometry_check import OdometryCheck

_PROVEN = 0.1  # m driven as told, which reversed wheels cannot do
_OWN_BODY = 0.5  # m driven as told, which another robot's body hardly could
_STEADY_FOR = 2.0  # s after a jump, since a very noisy pose is believed now and then
_ROLLING = 0.3  # s since its odometry last moved
_LONGEST_LAG = 2.4  # s
_BOXED_IN = 3.0  # s after a release, by when a robot that is free to drive has done so
_HELD_UP = "its base does not follow its commands, as under a collision monitor or with motors off"
_DRIVEN = "something else drives its base, such as a joystick; it carries on when that ends"
_UNPROVEN = "its pose stood still as it drove, so it nudges itself until its pose shows that"


@dataclass
class _Hold:
    status: Status
    since: float
    is_over: Callable[[float], bool] = lambda now: False
    anywhere: bool = False
    nudges: bool = False
    is_stall: bool = False


class MotionCheck:
    """Call `judge` and then `note` at each wake.

    Odometry is a second witness to a tracker, and the only one for a robot that has no tracker.
    """

    def __init__(self, scenario: Scenario, robot: int) -> None:
        robots = scenario.robots
        self._source = robots.pose_source[robot]
        self._steered = robots.drive[robot] == "differential"
        self._tracked = robots.is_tracked(robot)
        self._log = CommandLog(scenario, robot)
        radius = float(robots.radius[robot])
        self._track = MotionTrack(self._log, radius)
        self._odometry_check = OdometryCheck(self._log, radius)
        self._nudges = Nudges(scenario, robot, self._log.dead_band)
        self._causes, self._corrections = Causes(scenario, robot), Corrections()
        self._odometry: tuple[float, Pose] | None = None
        self._hold: _Hold | None = None
        self._first: Pose | None = None  # where it set off
        self._held_up_at = self._set_off_at = -math.inf
        self._obeyed_at_retry: float | None = None
        self._blind_at: tuple[Pose, float, float] | None = None  # its pose, the way told, the time
        self._last_pose = -math.inf, 0.0  # when it came, and the way told that it must have shown
        self._is_lost = self._contradicted = False
        self._was_rolling = False  # as it set off, so that its commands were not the cause
        self.misled = 0  # how many holds have ended that make all that it had learnt suspect
        self.shown_lag = 0.0  # if a late pose caused the last of them
        self._caught_up_after = 0.0
        self._now = self._released_at = self._unplaced_until = -math.inf

    @property
    def inhibit(self) -> Status | None:
        return self._hold.status if self._hold else None

    @property
    def warning(self) -> Cause | None:
        return Cause(Code.HELD_UP, _HELD_UP) if self._now - self._held_up_at < 2.0 else None

    @property
    def doubt(self) -> float:
        """How far the robot may be from the last pose that it believed, in m."""
        if self._now < self._unplaced_until:
            return ANYWHERE
        time, way = self._last_pose
        lost = self._is_lost and time > -math.inf
        return max(self.error, self._way_since(way, time) if lost else 0.0)

    @property
    def error(self) -> float:
        """How far it may have been from that pose as it came."""
        return ANYWHERE if self._hold and self._hold.anywhere else self.leeway

    @property
    def leeway(self) -> float:
        """The same, if the pose is of the right body."""
        return self._unseen_way() + self._corrections.largest

    @property
    def corrected(self) -> bool:
        """Whether a localiser has moved its pose since the last wake."""
        return self._corrections.latest_at == self._now

    def _unseen_way(self) -> float:
        """How far it may have driven since its pose last moved, in m."""
        if self._blind_at:
            return self._way_since(*self._blind_at[1:])
        return 0.0 if self.warning else self._track.unseen_way

    def _way_since(self, way: float, time: float) -> float:
        return self._log.totals.way - way + self._log.drift * (self._now - time)

    def follow_localiser(self) -> None:
        """Its tf chain has turned out to be odometry that a localiser corrects, as AMCL's is."""
        self._source, self._tracked, self._causes.tracked = "amcl", False, False

    def on_odometry(self, now: float, pose: Pose | None) -> None:
        if pose:
            self._odometry = now, pose

    def note_jump(self) -> None:
        """If nothing has borne out the pose that it jumped from, that may be wrong too."""
        if not self._is_its_own_body():
            self._unplaced_until = self._now + _STEADY_FOR

    def allow_reset(self) -> None:
        """While the clock is at fault, the robot and its odometry may go anywhere. A hold stays."""
        for track in (self._track, self._odometry_check):
            track.interrupt()
            track.reset()

    def allow_standstill(self) -> None:
        """Its base is not listening, which explains why it has not moved."""
        if self._hold and self._hold.is_stall:
            self.release()
        self._track.reset()

    def release(self) -> None:
        if self._hold and self._hold.status.level == "error":
            self.misled, self.shown_lag = self.misled + 1, self._caught_up_after
        self._hold, self._caught_up_after, self._released_at = None, 0.0, self._now
        self._track.reset()
        self._odometry_check.reset()
        self._corrections.forget()

    def note(self, now: float, command: Twist) -> None:
        if any(command) and not self._hold:
            self._nudges.last_command, self._first = command, self._first or self._track.pose
            if self._log.at_rest(now):
                self._set_off_at = now
                base = self._odometry_check if self._tracked else self._track
                self._was_rolling = now - base.still_since < _ROLLING
        self._log.note(now, command)

    def nudge(self, now: float) -> Twist:
        """The command for a robot that is held: a zero, unless its hold calls for nudges."""
        hold = self._hold
        return self._nudges.command(now - hold.since) if hold and hold.nudges else STOP

    def judge(self, now: float, pose: Pose | None, time: float) -> None:
        """`pose` came at `time`. It is None while it is not believed."""
        self._now, log, track = now, self._log, self._track
        self._is_lost = not pose
        if pose and time != self._last_pose[0]:
            self._last_pose = time, log.due.way
        if pose and self._odometry and self._source == "amcl":
            self._contradicted |= self._corrections.contradict(now, pose, self._odometry[1])
        if not log.advance(now):
            return
        contradicted, self._contradicted = self._contradicted, False
        if not pose:
            track.interrupt()
            self._corrections.forget()
            return
        envelope = None if log.at_rest(now) and not self._hold else log.envelope(now)
        if self._odometry and self._source == "amcl":  # whose steps are no motion
            if contradicted and envelope and not self._hold:
                self._latch(self._causes.contradicted())
            time, pose = self._odometry
        elif self._odometry and self._tracked:
            self._odometry_check.hear(*self._odometry, envelope)
        if time == track.time:
            return
        stood_since = track.still_since
        track.see(time, pose, envelope)
        if track.still_since != stood_since:
            self._odometry_check.note_tracker_moved()
        if self._blind_at and track.has_left(self._blind_at[0]):
            self._blind_at = None
        if self._hold:
            if self._hold.is_over(now):
                self.release()
        elif self._blind_at and self._is_boxed_in():
            status = Status("warning", "blocked", Code.UNCONFIRMED, _UNPROVEN)
            self._hold = _Hold(status, now, lambda now: not self._blind_at, nudges=True)
        elif envelope:
            self._weigh(pose, envelope)
            if (
                not (self._hold or self.warning)
                and stood_since < self._set_off_at < track.still_since
            ):
                self._allow_for_first_lag(now)

    def _is_boxed_in(self) -> bool:
        """Its doubt may leave it no room to drive, and only a move of its pose ends the doubt."""
        idle = self._log.totals.sure_way == self._log.due.sure_way
        return idle and self._now - self._released_at > _BOXED_IN

    def _allow_for_first_lag(self, now: float) -> None:
        """A base that only just kept within the allowance as it set off is given more."""
        if self._track.obeyed == 0 and self._log.lag < now - self._set_off_at < self._log.lag + 0.4:
            self._log.lag = now - self._set_off_at

    def _weigh(self, pose: Pose, envelope: Envelope) -> None:
        track, causes, jump = self._track, self._causes, self._track.heading_jump
        if track.frozen and self._tracked:
            self._stand_blind(causes.frozen(), lambda now: track.pose != pose)
        elif (track.beyond or jump) and causes.is_wrong_axis(pose, track.steps):
            self._latch(causes.wrong_axis(), known=self._set_off_from_its_start())
        elif jump and not self._odometry_check.base_strays(self._now, Excess(TURN, _sign(jump))):
            self._latch(causes.heading_jumped(jump), is_over=lambda now: self._jumped_back(jump))
        elif track.stalled(envelope) or (track.beyond and self._now - track.still_since > 0.3):
            self._on_stall(pose)
        elif track.beyond:
            self._on_excess(track.beyond)

    def _on_stall(self, pose: Pose) -> None:
        now, track = self._now, self._track
        witnessed = self._odometry_check.is_heard(now)
        if witnessed and self._odometry_check.base_stands(now, track.stillness):
            self._excuse()
        elif self._tracked:
            cause = self._causes.stalled(pose, self._first or pose, wheels_turn=witnessed)
            self._stand_blind(f"{cause}. `ftc start` tries again", self._catching_up(pose), True)
        else:
            status = Status(
                "warning", "blocked", Code.HELD_UP, f"{_HELD_UP}, or its odometry is frozen"
            )
            self._hold = _Hold(status, now, lambda now: track.has_left(pose), nudges=True)
            self._note_blindness()

    def _on_excess(self, beyond: Excess) -> None:
        track = self._track
        sideways = beyond.axis in (ACROSS, UP) and self._steered
        witnessed = self._odometry_check.is_heard(self._now)
        base_strays = (
            self._odometry_check.base_strays(self._now, beyond) if self._tracked else not sideways
        )
        cause = self._causes.astray(
            beyond,
            track.steps,
            self._first or track.steps[0].pose,
            self._log.totals.turn,
            witnessed and not base_strays,
        )
        if not base_strays:
            self._latch(cause)
        elif track.falls_short(beyond):
            self._excuse()
        else:
            self._give_way(cause)

    def _excuse(self) -> None:
        self._held_up_at = self._now
        self._track.reset()

    def _give_way(self, cause: str) -> None:
        """Send zeros until the base rests. If it was only answering our commands, stay held."""
        track, log = self._track, self._log
        gain = self._causes.gain(track.steps)
        mirrored = gain is not None and abs(cmath.phase(gain)) > 2.5 and 0.5 < abs(gain) < 1.2
        proven = track.obeyed - (self._obeyed_at_retry or 0.0) > _PROVEN
        retry = proven or (self._obeyed_at_retry is None and (self._was_rolling or not mirrored))

        def is_over(now: float) -> bool:
            if not log.at_rest(now) or now - track.unbidden_at < 0.5:
                return False
            if retry or log.at_rest(track.unbidden_at - 0.2):  # it moved on under zeros
                self._obeyed_at_retry = track.obeyed
                return True
            self._latch(cause)
            return False

        self._hold = _Hold(Status("warning", "blocked", Code.DRIVEN, _DRIVEN), self._now, is_over)

    def _catching_up(self, pose: Pose) -> Callable[[float], bool]:
        """A stall is over if the pose comes to show what was commanded: it was only late."""
        track, log = self._track, self._log
        totals, stalled_at = log.totals, max(track.still_since, self._set_off_at)
        told = tuple(
            (totals.forward - old.forward, totals.left - old.left, totals.turn - old.turn)
            for old in (track.told, track.due)
        )
        moved_at: list[float] = []

        def is_over(now: float) -> bool:
            if not track.has_left(pose):
                return False
            moved_at.append(now)
            if not track.made_good(pose, told):
                return False
            if len(moved_at) > 1 and moved_at[0] - stalled_at < _LONGEST_LAG:  # not in one leap
                self._caught_up_after = moved_at[0] - stalled_at
                log.lag = max(log.lag, self._caught_up_after + 0.2)
            return True

        return is_over

    def _jumped_back(self, jump: float) -> bool:
        return abs(math.remainder(self._track.last_turn + jump, math.tau)) < abs(jump) / 2

    def _note_blindness(self) -> None:
        assert self._track.pose
        self._blind_at = self._blind_at or (self._track.pose, self._track.due.way, self._now)

    def _stand_blind(
        self, cause: str, is_over: Callable[[float], bool], is_stall: bool = False
    ) -> None:
        self._note_blindness()
        status = Status("error", "holding", Code.POSE_STALLED, cause)
        self._hold = _Hold(
            status, self._now, is_over, not self._is_its_own_body(), is_stall=is_stall
        )

    def _latch(
        self,
        cause: str,
        known: bool | None = None,
        is_over: Callable[[float], bool] = lambda now: False,
    ) -> None:
        """`known` is whether the pose is at least about where the robot is."""
        status = Status("error", "holding", Code.NOT_AS_TOLD, f"{cause}. `ftc start` tries again")
        if self._track.repeated_for > 0:  # at speed, a frozen pose strays before it stalls
            self._note_blindness()
        known = self._is_its_own_body() if known is None else known
        self._hold = _Hold(status, self._now, is_over, anywhere=not known)

    def _is_its_own_body(self) -> bool:
        proven = self._track.obeyed > _OWN_BODY
        return not self._tracked or proven or self._set_off_from_its_start()

    def _set_off_from_its_start(self) -> bool:
        first = self._first or self._track.pose
        return bool(first and self._causes.stands_on_its_start(first))


def _sign(value: float) -> int:
    return 1 if value > 0 else -1
