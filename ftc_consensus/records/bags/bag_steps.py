"""The stages of a recorded run.

Presence gives each stage in full, and the robots' states tell to a tick when it began. A stage that
presence does not give is worked out as the robots did it, from the file and where they stood.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...consensus.agreement import link_lag
from ...control.dwell import LEAST_STAY
from ...fleet.presence import TOPIC
from ...mission.advance import has_ended
from ...mission.course import course_of
from ...mission.stages import first_stage, next_stage
from ...scenario.formation import assign_places
from ...scenario.model import Scenario
from ...scenario.steps import PlanKey, Stage, Step
from ..metrics.history import Change, has_steps
from .bag import Recording

_RACE = 1.0  # s within which two robots may each begin the same step


class Heard(NamedTuple):
    """What the robots had last sent at each sample, with a row for each. It is NaN if unknown."""

    t: np.ndarray
    position: np.ndarray
    heading: np.ndarray
    target: np.ndarray
    tag: np.ndarray  # see `bag.tag_number`
    stand: np.ndarray  # x, y, z and yaw
    there_for: np.ndarray


class _Period(NamedTuple):
    """A stretch of the recording in which one stage was in force. That may be unknown."""

    first: int  # sample
    tag: float
    stage: Stage | None


def recorded_changes(
    scenario: Scenario,
    recording: Recording,
    heard: Heard,
    run_time: Callable[[float], float],
    posed: np.ndarray,
) -> tuple[tuple[Change, ...], list[str]]:
    """The changes, and notes on what was guessed. `posed` tells which robots have any pose."""
    reader = _Reader(scenario, recording, heard, run_time, posed)
    changes = reader.changes()
    return (tuple(changes), reader.notes(changes[0].stage)) if has_steps(changes) else ((), [])


class _Reader:
    """Finds the stages in one recording, from presence, the robots' states or their poses."""

    def __init__(
        self,
        scenario: Scenario,
        recording: Recording,
        heard: Heard,
        run_time: Callable[[float], float],
        posed: np.ndarray,
    ) -> None:
        self._scenario, self._recording, self._heard = scenario, recording, heard
        self._run_time, self._posed = run_time, posed
        self._by_poses = not (recording.has_presence or np.isfinite(heard.tag).any())
        self._unknown: list[float] = []  # when the stages began that could not be worked out

    def notes(self, first: Stage) -> list[str]:
        """What the user should know of how the steps were found. Call `changes` first."""
        notes = []
        if first.index or (first.orders.newest != first.run and self._recording.has_presence):
            notes.append(
                f"The recording begins during {first.label}. Earlier steps are not judged, and "
                "this one may have taken longer than is shown."
            )
        if not self._recording.has_presence:
            source = "poses, so their times are rough" if self._by_poses else "robots' states"
            notes.append(
                f"No {TOPIC} was recorded. The steps are worked out from the scenario and the "
                f"{source}."
            )
        if self._unknown:
            notes.append(
                f"{len(self._unknown)} step(s), the first at {self._unknown[0]:.4g} s, are in "
                f"neither the scenario nor {TOPIC}. Each is shown as a `form` step to its last "
                "targets, and any deadline or fresh start that came with it is not known."
            )
        return notes

    def changes(self) -> list[Change]:
        """Each stage that the fleet took up, with its time."""
        if self._by_poses:
            return self._guessed() if self._scenario.mission else []
        periods, t = self._periods(), self._heard.t
        if self._is_lockstep():
            return self._replayed(periods[0])
        changes: list[Change] = []
        for period, after in zip(periods, [*(p.first for p in periods[1:]), len(t)], strict=True):
            before = changes[-1].stage if changes else None
            stage = period.stage or self._worked_out(before, period, after)
            changes.append(Change(float(t[period.first]), stage))
            if not self._has_next(stage) and (done := self._done_at(stage, period, after)) < after:
                changes.append(Change(float(t[done]), replace(stage, done=True)))
        return changes

    def _is_lockstep(self) -> bool:
        """Such robots change steps on one tick, so their states carry no tags."""
        recording, tag = self._recording, self._heard.tag
        unsaid = not recording.has_presence and len(recording.table("clock")) > 0
        return (recording.lockstep or unsaid) and bool((tag == 0).any() and not (tag > 0).any())

    def _replayed(self, period: _Period) -> list[Change]:
        """Each next stage follows from the stands, as it did for the robots."""
        scenario, heard, end = self._scenario, self._heard, len(self._heard.t)
        stage, first = period.stage or self._worked_out(None, period, 0), 0
        changes = [Change(float(heard.t[0]), stage)]
        while (
            not stage.done and (done := self._done_at(stage, _Period(first, 0.0, None), end)) < end
        ):
            stand = heard.stand[done]
            stage = next_stage(scenario, stage, stand[:, : scenario.dimensions], stand[:, 3])
            changes.append(Change(float(heard.t[done]), stage))
            first = done + 1
        return changes

    def _has_next(self, stage: Stage) -> bool:
        return stage.scripted and stage.index + 1 < len(self._scenario.mission)

    def _sample_at(self, received: float) -> int:
        return int(np.searchsorted(self._heard.t, self._run_time(received) - 1e-6))

    def _periods(self) -> list[_Period]:
        heard, given = self._heard, self._recording.stages
        firsts = {0.0: 0}
        for tag, (received, age, _) in given.items():
            firsts[tag] = int(np.searchsorted(heard.t, self._run_time(received) - age - 1e-6))
        # A state that is in force at one sample was sent at the one before.
        senders = {}
        for tag in np.unique(heard.tag[np.isfinite(heard.tag)]).tolist():
            samples, robots = np.nonzero(heard.tag == tag)
            firsts[tag] = max(int(samples[0]) - 1, 0) if tag else 0
            senders[tag] = set(robots.tolist())

        if 0.0 not in senders:  # a recording that began late has nothing of the first stage
            for tag in senders:
                if heard.t[firsts[tag]] - heard.t[0] <= LEAST_STAY:
                    firsts[tag] = 0

        def key(tag: float) -> PlanKey | None:
            return given[tag].stage.key if tag in given else None

        def loses(tag: float, other: float) -> bool:
            """Of two robots that begin one step, one gives up its stage for the other's."""
            if (own := key(tag)) and (theirs := key(other)):
                return own.is_same_step(theirs) and own < theirs
            close = abs(heard.t[firsts[tag]] - heard.t[firsts[other]]) < _RACE
            return close and bool(tag) and not own and senders[tag] < senders.get(other, set())

        tags = [tag for tag in firsts if firsts[tag] < len(heard.t)]
        kept = [tag for tag in tags if not any(loses(tag, other) for other in tags)]
        # The first stage ranks lowest, and then any that presence does not give.
        kept.sort(key=lambda tag: (firsts[tag], bool(tag), key(tag) or ()))
        # Of those that begin at one sample, as before the start, only the last was ever in force.
        latest = {firsts[tag]: tag for tag in kept}
        return [
            _Period(first, tag, given[tag].stage if tag in given else None)
            for first, tag in latest.items()
        ]

    def _worked_out(self, before: Stage | None, period: _Period, after: int) -> Stage:
        scenario, heard, first = self._scenario, self._heard, period.first
        # The robots that send this tag, each at its last sample on it.
        last = {
            robot: first + int(np.flatnonzero(column)[-1])
            for robot, column in enumerate(np.equal(heard.tag[first : after + 1].T, period.tag))
            if column.any()
        }
        targets = heard.position[first].copy()
        targets[list(last)] = heard.target[list(last.values()), list(last)]
        if not period.tag:
            return self._as_assigned(first_stage(scenario), targets)
        if before and self._has_next(before) and self._had_finished(before, first, list(last)):
            start, yaw, stand = (
                before.start.copy(),
                before.yaw.copy(),
                heard.stand[first, list(last)],
            )
            start[list(last)], yaw[list(last)] = stand[:, : scenario.dimensions], stand[:, 3]
            return self._as_assigned(next_stage(scenario, before, start, yaw), targets)
        self._unknown.append(float(heard.t[first]))
        without = tuple(robot for robot in range(scenario.size) if robot not in last)
        centre = targets[list(last)].mean(axis=0)
        return Stage(
            step=Step("form", at=centre.tolist()),
            start=heard.position[first],
            yaw=heard.heading[first],
            offset=targets - centre,
            anchors=np.tile(centre, (scenario.size, 1)),
            shape=targets - centre,
            heading=0.0,
            formation=None,
            path=np.zeros((0, scenario.dimensions)),
            order=before.order + 1 if before else 1,
            run=before.run if before else 0,
            without=without,
            parked=tuple((robot, 0.0) for robot in without if self._posed[robot]),
        )

    def _had_finished(self, stage: Stage, sample: int, going_on: list[int]) -> bool:
        """Whether all its robots stood on their places, and the same ones went on."""
        same = going_on == np.flatnonzero(stage.active).tolist()
        return same and bool((self._heard.there_for[sample, going_on] > 0).all())

    def _as_assigned(self, stage: Stage, targets: np.ndarray) -> Stage:
        """Starts that differ by a little noise may share the places out in another way."""
        if stage.is_gathering or stage.step.kind != "form" or stage.without:
            return stage
        around, speed = targets - targets.mean(axis=0), np.ones(len(targets))
        offset = stage.offset[assign_places(around, stage.offset, speed)]
        if np.abs(around - offset).max() > self._scenario.goal.tolerance:
            return stage
        anchors = stage.anchors if stage.is_pinned else stage.anchors + stage.offset - offset
        return replace(stage, offset=offset, shape=offset, anchors=anchors)

    def _done_at(self, stage: Stage, period: _Period, after: int) -> int:
        """The first sample at which a robot said so, or their stands showed it; else `after`."""
        heard, scenario, active = self._heard, self._scenario, stage.active
        said = self._recording.done_at.get(stage.tag)
        done = after if said is None else max(self._sample_at(said), period.first)
        samples = slice(period.first, min(done, after))
        stays = np.where(heard.tag[samples] == period.tag, heard.there_for[samples], 0.0)
        if period.first:  # a longer stay is an earlier stage's, whose successor was not recorded
            age = heard.t[samples, None] - heard.t[period.first]
            stays = np.where(stays > age + 2 / scenario.control.rate, 0.0, stays)
        latency = link_lag(1 / scenario.control.rate, scenario.control.max_delay)
        least = stays[:, active].min(axis=1) - latency
        for k in np.flatnonzero(least >= LEAST_STAY).tolist():
            position = heard.stand[period.first + k, :, : scenario.dimensions]
            if has_ended(scenario, stage, position, least[k]):
                return period.first + k
        return done

    def _guessed(self) -> list[Change]:
        """From the poses alone: a step ends once all have stood on its places for a moment."""
        scenario, heard, tolerance = self._scenario, self._heard, self._scenario.goal.tolerance
        changes = [Change(float(heard.t[0]), first_stage(scenario))]
        while not (stage := changes[-1].stage).done:
            staged, own = scenario.staged(stage), heard.position - stage.offset
            there = np.linalg.norm(np.ptp(own, axis=1), axis=1) <= tolerance
            if (point := staged.expected) is not None:
                there &= np.linalg.norm(own.mean(axis=1) - point, axis=1) <= tolerance
            # A way may end where it began. A guess that is late could miss the next step's places.
            least = (
                course_of(staged).time[-1] / 2
                if len(stage.path)
                else stage.step.seconds - LEAST_STAY
            )
            there &= heard.t >= changes[-1].time + least
            since = np.maximum.accumulate(np.where(there, -math.inf, heard.t))
            stayed = heard.t - np.maximum(since, changes[-1].time) > LEAST_STAY
            if not stayed.any():
                break
            k = int(stayed.argmax())
            after = next_stage(scenario, stage, heard.position[k], heard.heading[k])
            changes.append(Change(float(heard.t[k]), after))
        return changes
