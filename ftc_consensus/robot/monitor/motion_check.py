"""Comparing a robot's poses with its commands.

It has two jobs: to tell the safety kernel what each pose confirms, and to hold a robot that does
not move as told, with the likely cause. Within its assumptions, the kernel keeps the robot clear of
others meanwhile, so a wrong or late diagnosis causes no contact.
"""

import cmath
import math

from ...fleet.status import Cause, Code, Status
from ...geometry.frames import Pose
from ...safety.occupancy import GREATEST_LAG, NO_EVIDENCE, Evidence
from ...scenario.model import Scenario
from ..messages import Twist
from . import nudges
from .command_log import ACROSS, TURN, UP, CommandLog, Envelope
from .confirmation import Confirmation
from .corrections import Corrections
from .holds import Hold, Kind
from .motion_causes import BOXED_IN, DRIVEN, DRIVES_FOR_A_TURN, HELD_UP, Causes
from .motion_track import Excess, MotionTrack
from .odometry_check import OdometryCheck

_PROVEN = 0.1  # m driven as told, which reversed wheels cannot do
_OWN_BODY = 0.5  # m driven as told, which another robot's body hardly could
_STEADY_FOR = 2.0  # s after a jump, since a very noisy pose is believed now and then
_ROLLING = 0.3  # s since its odometry last moved
_WARNS_FOR = 2.0  # s
_BOXED_IN_AFTER = 3.0  # s, by when a robot that is free to drive has done so
_TRIES = 4  # nudges that a tracker is given to follow
_MARGIN = 0.005  # m beyond standing still, from which a move counts as evidence


class MotionCheck:
    """Call `judge` and then `note` at each wake.

    Odometry is a cross-check on a tracker, and the only evidence for a robot that has no tracker.
    """

    def __init__(self, scenario: Scenario, robot: int) -> None:
        robots, radius = scenario.robots, float(scenario.robots.radius[robot])
        self._source = robots.pose_source[robot]
        self._differential = robots.drive[robot] == "differential"
        self._tracked = robots.is_tracked(robot)
        self._log = CommandLog(scenario, robot)
        self._track = MotionTrack(self._log, radius)
        self._odometry_check = OdometryCheck(self._log, radius)
        self._confirmation = Confirmation(self._log.dead_band)
        self._nudges = nudges.Nudges(scenario, robot, self._log.dead_band)
        self._causes, self.corrections = Causes(scenario, robot), Corrections()
        self._odometry: tuple[float, Pose] | None = None
        self._hold: Hold | None = None
        self._first: Pose | None = None  # where it set off
        self._obeyed_at_retry: float | None = None
        self._contradicted = False  # by its localiser, since it was last judged
        self._was_rolling = False  # as it set off, so that its commands were not the cause
        self._now = self._released_at = self._unlocalised_until = -math.inf
        self._held_up_at = self._set_off_at = self._drove_at = -math.inf
        self._caught_up_after = 0.0
        self.evidence: Evidence = NO_EVIDENCE  # of the last wake
        self.misled = 0  # how many holds have ended that make all that it had learnt suspect
        self.shown_lag = 0.0  # if a late pose caused the last of them

    @property
    def inhibit(self) -> Status | None:
        """Why the robot is held, if it is."""
        return self._hold.status if self._hold else None

    @property
    def warning(self) -> Cause | None:
        """Of a robot that keeps sending its commands, although its base does not follow them."""
        return Cause(Code.HELD_UP, HELD_UP) if self._now - self._held_up_at < _WARNS_FOR else None

    @property
    def unlocalised(self) -> bool:
        """Whether its pose may not be its own at all."""
        return self._now < self._unlocalised_until or bool(self._hold and self._hold.unlocalised)

    @property
    def confirmed_at(self) -> float:
        """When the pose came that last confirmed its position."""
        return self._confirmation.confirmed_at

    @property
    def corrected(self) -> bool:
        """Whether a localiser has moved its pose since the last wake."""
        return self.corrections.latest_at == self._now

    def take_heading_leap(self) -> bool:
        """Whether its heading has leapt since the last call, at rest or not."""
        leapt, self._track.heading_leapt = self._track.heading_leapt, False
        return leapt

    def nudge(self, now: float) -> Twist | None:
        """What a held robot would like to send, if that is not simply a zero."""
        if not (self._hold and self._hold.rule.nudges):
            return None
        is_boxed_in = self._hold.kind is Kind.BOXED_IN
        if not is_boxed_in and now - self._hold.since < nudges.FIRST_AFTER:
            return None  # it was driving, and stops at once
        return self._nudges.wanted(now - self._hold.since, is_boxed_in)

    # What the robot tells it.

    def follow_localiser(self) -> None:
        """Its tf chain has turned out to be odometry that a localiser corrects, as AMCL's is."""
        self._source, self._tracked, self._causes.tracked = "amcl", False, False

    def on_odometry(self, now: float, pose: Pose | None) -> None:
        """The base's own odometry, or None for a broken message."""
        if pose:
            self._odometry = now, pose

    def note(self, now: float, command: Twist) -> None:
        """The command that was sent."""
        if any(command) and not self._hold:
            self._first = self._first or self._track.pose
            if any(command[:3]):
                self._nudges.last_command, self._drove_at = command, now
            if self._log.at_rest(now):
                self._set_off_at = now
                base = self._odometry_check if self._tracked else self._track
                self._was_rolling = now - base.still_since < _ROLLING
        self._log.note(now, command)

    def note_jump(self) -> None:
        """If nothing has borne out the pose that it jumped from, that may be wrong too."""
        if not self._is_its_own_body():
            self._unlocalised_until = self._now + _STEADY_FOR

    def note_unconfirmed(self, since: float) -> None:
        """The kernel has travel that no pose has shown. That may leave it no room to show any."""
        idle = self._log.totals.sure_way == self._log.due.sure_way
        waited = self._now - max(self._released_at, since) > _BOXED_IN_AFTER
        if self._hold or self.warning or not (idle and waited):
            return
        # A pose that trembles, and that no wheels contradict, may have missed a small to and fro.
        is_live = self.evidence.dead_band > 0
        if self._tracked and self._released_at < since and not is_live:
            self._stall()
        else:
            self._begin(Kind.BOXED_IN, BOXED_IN)

    def note_refuted(self, angle: float | None) -> None:
        """The kernel has stopped it, because it drove `angle` to the right of its commands.

        With no angle, it drove when it was told to turn.
        """
        was_driven = self._now - self._odometry_check.unbidden_at < _BOXED_IN_AFTER
        has_stopped = self._now - max(self._drove_at, self._track.still_since) > _ROLLING
        if has_stopped and not (self._hold or was_driven):
            cause = DRIVES_FOR_A_TURN if angle is None else self._causes.drives_askew(angle)
            self._begin(Kind.ASTRAY, cause)

    def resume_hold(self, pose: Pose, unlocalised: bool) -> None:
        """Before its restart, it had driven on while its pose stood here. That still holds."""
        self._confirmation.require_a_move(pose)
        self._stall()
        assert self._hold
        self._hold.inherited, self._hold.unlocalised, self._hold.anchor = True, unlocalised, pose

    def allow_reset(self) -> None:
        """While the clock is at fault, the robot and its odometry may go anywhere. A hold stays."""
        for track in (self._track, self._odometry_check):
            track.interrupt()
            track.reset()

    def allow_standstill(self) -> None:
        """Its base is not listening, which explains why it has not moved."""
        if self._hold and self._hold.kind is Kind.STALLED and not self._hold.inherited:
            self.release()
        self._track.reset()

    def release(self) -> None:
        """End any hold. The kernel still allows for all that no pose has confirmed."""
        if self._hold and self._hold.rule.misleads:
            self.misled, self.shown_lag = self.misled + 1, self._caught_up_after
        self._hold, self._caught_up_after, self._released_at = None, 0.0, self._now
        self._track.reset()
        self._odometry_check.reset()
        self.corrections.forget()

    # Judging.

    def judge(self, now: float, pose: Pose | None, time: float) -> None:
        """`pose` came at `time`. It is None while it is not believed."""
        self._now = now
        if pose and self._odometry and self._source == "amcl":
            self._contradicted |= self.corrections.contradict(now, pose, self._odometry[1])
        if self._log.advance(now):
            self._judge_interval(pose, time)
        self.evidence = self._evidence(pose, time) if pose else NO_EVIDENCE

    def _evidence(self, pose: Pose, time: float) -> Evidence:
        wheels = self._odometry_check
        heard = self._tracked and self._odometry and wheels.is_heard(self._now)
        odometry = self._odometry[1] if heard and self._odometry else None
        held_up = bool(odometry and self.warning and wheels.is_still())
        resolution = self._track.stillness + _MARGIN
        return self._confirmation.weigh(time, pose, odometry, resolution, held_up)

    def _judge_interval(self, pose: Pose | None, time: float) -> None:
        now, track = self._now, self._track
        contradicted, self._contradicted = self._contradicted, False
        if not pose:
            track.interrupt()
            self.corrections.forget()
            return
        envelope = None if self._log.at_rest(now) and not self._hold else self._log.envelope(now)
        if self._odometry and self._source == "amcl":  # whose steps are no motion
            if contradicted and envelope and not self._hold:
                self._begin(Kind.ASTRAY, self._causes.contradicted())
            time, pose = self._odometry
        elif self._odometry and self._tracked:
            self._odometry_check.hear(*self._odometry, envelope)
        if time == track.time:
            return
        stood_since, placed = track.still_since, track.placed
        track.see(time, pose, envelope)
        if track.placed is not placed:
            self._odometry_check.note_tracker_moved()
        if self._hold:
            if self._advance(self._hold):
                self.release()
        elif envelope:
            self._diagnose(pose, envelope)
            has_set_off = stood_since < self._set_off_at < track.still_since
            if has_set_off and not (self._hold or self.warning):
                self._allow_for_first_lag()

    def _allow_for_first_lag(self) -> None:
        """A base that only just kept within the allowance as it set off is given more."""
        lag = self._now - self._set_off_at
        if self._track.obeyed == 0 and self._log.lag < lag < self._log.lag + 0.4:
            self._log.lag = lag

    def _diagnose(self, pose: Pose, envelope: Envelope) -> None:
        track, causes, jump = self._track, self._causes, self._track.heading_jump
        base_turned = jump and self._base_strays(Excess(TURN, 1 if jump > 0 else -1))
        if track.frozen and self._tracked:
            self._begin(Kind.FROZEN, causes.frozen())
        elif self._has_wrong_axis(pose):
            hold = self._begin(Kind.ASTRAY, causes.wrong_axis())
            hold.unlocalised = not self._set_off_from_its_start()
        elif jump and not base_turned:
            self._begin(Kind.HEADING_JUMPED, causes.heading_jumped(jump)).jump = jump
        elif track.stalled(envelope) or (track.beyond and self._now - track.still_since > 0.3):
            wheels = self._odometry_check
            if wheels.is_heard(self._now) and wheels.base_stands(self._now, track.stillness):
                self._warn_held_up()
            else:
                self._stall()
        elif track.beyond:
            self._on_excess(track.beyond)

    def _has_wrong_axis(self, pose: Pose) -> bool:
        """A tracker with another vertical axis looks right along x, but never shows a turn."""
        track = self._track
        if not self._causes.is_level(pose):
            return False
        if self._first and self._causes.stands_on_its_start_sideways(self._first):
            return self._causes.is_level(self._first) and track.obeyed < _OWN_BODY
        return bool(track.beyond or track.heading_jump) and self._causes.is_tilted(track.steps)

    def _stall(self) -> None:
        """Its pose stands still, and nothing shows that its base does too."""
        track, totals = self._track, self._log.totals
        if not self._tracked:
            self._begin(Kind.HELD_UP, f"{HELD_UP}, or its odometry is frozen")
            return
        assert track.pose
        wheels_turn = self._odometry_check.is_heard(self._now)
        cause = self._causes.stalled(track.pose, self._first or track.pose, wheels_turn)
        hold = self._begin(Kind.STALLED, cause)
        hold.anchor = self._confirmation.anchor if track.owes_a_drive else None
        hold.stalled_at = max(track.still_since, self._set_off_at)
        hold.owed = tuple(
            (totals.forward - old.forward, totals.left - old.left, totals.turn - old.turn)
            for old in (track.told, track.due)
        )

    def _on_excess(self, beyond: Excess) -> None:
        track = self._track
        sideways = beyond.axis in (ACROSS, UP) and self._differential
        base_strays = self._base_strays(beyond) if self._tracked else not sideways
        base_obeys = self._odometry_check.is_heard(self._now) and not base_strays
        first = self._first or track.steps[0].pose
        cause = self._causes.astray(beyond, track.steps, first, self._log.totals.turn, base_obeys)
        if not base_strays:
            self._begin(Kind.ASTRAY, cause)
        elif track.falls_short(beyond):
            self._warn_held_up()
        else:
            self._begin(Kind.DRIVEN, DRIVEN).suspicion = None if self._may_retry() else cause

    def _base_strays(self, beyond: Excess) -> bool:
        return self._odometry_check.base_strays(self._now, beyond)

    def _warn_held_up(self) -> None:
        self._held_up_at = self._now
        self._track.reset()

    def _may_retry(self) -> bool:
        """Whether something else may have driven the base, rather than its wheels be reversed."""
        track = self._track
        if track.obeyed - (self._obeyed_at_retry or 0.0) > _PROVEN:
            return True
        gain = self._causes.gain(track.steps)
        mirrored = gain is not None and abs(cmath.phase(gain)) > 2.5 and 0.5 < abs(gain) < 1.2
        return self._obeyed_at_retry is None and (self._was_rolling or not mirrored)

    # Holds.

    def _begin(self, kind: Kind, cause: str) -> Hold:
        self._hold = Hold(kind, cause, self._now, self._track.pose)
        self._hold.unlocalised = self._hold.rule.misleads and not self._is_its_own_body()
        return self._hold

    def _advance(self, hold: Hold) -> bool:
        """Whether the hold is over. It may instead turn into another."""
        track = self._track
        match hold.kind:
            case Kind.FROZEN:
                return track.pose != hold.pose
            case Kind.STALLED:
                return self._has_caught_up(hold)
            case Kind.HEADING_JUMPED:
                left = math.remainder(track.last_turn + hold.jump, math.tau)
                return abs(left) < abs(hold.jump) / 2
            case Kind.HELD_UP:
                return not hold.pose or track.has_left(hold.pose)
            case Kind.DRIVEN:
                return self._advance_driven(hold)
            case Kind.BOXED_IN:
                if self.confirmed_at > hold.since:
                    return True
                if self._tracked and self._now - hold.since > _TRIES * nudges.EVERY + self._log.lag:
                    self._stall()
        return False

    def _has_caught_up(self, hold: Hold) -> bool:
        """A stall is over if the pose comes to show what was commanded: it was only late."""
        if not (hold.pose and self._track.has_left(hold.pose)):
            return False
        hold.moved_at.append(self._now)
        if self._confirmation.anchor == hold.anchor:
            return False  # a heading that turns confirms no position
        if hold.inherited:
            return not hold.unlocalised
        if not self._track.made_good(hold.pose, hold.owed):
            return False
        lag = hold.moved_at[0] - hold.stalled_at
        if len(hold.moved_at) > 1 and lag < GREATEST_LAG:  # it did not come in one leap
            self._caught_up_after = lag
            self._log.lag = max(self._log.lag, lag + 0.2)
        return True

    def _advance_driven(self, hold: Hold) -> bool:
        """A base that rested as soon as it got zeros was only answering the commands."""
        track, log = self._track, self._log
        if not log.at_rest(self._now) or self._now - track.unbidden_at < 0.5:
            return False
        moved_under_zeros = log.at_rest(track.unbidden_at - 0.2)
        if hold.suspicion and not moved_under_zeros:
            self._begin(Kind.ASTRAY, hold.suspicion)
            return False
        self._obeyed_at_retry = track.obeyed
        return True

    def _is_its_own_body(self) -> bool:
        proven = self._track.obeyed > _OWN_BODY
        return not self._tracked or proven or self._set_off_from_its_start()

    def _set_off_from_its_start(self) -> bool:
        first = self._first or self._track.pose
        return bool(first and self._causes.stands_on_its_start(first))
