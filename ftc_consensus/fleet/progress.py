"""Telling, from its presence, that a fleet which is free to drive will not arrive."""

import math

import numpy as np

from ..mission.origins import first_stage_from
from ..safety.bodies import AIM
from ..scenario.model import Scenario
from ..scenario.steps import Stage
from ..scenario.wording import metres
from .presence import Presence
from .roster import Roster
from .straggler import straggler

_STANDING, _WANDERING = 30.0, 180.0  # s without progress: at rest, and on what may be a detour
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

    def stall(self, now: float) -> str | None:
        """Who holds the fleet up, in words, once it has made no progress for long."""
        present, active = self._roster.present(now), self._roster.active
        reports = {j: present[j] for j in active if j in present and present[j].pose}
        if len(reports) < len(active):
            return None
        time = max(said.elapsed or 0.0 for said in reports.values())
        self._measure(now, time, list(reports.values()))
        if time - self._moved_at < _STANDING and time - self._gained_at < _WANDERING:
            return None
        robot, distance = straggler(reports, self._staged.stage if self._staged else None)
        said = reports[robot]
        return (
            f"the fleet has come no nearer for {time - self._gained_at:.0f} s; {said.robot} holds "
            f"it up, {metres(distance)} from its place, and is {said.state}: {said.reason}"
        )

    def _measure(self, now: float, time: float, reports: list[Presence]) -> None:
        """Note when the fleet last gained anything, and when it last moved."""
        size, stage = self._scenario.dimensions, self._roster.stage
        position = np.array([said.pose for said in reports])[:, :size]
        targets, aims = position.copy(), position.copy()
        for row, said in enumerate(reports):
            if said.target:
                targets[row] = said.target[:size]
            if said.intent:
                aims[row] = said.intent[AIM : AIM + size]
        key = self._roster.state.plan, stage and stage.key
        is_new_step = key != self._key
        if is_new_step or not self._staged:
            stage = stage or self._gathering(now)
            self._staged = self._scenario.staged(stage) if stage else None
        left = self._remaining(position, targets, max(said.progress for said in reports))
        left = np.hstack([left, self._path_lengths(position, aims, is_new_step)])
        if is_new_step:
            self._key, self._best = key, np.full(len(left), math.inf)
        if (gained := left < self._best - self._gain).any():
            self._best, self._gained_at = np.where(gained, left, self._best), time
        if gained.any() or np.abs(position - self._stood).max() > _DETOUR:
            self._stood, self._moved_at = position, time

    def _remaining(self, position: np.ndarray, targets: np.ndarray, progress: float) -> np.ndarray:
        """Each robot's distance to its last place and to its target, and the course's time."""
        to_place = np.full(len(position), math.inf)
        if staged := self._staged:
            own, centre = position - staged.robots.offset[staged.active], staged.expected
            to_place = np.linalg.norm(
                own - (own.mean(axis=0) if centre is None else centre), axis=1
            )
        return np.hstack([to_place, np.linalg.norm(targets - position, axis=1), -progress])

    def _path_lengths(self, position: np.ndarray, aims: np.ndarray, anew: bool) -> np.ndarray:
        """Each robot's distance to its aim, less the longest that this has been on this step.

        A target leaps as the robots agree, and beyond a gap, so only a fall from there counts.
        """
        lengths = np.linalg.norm(aims - position, axis=1)
        self._longest = lengths if anew else np.maximum(self._longest, lengths)
        return lengths - self._longest

    def _gathering(self, now: float) -> Stage | None:
        """A file's one gathering is never passed on, but it follows from the origins."""
        origins = self._roster.origins(now)
        return first_stage_from(self._scenario, origins) if origins and all(origins) else None
