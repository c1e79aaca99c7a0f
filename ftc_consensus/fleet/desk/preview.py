"""What an order would make of the fleet, worked out as a robot would, before it is given."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...mission import stages
from ...mission.origins import first_stage_from
from ...mission.step_checks import refusal
from ...scenario.model import Scenario
from ...scenario.steps import Stage, Step
from ..observer import Observer
from ..orders.order import NOT_STARTED, left_out
from ..roster import Roster
from ..snapshot import snapshot


class Preview(NamedTuple):
    """The plan, each robot's place at its end, and why the robots would refuse it, if so."""

    stage: Stage
    places: np.ndarray
    refusal: str | None


class Previews:
    """Each method notes how the fleet stands, and returns a job that any thread may run."""

    def __init__(self, scenario: Scenario, roster: Roster, seen: Observer) -> None:
        self._scenario, self._roster, self._seen = scenario, roster, seen

    def of_step(self, now: float, step: Step) -> Callable[[], Preview]:
        """In place of the present one."""
        scenario, roster = self._scenario, self._roster
        orders, progress = roster.state.orders, roster.progress(now)
        here, before = self.snapshot(now, orders.without), self.present_stage(now)
        is_started = roster.state.switch.is_running or roster.elapsed(now) is not None

        def job() -> Preview:
            stage = stages.ordered_stage(scenario, before(), progress, step, here, orders)
            preview = self._judged(stage, ordered=True)
            if is_started:
                return preview
            return preview._replace(refusal=NOT_STARTED)

        return job

    def of_start(self, now: float, without: list[str], fresh: bool) -> Callable[[], Preview]:
        """With all the robots but those. It raises a `UserError` if they cannot be spared."""
        scenario, roster = self._scenario, self._roster
        orders = roster.state.orders._replace(without=left_out(scenario, without))
        here, before = self.snapshot(now, orders.without), self.present_stage(now)
        if fresh or roster.elapsed(now) is None:
            return lambda: self._judged(stages.first_stage(scenario, here), ordered=False)
        rest = partial(stages.stage_for_roster, progress=roster.progress(now), snapshot=here)
        return lambda: self._judged(rest(scenario, before(), orders=orders), ordered=False)

    def present_stage(self, now: float) -> Callable[[], Stage]:
        """The one that the fleet is on, or would begin with."""
        if stage := self._roster.stage:
            return lambda: stage
        if origins := self._roster.origins(now):  # a file's one gathering is never passed on
            return partial(first_stage_from, self._scenario, origins)
        return partial(stages.first_stage, self._scenario, self.snapshot(now, ()))

    def snapshot(self, now: float, without: tuple[int, ...]) -> stages.PoseSnapshot:
        """Where the robots stand."""
        return snapshot(now, self._scenario, self._roster, self._seen, without)

    def _judged(self, stage: Stage, ordered: bool) -> Preview:
        cause = refusal(self._scenario, stage, ordered)
        # A fleet never shifts a point that it is given. If that does not fit, it refuses.
        is_as_given = cause and stage.is_pinned
        centre = stage.anchors[0] if is_as_given else stages.final_centre(self._scenario, stage)
        return Preview(stage, centre + stage.offset, cause)
