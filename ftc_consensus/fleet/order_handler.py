"""One robot's part in planning for the fleet.

Any robot may plan a stage: for a new order, for orders that have crossed, or when it hears that all
have finished a step. It passes the stage on in its presence, and the greatest key wins.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..background import BackgroundTask
from ..errors import ScenarioError
from ..geometry.frames import Pose
from ..mission import stages
from ..mission.advance import has_ended
from ..mission.course import dynamics_of
from ..mission.origins import first_stage_from
from ..mission.stage_text import encode_stage
from ..mission.step_checks import refusal
from ..scenario.build.steps import read_step
from ..scenario.model import Scenario
from ..scenario.steps import Orders, Stage, Step
from .live_steps import is_fleets_frame
from .orders.directives import Directive
from .orders.order import NOT_STARTED, left_out
from .peers import Peers
from .roster import Roster
from .snapshot import reported_dynamics, snapshot

_SEARCH = 2.0  # s in which a tracker would have shown a robot whose controller is not heard
_REFUSAL_SHOWN = 5.0  # s
_FARTHEST = 1e4  # m from the fleet: a goal beyond this is in other units, or in another frame

Draft = Callable[[], Stage]


class _Verdict(NamedTuple):
    """A stage that has been worked out, and why it must be refused, if it must."""

    stage: Stage
    refusal: str | None


class _Refusal(NamedTuple):
    """When the order with this number was refused, and why."""

    time: float
    number: int
    cause: str


class _Goal(NamedTuple):
    """A `fleet_goal` that has come, as the `form` step that it asks for."""

    time: float
    step: Step
    replaces: int  # the number of the step that was in force when it came


class OrderHandler:
    """Judges orders and plans stages, on `task`. What it accepts goes into `roster`."""

    def __init__(
        self, scenario: Scenario, robot: int, roster: Roster, peers: Peers, task: BackgroundTask
    ) -> None:
        self._scenario, self._robot, self._roster, self._peers = scenario, robot, roster, peers
        self.task = task
        self.news = False  # whether the fleet should hear from this robot before the next beat
        self._judging = 0  # the number of the order that `task` is for, if it is for one
        self._is_in_time: Callable[[], bool] = lambda: True  # of that order
        self._searching_for = 0  # the number of the order that waits for a robot's pose
        self._judged_origins: object = None  # from which the first stage was last worked out
        self._first_refusal: str | None = None  # of that stage
        self._refused: _Refusal | None = None
        self._impossible: tuple[Orders, str] | None = None  # orders that crossed, and the cause
        self._goal: _Goal | None = None
        self._searching_since = math.inf
        self._beats = robot
        self._dynamics = dynamics_of(scenario)[robot].tolist()

    @property
    def searching(self) -> bool:
        """Whether it wants the pose of any robot that is not known by its presence."""
        return self._searching_since < math.inf

    @property
    def conflict(self) -> str | None:
        """Why there is no plan for the present orders, each of which was sound by itself."""
        state = self._roster.state
        if state.is_planned or not self._impossible:
            return None
        orders, cause = self._impossible
        return cause if orders == state.orders else None

    def refusal(self, now: float) -> tuple[int, str] | None:
        """The number of an order that it has lately refused, and the cause."""
        if self._refused and now - self._refused.time < _REFUSAL_SHOWN:
            return self._refused.number, self._refused.cause
        return None

    def begin(self, now: float, origins: list[list[float] | None]) -> str | None:
        """Take up the first stage from the measured starts, unless one is known; or say why not."""
        given = [*origins]
        if not (self._roster.stage or self.task.busy or self._judged_origins == given):
            dynamics = reported_dynamics(self._scenario, self._roster)
            draft = partial(first_stage_from, self._scenario, given, dynamics)
            self._judging = 0
            judge = partial(self._judge, draft, ordered=False)
            self.task.begin(now, judge, partial(self._on_first_verdict, given))
        if self._roster.stage or self._judged_origins != given:
            return None
        return self._first_refusal

    def on_goal(self, now: float, goal: Pose | None, own_frame: str, frame: str) -> None:
        """From `fleet_goal`. It is kept until another robot is next heard.

        A robot that has been cut off thus learns that it is left out before it acts on a goal.
        """
        size = self._scenario.dimensions
        if not self._roster.stage:
            self._refuse_goal(now, NOT_STARTED)
        elif not goal:
            self._refuse_goal(now, "the goal is not finite, or has no rotation")
        elif not is_fleets_frame(frame, own_frame):
            self._refuse_goal(now, f"the goal is in the frame {frame[:40]!r}, not the fleet's")
        else:
            heading = goal.yaw if size > 1 else None
            step = Step("form", at=list(goal[:size]), heading=heading)
            self._goal = _Goal(now, step, self._roster.state.orders.step)

    def on_fleet_heard(self, now: float) -> None:
        """Another robot's presence has been merged, so plan for whatever has no plan yet."""
        if self._goal:
            self._give_goal(now)
        if not self._roster.state.is_planned:
            self._plan_again(now)

    def on_directive(
        self, now: float, given: Directive, is_in_time: Callable[[], bool] = lambda: True
    ) -> None:
        """The sender repeats it, so one that cannot be judged yet is just let pass.

        Its plan is taken up only if the last copy is still in time when that plan is ready.
        """
        orders, refused = self._roster.state.orders, self._refused
        if given.number <= (orders.roster if given.step is None else orders.step):
            return
        if refused and refused.number == given.number and self.refusal(now):
            return
        if self.task.busy and given.number < self._judging:
            return
        self._is_in_time = is_in_time
        if self.task.busy and given.number == self._judging:
            return
        try:
            if given.step is None:
                draft = self._draft_for_roster(now, given)
            else:
                draft = self._draft_for_step(now, given)
        except ScenarioError as error:
            self._refuse(now, given.number, str(error))
            return
        if draft:
            self._judging = given.number
            judge = partial(self._judge, draft, ordered=given.step is not None)
            self.task.begin(now, judge, partial(self._on_order_verdict, given.number))
            self.news |= self.task.busy

    def move_on(self, now: float) -> None:
        """Begin the next step, if every robot that takes part has said that it is there."""
        roster, size = self._roster, self._scenario.dimensions
        stage = roster.stage
        if not stage or stage.done or self.task.busy or not roster.state.is_planned:
            return
        stands = {robot: said.stand for robot, said in roster.on_stage(now).items() if said.stand}
        if len(stands) < len(roster.active):
            return
        position, yaw, least_stay = stage.start.copy(), stage.yaw.copy(), math.inf
        for robot, (*point, own_yaw, stay) in stands.items():
            position[robot], yaw[robot] = point[:size], own_yaw
            least_stay = min(least_stay, stay)
        if has_ended(self._scenario, stage, position, least_stay):
            self._judging = 0
            draft = partial(stages.next_stage, self._scenario, stage, position, yaw)
            self.task.begin(now, draft, self._adopt)

    def announce(self, now: float) -> dict[str, Any]:
        """Its fields of a Presence.

        The whole stage goes out while a robot lacks it, and from each robot in turn for observers.
        """
        self._expire_goal(now)
        stage, refused = self._roster.stage, self.refusal(now)
        fields: dict[str, Any] = {"refusal": refused and [*refused], "dynamics": self._dynamics}
        if self.task.busy:
            fields["planning"] = self._judging
        elif self._is_still_searching(now):
            fields["planning"] = self._searching_for
        self._beats, self.news = self._beats + 1, False
        if not stage:
            return fields
        fields["step_time"] = round(self._roster.step_time(now) or 0.0, 3)
        is_its_turn = self._beats % self._scenario.size == 0
        if not stage.is_gathering and (is_its_turn or self._anyone_lacks(now, stage)):
            fields["stage"] = encode_stage(stage)
        return fields

    def _anyone_lacks(self, now: float, stage: Stage) -> bool:
        plans = (said.fleet.plan for said in self._roster.compatible(now).values())
        return any(not plan or (plan < stage.key and plan.tag != stage.tag) for plan in plans)

    # Goals.

    def _give_goal(self, now: float) -> None:
        self._expire_goal(now)
        goal, stage = self._goal, self._roster.stage
        self._goal = None
        if not (goal and stage):
            return
        began_since = (self._roster.step_time(now) or 0.0) < now - goal.time
        if stage.order > goal.replaces and began_since:
            return  # a newer step has come meanwhile
        if goal.step != stage.step or stage.scripted:
            self.on_directive(now, Directive(self._goal_number(now), goal.step.to_dict()))

    def _expire_goal(self, now: float) -> None:
        if self._goal and now - self._goal.time > self._roster.patience:
            self._goal = None
            self._refuse_goal(now, "no other robot is heard")

    def _goal_number(self, now: float) -> int:
        """The operator numbers orders in ms. No clock is shared, so this adds the stage's age."""
        roster = self._roster
        began = roster.stage.orders.newest if roster.stage else 0
        age = int(1000 * (roster.step_time(now) or 0.0))
        return max(began + age, roster.state.orders.newest) + 1

    def _refuse_goal(self, now: float, cause: str) -> None:
        self._refuse(now, self._goal_number(now), cause)

    # Drafts, which may be slow to work out. None is for an order that must wait.

    def _draft_for_step(self, now: float, given: Directive) -> Draft | None:
        scenario, roster, before = self._scenario, self._roster, self._roster.stage
        step = read_step(given.step, scenario.robots)
        if not (before or roster.state.switch.is_running):
            raise ScenarioError(NOT_STARTED)
        if not before:
            return None
        orders = roster.state.orders._replace(step=given.number)
        here = snapshot(now, scenario, roster, self._peers, orders.without)
        points = np.array([here.start[self._robot], *step.points])
        if np.ptp(points, axis=0).max() > _FARTHEST:
            raise ScenarioError(
                f"it leads over {_FARTHEST / 1000:g} km away; give points in metres"
            )
        progress = roster.progress(now)
        return partial(stages.ordered_stage, scenario, before, progress, step, here, orders)

    def _draft_for_roster(self, now: float, given: Directive) -> Draft | None:
        scenario, roster = self._scenario, self._roster
        without = left_out(scenario, given.without)
        if any(robot not in roster.last and self._peers.lacks(robot) for robot in without):
            self._searching_since = min(self._searching_since, now)
            if self._is_still_searching(now):
                self.news |= self._searching_for != given.number
                self._searching_for = given.number
                return None
        if not roster.stage and roster.elapsed(now) is not None:
            return None  # the fleet is on a stage that this robot has yet to learn
        if given.fresh:
            here = snapshot(now, scenario, roster, self._peers, without)
            return partial(stages.first_stage, scenario, here, given.number)
        orders = roster.state.orders._replace(roster=given.number, without=without)
        return self._draft_of_the_rest(now, orders)

    def _is_still_searching(self, now: float) -> bool:
        return 0 <= now - self._searching_since < _SEARCH + self._roster.patience / 5

    def _draft_of_the_rest(self, now: float, orders: Orders) -> Draft | None:
        """What is left of the present step, for the roster and the run of `orders`."""
        scenario, roster = self._scenario, self._roster
        if not (before := roster.stage):
            return None
        here = snapshot(now, scenario, roster, self._peers, orders.without)
        progress = roster.progress(now)
        return partial(stages.stage_for_roster, scenario, before, progress, here, orders)

    def _plan_again(self, now: float) -> None:
        """Orders have crossed. A robot that is left out may have been away, so it leaves this."""
        orders = self._roster.state.orders
        if self.task.busy or self.conflict or self._robot in orders.without:
            return
        plans = (said.fleet.plan for said in self._roster.compatible(now).values())
        if any(plan and plan.orders >= orders for plan in plans):
            return  # another robot has a plan, and will send its stage
        if draft := self._draft_of_the_rest(now, orders):
            self._judging = 0
            judge = partial(self._judge, draft, ordered=False)
            self.task.begin(now, judge, self._on_new_plan_verdict)

    # Verdicts.

    def _judge(self, draft: Draft, ordered: bool) -> _Verdict:
        stage = draft()
        return _Verdict(stage, refusal(self._scenario, stage, ordered))

    def _on_first_verdict(self, origins: object, now: float, verdict: _Verdict) -> None:
        self._judged_origins, self._first_refusal = origins, verdict.refusal
        if not (verdict.refusal or self._roster.stage):
            self._roster.adopt(verdict.stage, now - (self._roster.elapsed(now) or 0.0))

    def _on_order_verdict(self, number: int, now: float, verdict: _Verdict) -> None:
        if verdict.refusal:
            self._refuse(now, number, verdict.refusal)
        elif self._is_in_time():
            self._adopt(now, verdict.stage)

    def _on_new_plan_verdict(self, now: float, verdict: _Verdict) -> None:
        if verdict.refusal:
            self._impossible = verdict.stage.orders, verdict.refusal
        else:
            self._adopt(now, verdict.stage)

    def _adopt(self, now: float, stage: Stage) -> None:
        """If another robot has planned the same step meanwhile, its plan is left in force."""
        plan = self._roster.state.plan
        if not (plan and plan.is_same_step(stage.key) and plan.done >= stage.done):
            self._roster.adopt(stage, now)

    def _refuse(self, now: float, number: int, cause: str) -> None:
        printable = "".join(letter if letter.isprintable() else "?" for letter in cause[:500])
        self._refused, self.news = _Refusal(now, number, printable), True
