"""A real robot's part in resolving deadlocks.

The first robot of the file that is free to drive runs the `Resolver`, and sends its passage in its
presence. Each robot keeps to its own copy, and says how far it has got, for those that do not hear
its poses.
"""

import math
from typing import Any

import numpy as np

from ..background import BackgroundTask
from ..control.controller import Controller
from ..deadlock.passage import Passage
from ..deadlock.resolver import (
    LOOK_EVERY,
    NO_WAY_OUT,
    FleetView,
    Resolver,
    contact_distance,
    may_deadlock,
)
from ..fleet.peers import Peers
from ..fleet.presence import Presence
from ..fleet.roster import Roster
from ..fleet.status import Cause, Code
from ..safety.bodies import AIM
from ..safety.robots import MARGIN
from ..scenario.model import Scenario

Reports = dict[int, Presence]


class Turns:
    """Call `update` before each step of the controller. Searches run on `task`."""

    def __init__(self, robot: int, roster: Roster, peers: Peers, task: BackgroundTask) -> None:
        self._robot, self._roster, self._peers, self._task = robot, roster, peers, task
        self._staged: Scenario | None = None
        self._resolver: Resolver | None = None
        self._passage: Passage | None = None
        self._is_searching = self._is_unsolved = False
        self._looked_at, self._said = -math.inf, self._news

    @property
    def has_news(self) -> bool:
        """Whether the fleet should hear from this robot before its next beat."""
        return self._news != self._said

    @property
    def warning(self) -> Cause | None:
        """That no way out has been found, if so."""
        return Cause(Code.DEADLOCK, NO_WAY_OUT) if self._is_unsolved else None

    @property
    def _news(self) -> tuple[object, ...]:
        return self._passage and self._passage.number, self._is_searching

    def update(self, now: float, staged: Scenario, controller: Controller, own: np.ndarray) -> None:
        """Give the controller its waypoint, if it has one. `own` is its (2, 1) position."""
        if staged is not self._staged:
            self._begin(staged)
        if not may_deadlock(staged) or 0 <= now - self._looked_at < LOOK_EVERY - 1e-6:
            return
        self._looked_at, reports = now, self._roster.on_stage(now)
        position = self._positions(staged, own)
        self._take_their_word(now, reports)
        first = min((robot for robot, said in reports.items() if said.intent), default=None)
        if first is None:
            self._begin(staged)
        elif first == self._robot:
            self._decide(now, staged, _view(staged, position, reports))
        else:
            self._follow(now, staged, position, reports[first])
        if self._is_searching:
            controller.waypoints = own if controller.waypoints is None else controller.waypoints
        else:
            point = self._passage.waypoint(self._robot) if self._passage else (math.nan,) * 2
            controller.waypoints = None if math.isnan(point[0]) else np.array(point)[:, None]

    def fields(self, now: float) -> dict[str, Any]:
        """Its fields of a Presence. The visits go out for as long as any robot lacks them."""
        self._said, passage = self._news, self._passage
        fields: dict[str, Any] = {}
        if passage:
            fields["turn"] = [passage.number, passage.reached.get(self._robot, 0)]
        if self._resolver:
            unsolved = "unsolved" if self._is_unsolved else ""
            fields["deadlock"] = "searching" if self._is_searching else unsolved
            turns = (said.turn for said in self._roster.on_stage(now).values())
            if passage and any(not turn or turn[0] != passage.number for turn in turns):
                fields["passage"] = passage.visits
        return fields

    def _begin(self, staged: Scenario) -> None:
        self._task.drop()
        self._staged, self._resolver = staged, None
        self._passage, self._is_searching, self._is_unsolved = None, False, False

    def _positions(self, staged: Scenario, own: np.ndarray) -> np.ndarray:
        position = staged.robots.start.copy()
        for other in range(staged.size):
            if pose := self._peers.last_seen(other):
                position[other] = pose[:2]
        position[self._robot] = own[:, 0]
        return position

    def _take_their_word(self, now: float, reports: Reports) -> None:
        for robot, said in reports.items():
            if self._passage and said.turn and said.turn[0] == self._passage.number:
                self._passage.note(now, robot, said.turn[1])

    def _decide(self, now: float, staged: Scenario, fleet: FleetView) -> None:
        resolver = self._resolver = self._resolver or Resolver(staged, self._task)
        resolver.review(now, fleet)
        self._passage, self._is_searching = resolver.passage, resolver.is_searching
        self._is_unsolved = resolver.is_unsolved

    def _follow(self, now: float, staged: Scenario, position: np.ndarray, first: Presence) -> None:
        self._task.drop()
        self._resolver = None
        self._is_searching = first.deadlock == "searching"
        self._is_unsolved = first.deadlock == "unsolved"
        if self._passage and not (first.turn and first.turn[0] == self._passage.number):
            self._passage = None
        if first.passage and not self._passage:
            visits = [(robot, x, y) for robot, x, y in first.passage if robot < staged.size]
            self._passage = Passage(visits, contact_distance(staged), now) if visits else None
        if self._passage:
            self._passage.track(now, position)


def _view(staged: Scenario, position: np.ndarray, reports: Reports) -> FleetView:
    """A robot that cannot give way is an obstacle as wide as its bound."""
    target, intents = position.copy(), np.full((AIM + 2, len(position)), np.nan)
    obstacles = []
    for robot, said in reports.items():
        obstacles += [(x, y, size) for x, y, size in said.avoids]
        if said.intent and said.target:
            intents[:, robot], target[robot] = said.intent[: AIM + 2], said.target[:2]
        elif said.doubt:
            x, y = position[robot].tolist()
            obstacles.append((x, y, MARGIN * staged.robots.inflated_radius[robot] + said.doubt))
    return FleetView(position, target, intents, tuple(obstacles))
