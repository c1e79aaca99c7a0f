"""Comparing one stream of poses with the commands, in the robot's own frame.

On each axis, motion beyond the commands' envelope is summed, and motion within it is taken off
again: a CUSUM test. Noise cancels in the sum, and a lone step, such as a localiser's, is left out.
"""

import math
import statistics
from collections import deque
from typing import NamedTuple

from ...geometry.frames import Pose, turned
from .command_log import ACROSS, ALONG, GAINS, TURN, CommandLog, Envelope

_SLACK = (0.035, 0.025, 0.035, 0.7)  # m and rad of excess that mean nothing
_JITTER = 0.12  # s by which a pose's arrival may belie when it was taken
_CREEP = (0.01, 0.01, 0.01, 0.15)  # m/s and rad/s that are never held against a robot
_SKID = 0.0, 0.12, 0.3  # of the way driven: how far it may go sideways, and up a ramp
_ARMS = 0.06, 0.16  # m from the axle at which a tracked point may be: on an arc, and on the spot
_FIRST = 0.15  # of the slack: the most that an excess counts for after a sound step
_HEADING_JUMP = 0.45  # rad
_BUNCHING = 0.25  # s
_STILL = 0.005, 0.06  # m and rad, beside noise
_OWED = 0.02, 1.0  # m and rad of sure commands that must show
_CREEPING = 2.0  # s at the dead-band's speed, for which a pose may repeat exactly
_LEAST_NOISE = 5e-6  # m: less is no tracker's, but a physics engine's, as a model settles
REPEATS_FOR = 0.3  # s


class Step(NamedTuple):
    """From one pose to the next. `move` is in the robot's frame, on the envelope's axes."""

    span: float
    move: tuple[float, float, float, float]
    pose: Pose
    envelope: Envelope


class Excess(NamedTuple):
    """Motion beyond the envelope, one way along one of its axes."""

    axis: int
    sign: int


class MotionTrack:
    """Motion that is slower than `adrift`, in m/s, counts as standing still."""

    def __init__(self, log: CommandLog, radius: float, adrift: float = 0.0) -> None:
        self._adrift = adrift
        self._log, self._arms = log, [max(arm, radius / 2) for arm in _ARMS]
        self.pose: Pose | None = None
        self.time = -math.inf
        self.steps: deque[Step] = deque(maxlen=8)  # those since the sums were last near zero
        self.beyond: Excess | None = None  # the first sum that is past its limit
        self.strayed_at: dict[Excess, float] = {}  # when each was last well on its way there
        self.last_turn = self.heading_jump = 0.0  # in the last step
        self.heading_leapt = False  # in any step, even one that is not judged
        self.unbidden_at = -math.inf  # when it last went on moving in a way that was not told
        self._interrupted = False
        self.obeyed = 0.0  # m driven as told
        self._sums = {Excess(axis, sign): 0.0 for axis in range(4) for sign in (-1, 1)}
        self._rising: set[Excess] = set()
        self._noise, self._rest_steps = 0.0, deque[float](maxlen=15)
        self._has_repeated = False
        self.still_since = self.changed_at = -math.inf
        self._anchor: Pose | None = None  # where it has stood since then
        self._anchored_at = 0.0
        self.placed: Pose | None = None  # where its position last moved to
        self._way_owed_from = log.totals
        self.told = self.due = self._owed_from = self._told_at_change = log.totals

    def see(self, time: float, pose: Pose, envelope: Envelope | None) -> None:
        """With no `envelope`, the step to this pose is not judged."""
        last, span = self.pose, time - self.time
        if pose != last:
            self._has_repeated |= self.repeated_for > REPEATS_FOR / 2
            self.changed_at, self._told_at_change = time, self._log.totals
        self.pose, self.time, self.heading_jump = pose, time, 0.0
        interrupted, self._interrupted = self._interrupted, False
        if interrupted:
            self._rising.clear()
        elif last and envelope and span > 0:
            self._judge(Step(span, _move(last, pose, envelope.bearing), pose, envelope))
        else:
            self.reset()
            if last:
                self._rest_steps.append(last.distance(pose))
                self._noise = statistics.median_low(self._rest_steps) * (len(self._rest_steps) > 4)
        judged = envelope and not interrupted
        turn = math.remainder(pose.yaw - last.yaw, math.tau) if last else 0.0
        self.heading_leapt |= bool(self.heading_jump) if judged else abs(turn) > _HEADING_JUMP
        # A heading that turns confirms no position.
        if not self.placed or pose.distance(self.placed) > self.stillness:
            self.placed, self._way_owed_from = pose, self._log.totals
        if not self._anchor or self.has_left(self._anchor):
            drifted = self._adrift * (time - self._anchored_at)
            if not self._anchor or self.has_left(self._anchor, drifted):
                self.still_since, self.told, self.due = time, self._log.totals, self._log.due
                self._owed_from = self.told
            self._anchor, self._anchored_at = pose, time

    def interrupt(self) -> None:
        """The stream has a gap here, which is not judged."""
        self._interrupted = True

    def falls_short(self, beyond: Excess) -> bool:
        """Whether it only does less than it is told on this axis."""
        moved = beyond.sign * sum(step.move[beyond.axis] for step in self.steps)
        return moved < _SLACK[beyond.axis] / 2

    def reset(self) -> None:
        """Forget what has been held against it."""
        self.beyond = None
        self._sums = dict.fromkeys(self._sums, 0.0)
        self._rising.clear()
        self.steps.clear()
        self._owed_from = self._way_owed_from = self._told_at_change = self._log.totals

    def has_left(self, place: Pose, drifted: float = 0.0) -> bool:
        """Whether the pose has moved or turned from `place`, by more than noise and drift."""
        assert self.pose
        turn = math.remainder(self.pose.yaw - place.yaw, math.tau)
        return self.pose.distance(place) > self.stillness + drifted or abs(turn) > _STILL[1]

    @property
    def stillness(self) -> float:
        """The longest move that counts as standing still, in m."""
        return _STILL[0] + 2.5 * self._noise

    @property
    def repeated_for(self) -> float:
        """Seconds for which the pose has been exactly the same."""
        return self.time - self.changed_at if self.pose else 0.0

    @property
    def frozen(self) -> bool:
        """Whether a stream that has always had noise now has none."""
        is_noisy = self._noise > _LEAST_NOISE and not self._has_repeated
        return is_noisy and self.repeated_for > REPEATS_FOR

    @property
    def owes_a_drive(self) -> bool:
        """Whether it has surely been told to drive since its position last moved."""
        return self._log.totals.sure_way - self._way_owed_from.sure_way > _OWED[0]

    def stalled(self, envelope: Envelope) -> bool:
        """Whether it stands still, though it should have moved whatever the lag."""
        due, since = self._log.due, self._owed_from
        way = _OWED[0] + _STILL[0] + 4 * self._noise
        if due.sure_way - since.sure_way > way or due.sure_turn - since.sure_turn > _OWED[1]:
            return True
        if due.sure_way - self._way_owed_from.sure_way > way:
            return True
        if self.repeated_for < REPEATS_FOR:
            return False
        if due.net_way - self._told_at_change.net_way > _CREEPING * self._log.dead_band:
            return True
        return envelope.low[ALONG] > self._log.drift

    def _judge(self, step: Step) -> None:
        span, move, _, (_, low, high) = step
        self.last_turn, turn = move[TURN], abs(move[TURN])
        if turn > _HEADING_JUMP + max(high[TURN], -low[TURN]) * (span + _BUNCHING):
            self.heading_jump = move[TURN]
        way = max(high[ALONG], -low[ALONG]) * span
        swing = self._log.drift * span + max(self._arms[0] * turn, self._arms[1] * turn - way / 2)
        rising, worst, self.beyond = set(), 0.0, None
        for key, total in self._sums.items():
            axis, sign = key
            bound = high[axis] if sign > 0 else -low[axis]
            excess = sign * move[axis] - (bound + _CREEP[axis]) * span
            limit = _SLACK[axis] + _JITTER * abs(bound)
            if axis != TURN:
                excess -= swing + _SKID[axis] * abs(move[ALONG])
                limit += 3 * self._noise
            if excess > 0:
                rising.add(key)
                excess = excess if key in self._rising else min(excess, _FIRST * _SLACK[axis])
            elif not total:
                continue
            total = self._sums[key] = min(max(total + excess, 0.0), 2 * limit)
            if total > limit / 3:
                self.strayed_at[key] = self.time
            if total > worst * limit:
                worst, self.beyond = total / limit, key if total > limit else None
        if any(self._sums[key] > _SLACK[key.axis] / 2 for key in rising & self._rising):
            self.unbidden_at = self.time
        self._rising = rising
        if worst < _FIRST / 2 and not self.heading_jump:
            self.steps.clear()
            self.obeyed += max(move[ALONG], 0.0) * (low[ALONG] > 0)
        else:
            self.steps.append(step)

    def made_good(self, origin: Pose, told: tuple[tuple[float, ...], ...]) -> bool:
        """Whether the move from `origin` is within these commanded (forward, left, turn)s."""
        assert self.pose
        forward, left, _, turn = _move(origin, self.pose, 0.0)
        turn += math.tau * round((told[0][2] - turn) / math.tau)
        slack = 0.015 + 3 * self._noise + self._arms[0] * abs(turn) + _SKID[ACROSS] * abs(forward)
        for axis, seen in enumerate((forward, left, turn)):
            bounds = [move[axis] * gain for move in told for gain in GAINS]
            spare = 0.1 if axis == 2 else slack
            if not min(bounds) - spare < seen < max(bounds) + spare:
                return False
        return True


def _move(old: Pose, new: Pose, bearing: float) -> tuple[float, float, float, float]:
    turn = math.remainder(new.yaw - old.yaw, math.tau)
    along, across = turned(new.x - old.x, new.y - old.y, -(old.yaw + turn / 2 + bearing))
    return along, across, new.z - old.z, turn
