"""A controller on a real robot, paced by the clock. Whatever is wrong, the command is zero."""

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import Vector3Stamped
from rclpy.node import Node
from std_msgs.msg import String

from ..control.agreement import ECHO, TICK
from ..control.controller import Command, Controller
from ..robot import joining, wire
from ..robot.health import Health
from ..robot.presence import beat_period, is_started
from ..scenario.model import Scenario
from .base import Base
from .links import StateLinks
from .lookout import Lookout
from .member import Member
from .own_pose import OwnPose
from .runtime import LATEST, RELIABLE, clock_of, queue
from .status import Display, Status
from .watchdog import HEARTBEAT, heartbeat

_WAKE_RATE = 10.0  # Hz at least, so that a slow control rate does not delay a stop
_UNHEARD_AFTER = 1.5  # s


class Pilot:
    def __init__(
        self, node: Node, scenario: Scenario, robot: int, parameters: dict[str, Any]
    ) -> None:
        self._node, self._scenario, self._robot = node, scenario, robot
        self._timeout, self._rate = parameters["pose_timeout"], scenario.control.rate
        self._differential = scenario.robots.drive[robot] == "differential"
        clock, self._now = clock_of(node)
        self._base = Base(node, scenario.topic(robot, "cmd_vel"), scenario.robots.command[robot])
        self._own = OwnPose(node, scenario, robot, self._timeout, self._now)
        self._lookout = Lookout(node, scenario, robot, self._now)
        self._links = StateLinks(node, scenario, robot, (RELIABLE, queue(16)), self._on_state)
        self._member = Member(
            node, scenario, robot, self._own, self._lookout, self._now, self._on_relaunch
        )
        self._member.order = int(parameters["start"])
        self._display = Display(node, scenario, robot)
        self._heart = node.create_publisher(String, HEARTBEAT, LATEST)
        self._controller: Controller | None = None
        self._health: Health | None = None
        links = len(self._links.neighbours)
        self._states: list[wire.State | None] = [None] * links
        self._heard_at = [-math.inf] * links
        self._two_way_at = np.zeros(links)
        self._push: tuple[float, np.ndarray] | None = None
        self._objection: Status | None = None
        self._status: Status | None = None
        self._wakes, self._beat_due, self._diagnosis_due = 0, -math.inf, -math.inf
        if parameters["disturb"]:
            node.create_subscription(
                Vector3Stamped, scenario.topic(robot, "disturbance"), self._on_push, LATEST
            )
        self._wakes_per_tick = math.ceil(_WAKE_RATE / self._rate)
        self._wakes_per_heartbeat = max(1, int(self._rate / _WAKE_RATE))
        node.create_timer(1 / (self._rate * self._wakes_per_tick), self._wake, clock=clock)

    def stop(self) -> None:
        self._base.stop_for_good(self._own.stamp())

    def _wake(self) -> None:
        member = self._member
        if not self._controller:
            member.gather()
        fault = self._fault()
        objection = member.objection(fault)
        if not (objection or self._controller):
            objection = self._join()
        self._own.parked = not (self._controller and is_started(member.order))
        if objection:
            self._base.stop(self._own.stamp())
        if self._controller and self._wakes % self._wakes_per_tick == 0:
            self._tick(self._controller, hold=bool(objection))
        self._own.share()
        if self._base.kind and self._wakes % self._wakes_per_heartbeat == 0:
            self._heart.publish(String(data=heartbeat(self._base, self._own.skewed)))
        self._wakes += 1
        if member.news or objection != self._objection or self._now() >= self._beat_due:
            self._objection = objection
            self._beat(ready=not fault)

    def _fault(self) -> str | None:
        fault = self._own.fault() or self._base.fault
        if not (fault or self._controller) and self._own.placed:
            assert self._own.track.pose
            if others := self._lookout.on_the_same_spot(self._own.track.pose):
                return f"it seems to be on the same spot as {self._member.roll.names(others)}"
        return fault

    def _join(self) -> Status | None:
        """Make the controller, or say why not yet."""
        member, present = self._member, self._member.roll.present()
        assert member.origins and self._own.track.pose
        running = [present[j].elapsed is not None for j in self._links.neighbours]
        states = [
            state if runs else None for state, runs in zip(self._states, running, strict=True)
        ]
        if silent := [
            j
            for j, runs, state in zip(self._links.neighbours, running, states, strict=True)
            if runs and not state
        ]:
            return Status(
                "warning", "waiting", f"no consensus_state from {member.roll.names(silent)}"
            )
        origin = member.origins[self._robot]
        restarted = origin not in member.offered
        # Only a running neighbour knows where the fleet is going.
        if restarted and not any(running):
            return Status("warning", "waiting", "for a neighbour to rejoin first")
        placed = self._scenario = joining.from_origins(self._scenario, member.origins)
        self._controller = joining.join(placed, self._robot, states, self._position(), restarted)
        self._health = Health(placed, self._robot, self._controller, member.roll.names)
        member.origin, member.news = origin, True
        member.started_at = self._now() - (member.roll.elapsed() or 0.0)
        self._two_way_at[:] = self._now()
        return None

    def _position(self) -> np.ndarray:
        assert self._own.track.pose
        return np.array(self._own.track.pose[: self._scenario.dimensions])[:, None]

    def _tick(self, controller: Controller, hold: bool) -> None:
        agreement, pose, stamp = controller.agreement, self._own.track.pose, self._own.stamp()
        assert pose
        if any(self._states):
            packets = np.array(
                [s.packet if s else agreement.heard[:, k] for k, s in enumerate(self._states)]
            )
            agreement.hear(packets.T, np.ones(len(packets), dtype=bool))
        command = controller.idle() if hold else self._step(controller)
        if not hold:
            self._base.send(
                command.velocity[:, 0], command.turn_rate[0], pose.yaw, self._differential, stamp
            )
            self._own.told(math.hypot(*command.velocity[:, 0].tolist()))
        self._links.send(agreement, command, stamp)
        self._two_way_at[agreement.two_way()] = self._now()

    def _step(self, controller: Controller) -> Command:
        scenario, pose = self._scenario, self._own.track.pose
        assert pose
        neighbours = push = None
        if scenario.feedback == "pose":
            neighbours = (
                self._lookout.neighbours(self._timeout)
                - scenario.robots.offset[self._links.neighbours].T
            )
        if self._push and self._now() - self._push[0] < self._timeout:
            push = self._push[1]
        return controller.step(
            self._position(), np.array([pose.yaw]), neighbours, self._lookout.sightings(pose), push
        )

    def _beat(self, ready: bool) -> None:
        """The chores that can wait: looking around, and reporting."""
        now, pose, controller = self._now(), self._own.track.pose, self._controller
        self._beat_due = now + beat_period(self._scenario.size) - 0.01
        self._base.look()
        self._own.compare_clocks()
        unheard = self._unheard()
        status = self._objection or self._running_status(unheard)
        self._member.announce(status, ready, unheard)
        if status != self._status:
            self._display.log(status)
        if status != self._status or now >= self._diagnosis_due:
            self._status, self._diagnosis_due = status, now + 0.95
            self._display.diagnose(status, self._values(unheard))
        if pose:
            self._lookout.review(pose, searching=bool(self._member.origins))
        if pose and self._display.watched:
            neighbours = [p for j in self._links.neighbours if (p := self._lookout.tracks[j].pose)]
            self._display.draw(
                self._own.source.frame,
                pose,
                controller.target[:, 0] if controller else None,
                neighbours,
            )

    def _unheard(self) -> list[int]:
        """The neighbours with whom the link does not work."""
        links = self._links
        if self._controller:
            works = (self._two_way_at > self._now() - _UNHEARD_AFTER).tolist()
        else:
            present = self._member.roll.present()
            works = [
                j in present and self._node.count_publishers(t)
                for j, t in zip(links.neighbours, links.topics, strict=True)
            ]
        return [j for j, ok in zip(links.neighbours, works, strict=True) if not ok]

    def _running_status(self, unheard: list[int]) -> Status:
        assert self._health
        missing = [j for j in self._member.roll.missing() if j != self._robot]
        state, worries = self._health.judge(
            self._position(), self._member.elapsed(), self._lookout.in_sight, missing, unheard
        )
        if not self._heart.get_subscription_count():
            worries.append("no watchdog is running")
        if worries:
            return Status("warning", state, "; ".join(worries))
        return Status("ok", state, "on its target" if state == "resting" else "under the law")

    def _values(self, unheard: list[int]) -> dict[str, str]:
        values = {**self._links.counts(), "unheard": self._member.roll.names(unheard)}
        if self._health:
            values |= self._health.values(self._position(), self._member.elapsed())
        return values

    def _on_state(self, link: int, state: wire.State) -> None:
        now, before = self._now(), self._states[link]
        # A tick from the future would shut out every true one after it.
        furthest = 2 * self._rate * (now - self._heard_at[link]) + 10 * joining.TICK_GAP
        if before and state.packet[TICK] - before.packet[TICK] > furthest:
            raise wire.Dropped("out_of_order")
        if self._controller and state.packet[ECHO] >= self._controller.agreement.tick:
            raise wire.Dropped("malformed")
        self._states[link], self._heard_at[link] = state, now

    def _on_relaunch(self, other: int) -> None:
        if not self._controller and other in self._links.neighbours:
            link = self._links.neighbours.index(other)
            self._states[link] = None
            self._links.forget(link)

    def _on_push(self, message: Vector3Stamped) -> None:
        push = np.array([[message.vector.x], [message.vector.y], [message.vector.z]])
        if np.abs(push).sum() < 1e15:
            self._push = self._now(), push[: self._scenario.dimensions]
