"""Each robot as the live page shows it."""

import math
from typing import Any

from ...fleet.observer import Observer
from ...fleet.overview import KEPT_WAITING
from ...fleet.presence import Presence
from ...fleet.roster import Roster
from ...fleet.status import Code
from ...geometry.frames import Pose
from ...scenario.model import Scenario
from .wording import WORDS, Words, sentence

_STILL_AFTER, _MOVED, _TURNED = 1.5, 0.03, 0.1  # s in which it has gone under so many m and rad
_FARTHEST = 100.0  # m: an occupancy set that is wider is anywhere


class Robots:
    """It goes by what each robot says and where it is seen."""

    def __init__(self, scenario: Scenario, roster: Roster, seen: Observer) -> None:
        self._scenario, self._roster, self._seen = scenario, roster, seen
        self._stands: dict[int, tuple[float, Pose]] = {}  # since when each has been where
        self._paused_since: dict[int, float] = {}  # of each that says that a link is paused

    def rows(self, now: float) -> list[dict[str, Any]]:
        """One for each robot, as stage.js and the list of robots take them."""
        present, size = self._roster.present(now), self._scenario.dimensions
        rows = []
        for robot in range(self._scenario.size):
            said, pose = present.get(robot), self._seen.last_seen(robot)
            rows.append(
                {
                    "position": [round(value, 4) for value in pose[:size]] if pose else None,
                    "heading": round(pose.yaw, 3) if pose else None,
                    "target": said.target[:size] if said and said.target else None,
                    "heard": said is not None,
                    "leftOut": robot in self._roster.state.orders.without,
                    "occupancy": self._occupancy(now, robot, said),
                    "stoppedBy": said.stopped_by if said else [],
                    **self._status(now, robot, said),
                }
            )
        return rows

    def _status(self, now: float, robot: int, said: Presence | None) -> dict[str, str]:
        if not said:
            return self._silence(robot)
        if not self._roster.is_compatible(said):
            reason = "Its scenario file or its release differs from this page's."
            return _status("error", WORDS[Code.FILES_DIFFER], reason)
        words = WORDS.get(said.code, Words("Fault"))
        is_sound = said.code in (Code.OK, Code.PEER_SILENT)
        if self._may_be_anothers_fault(now, robot, said) or is_sound:
            return _status("ok", Words(self._activity(now, robot, said)))
        if said.code in KEPT_WAITING:
            return _status("ok", words, "" if said.lockstep else sentence(said.reason))
        if said.level == "ok" or said.code == Code.LEFT_OUT:
            return _status("ok", words)
        level = "warning" if said.level == "warning" else "error"
        return _status(level, words, sentence(said.reason))

    def _may_be_anothers_fault(self, now: float, robot: int, said: Presence) -> bool:
        """A dead robot's links pause before it counts as silent."""
        if said.code != Code.LINK_PAUSED:
            self._paused_since.pop(robot, None)
            return False
        return now - self._paused_since.setdefault(robot, now) < self._roster.patience

    def _silence(self, robot: int) -> dict[str, str]:
        if robot in self._roster.state.orders.without:
            return _status("ok", WORDS[Code.LEFT_OUT], "It is not heard.")
        if robot in self._roster.last:
            return _status("error", WORDS[Code.NO_CONTROLLER])
        return _status(
            "warning", Words("Not heard yet", "Switch it on, and launch its controller.")
        )

    def _activity(self, now: float, robot: int, said: Presence) -> str:
        """A robot calls itself moving whenever it is off its target, even as it waits."""
        since, where = self._stands.get(robot, (now, None))
        pose = self._seen.last_seen(robot)
        if pose and (not where or _has_moved(where, pose)):
            since, where = self._stands[robot] = now, pose
        stage = self._roster.stage
        is_travelling = stage and stage.step.kind == "travel" and not stage.done
        if said.state == "resting" and not is_travelling:
            return "In place"
        return "Waiting" if now - since > _STILL_AFTER else "Driving"

    def _occupancy(self, now: float, robot: int, said: Presence | None) -> float | None:
        """The radius of a disc round its pose that holds its body. None if it could be anywhere."""
        last = self._roster.last.get(robot)
        reach = max(last.doubt if last else 0.0, said.reach if said else 0.0)
        if not said and robot not in self._roster.state.orders.without:
            unseen_for = max(now - self._seen.seen_at(robot), 1e-9)
            reach += float(self._scenario.top_speeds[robot]) * unseen_for
        if not reach < _FARTHEST:
            return None
        return round(float(self._scenario.robots.inflated_radius[robot]) + reach, 3)


def _status(level: str, words: Words, reason: str = "") -> dict[str, str]:
    return {"level": level, "state": words.state, "reason": reason, "advice": words.advice}


def _has_moved(old: Pose, new: Pose) -> bool:
    return old.distance(new) > _MOVED or abs(math.remainder(new.yaw - old.yaw, math.tau)) > _TURNED
