"""A controller as a member of its fleet: orders, presence, and the conditions for joining."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from ..background import BackgroundTask
from ..fleet import presence
from ..fleet.order_handler import OrderHandler
from ..fleet.orders import directives
from ..fleet.peers import Peers
from ..fleet.presence import Presence
from ..fleet.roster import Roster
from ..fleet.state import FleetState, Switch
from ..fleet.status import Cause, Code, Status, waiting
from ..scenario.model import Scenario
from .localisation.own_pose import Localisation

_HELD_AGE = 0.5  # s: a robot without a pose has stopped within this long of its last one


class Membership:
    """A robot's copy of the fleet's state, and what follows from it for this robot.

    `session` must differ each time that a controller is launched, for it names this one's stops.
    Orders expire by `wall_clock`, which runs on while /clock stands.
    """

    def __init__(
        self,
        scenario: Scenario,
        robot: int,
        session: str,
        start: bool,
        own: Localisation,
        peers: Peers,
        task: BackgroundTask,
        wall_clock: Callable[[], float],
    ) -> None:
        self._wall_clock, self._launched_at = wall_clock, wall_clock()
        self._scenario, self._robot, self._session = scenario, robot, session
        self._own, self._peers = own, peers
        self.roster = Roster(scenario, member=True)
        self.order_handler = OrderHandler(scenario, robot, self.roster, peers, task)
        self.news = False  # whether the fleet should hear from this robot before the next beat
        self.starts = 0  # how many times it has been told to start
        self.origins: list[list[float] | None] | None = None
        if start:
            self.roster.merge_switch(Switch().started())
        self._cause = ""  # of the stop in force, if a robot gave it
        self._origin: list[float] | None = None
        self._offered: list[list[float]] = []
        self._started_at: float | None = None
        self._twin_at = -math.inf

    @property
    def started(self) -> bool:
        """Whether the fleet has been started, and every stop is released."""
        return self.roster.state.switch.is_running

    @property
    def joined(self) -> bool:
        """Whether this process has taken up its place in the run."""
        return self._started_at is not None

    @property
    def restarted(self) -> bool:
        """Whether any origin that the fleet knows this robot by is an earlier process's."""
        return self.origins[self._robot] not in self._offered if self.origins else not self._offered

    @property
    def left_out(self) -> bool:
        """Whether the fleet goes on without it, so that it must stand."""
        return self.roster.state.leaves_out(self._robot)

    @property
    def parked(self) -> bool:
        """Whether someone may carry it elsewhere: it is stopped, left out, or has no origin yet."""
        return self.left_out or not (self.started and self._origin)

    def elapsed(self, now: float) -> float:
        """Seconds since the run began, once it has joined."""
        assert self._started_at is not None
        return now - self._started_at

    def restart_clock(self, began_at: float) -> None:
        """A fresh run has begun."""
        self._started_at = began_at if self.joined else None

    def stop_fleet(self, cause: str) -> None:
        """Give a stop of this robot's own."""
        self._obey(self.roster.state.switch.stopped_by(self._session), cause)

    def on_order(self, now: float, text: str) -> None:
        """A text on this robot's `order` topic. Only a stop cannot come too late."""
        text, expiry = directives.split_expiry(text)
        word, _, rest = text.partition(" ")
        is_in_time = partial(self._is_in_time, expiry)
        if word.lower() == "stop":
            self._on_stop(directives.decode_switch(rest))
        elif not is_in_time():
            return
        elif word.lower() == "start" and rest:
            self._obey(directives.decode_switch(rest))
        elif word.lower() == "start" and self.started:
            self.starts += 1  # which releases this robot alone, if it is held
        elif word.lower() == "start":
            self._obey(self.roster.state.switch.started())
        elif directive := directives.decode(text):
            self.order_handler.on_directive(now, directive, is_in_time)

    def on_presence(self, now: float, other: int, said: Presence) -> bool:
        """Returns whether the sender is another robot's controller that is new to this one."""
        before, state = self.roster.last.get(other), self.roster.state
        self.roster.note(now, other, said)
        self._note_change(state, said.cause)
        if other == self._robot:
            if said.session != self._session:
                self._twin_at = now
            return False
        if self.roster.is_compatible(said):
            self.order_handler.on_fleet_heard(now)
        is_new = not before or before.session != said.session
        self.news |= is_new
        if self.joined and self.origins and said.elapsed is not None:
            self.origins[other] = self.origins[other] or said.origin
        return is_new

    def inhibit(self, now: float, fault: Cause | None, misplaced: str | None) -> Status | None:
        """Why the robot must stand still, given its own troubles; None if it may drive."""
        roster = self.roster
        if now - self._twin_at < roster.patience:
            return Status(
                "error", "refused", Code.TWIN, "another controller is running for this robot"
            )
        if self.left_out:
            reason = "it is left out, until `ftc start` takes it back"
            return Status("warning", "holding", Code.LEFT_OUT, reason)
        if not self.joined and (others := roster.disagreeing(now)):
            return Status("error", "refused", Code.FILES_DIFFER, self._difference(others))
        if fault:
            return (
                Status("error", "holding", *fault)
                if self.joined
                else Status("warning", "waiting", *fault)
            )
        if misplaced:
            return Status(
                "error", "holding" if self.joined else "refused", Code.MISPLACED, misplaced
            )
        if self._cause:
            return Status(
                "error", "stopped", Code.STOPPED_BY_ROBOT, f"{self._cause}; until `ftc start`"
            )
        if roster.state.switch.is_stopped:
            return Status("ok", "stopped", Code.STOPPED, "until `ftc start`")
        if conflict := self.order_handler.conflict:
            reason = f"its step and its roster cannot both be carried out: {conflict}"
            return Status("error", "holding", Code.ORDER_REFUSED, reason)
        return None if self.joined else self._obstacle_to_joining(now)

    def gather(self, now: float, misplaced: bool) -> None:
        """Until it has joined: note where this robot starts, and learn where the others do."""
        present = self.roster.present(now)
        under_way = any(said.elapsed is not None for said in present.values())
        origins = self.origins = self.roster.origins(now)
        active = self.roster.active
        everyone = all(robot in present for robot in active)
        if origins and not origins[self._robot]:  # it has been left out since the first start
            self._own.trust_start()
            if not (self.left_out or self._own.fault(now)):
                self._offer()
                origins[self._robot] = self._origin
            return
        if origins and (origin := origins[self._robot]):
            name = self._scenario.robots.names[self._robot]
            seen = [said.last_seen[name] for said in present.values() if name in said.last_seen]
            self._own.recall(origin, seen)
        elif everyone and not under_way:
            self._own.trust_start()
        all_ready = everyone and not misplaced and all(present[j].ready for j in active)
        if not self.started or self.left_out:
            self._origin = None
        elif all_ready and not (self._origin or origins or under_way or self._own.fault(now)):
            self._offer()

    def _offer(self) -> None:
        if not self._origin:
            self._origin, self.news = self._own.origin(), True
            self._offered.append(self._origin)

    def join(self, now: float) -> None:
        """The robot has its first controller, and its clock is the run's from now on."""
        assert self.origins
        self._origin, self.news = self.origins[self._robot], True
        self._started_at = now - (self.roster.elapsed(now) or 0.0)

    def announce(
        self, now: float, status: Status, ready: bool, unheard: list[int], **more: Any
    ) -> str:
        """This robot's presence, with `more` of its fields."""
        own, names = self._own, self._scenario.robots.names
        pose = own.pose if own.placed else None
        present = self.roster.present(now)
        newcomers = [j for j, said in present.items() if said.elapsed is None and self.joined]
        said = Presence(
            robot=names[self._robot],
            session=self._session,
            fingerprint=self.roster.fingerprint,
            fleet=self.roster.state,
            level=status.level,
            state=status.state,
            reason=status.reason,
            code=status.code.value,
            ready=ready and status.state != "refused",
            unheard=[names[j] for j in unheard],
            pose=[round(value, 4) for value in pose] if pose else None,
            pose_age=round(min(now - own.filter.time, _HELD_AGE), 3),
            origin=self._origin,
            origins=self.origins if newcomers else None,
            last_seen={names[j]: [*seen] for j in newcomers if (seen := self._peers.last_seen(j))},
            elapsed=round(self.elapsed(now), 3) if self.joined else None,
            cause=self._cause,
            clock=math.floor(100 * self._clock()) / 100,
            **self.order_handler.announce(now),
            **more,
        )
        self.roster.note(now, self._robot, said)
        self.news = False
        return said.encode()

    def _obstacle_to_joining(self, now: float) -> Status | None:
        names, present = self.roster.names, self.roster.present(now)
        # To rejoin, a robot needs only its neighbours, who hold its totals.
        stage, active = self.roster.stage, self.roster.active
        graph = self._scenario.graph.without(stage.without if stage else ())
        needed = graph.neighbours(self._robot) if self.origins else active
        if missing := [j for j in needed if j not in present and j != self._robot]:
            return waiting(f"no controller is heard from {names(missing)}")
        late = [j for j in active if j in present and not present[j].ready and j != self._robot]
        if late and not self.origins:
            return waiting(f"not ready: {names(late)}")
        if unseen := self._peers.unseen():
            return waiting(f"no pose is known of {names(unseen)}")
        if not (self.started and self.origins and self._own.placed):
            return Status("ok", "ready", Code.AWAITING_START, "waiting for the start")
        return None

    def _difference(self, others: list[int]) -> str:
        """Why this robot cannot run with those."""
        roster, scenario = self.roster, self._scenario
        if outdated := [j for j in others if roster.last[j].format != presence.FORMAT]:
            return f"another release of ftc_consensus runs on {roster.names(outdated)}"
        files = "scenario file"
        if scenario.room and scenario.room.maps:
            files += " or the map"
        if scenario.protocol.is_users:
            files += f" or the law `{scenario.protocol.name}`"
        return f"the {files} of {roster.names(others)} differs from this robot's"

    def _clock(self) -> float:
        return self._wall_clock() - self._launched_at

    def _is_in_time(self, expiry: directives.Expiry | None) -> bool:
        return not expiry or expiry.allows(self._session, self._clock())

    def _on_stop(self, given: Switch) -> None:
        """Every stop counts. One with no number, or with a spent one, becomes this robot's own."""
        known, given = self.roster.state.switch, given.stops_in_force()
        if any(stops.given > known.stops_of(stops.giver).released for stops in given.stops):
            self._obey(given)
        else:
            self.stop_fleet("")

    def _obey(self, switch: Switch, cause: str = "") -> None:
        before = self.roster.state
        self.roster.merge_switch(switch)
        self._note_change(before, cause)

    def _note_change(self, before: FleetState, cause: str) -> None:
        """After a merge. `cause` came with it, and is that of any stop which it has brought."""
        state = self.roster.state
        if state == before:
            return
        self.news = True
        switch, earlier = state.switch, before.switch
        if switch.is_running:
            self._cause = ""
            if switch.starts > earlier.starts or not earlier.is_running:
                self.starts += 1
        elif switch != earlier:
            same_stop = any(
                old.given > switch.stops_of(old.giver).released for old in earlier.stops
            )
            if not (same_stop and self._cause):
                self._cause = cause
