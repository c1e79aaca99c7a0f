"""The steps of one run: when each began and ended, and whether it was on time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...geometry.vectors import rotated
from ...mission.least_times import least_time
from ...scenario.model import Scenario
from ...scenario.steps import Stage, Step


def less_offsets(stage: Stage, position: np.ndarray) -> np.ndarray:
    """(dimensions, [samples,] robots) positions less their offsets: alike in a fleet in shape.

    A shape that is turning is taken at the angle that fits best. A robot that is left out is given
    the others' mean.
    """
    offset, active = stage.offset.T, stage.active
    shaped = offset if position.ndim == 2 else offset[:, None]
    if stage.step.turn and not stage.done:
        (x, y), (u, v) = offset[:2, active], position[:2][..., active]
        angle = np.arctan2(v @ x - u @ y, u @ x + v @ y)[..., None]
        shaped = rotated(np.broadcast_to(shaped, position.shape), angle)
    own = position - shaped
    return np.where(active, own, own[..., active].mean(axis=-1, keepdims=True))


def on_the_floor(stage: Stage) -> np.ndarray:
    """Which robots have a true position. One that is left out may never have been there."""
    return stage.active | np.isin(np.arange(len(stage.start)), [j for j, _ in stage.parked])


@dataclass
class _Entry:
    """One step of the run, with the scenario as that step stages it."""

    staged: Scenario
    began: float
    fresh: bool
    ended: float | None = None
    final: np.ndarray | None = None  # the centre, when it ended or gave way
    replaced_at: float | None = None

    @property
    def stage(self) -> Stage:
        """The latest plan for this step."""
        assert self.staged.stage
        return self.staged.stage


class StepLog:
    """Give it each stage that the fleet takes up, in the order of their keys."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._entries: list[_Entry] = []
        self.run_began = 0.0  # the time of the last `--fresh`

    @property
    def staged(self) -> Scenario:
        """The gathering that the newest stage amounts to."""
        return self._entries[-1].staged

    @property
    def stage(self) -> Stage:
        """The stage that the fleet took up last."""
        return self._entries[-1].stage

    def add(self, time: float, stage: Stage, position: np.ndarray) -> None:
        """The fleet takes up this stage. `position` is (dimensions, robots)."""
        last, staged = self._entries[-1] if self._entries else None, self._scenario.staged(stage)
        if fresh := bool(last and stage.run != last.stage.run):
            self.run_began = time
        same_step = last and stage.key.is_same_step(last.stage.key)
        if last and last.ended is None and not same_step:
            last.final = less_offsets(last.stage, position).mean(axis=1)
            if stage.orders == last.stage.orders:
                last.ended = time
            else:
                last.replaced_at = time
        if last and same_step:
            last.staged = staged
        else:
            self._entries.append(last := _Entry(staged, time, fresh))
        if stage.done and last.ended is None:
            last.ended, last.final = time, less_offsets(stage, position).mean(axis=1)

    @property
    def count(self) -> int:
        """How many steps have begun."""
        return len(self._entries)

    def row(self, index: int, now: float) -> dict[str, Any]:
        """One of `steps` that has begun."""
        return _row(self._entries[index], now)

    def steps(self, now: float) -> list[dict[str, Any]] | None:
        """As in result.json, with the mission's steps that never began. None for a gathering."""
        stage = self.stage
        if len(self._entries) == 1 and stage.is_gathering:
            return None
        mission = self._scenario.mission if stage.scripted else ()
        ahead = [_not_begun(step, k + 1) for k, step in enumerate(mission) if k > stage.index]
        return [*(_row(entry, now) for entry in self._entries), *ahead]

    def travel_limit(self, final: np.ndarray) -> float | None:
        """The sum over the steps of the last run."""
        entries = [entry for entry in self._entries if entry.began >= self.run_began]
        limits = [_travel_limit(entry, final) for entry in entries]
        return None if None in limits else sum(filter(None, limits), 0.0)


def _row(entry: _Entry, now: float) -> dict[str, Any]:
    stage, expected, on_time = entry.stage, entry.staged.expected, None
    if deadline := stage.step.deadline:
        end = next(t for t in (entry.ended, entry.replaced_at, now) if t is not None)
        on_time = end - entry.began <= deadline + 1e-9
        if on_time and entry.ended is None:  # one that gave way in time was not put to the test
            on_time = False if entry.replaced_at is None else None
    return _not_begun(stage.step, stage.index + 1 if stage.scripted else None) | {
        "began": entry.began,
        "ended": entry.ended,
        "on_time": on_time,
        "travel_limit": None if entry.final is None else _travel_limit(entry, entry.final),
        "expected": None if expected is None else expected.tolist(),
        "final": None if entry.final is None else entry.final.tolist(),
        "without": [entry.staged.robots.names[robot] for robot in stage.without],
        "fresh": entry.fresh,
        "ordered": stage.is_ordered,
    }


def _not_begun(step: Step, number: int | None) -> dict[str, Any]:
    return {
        "kind": step.kind,
        "began": None,
        "ended": None,
        "on_time": False if step.deadline else None,
        "deadline": step.deadline,
        "travel_limit": None,
        "expected": None,
        "final": None,
        "without": [],
        "number": number,
        "fresh": False,
        "ordered": False,
    }


def _travel_limit(entry: _Entry, final: np.ndarray) -> float | None:
    return least_time(entry.staged, final if entry.final is None else entry.final)
