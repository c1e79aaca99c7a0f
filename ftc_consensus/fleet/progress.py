"""Telling, from its presence, that a fleet which is free to drive will not arrive."""

import math

import numpy as np

from ..control.bodies import AIM
from ..mission.origins import first_stage_from
from ..scenario.model import Scenario
from ..scenario.steps import Stage
from .roster import Roster

_STANDING, _WANDERING = 30.0, 180.0  # s without headway: at rest, and on what may be a detour
_GAIN = 0.01  # m, or s of a course
_DETOUR = 0.5  # m


class ProgressChecker:
    """Progress is a new best in any measure of what is left, so it cannot go on for ever.

    Time is the robots' own, which may be that of a slow simulator.
    """

    def __init__(self, scenario: Scenario, roster: Roster) -> None:
        self._scenario, self._roster = scenario, roster
        self._gain = min(_GAIN, scenario.goal.tolerance / 5)
        self._key: tuple[object, ...] = ()
        self._staged: Scenario | None = None
        self._best = self._stood = self._longest = np.zeros(0)
        self._gained_at = self._moved_at = 0.0

    def lack(self, now: float) -> str | None:
        """The complaint, once there has been no headway for long."""
        present, active = self._roster.present(now), self._roster.active
        said = [present[j] for j in active if j in present and present[j].pose]
        if len(said) < len(active):
            return None
        time, size = max(each.elapsed or 0.0 for each in said), self._scenario.dimensions
        position = np.array([each.pose for each in said])[:, :size]
        targets = np.array([(each.target or each.pose or [])[:size] for each in said])
        stage = self._roster.stage
        key = (self._roster.state.plan, stage and stage.key)
        if key != self._key or not self._staged:
            stage = stage or self._gathering(now)
            self._staged = self._scenario.staged(stage) if stage else None
        aims = np.array([(each.intent or [0, 0, *(each.pose or [])])[AIM:][:size] for each in said])
        left = self._left(position, targets, max(each.progress for each in said))
        left = np.hstack([left, self._ways(position, aims, key != self._key)])
        if key != self._key:
            self._key, self._best = key, np.full(len(left), math.inf)
        if (gained := left < self._best - self._gain).any():
            self._best, self._gained_at = np.where(gained, left, self._best), time
        if gained.any() or np.abs(position - self._stood).max() > _DETOUR:
            self._stood, self._moved_at = position, time
        if time - self._moved_at < _STANDING and time - self._gained_at < _WANDERING:
            return None
        farthest = said[left[: len(said)].argmax()]
        worried = next((each for each in said if each.level != "ok"), farthest)
        return (
            f"the fleet has come no nearer for {time - self._gained_at:.0f} s; "
            f"{worried.robot} is {worried.state}: {worried.reason}"
        )

    def _left(self, position: np.ndarray, targets: np.ndarray, progress: float) -> np.ndarray:
        """Each robot's way to its last place and to its target, and then the course's."""
        to_place = np.full(len(position), math.inf)
        if staged := self._staged:
            own, centre = position - staged.robots.offset[staged.active], staged.expected
            to_place = np.linalg.norm(
                own - (own.mean(axis=0) if centre is None else centre), axis=1
            )
        return np.hstack([to_place, np.linalg.norm(targets - position, axis=1), -progress])

    def _ways(self, position: np.ndarray, aims: np.ndarray, anew: bool) -> np.ndarray:
        """Each robot's way round the corners, from the longest that it has been on this step.

        A target leaps as the robots agree, and beyond a gap.
        """
        ways = np.linalg.norm(aims - position, axis=1)
        self._longest = ways if anew else np.maximum(self._longest, ways)
        return ways - self._longest

    def _gathering(self, now: float) -> Stage | None:
        """A file's one gathering is never passed on, but it follows from the origins."""
        origins = self._roster.origins(now)
        return first_stage_from(self._scenario, origins) if origins and all(origins) else None
