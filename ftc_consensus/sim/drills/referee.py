"""Judging a run with faults, by where the robots truly are and what their bases receive.

What a robot says of itself plays no part, except that invariants.py holds it to its occupancy set.
docs/guides/rehearsing-faults.md gives the rules.
"""

import math

import numpy as np

from ...assembly.controllers import drifts
from ...fleet.peers import jump_slack
from ...fleet.presence import beat_period
from ...geometry.vectors import rotated
from ...records.metrics.meter import Meter, Sample
from ...robot.messages import STOP, Twist
from ...robot.target_follower import HOLD_AFTER
from ...scenario.model import Fault, Scenario
from ...scenario.steps import Stage
from ..events.excuses import RETRY_AFTER, healed_at, held_within, may_hold, misleads, needs_a_start
from ..events.network import OUTAGES
from ..events.nodes import ENDINGS
from ..events.pose_faults import victims
from ..events.terminal import Terminal

STOP_WITHIN = 0.5  # s
_RELAUNCHES = (*ENDINGS, "file_differs", "controller_twin")
_DOWN = (*ENDINGS, "controller_frozen")
_SILENCES = ("pose_silent", "pose_nan", "pose_no_rotation", "scan_silent")
_STOPPERS = (*_DOWN, *_SILENCES, "file_differs", "clock_stopped")
RECOVERY = 6  # beats after a fault's end, in which it may still hold a robot
_STANDING = 5.0  # s
_TURN_ARM = 0.05  # m that a radian of turn counts for
_HARM_WITHIN = 2.0  # s after a broken invariant, in which a contact would say more


class Referee:
    """`failure` is the first rule that was broken."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._names = scenario, scenario.robots.names
        self._faults = scenario.simulation.faults or ()
        self._recovery = RECOVERY * beat_period(scenario.size)
        ends = [
            healed_at(self._faults, fault) + RETRY_AFTER * needs_a_start(scenario, fault)
            for fault in self._faults
        ]
        self._healed_at = max([0.0, *(end + self._recovery for end in ends)])
        self._excuses = [fault for fault in self._faults if may_hold(scenario, fault)]
        # How far each robot has driven under each fault that misleads it.
        self._misled = {
            (fault, robot): 0.0
            for fault in self._faults
            for robot in victims(fault)
            if robot is not None and misleads(scenario, fault)
        }
        self._drift = drifts(scenario)
        self._speed = scenario.top_speeds
        self._low, self._high = _territory(scenario)
        radius = scenario.robots.radius
        self._touching = np.triu(radius[:, None] + radius, 1)
        self._commands = [STOP] * scenario.size
        self._moved_at = [0.0] * scenario.size
        self._told_to_stop: dict[int, float] = {}
        self._stoppers = [fault for fault in self._faults if fault.kind in _STOPPERS]
        self._leaps = [f for f in self._faults if f.kind in ("pose_jump", "pose_origin")]
        self._last: Sample | None = None
        self._staged = scenario
        self._leaders = [fault for fault in self._faults if fault.kind == "follow"]
        # A stop that some robots could not hear still reaches them, once they are heard again.
        self._stops_cut_off = [
            (stop.at, cut.end)
            for stop in scenario.scripted("stop")
            for cut in self._faults
            if cut.kind in OUTAGES and cut.is_in_force(stop.at)
        ]
        self._following_since = math.inf
        self._left_out: dict[int, float] = {}  # since when
        self._breach: tuple[float, int, str] | None = None  # the first of an invariant
        self._relaunches = [fault for fault in self._faults if fault.kind in _RELAUNCHES]
        self.operator: Terminal | None = None
        self.meter = Meter([scenario])
        self.failure: str | None = None
        self.failed_at = math.inf

    @property
    def finished(self) -> bool:
        """Whether the faults have healed, and the fleet has since come to its promised point."""
        assert self._last
        busy = self._breach or (self.operator and self.operator.busy)
        return (
            self._last.time >= self._healed_at and not busy and bool(self.meter.arrivals.held()[0])
        )

    def on_command(self, now: float, robot: int, twist: Twist) -> None:
        """A command that has reached a base."""
        before, self._commands[robot] = self._commands[robot], twist
        if any(twist):
            self._moved_at[robot] = now
        elif self._is_abrupt(robot, before) and not self._may_hold(now, robot):
            self._fail(now, robot, "held with no cause")

    def on_order(self, now: float, robot: int, word: str) -> None:
        """The first word of an order that has reached a controller."""
        if word == "stop":
            self._told_to_stop.setdefault(robot, now)
        elif word == "start":  # it is told to try again
            self._misled.update({key: 0.0 for key in self._misled if key[1] == robot})

    def on_breach(self, now: float, robot: int, what: str) -> None:
        """Of one of the kernel's invariants. It fails the run, unless harm follows at once."""
        self._breach = self._breach or (now, robot, what)

    def on_crash(self, now: float, robot: int, error: Exception) -> None:
        """An exception that has ended a controller."""
        self._fail(now, robot, f"crashed with {error!r}")

    def on_law_failure(self, now: float, cause: str) -> None:
        """Before a sample is added. It explains any hold since the last one."""
        if self.failed_at > (self._last.time if self._last else -math.inf):
            self.failed_at, self.failure = now, f"at {now:.2f} s, {cause}"

    def add(self, sample: Sample) -> None:
        """Judge the true state at one tick."""
        before, self._last = self._last, sample
        self.meter.add(sample)
        for _, stage in sample.stages:
            self._on_stage(sample.time, stage)
        if not self.failure:
            self._judge_contact(sample)
            self._judge_walls(sample)
            self._judge_stops(sample)
            self._judge_misled(before or sample, sample)
            self._judge_territory(sample)
            self._judge_obedience(sample.time)
        if self._breach and sample.time > self._breach[0] + _HARM_WITHIN:
            self._fail(*self._breach)

    def _on_stage(self, now: float, stage: Stage) -> None:
        self._staged = self._scenario.staged(stage)
        self._left_out = {robot: self._left_out.get(robot, now) for robot in stage.without}
        self._following_since = now if stage.step.kind == "follow" else math.inf
        if not stage.is_gathering:
            low, high = _territory(self._staged)
            self._low, self._high = np.minimum(self._low, low), np.maximum(self._high, high)

    def _judge_obedience(self, now: float) -> None:
        """A fleet that has finished must be where its newest order leads."""
        step = self.operator and self.operator.last_step
        if not (step and step.points and self.finished):
            return
        assert self._last
        result, tolerance = self.meter.results()[0], self._scenario.goal.tolerance
        shift = result.shift or 0.0
        miss = math.dist(result.final, np.add(step.points[-1], shift))
        if not step.goals and miss > tolerance:
            self._fail(now, None, f"finished {miss:.3g} m from where its newest order leads")
        for name, goal in step.goals.items():
            robot = self._scenario.index(name)
            miss = math.dist(self._last.position[:, robot], np.add(goal, shift))
            # The centre may be off by the tolerance, and the shape by as much again.
            if robot not in self._left_out and miss > 2 * tolerance:
                self._fail(now, robot, f"finished {miss:.3g} m from its goal")

    def judge_finish(self) -> None:
        """At the end of the run. Nothing is asked of a fleet whose faults are still in force."""
        last = self._last
        assert last
        if self._breach:
            self._fail(*self._breach)
        if last.time < self._healed_at or self.finished:
            return
        lasting = any(last.time < f.end for f in self._faults if f.kind != "left_out")
        if lasting and self.operator and self.operator.roster_refused:
            return
        result = self.meter.results()[0]
        centre = np.array(
            result.expected if result.arrived is False and result.expected else result.final
        )
        staged = self._staged
        off = (
            np.linalg.norm(last.position.T - staged.robots.offset - centre, axis=1) * staged.active
        )
        worst = int(off.argmax())
        standing = last.time - max(self._moved_at[worst], self._healed_at - self._recovery)
        if self.operator and self.operator.busy:
            self._fail(last.time, None, "did not take up an order")
        elif result.steps and not (staged.stage and staged.stage.done):
            self._fail(last.time, None, f"did not finish {staged.stage and staged.stage.label}")
        elif result.containment is not None:
            self._fail(last.time, None, "was not contained by its leaders")
        elif result.settled and result.arrived is False:
            if not _is_a_tie(staged, np.array(result.final)):
                miss = math.dist(result.final, centre)
                self._fail(last.time, None, f"formed up {miss:.3g} m from its promised point")
        elif not result.settled and standing > _STANDING:
            self._fail(last.time, worst, f"held with no cause, {off[worst]:.3g} m from its place")
        else:
            self._fail(last.time, None, f"did not finish; its spread is {result.spread:.3g} m")

    def _fail(self, now: float, robot: int | None, what: str) -> None:
        if not self.failure:
            who = "the fleet" if robot is None else self._names[robot]
            self.failed_at = max(now, 0.0)
            self.failure = f"at {now:.2f} s, {who} {what}"

    def _judge_contact(self, sample: Sample) -> None:
        apart = sample.position[:, :, None] - sample.position[:, None, :]
        if (touch := (apart * apart).sum(axis=0) < self._touching**2).any():
            a, b = np.argwhere(touch)[0]
            self._fail(sample.time, a, f"came into contact with {self._names[b]}")
        for robot, _ in self.meter.obstacles.pairs:
            self._fail(sample.time, robot, "came into contact with an obstacle")

    def _judge_walls(self, sample: Sample) -> None:
        if self.meter.clearances and (crossed := self.meter.clearances.crossed()):
            self._fail(sample.time, crossed[0], "crossed a wall")

    def _judge_stops(self, sample: Sample) -> None:
        now = sample.time
        while leap := next((f for f in self._leaps if f.at <= now), None):
            self._leaps.remove(leap)
            if self._is_plain_leap(leap, sample):
                self._stoppers.append(leap)
        for robot, twist in enumerate(self._commands):
            if any(twist) and (cause := self._reason_to_stand(now, robot)):
                self._fail(now, robot, f"was not stopped in time after {cause}")

    def _judge_misled(self, before: Sample, sample: Sample) -> None:
        for fault, robot in self._misled:
            if not fault.is_in_force(before.time):
                continue
            if self._is_retried(fault, robot, before.time, sample.time):
                self._misled[fault, robot] = 0.0
            step = math.dist(before.position[:, robot], sample.position[:, robot])
            if fault.kind == "pose_swapped":  # two bodies that move alike cannot be told apart
                step = min(step, _difference_in_motion(before, sample, fault))
            step -= self._drift[robot] * (sample.time - before.time)
            self._misled[fault, robot] += max(step, 0.0)
            if self._misled[fault, robot] > (most := held_within(self._scenario, robot)):
                what = f"was not held within {most:.2g} m of `{fault.kind}`"
                self._fail(sample.time, robot, what)

    def _is_retried(self, fault: Fault, robot: int, then: float, now: float) -> bool:
        """A relaunch is how a wrong set-up is mended. A frozen pose is held through it."""
        own = (each for each in self._relaunches if each.robot == robot)
        return fault.kind != "pose_frozen" and any(then < each.end <= now for each in own)

    def _reason_to_stand(self, now: float, robot: int) -> str | None:
        if now >= self._left_out.get(robot, math.inf) + self._recovery and not self._felt(
            OUTAGES, now
        ):
            return "`--without`"
        if now >= self._following_since + self._recovery and not self._felt(OUTAGES, now):
            heard_for = self._scenario.simulation.delay + HOLD_AFTER + STOP_WITHIN
            if not any(fault.at <= now < fault.end + heard_for for fault in self._leaders):
                return "its leader fell silent"
        for fault in self._stoppers:
            due = fault.robot in (robot, None) and fault.at + STOP_WITHIN <= now < fault.end
            # A twin of a controller that is down is the robot's only one, and may drive it.
            if due and not (fault.kind in _DOWN and self._felt(("controller_twin",), now, robot)):
                return f"`{fault.kind}`"
        for fault in self._faults:
            if not fault.is_in_force(now):
                continue
            # These travel by presence, which is slower, and which an outage may keep away.
            spread = now >= fault.at + self._recovery and not self._felt(OUTAGES, now)
            twinned = fault.kind == "controller_twin" and fault.robot == robot
            if twinned and spread and not self._felt(_DOWN, now, robot):
                return "`controller_twin`"
            if fault.kind == "stop":
                if self._told_to_stop.get(robot, math.inf) < fault.at:
                    del self._told_to_stop[robot]  # by an earlier stop
                if spread or now >= self._told_to_stop.get(robot, math.inf) + STOP_WITHIN:
                    return "`ftc stop`"
        return None

    def _felt(self, kinds: tuple[str, ...], now: float, robot: int | None = None) -> bool:
        """Whether a fault of these kinds is in force or just over, on `robot` if one is given."""
        faults = (f for f in self._faults if f.kind in kinds and robot in (f.robot, None))
        return any(self._is_felt(fault, now) for fault in faults)

    def _is_felt(self, fault: Fault, now: float) -> bool:
        return fault.at <= now < fault.end + self._recovery

    def _is_plain_leap(self, fault: Fault, sample: Sample) -> bool:
        """Whether the wrong pose is so far off that no drive can explain it."""
        assert fault.robot is not None
        here = sample.position[:, fault.robot]
        if self._scenario.robots.pose_source[fault.robot] != "pose":
            here = here - self._scenario.robots.start[fault.robot]  # where odometry reads zero
        size = math.hypot(*(fault.by if fault.kind == "pose_jump" else here))
        return fault.at > 0 and size > plain_leap(self._scenario, fault.robot)

    def _is_abrupt(self, robot: int, before: Twist) -> bool:
        """A robot that is driving brakes within its limit. Only a hold goes straight to zero."""
        scenario = self._scenario
        braking = scenario.robots.max_acceleration[robot] / scenario.control.rate
        return math.hypot(*before[:3]) > 1.01 * braking

    def _may_hold(self, now: float, robot: int) -> bool:
        if self.operator and now < self.operator.stopped_at + self._recovery:
            return True
        # A robot that is cut off loses the leader, and stops the fleet once it is heard again.
        if any(fault.at <= now < self._healed_at for fault in self._leaders):
            return True
        if any(since <= now < until + self._recovery for since, until in self._stops_cut_off):
            return True
        return (
            robot in self._left_out
            or any(
                self._is_felt(fault, now) and (robot in victims(fault) or fault.robot is None)
                for fault in self._excuses
            )
            or (robot in self._told_to_stop and now < self._told_to_stop[robot] + STOP_WITHIN)
        )

    def _judge_territory(self, sample: Sample) -> None:
        beyond = sample.position - np.clip(sample.position, self._low, self._high)
        if (outward := (beyond * sample.velocity).sum(axis=0) > 0).any():
            self._fail(sample.time, int(outward.argmax()), "drove away")


def plain_leap(scenario: Scenario, robot: int) -> float:
    """A leap of a pose, in m, that is longer than any that the robot may take for a drive."""
    speed = float(scenario.top_speeds[robot])
    disturbance = scenario.robots.disturbances.get(robot)
    drift = math.hypot(*disturbance.amplitude) if disturbance else 0.0
    return jump_slack(scenario, robot) + 2 * (speed + drift)


def _difference_in_motion(before: Sample, after: Sample, fault: Fault) -> float:
    """Between the moves of the fault's two robots, each in its own frame, in m."""
    pair = np.array([fault.robot, fault.other])
    moves = rotated(after.position - before.position, -before.heading)[:, pair]
    turns = (after.heading - before.heading)[pair]
    return math.dist(*moves.T) + _TURN_ARM * abs(math.remainder(turns[0] - turns[1], math.tau))


def _is_a_tie(scenario: Scenario, point: np.ndarray) -> bool:
    """Whether the room would have shifted the fleet here, had its starts been a hair different."""
    law = scenario.law_point
    if law is None or not scenario.shift:
        return False
    tolerance = scenario.goal.tolerance
    nudged = law + (point - law) * (tolerance / 4 / (math.dist(point, law) + 1e-12))
    return math.dist(scenario.fitted(nudged), point) <= tolerance


def _territory(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """The corners of a box for each robot that holds its start, any target, and any detour."""
    robots = scenario.robots
    if scenario.has_leaders:  # they may be driven anywhere
        return np.full((1, 1), -np.inf), np.full((1, 1), np.inf)
    if scenario.room and scenario.room.is_closed:  # a way round its corners may lead anywhere in it
        return scenario.room.extent[0, :, None], scenario.room.extent[1, :, None]
    references = np.vstack([robots.start - robots.offset, scenario.anchors])
    turning = 0.0
    if stage := scenario.stage:
        references = np.vstack([references, stage.path, *scenario.fitted(scenario.anchors[None])])
        turning = 2 * np.linalg.norm(robots.offset, axis=1).max() * stage.step.turn
    if scenario.room:
        references = np.vstack(
            [references, *(corner - robots.offset for corner in scenario.room.extent)]
        )
    aside = np.abs(robots.offset - robots.offset.mean(axis=0))  # it may go round the formation
    speed = np.nan_to_num(scenario.top_speeds, posinf=0.0)
    margin = (
        1.0
        + turning
        + 8 * robots.inflated_radius.max()
        + speed
        + speed**2 / robots.max_acceleration
    )
    for fault in scenario.simulation.faults or ():
        if fault.kind == "carried":
            margin += math.hypot(*fault.by)
        elif fault.kind == "follow":
            margin += math.hypot(*fault.by) * min(
                fault.span, scenario.simulation.duration - fault.at
            )
    room = 2 * aside + margin[:, None] + 0.1 * np.ptp(references, axis=0)
    low, high = references.min(axis=0) - room, references.max(axis=0) + room
    return (low + robots.offset).T, (high + robots.offset).T
