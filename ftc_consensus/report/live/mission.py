"""The mission as the live page lists it: its steps, their deadlines, and the time still to go."""

from concurrent.futures import Executor
from typing import Any

from ...background import BackgroundTask
from ...fleet.desk.forecast import Forecast
from ...fleet.desk.preview import Previews
from ...fleet.overview import Overview, Timing, described
from ...fleet.roster import Roster
from ...scenario.model import Scenario
from ...scenario.steps import Step
from .wording import capitalised

_FORECAST_EVERY = 0.5  # s


class Mission:
    """Call `look` several times a second. Forecasts are made on `executor`."""

    def __init__(
        self, scenario: Scenario, roster: Roster, previews: Previews, executor: Executor | None
    ) -> None:
        self._scenario, self._roster, self._previews = scenario, roster, previews
        self._forecast, self._task = Forecast(scenario), BackgroundTask(executor)
        self._forecast_due = 0.0
        self._seconds_left: float | None = None
        self._run_timing: Timing | None = None
        self._orders: object = None  # that the times are of
        self._times: dict[int, float] = {}  # that each step has been seen to take, by its index

    def look(self, now: float, fleet: Overview) -> None:
        """Note the clocks, and begin a forecast if one is due."""
        roster, stage = self._roster, self._roster.stage
        orders = roster.state.orders.step, roster.state.orders.run
        if orders != self._orders or roster.elapsed(now) is None:
            self._orders, self._times, self._run_timing = orders, {}, None
        if timing := fleet.step_timing if stage and not stage.plain else fleet.run_timing:
            self._times[stage.index if stage else 0] = timing.time
            self._run_timing = fleet.run_timing
        self._task.poll(now)
        if fleet.state != "running" or not (fleet.step_timing or fleet.run_timing):
            self._task.drop()
            self._seconds_left = None
        elif now >= self._forecast_due and not self._task.busy:
            self._begin_forecast(now)

    def frame(self, now: float) -> dict[str, Any]:
        """Its `steps`, the `run`'s clock, and the seconds `toGo`, if each is known."""
        stage, plan = self._roster.stage, self._roster.state.plan
        is_ordered = bool(stage and stage.is_ordered)
        gathering = Step("form", self._scenario.goal.deadline)
        steps = [stage.step] if stage and is_ordered else self._scenario.mission or [gathering]
        finished = plan.mission_index + plan.done if plan else 0
        has_begun = self._roster.elapsed(now) is not None
        rows = []
        for index, step in enumerate(steps):
            state = "now" if has_begun and index == finished else "ahead"
            rows.append(
                {
                    "title": capitalised(described(step)),
                    "state": "done" if index < finished else state,
                    "time": self._times.get(index),
                    "deadline": step.deadline,
                }
            )
        has_mission = bool(self._scenario.mission)
        return {
            "steps": rows,
            "isReplaced": is_ordered and has_mission,
            "hasStepsLeft": has_mission and not is_ordered and finished < len(steps),
            "run": self._run_timing._asdict() if self._run_timing and has_mission else None,
            "toGo": self._seconds_left,
        }

    def _begin_forecast(self, now: float) -> None:
        stage, done = self._previews.present_stage(now), self._roster.progress(now)
        position = self._previews.snapshot(now, ()).start
        self._forecast_due = now + _FORECAST_EVERY
        self._task.begin(
            now, lambda: self._forecast.seconds_left(stage(), position, done), self._take_forecast
        )

    def _take_forecast(self, now: float, seconds: float | None) -> None:
        self._seconds_left = seconds
