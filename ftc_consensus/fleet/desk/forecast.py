"""About how long a fleet will yet take, if nothing holds it up."""

import math

import numpy as np

from ...mission.course import course_of, cruising_speed
from ...mission.stages import final_centre, stages_after
from ...scenario.model import Scenario
from ...scenario.steps import Stage

_PACE = 1.16  # times its longest drive at top speed: what the median simulated fleet takes
_AIMING = 1.0  # s in which robots turn to their ways, and come to rest at the ends


class Forecast:
    """It may be slow in a large room, and keeps what it knows of the later steps."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._later: tuple[object, float] = None, 0.0  # after which plan, and their seconds

    def seconds_left(self, stage: Stage, position: np.ndarray, progress: float) -> float | None:
        """Until the end of `stage` and of any steps after it. None if that cannot be told."""
        if self._later[0] != stage.key:
            later = stages_after(self._scenario, stage)
            self._later = stage.key, sum(self._seconds(each, each.start, 0.0) for each in later)
        seconds = self._seconds(stage, position, progress) + self._later[1]
        return seconds if math.isfinite(seconds) else None

    def _seconds(self, stage: Stage, position: np.ndarray, progress: float) -> float:
        staged = self._scenario.staged(stage)
        speeds = staged.robots.max_speed[stage.active]
        if stage.step.kind == "wait":
            return max(stage.step.seconds - progress, 0.0)
        if stage.step.kind == "follow" or staged.has_leaders or np.isinf(speeds).all():
            return math.inf
        places = final_centre(self._scenario, stage) + stage.offset
        longest = float((staged.drives(position, places)[stage.active] / speeds).max())
        if not stage.step.has_timetable:
            return _PACE * longest + _AIMING
        course = course_of(staged)
        ways = np.linalg.norm(np.diff(course.centre), axis=0)
        out_of_shape = ways[course.leaps & (course.time[:-1] > progress)].sum()
        by_the_timetable = (
            course.time[-1] - progress + _PACE * out_of_shape / cruising_speed(staged)
        )
        return max(float(by_the_timetable), longest) + _AIMING
