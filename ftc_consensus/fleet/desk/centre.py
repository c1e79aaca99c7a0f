"""Where the formation is, as one pose."""

import math

import numpy as np

from ...control.courses import Course
from ...geometry.frames import Pose
from ...mission.course import course_of
from ...scenario.model import Scenario
from ...scenario.steps import Stage
from ..observer import Observer
from ..roster import Roster


class Centre:
    """`seen` must be given the fleet's presence and poses."""

    def __init__(self, scenario: Scenario, roster: Roster) -> None:
        self._scenario, self._roster = scenario, roster
        self.seen = Observer(scenario, roster)
        self._course: tuple[Stage, Course] | None = None

    def pose(self, now: float) -> Pose | None:
        """The mean of those that take part, with the shape's heading. None if one is not heard."""
        roster = self._roster
        poses = [pose for pose in map(self.seen.last_seen, roster.active) if pose]
        if len(poses) < len(roster.active) or roster.missing(now):
            return None
        x, y, z, _ = np.mean(poses, axis=0).tolist()
        heading = roster.stage.heading if roster.stage else 0.0
        if (stage := roster.stage) and stage.step.turn and not stage.done:
            heading += self._course_of(stage).angle_at(roster.progress(now))
        return Pose(x, y, z, math.remainder(heading, math.tau))

    def points_ahead(self, now: float, stage: Stage) -> np.ndarray:
        """Those that the centre has yet to reach, on the fleet's present stage."""
        if stage.step.kind != "travel":
            return stage.anchors[:1]
        return stage.path[-self._course_of(stage).legs_left(self._roster.progress(now)) :]

    def _course_of(self, stage: Stage) -> Course:
        if not (self._course and self._course[0] is stage):
            self._course = stage, course_of(self._scenario.staged(stage))
        return self._course[1]
