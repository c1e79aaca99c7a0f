"""Where the robots are, to a program that only watches: by their pose topics and their presence."""

import math

from ..geometry.frames import Pose
from ..scenario.model import Scenario
from .peers import LIVE, VELOCITY_WINDOW, jump_slack
from .pose_filter import PoseFilter
from .presence import Presence
from .roster import Roster


class Observer:
    """It passes presence on to the `roster`. A leap is believed once its robot confirms it."""

    def __init__(self, scenario: Scenario, roster: Roster) -> None:
        self._roster = roster
        self._filters = [
            PoseFilter(speed, jump_slack(scenario, robot), patience=0.0)
            for robot, speed in enumerate(scenario.top_speeds.tolist())
        ]

    def last_seen(self, robot: int) -> Pose | None:
        """Its last pose that was believed."""
        return self._filters[robot].pose

    def seen_at(self, robot: int) -> float:
        """When that pose came."""
        return self._filters[robot].time

    def speed_of(self, now: float, robot: int) -> float | None:
        """If its poses keep coming."""
        seen = self._filters[robot]
        return None if now - seen.time > LIVE else math.hypot(*seen.velocity(2 * VELOCITY_WINDOW))

    def on_presence(self, now: float, text: str) -> Presence | None:
        """Returns what was said, if it is a sound presence of this fleet."""
        if not (heard := self._roster.on_presence(now, text)):
            return None
        robot, said = heard
        if said.pose:
            self._filters[robot].accept_reported(Pose(*said.pose), now - said.pose_age)
        return said

    def on_pose(self, now: float, robot: int, pose: Pose | None, anywhere: bool) -> None:
        """One that is left out may be carried, and may have no controller to say so."""
        stage = self._roster.stage
        self._filters[robot].offer(
            pose, now, anywhere=anywhere or bool(stage and robot in stage.without)
        )
