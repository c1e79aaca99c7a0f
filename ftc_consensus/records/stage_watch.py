"""Following a fleet's stages from outside, by its presence."""

from dataclasses import replace

from ..fleet.roster import Roster
from ..mission.stages import first_stage
from ..scenario.model import Scenario
from ..scenario.steps import Stage


class StageWatch:
    """Call `look` whenever the roster has heard a presence."""

    def __init__(self, scenario: Scenario, roster: Roster) -> None:
        self._mission, self._roster = bool(scenario.mission), roster
        self.stage: Stage | None = None  # once `begin` has been called
        self._new: list[Stage] = []

    def is_informed(self) -> bool:
        """Whether it knows the fleet's stage, which robots name more often than they give it."""
        stage, state = self._roster.stage, self._roster.state
        if stage and state.plan:
            return stage.key.is_same_step(state.plan)
        return not (self._mission or state.orders.newest)

    def begin(self, placed: Scenario) -> None:
        """A file's one gathering is never passed on, since it follows from the measured starts."""
        self._take(self._roster.stage or first_stage(placed))

    def look(self) -> None:
        """Note any stage that the fleet has taken up."""
        if not self.stage:
            return
        if (heard := self._roster.stage) and heard.key != self.stage.key:
            self._take(heard)
        elif not self.stage.done and self._roster.state.plan == self.stage.key._replace(done=True):
            self._take(replace(self.stage, done=True))

    def news(self) -> tuple[tuple[int, Stage], ...]:
        """The stages since it was last asked, as a Sample holds them."""
        new, self._new = self._new, []
        return tuple((0, stage) for stage in new)

    def _take(self, stage: Stage) -> None:
        self.stage = stage
        self._new.append(stage)
