"""Following a fleet's stages from outside, by its presence."""

from dataclasses import replace
from typing import Any

from ..fleet.roster import Roster
from ..mission.stages import first_stage
from ..scenario.model import Scenario
from ..scenario.steps import Stage

_GATHERED = (0, 0, True, "")  # the key of a first stage that is done


class StageWatch:
    """Call `look` whenever the roster has heard a presence."""

    def __init__(self, scenario: Scenario, roster: Roster) -> None:
        self._mission, self._roster = bool(scenario.mission), roster
        self.stage: Stage | None = None  # once `begin` has been called
        self._new: list[Stage] = []

    def is_informed(self, now: float) -> bool:
        """Whether it knows the fleet's stage, which robots name more often than they give it."""
        stage = self._roster.stage
        known = stage.key[:2] if stage else (0, 0)
        return bool(stage or not self._mission) and all(key[:2] <= known for key in self._keys(now))

    def begin(self, placed: Scenario) -> None:
        """A file's one gathering is never passed on, since it follows from the measured starts."""
        self._take(self._roster.stage or first_stage(placed))

    def look(self, now: float) -> None:
        if not self.stage:
            return
        if (heard := self._roster.stage) and heard.key != self.stage.key:
            self._take(heard)
        elif self.stage.is_gathering and not self.stage.done and _GATHERED in self._keys(now):
            self._take(replace(self.stage, done=True))

    def news(self) -> tuple[tuple[int, Stage], ...]:
        """The stages since it was last asked, as a Sample holds them."""
        new, self._new = self._new, []
        return tuple((0, stage) for stage in new)

    def _keys(self, now: float) -> list[tuple[Any, ...]]:
        present, ours = self._roster.present(now).values(), self._roster.fingerprint
        return [said.key for said in present if said.fingerprint == ours]

    def _take(self, stage: Stage) -> None:
        self.stage = stage
        self._new.append(stage)
