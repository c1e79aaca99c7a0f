"""One robot's part in choosing the fleet's stage.

Any robot may begin a stage: on an order, or when it hears that all have finished a step. It passes
the stage on in its presence, and every robot takes up the one with the greatest key.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..background import BackgroundTask
from ..control.dwell import LEAST_STAY, is_finished
from ..errors import ScenarioError
from ..geometry.frames import Pose
from ..mission import stages
from ..mission.containment import Containment
from ..mission.origins import first_stage_from
from ..mission.stage_text import encode_stage
from ..mission.step_checks import refusal
from ..scenario.build.steps import read_step
from ..scenario.model import Scenario
from ..scenario.steps import Stage, Step
from .directives import Directive
from .orders import left_out
from .peers import Peers
from .presence import Presence
from .roster import Roster
from .snapshot import snapshot

_SEARCH = 2.0  # s in which a tracker would have shown a robot whose controller is not heard
_REFUSAL_SHOWN = 5.0  # s
_FARTHEST = 1e4  # m from the fleet: a goal beyond this is in other units, or in another frame

Draft = Callable[[], Stage]


class _Verdict(NamedTuple):
    stage: Stage
    refusal: str | None


class OrderHandler:
    def __init__(
        self, scenario: Scenario, robot: int, roster: Roster, peers: Peers, task: BackgroundTask
    ) -> None:
        self.task, self._judging = task, 0  # the number of the last order that it took on
        self._first: tuple[object, str | None] = None, None  # the origins, and any refusal
        self._scenario, self._robot, self._roster, self._peers = scenario, robot, roster, peers
        self._refused: tuple[float, int, str] | None = None
        self._searching_since = math.inf
        self._beats = robot
        self.news = False  # whether the fleet should hear from this robot before the next beat

    @property
    def searching(self) -> bool:
        """Whether it wants the pose of any robot that is not known by its presence."""
        return self._searching_since < math.inf

    def refusal(self, now: float) -> tuple[int, str] | None:
        """The number of an order that it has lately refused, and the cause."""
        refused = self._refused
        return refused[1:] if refused and now - refused[0] < _REFUSAL_SHOWN else None

    def begin(self, now: float, origins: list[list[float] | None]) -> str | None:
        """Take up the first stage from the measured starts, unless one is known; or say why not."""
        given = [*origins]
        if not (self._roster.stage or self.task.busy or self._first[0] == given):
            draft = partial(first_stage_from, self._scenario, given)
            judge = partial(self._judge, draft, ordered=False)
            self.task.begin(now, judge, partial(self._on_first_verdict, given))
        return None if self._roster.stage or self._first[0] != given else self._first[1]

    def on_goal(self, now: float, goal: Pose | None, own_frame: str, frame: str) -> None:
        """From `fleet_goal`. No clock is shared, so it is numbered by the last stage's age."""
        stage, size = self._roster.stage, self._scenario.dimensions
        number = (stage.order if stage else 0) + int(1000 * (self._roster.step_time(now) or 0)) + 1
        if not stage:
            self._refuse(now, number, "the fleet has not been started")
        elif not goal:
            self._refuse(now, number, "the goal is not finite, or has no rotation")
        elif frame.lstrip("/") not in ("", "map", own_frame.lstrip("/")):
            self._refuse(now, number, f"the goal is in the frame {frame[:40]!r}, not the fleet's")
        else:
            step = Step("form", at=list(goal[:size]), heading=goal.yaw if size > 1 else None)
            if step != stage.step or stage.scripted:
                self.on_directive(now, Directive(number, step.to_dict()), started=True)

    def on_directive(self, now: float, given: Directive, started: bool) -> None:
        """The sender repeats it, so one that cannot be judged yet is just let pass."""
        stage, refused = self._roster.stage, self.refusal(now)
        if (stage and given.number <= stage.order) or (refused and refused[0] == given.number):
            return
        if self.task.busy and given.number <= self._judging:
            return
        try:
            draft = self._staffed(now, given) if given.step is None else self._ordered(now, given)
            if not (draft or stage or started or given.step is None):
                raise ScenarioError("the fleet has not been started")
        except ScenarioError as error:
            self._refuse(now, given.number, str(error))
            return
        if draft:
            self._judging = given.number
            judge = partial(self._judge, draft, ordered=given.step is not None)
            self.task.begin(now, judge, partial(self._on_order_verdict, given.number))

    def move_on(self, now: float) -> None:
        """Begin the next step, if every robot that takes part has said that it is there."""
        stage, present = self._roster.stage, self._roster.present(now)
        if not stage or stage.done or self.task.busy:
            return
        table = np.column_stack([stage.start, stage.yaw, np.full(len(stage.yaw), math.inf)])
        size = self._scenario.dimensions
        for robot in np.flatnonzero(stage.active).tolist():
            said = present.get(robot)
            if not (said and said.stand and said.key == stage.key):
                return
            table[robot] = *said.stand[:size], *said.stand[3:]
        start, yaw = table[:, :size].copy(), table[:, size].copy()
        if self._is_finished(stage, (start - stage.offset).T, table[:, -1].min()):
            self._judging = stage.order
            draft = partial(stages.next_stage, self._scenario, stage, start, yaw)
            self.task.begin(now, draft, self._adopt)

    def _is_finished(self, stage: Stage, own: np.ndarray, least_stay: float) -> bool:
        if (
            self._scenario.is_containment
            and (staged := self._scenario.staged(stage)).is_containment
        ):
            return least_stay >= LEAST_STAY and Containment(staged).holds(own)
        return is_finished(own[:, stage.active], least_stay, self._scenario.goal.tolerance)

    def announce(self, now: float) -> dict[str, Any]:
        """Its fields of a Presence.

        The whole stage goes out while a robot lacks it, and from each robot in turn for onlookers.
        """
        roster, stage, refused = self._roster, self._roster.stage, self.refusal(now)
        fields: dict[str, Any] = {"refusal": refused and [*refused]}
        self._beats, self.news = self._beats + 1, False
        if not stage:
            return fields
        whole = self._beats % self._scenario.size == 0 or any(
            self._is_behind(said) for said in roster.present(now).values()
        )
        return fields | {
            "step": list(stage.key),
            "stage": encode_stage(stage) if whole and not stage.is_gathering else None,
            "step_time": round(roster.step_time(now) or 0.0, 3),
            "without": [self._scenario.robots.names[robot] for robot in stage.without],
        }

    def _judge(self, draft: Draft, ordered: bool) -> _Verdict:
        stage = draft()
        return _Verdict(stage, refusal(self._scenario, stage, ordered))

    def _on_first_verdict(self, origins: object, now: float, verdict: _Verdict) -> None:
        self._first = origins, verdict.refusal
        if not (verdict.refusal or self._roster.stage):
            self._roster.adopt(verdict.stage, now - (self._roster.elapsed(now) or 0.0))

    def _on_order_verdict(self, number: int, now: float, verdict: _Verdict) -> None:
        if verdict.refusal:
            self._refuse(now, number, verdict.refusal)
        else:
            self._adopt(now, verdict.stage)

    def _adopt(self, now: float, stage: Stage) -> None:
        """Another robot may have begun that step, or a later one, while this one worked it out."""
        if not self._roster.stage or stage.key[:3] > self._roster.stage.key[:3]:
            self._roster.adopt(stage, now)

    def _is_behind(self, said: Presence) -> bool:
        stage = self._roster.stage
        same_file = said.fingerprint == self._roster.fingerprint
        return bool(stage and same_file and said.key < (stage.order, stage.index, False, stage.tag))

    def _ordered(self, now: float, given: Directive) -> Draft | None:
        scenario, before = self._scenario, self._roster.stage
        step = read_step(given.step, scenario.size, scenario.dimensions)
        if not before:
            return None
        here = snapshot(now, scenario, self._roster, self._peers, before.without)
        points = np.array([here.start[self._robot], *filter(None, [step.at, *step.through])])
        if np.ptp(points, axis=0).max() > _FARTHEST:
            raise ScenarioError(
                f"it leads over {_FARTHEST / 1000:g} km away; give points in metres"
            )
        progress = self._roster.progress(now)
        return partial(stages.ordered_stage, scenario, before, progress, step, here, given.number)

    def _staffed(self, now: float, given: Directive) -> Draft | None:
        scenario, roster, before = self._scenario, self._roster, self._roster.stage
        without = left_out(scenario, given.without)
        if any(robot not in roster.last and self._peers.lacks(robot) for robot in without):
            self._searching_since = min(self._searching_since, now)
            if now - self._searching_since < _SEARCH + roster.patience / 5:
                return None
        if not before and roster.elapsed(now) is not None:
            return None  # the fleet is on a stage that this robot has yet to learn
        here = snapshot(now, scenario, roster, self._peers, without)
        if given.fresh or not before:
            return partial(stages.first_stage, scenario, here, given.number)
        return partial(
            stages.stage_for_roster, scenario, before, roster.progress(now), here, given.number
        )

    def _refuse(self, now: float, number: int, cause: str) -> None:
        printable = "".join(letter if letter.isprintable() else "?" for letter in cause[:500])
        self._refused, self.news = (now, number, printable), True
