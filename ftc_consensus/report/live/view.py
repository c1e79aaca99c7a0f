"""What the live page shows of a fleet, as plain data. It reads no clock and opens no socket."""

from concurrent.futures import Executor
from typing import Any

import numpy as np

from ...fleet.desk.preview import Previews
from ...fleet.observer import Observer
from ...fleet.overview import Overview, overview
from ...fleet.presence import Presence
from ...fleet.roster import Roster
from ...geometry.frames import Pose
from ...scenario.formation import SHAPES
from ...scenario.model import Scenario
from ...scenario.wording import listed
from ..paths import room_for_a_page
from ..style import COLOURS
from .log import Log
from .mission import Mission
from .robots import Robots
from .wording import capitalised, sentence

_OPEN_FLOOR = 1.0  # m shown round a fleet that has no room, to click in
_TOO_LATE = 2.0  # s by which a presence may be slower than that robot's quickest
_LAUNCHING = 3.0  # s
_DRIFT = 1e-3  # between two computers' clocks, at most


class FleetView:
    """An observer of the fleet. Call `look` several times a second, whether or not a page is open.

    All that it says of the fleet is what the robots have said. Slow work is done on `executor`.
    """

    def __init__(self, scenario: Scenario, log: Log, executor: Executor | None = None) -> None:
        self._scenario, self.log = scenario, log
        self.roster = Roster(scenario)
        self.takes_orders = True  # a simulation in lockstep does not
        self._seen = Observer(scenario, self.roster)
        self.previews = Previews(scenario, self.roster, self._seen)
        self._robots = Robots(scenario, self.roster, self._seen)
        self._mission = Mission(scenario, self.roster, self.previews, executor)
        self._quickest: dict[tuple[str, str], float] = {}  # lead of this clock, by robot and launch
        self._simulated_until = 0.0  # when a simulation was last heard

    def on_presence(self, now: float, text: str) -> None:
        """A text on the presence topic."""
        heard = self.roster.read(text)
        if not heard or self._was_held_up(now, heard[1]):
            return
        self._seen.on_presence(now, text)
        self.takes_orders = not heard[1].lockstep
        if heard[1].lockstep:
            self._simulated_until = now

    def on_pose(self, now: float, robot: int, pose: Pose | None) -> None:
        """A message on a robot's pose topic, or None for a broken one."""
        self._seen.on_pose(now, robot, pose, anywhere=not self.takes_orders)  # it may run fast

    def look(self, now: float) -> None:
        """Log what has changed."""
        now = self._shown_time(now)
        fleet = overview(self._scenario, self.roster, now)
        self._mission.look(now, fleet)
        if self.roster.last and fleet.state != "waiting":  # the robots' own entries tell of that
            said = self._headline(now, fleet, [])
            text = f"{said['headline']}. {said['detail']}"
            step = fleet.step if fleet.state == "running" else ""
            self.log.add_change("fleet", (fleet.state, step), fleet.level, text)
        if fleet.state != "lost":
            self._log_robots(now)

    def layout(self) -> dict[str, Any]:
        """What does not change, in the form that stage.js takes."""
        scenario, robots = self._scenario, self._scenario.robots
        room = scenario.room
        closed = room and room.is_closed
        seen = np.vstack([*([room.extent] if room else []), *([] if closed else [robots.start])])
        margin = 0.08 * np.ptp(seen, axis=0).max() + (0.0 if closed else _OPEN_FLOOR)
        return {
            "name": scenario.name,
            "names": robots.names,
            "colours": COLOURS,
            "radius": robots.radius.tolist(),
            "turns": (robots.drive != "point").tolist(),
            "room": room_for_a_page(room),
            "low": (seen.min(axis=0) - margin).tolist(),
            "high": (seen.max(axis=0) + margin).tolist(),
            "shapes": list(SHAPES),
            "takesSteps": not scenario.has_leaders,
        }

    def frame(self, now: float, unstopped: list[str]) -> dict[str, Any]:
        """All that changes. `unstopped` are the robots that have yet to confirm a stop."""
        now = self._shown_time(now)
        scenario, roster, stage = self._scenario, self.roster, self.roster.stage
        fleet, present = overview(scenario, roster, now), roster.present(now)
        unfit = [j for j in roster.active if j not in present or not present[j].ready]
        return {
            "fleet": self._headline(now, fleet, unstopped),
            "takesOrders": self.takes_orders,
            "unfit": [scenario.robots.names[j] for j in unfit] if present else [],
            "robots": self._robots.rows(now),
            "links": scenario.graph.without(stage.without if stage else ()).edges.tolist(),
            "goal": stage.step.at if stage and not stage.done else None,
            "path": stage.path.tolist() if stage and not stage.done else [],
            "mission": self._mission.frame(now),
        }

    def _log_robots(self, now: float) -> None:
        """Each fault, and its end. A robot that has only just been launched lacks many things."""
        rows = self._robots.rows(now)
        for robot, said in self.roster.last.items():
            row, is_fine = rows[robot], rows[robot]["level"] == "ok"
            if row["level"] == "warning" and said.clock < _LAUNCHING:
                continue
            text = f"{said.robot}: {row['state']}. {'' if is_fine else capitalised(row['reason'])}"
            news = row["state"] if row["leftOut"] or not is_fine else None
            self.log.add_change(robot, news, row["level"], text.strip())

    def _shown_time(self, now: float) -> float:
        """The robots of a simulation that has gone silent stand as they were last heard."""
        return now if self.takes_orders else min(now, self._simulated_until)

    def _was_held_up(self, now: float, said: Presence) -> bool:
        """A presence that has sat in a queue would show the past as the present."""
        if not said.clock:
            return False
        launch, offset = (said.robot, said.session), now - said.clock * (1 + _DRIFT)
        self._quickest[launch] = min(offset, self._quickest.get(launch, offset))
        return offset - self._quickest[launch] > _TOO_LATE

    def _headline(self, now: float, fleet: Overview, unstopped: list[str]) -> dict[str, str]:
        """Robots that have not confirmed a stop may have set off since they were last heard."""
        state, headline = fleet.state, capitalised(fleet.state)
        if not self.roster.last:
            state, headline, detail = "searching", "No robot heard yet", "Looking for the fleet."
        elif state == "lost":
            silence = now - max(map(self.roster.heard_at, self.roster.last))
            detail = f"No robot has been heard for {silence:.0f} s. They may still be driving."
        elif state == "waiting" and not self.takes_orders:
            state, headline, detail = "searching", "Getting ready", "The simulation is starting."
        elif state == "waiting" or (unstopped and state != "running"):
            causes = fleet.waiting_for or dict.fromkeys(unstopped, "it has not confirmed")
            state, headline = "waiting", f"Waiting for {listed(list(causes), most=3)}"
            name, cause = next(iter(causes.items()))
            detail = sentence(f"{name}: {cause}")
        elif state == "stopped":
            causes_of_stop = (said.cause for said in self.roster.present(now).values())
            cause = next(filter(None, causes_of_stop), "every robot that takes part has confirmed")
            detail = capitalised(sentence(cause))
        elif state == "ready":
            detail = "Every robot waits for Start."
        else:
            detail = f"{capitalised(fleet.step)}."
        return {"state": state, "headline": headline, "detail": detail}
