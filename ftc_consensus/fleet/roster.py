"""Listening to the fleet's presence: who is there, who is ready, where they started, and
which stage they are on.
"""

from collections.abc import Iterable
from dataclasses import replace

from ..mission.stage_text import decode_stage
from ..scenario.model import Scenario
from ..scenario.steps import Stage
from . import presence
from .presence import Presence

_SILENT_AFTER = 5  # beats


class Roster:
    """A `member` keeps its stage. An onlooker drops one that the fleet has lost in a relaunch."""

    def __init__(self, scenario: Scenario, member: bool = False) -> None:
        self._scenario, self._member, self._names = scenario, member, scenario.robots.names
        self.stage: Stage | None = None  # the newest. A file's one gathering is never passed on.
        self._began_at = 0.0
        self._index = {name: robot for robot, name in enumerate(self._names)}
        self._when: dict[int, float] = {}
        self.fingerprint = scenario.fingerprint()
        self.patience = _SILENT_AFTER * presence.beat_period(scenario.size)
        self.last: dict[int, Presence] = {}  # also of robots that have since gone silent

    def read(self, text: str) -> tuple[int, Presence] | None:
        """The sender and its words; None if broken, or from another fleet in the same domain."""
        said = presence.decode(text)
        return (self._index[said.robot], said) if said and said.robot in self._index else None

    def note(self, now: float, robot: int, said: Presence) -> None:
        self.last[robot], self._when[robot] = said, now
        if said.fingerprint == self.fingerprint:
            self._learn(now, said)

    def adopt(self, stage: Stage, began_at: float) -> None:
        if not (self.stage and self.stage.key[:2] == stage.key[:2]):
            self._began_at = began_at
        self.stage = stage

    def _learn(self, now: float, said: Presence) -> None:
        stage = self.stage
        if stage and said.key <= stage.key:
            lost = (each.key[:2] < stage.key[:2] for each in self.present(now).values())
            self.stage = None if not self._member and all(lost) else stage
        elif stage and said.key == (stage.order, stage.index, True, stage.tag):
            self.stage = replace(stage, done=True)
        elif said.stage:
            new = decode_stage(said.stage, self._scenario)
            if new and new.key == said.key:
                self.adopt(new, now - said.step_time)

    def heard_at(self, robot: int) -> float:
        return self._when[robot]

    @property
    def active(self) -> list[int]:
        """The robots that take part."""
        without = self.stage.without if self.stage else ()
        return [robot for robot in range(len(self._names)) if robot not in without]

    def left_out(self, now: float) -> list[str]:
        """Their names, by the newest stage that is heard of, even before all of that has come."""
        heard = self.present(now).values()
        return max(heard, key=lambda said: said.key).without if heard else []

    def latest_order(self, now: float) -> int:
        """The fleet's counter of starts and stops, by those who are present."""
        return max((said.order for said in self.present(now).values()), default=0)

    def step_time(self, now: float) -> float | None:
        """Seconds since the stage began."""
        return now - self._began_at if self.stage else None

    def on_stage(self, now: float) -> dict[int, Presence]:
        """Those present that take part in the stage, and know it."""
        stage, present = self.stage, self.present(now)
        own = stage and (stage.order, stage.index, stage.tag)
        known = (j for j in self.active if j in present)
        return {j: present[j] for j in known if (*present[j].key[:2], present[j].key[3]) == own}

    def progress(self, now: float) -> float:
        """The seconds of its course that the fleet has done."""
        return max((said.progress for said in self.on_stage(now).values()), default=0.0)

    def on_presence(self, now: float, text: str) -> tuple[int, Presence] | None:
        """Read it and note it."""
        if heard := self.read(text):
            self.note(now, *heard)
        return heard

    def present(self, now: float) -> dict[int, Presence]:
        lately = now - self.patience
        return {robot: said for robot, said in self.last.items() if self._when[robot] > lately}

    def missing(self, now: float) -> list[int]:
        present = self.present(now)
        return [robot for robot in self.active if robot not in present]

    def disagreeing(self, now: float) -> list[int]:
        present = self.present(now)
        return [
            j for j in self.active if j in present and present[j].fingerprint != self.fingerprint
        ]

    def elapsed(self, now: float) -> float | None:
        """Seconds since the start, by the robot that joined first; None before that."""
        times = [
            said.elapsed + now - self._when[robot]
            for robot, said in self.present(now).items()
            if said.elapsed is not None
        ]
        return max(times, default=None)

    def origins(self, now: float) -> list[list[float] | None] | None:
        """Every robot's origin: as a robot that has joined lists them, or as each gives its own.

        One that was left out from the start has none.
        """
        present = {
            i: said for i, said in self.present(now).items() if said.fingerprint == self.fingerprint
        }
        for said in present.values():
            listed = said.origins or []
            if len(listed) == len(self._names) and (self.stage or all(listed)):
                return listed
        given = [present[j].origin if j in present else None for j in range(len(self._names))]
        return given if all(given[robot] for robot in self.active) else None

    def names(self, robots: Iterable[int]) -> str:
        return ", ".join(self._names[robot] for robot in sorted(robots))
