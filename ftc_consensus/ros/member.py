"""A controller as a member of its fleet: orders, presence, and the conditions for joining."""

import math
import uuid
from collections.abc import Callable

from rclpy.node import Node
from std_msgs.msg import String

from ..robot import presence
from ..robot.frames import Pose
from ..robot.presence import Presence
from ..scenario.model import Scenario
from .lookout import Lookout
from .own_pose import OwnPose
from .roll_call import RollCall
from .runtime import RELIABLE, queue
from .status import Status

_HELD_AGE = 0.5  # s: a robot without a pose has stopped within this long of its last one


class Member:
    """`relaunched(other)` is called when another robot's controller is a new process."""

    def __init__(
        self,
        node: Node,
        scenario: Scenario,
        robot: int,
        own: OwnPose,
        lookout: Lookout,
        now: Callable[[], float],
        relaunched: Callable[[int], None],
    ) -> None:
        self._scenario, self._robot, self._own, self._lookout = scenario, robot, own, lookout
        self._now, self._relaunched = now, relaunched
        self._session = uuid.uuid4().hex[:8]
        self._twin_at = -math.inf
        self.order = 0
        self.news = False  # whether the fleet should hear from this robot before the next beat
        self.origin: list[float] | None = None
        self.offered: list[list[float]] = []  # any other is an earlier process's
        self.origins: list[list[float]] | None = None
        self.started_at: float | None = None  # set once it has joined
        self.roll = RollCall(node, scenario, now, self._on_presence)
        self._publisher = node.create_publisher(String, presence.TOPIC, RELIABLE)
        node.create_subscription(
            String, scenario.topic(robot, presence.ORDER_TOPIC), self._on_order, queue(8)
        )

    def elapsed(self) -> float:
        assert self.started_at is not None
        return self._now() - self.started_at

    def objection(self, fault: str | None) -> Status | None:
        """Why the robot must stand still, given its own `fault`; None if it may drive."""
        joined = self.started_at is not None
        if self._now() - self._twin_at < self.roll.patience:
            return Status("error", "refused", "another controller is running for this robot")
        if not joined and (others := self.roll.disagreeing()):
            return Status(
                "error",
                "refused",
                f"the scenario file of {self.roll.names(others)} differs from this robot's",
            )
        if fault:
            return (
                Status("error", "holding", fault) if joined else Status("warning", "waiting", fault)
            )
        if self.order and not presence.is_started(self.order):
            return Status("ok", "stopped", "until `ftc start`")
        return None if joined else self._obstacle_to_joining()

    def gather(self) -> None:
        """Until it has joined: note where this robot starts, and learn where the others do."""
        present = self.roll.present()
        under_way = any(said.elapsed is not None for said in present.values())
        if origins := self.roll.origins():
            name = self._scenario.robots.names[self._robot]
            seen = [said.last_seen[name] for said in present.values() if name in said.last_seen]
            self._own.recall(origins[self._robot], seen)
        elif not (under_way or self.roll.missing()):
            self._own.placed = True
        self.origins = origins
        everyone_ready = len(present) == self._scenario.size and all(
            said.ready for said in present.values()
        )
        if not presence.is_started(self.order):
            self.origin = None
        elif everyone_ready and not (self.origin or origins or under_way or self._own.fault()):
            self.origin, self.news = self._own.origin(), True
            self.offered.append(self.origin)

    def announce(self, status: Status, ready: bool, unheard: list[int]) -> None:
        now, track, names = self._now(), self._own.track, self._scenario.robots.names
        pose = track.pose if self._own.placed else None
        present, tracks = self.roll.present(), self._lookout.tracks
        newcomers = [
            j for j in present if present[j].elapsed is None and self.started_at is not None
        ]
        said = Presence(
            robot=names[self._robot],
            session=self._session,
            fingerprint=self.roll.fingerprint,
            order=self.order,
            level=status.level,
            state=status.state,
            reason=status.reason,
            ready=ready and status.state != "refused",
            unheard=[names[j] for j in unheard],
            pose=[round(value, 4) for value in pose] if pose else None,
            pose_age=round(min(now - track.time, _HELD_AGE), 3),
            origin=self.origin,
            origins=self.origins if newcomers else None,
            last_seen={
                names[j]: [*seen] for j in newcomers if j in tracks and (seen := tracks[j].pose)
            },
            elapsed=None if self.started_at is None else round(now - self.started_at, 3),
        )
        self.roll.note(self._robot, said)
        self._publisher.publish(String(data=said.encode()))
        self.news = False

    def _obstacle_to_joining(self) -> Status | None:
        roll, present = self.roll, self.roll.present()
        # To rejoin, a robot needs only its neighbours, who hold its totals.
        needed = (
            self._scenario.graph.neighbours(self._robot)
            if self.origins
            else range(self._scenario.size)
        )
        if missing := [j for j in needed if j not in present and j != self._robot]:
            return Status(
                "warning", "waiting", f"no controller is heard from {roll.names(missing)}"
            )
        if not self.origins and (
            late := [j for j, said in present.items() if not said.ready and j != self._robot]
        ):
            return Status("warning", "waiting", f"not ready: {roll.names(late)}")
        if unseen := self._lookout.unseen():
            return Status("warning", "waiting", f"no pose is known of {roll.names(unseen)}")
        if not (presence.is_started(self.order) and self.origins and self._own.placed):
            return Status("ok", "ready", "waiting for the start")
        return None

    def _obey(self, order: int) -> None:
        if order > self.order:
            self.order, self.news = order, True

    def _on_order(self, message: String) -> None:
        word, _, number = message.data.strip().lower().partition(" ")
        given = int(number) if number.isdecimal() and len(number) < 16 else 0
        if word == "stop":
            self._obey(presence.after_stop(max(self.order, given)))
        elif word == "start":
            # `ftc start` numbers it, so that a late copy cannot undo a newer stop.
            self._obey(given if number else presence.after_start(self.order))

    def _on_presence(self, other: int, said: Presence) -> None:
        if said.fingerprint == self.roll.fingerprint or not presence.is_started(said.order):
            self._obey(said.order)
        if other == self._robot:
            if said.session != self._session:
                self._twin_at = self._now()
            return
        before = self.roll.last.get(other)
        if not before or before.session != said.session:
            self.news = True
            self._relaunched(other)
        if said.pose and other in self._lookout.tracks:
            self._lookout.tracks[other].accept_reported(
                Pose(*said.pose), self._now() - said.pose_age
            )
