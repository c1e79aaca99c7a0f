"""What the live page shows of a fleet, as plain data. It reads no clock and opens no socket."""

from typing import Any, NamedTuple

import numpy as np

from ...fleet.observer import Observer
from ...fleet.orders import UNHEARD
from ...fleet.overview import progress
from ...fleet.presence import Presence
from ...fleet.roster import Roster
from ...geometry.frames import Pose
from ...scenario.model import Scenario
from ..paths import room_for_a_page
from ..plots import COLOURS

_LEVELS = ("ok", "warning", "error")
_LONGEST_STATE, _LONGEST_REASON = 30, 400
_OPEN_FLOOR = 1.0  # m shown round a fleet that has no room, to click in


class Notice(NamedTuple):
    """A line on the page. `level` is ok, warning or error."""

    level: str
    text: str


class FleetView:
    """An observer of the fleet, which gives the page its layout and its frames."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.roster = Roster(scenario)
        self._lockstep = False
        self._seen = Observer(scenario, self.roster)

    def on_presence(self, now: float, text: str) -> None:
        """A text on the presence topic."""
        if said := self._seen.on_presence(now, text):
            self._lockstep = said.lockstep

    def on_pose(self, now: float, robot: int, pose: Pose | None) -> None:
        """A message on a robot's pose topic, or None for a broken one."""
        self._seen.on_pose(now, robot, pose, anywhere=self._lockstep)  # which may run fast

    def layout(self) -> dict[str, Any]:
        """What does not change, in the form that stage.js takes."""
        scenario, robots = self._scenario, self._scenario.robots
        room = scenario.room
        closed = room and room.is_closed
        seen = np.vstack([*([room.extent] if room else []), *([] if closed else [robots.start])])
        margin = 0.06 * np.ptp(seen, axis=0).max() + (0.0 if closed else _OPEN_FLOOR)
        return {
            "name": scenario.name,
            "names": robots.names,
            "colours": COLOURS,
            "radius": robots.radius.tolist(),
            "turns": (robots.drive != "point").tolist(),
            "room": room_for_a_page(room),
            "low": (seen.min(axis=0) - margin).tolist(),
            "high": (seen.max(axis=0) + margin).tolist(),
        }

    def frame(self, now: float) -> dict[str, Any]:
        """All that changes, as it is now."""
        scenario, stage, present = self._scenario, self.roster.stage, self.roster.present(now)
        return {
            "live": bool(present),
            "takesOrders": not self._lockstep,
            "contact": self._contact(now)._asdict(),
            "robots": [self._robot(robot, present.get(robot)) for robot in range(scenario.size)],
            "links": scenario.graph.without(stage.without if stage else ()).edges.tolist(),
            "goal": stage.step.at if stage else None,
            "path": stage.path.tolist() if stage else [],
            **progress(scenario, self.roster, now),
        }

    def _contact(self, now: float) -> Notice:
        roster = self.roster
        if not roster.last:
            return Notice("warning", "No robot has been heard yet.")
        if not roster.present(now):
            silence = now - max(map(roster.heard_at, roster.last))
            lost = f"Lost the fleet: no robot has been heard for {silence:.0f} s."
            danger = " The picture is old, and the robots may still be driving."
            return Notice("error", lost if self._lockstep else lost + danger)
        if others := roster.disagreeing(now):
            return Notice("error", f"This page's file differs from that of {roster.names(others)}.")
        if missing := roster.missing(now):
            return Notice("warning", f"Not heard: {roster.names(missing)}")
        return Notice("ok", f"Live: {len(roster.present(now))} robots")

    def _robot(self, robot: int, said: Presence | None) -> dict[str, Any]:
        pose, size = self._seen.pose(robot), self._scenario.dimensions
        if said:
            level = said.level if said.level in _LEVELS else "error"
            state, reason = said.state[:_LONGEST_STATE], said.reason[:_LONGEST_REASON]
        elif robot not in self.roster.active:
            level, state, reason = "warning", "left out", UNHEARD
        else:
            level = "error" if robot in self.roster.last else "warning"
            state, reason = "silent", UNHEARD
        return {
            "position": [round(value, 4) for value in pose[:size]] if pose else None,
            "heading": round(pose.yaw, 3) if pose else None,
            "target": said.target[:size] if said and said.target else None,
            "heard": said is not None,
            "level": level,
            "state": state,
            "reason": reason,
        }
