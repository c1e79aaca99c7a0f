"""Listening to the fleet's presence: who is there, where they started, and the fleet's state."""

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce

from ..mission.stage_text import decode_stage
from ..mission.step_checks import roster_refusal
from ..scenario.model import Scenario
from ..scenario.steps import Stage
from . import presence
from .presence import Presence
from .state import FleetState, Switch, merge

_SILENT_AFTER = 5  # beats


class Roster:
    """One copy of the fleet's `state`, and each robot's last presence.

    A `member` is a robot. It forgets nothing, and takes up a plan only with its `stage`. Any other
    is an observer, which holds just what the robots now present do, and so follows a relaunch.
    """

    def __init__(self, scenario: Scenario, member: bool = False) -> None:
        self._scenario, self._member, self._names = scenario, member, scenario.robots.names
        self.state = FleetState()
        self.stage: Stage | None = None  # the newest. A file's one gathering is never passed on.
        self._began_at = 0.0
        self._index = {name: robot for robot, name in enumerate(self._names)}
        self._when: dict[int, float] = {}
        self.fingerprint = scenario.fingerprint()
        self.patience = _SILENT_AFTER * presence.beat_period(scenario.size)
        self.last: dict[int, Presence] = {}  # also of robots that have since gone silent

    # Hearing.

    def on_presence(self, now: float, text: str) -> tuple[int, Presence] | None:
        """Read it and note it."""
        if heard := self.read(text):
            self.note(now, *heard)
        return heard

    def read(self, text: str) -> tuple[int, Presence] | None:
        """The sender and its words; None if broken, or from another fleet in the same domain."""
        said = presence.decode(text)
        if not (said and said.robot in self._index):
            return None
        without = said.fleet.orders.without
        is_new_roster = self.is_compatible(said) and without != self.state.orders.without
        if is_new_roster and not self._can_do_without(without):
            return None
        return self._index[said.robot], said

    def note(self, now: float, robot: int, said: Presence) -> None:
        """Merge a presence. Of a robot with another file, only a stop counts."""
        self.last[robot], self._when[robot] = said, now
        if not self.is_compatible(said):
            if self._member:
                self.merge_switch(said.fleet.switch.stops_in_force())
            return
        if stage := self._newer_stage(said):
            self._take(stage, now - said.step_time)
        if said.fleet == self.state:
            return
        if not self._member:
            self._mirror(now)
        elif self._lacks_stage_of(said):
            self.state = merge(self.state, said.fleet.without_plan())
        else:
            self.state = merge(self.state, said.fleet)

    def merge_switch(self, switch: Switch) -> None:
        """Take a start or a stop."""
        self.state = merge(self.state, FleetState(switch))

    def adopt(self, stage: Stage, began_at: float) -> None:
        """Take a stage that this robot has planned. Its orders count even if it is outranked."""
        self.state = self.state.with_plan(stage.key)
        if self.state.plan == stage.key:
            self._take(stage, began_at)

    # Who is there.

    def present(self, now: float) -> dict[int, Presence]:
        """The robots that have been heard lately."""
        lately = now - self.patience
        return {robot: said for robot, said in self.last.items() if self._when[robot] > lately}

    def is_compatible(self, said: Presence) -> bool:
        """Whether its sender has this scenario file, and this format of presence."""
        return said.fingerprint == self.fingerprint and said.format == presence.FORMAT

    def compatible(self, now: float) -> dict[int, Presence]:
        """Those present that can run with this file."""
        lately = now - self.patience
        return {
            robot: said
            for robot, said in self.last.items()
            if self._when[robot] > lately and self.is_compatible(said)
        }

    def disagreeing(self, now: float) -> list[int]:
        """Those present that should take part, but cannot run with this file."""
        present = self.present(now)
        return [j for j in self.active if j in present and not self.is_compatible(present[j])]

    def missing(self, now: float) -> list[int]:
        """Those that should take part, but are not heard."""
        present = self.present(now)
        return [robot for robot in self.active if robot not in present]

    def heard_at(self, robot: int) -> float:
        """When its last presence came."""
        return self._when[robot]

    def names(self, robots: Iterable[int]) -> str:
        """As a list in a sentence."""
        return ", ".join(self._names[robot] for robot in sorted(robots))

    # What the fleet is doing.

    @property
    def active(self) -> list[int]:
        """The robots that take part in the stage."""
        without = self.stage.without if self.stage else ()
        return [robot for robot in range(len(self._names)) if robot not in without]

    @property
    def left_out(self) -> list[str]:
        """The names that the newest roster leaves out, even before its stage has come."""
        return [self._names[robot] for robot in self.state.orders.without]

    def step_time(self, now: float) -> float | None:
        """Seconds since the stage began."""
        return now - self._began_at if self.stage else None

    def on_stage(self, now: float) -> dict[int, Presence]:
        """Those present that take part in the stage, and know it."""
        if not (stage := self.stage):
            return {}
        return {
            robot: said
            for robot, said in self.compatible(now).items()
            if said.fleet.plan and said.fleet.plan.tag == stage.tag and robot not in stage.without
        }

    def progress(self, now: float) -> float:
        """The seconds of its course that the fleet has done."""
        return max((said.progress for said in self.on_stage(now).values()), default=0.0)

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
        present = self.compatible(now)
        for said in present.values():
            listed = said.origins or []
            if len(listed) == len(self._names) and (self.stage or all(listed)):
                return listed
        given = [present[j].origin if j in present else None for j in range(len(self._names))]
        return given if all(given[robot] for robot in self.active) else None

    def _can_do_without(self, robots: tuple[int, ...]) -> bool:
        known = tuple(robot for robot in range(len(self._names)) if robot in robots)
        return robots == known and not roster_refusal(self._scenario, robots)

    def _lacks_stage_of(self, said: Presence) -> bool:
        """Whether the sender's plan outranks the stage that is at hand."""
        plan = said.fleet.plan
        return bool(plan and not (self.stage and plan <= self.stage.key))

    def _newer_stage(self, said: Presence) -> Stage | None:
        """The stage of the sender's plan, if that is news and can be had."""
        if not self._lacks_stage_of(said):
            return None
        if self.stage and said.fleet.plan == self.stage.key._replace(done=True):
            return replace(self.stage, done=True)
        stage = decode_stage(said.stage, self._scenario) if said.stage else None
        return stage if stage and stage.key == said.fleet.plan else None

    def _take(self, stage: Stage, began_at: float) -> None:
        if not (self.stage and self.stage.key.is_same_step(stage.key)):
            self._began_at = began_at
        self.stage = stage

    def _mirror(self, now: float) -> None:
        """Hold what those present hold, and drop a stage that all of them have lost."""
        self.state = reduce(merge, (said.fleet for said in self.compatible(now).values()))
        if self.stage:
            plan, own = self.state.plan, self.stage.key
            if not (plan and (plan >= own or plan.is_same_step(own))):
                self.stage = None
