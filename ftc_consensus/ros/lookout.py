"""Where the other robots are.

A robot's `pose` is subscribed to only if it is a neighbour, or could soon be near. The rest are
heard through their presence. A pose that is late only widens the room that its robot is given, so
safety does not depend on a subscription being made in time.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node

from ..control.bodies import VELOCITY_WINDOW, Sightings
from ..robot.assembly import range_of_sight, top_speeds
from ..robot.frames import Pose
from ..robot.pose_filter import PoseFilter
from ..robot.presence import beat_period
from ..scenario.model import Scenario
from .messages import read_serialised_pose
from .runtime import LATEST

_MATCHING = 1.0  # s for a new subscription to deliver
_LEEWAY = 1.3  # how much further off a robot must be before it is dropped again


def jump_slack(scenario: Scenario, robot: int) -> float:
    """How far a pose may jump regardless of speed, in m. A localiser corrects itself in steps."""
    return 0.5 if scenario.robots.pose_source[robot] == "amcl" else 0.1


class Lookout:
    def __init__(
        self, node: Node, scenario: Scenario, robot: int, now: Callable[[], float]
    ) -> None:
        self._node, self._scenario, self._robot, self._now = node, scenario, robot, now
        self._speed, radius = top_speeds(scenario), scenario.robots.radius
        self._neighbours = scenario.graph.neighbours(robot)
        self._obstacles = [
            j for j in range(scenario.size) if j != robot and radius[j] + radius[robot] > 0
        ]
        self._range = range_of_sight(scenario) if self._obstacles else 0.0
        self._notice = 2 * beat_period(scenario.size) + _MATCHING
        self.tracks = {
            j: PoseFilter(float(self._speed[j]), jump_slack(scenario, j))
            for j in {*self._neighbours, *self._obstacles}
        }
        self._subscriptions: dict[int, Any] = {}
        self.in_sight: list[int] = []
        for neighbour in self._neighbours:
            self._subscribe(neighbour)

    def review(self, own: Pose, searching: bool) -> None:
        """Subscribe to those who could soon come into sight, and drop the rest.

        Once the fleet is under way, a robot that is not known by its presence may have a dead
        controller; `searching` subscribes to those too.
        """
        for other in self._obstacles:
            near = self._range + (self._speed[other] + self._speed[self._robot]) * self._notice
            unknown = searching and self.tracks[other].pose is None
            distance = 0.0 if unknown else self._least_distance(own, other)
            if distance < near and other not in self._subscriptions:
                self._subscribe(other)
            elif (
                distance > _LEEWAY * near
                and other in self._subscriptions
                and other not in self._neighbours
            ):
                self._node.destroy_subscription(self._subscriptions.pop(other))

    def unseen(self) -> list[int]:
        """Those to keep clear of whose place has never been known."""
        return [other for other in self._obstacles if self.tracks[other].pose is None]

    def on_the_same_spot(self, own: Pose) -> list[int]:
        """Those who seem to overlap this robot by more than touching can explain."""
        radius, size = self._scenario.robots.radius, self._scenario.dimensions
        known = ((j, pose) for j in self._obstacles if (pose := self.tracks[j].pose))
        return [
            j
            for j, pose in known
            if math.dist(own[:size], pose[:size]) < (radius[j] + radius[self._robot]) / 2
        ]

    def sightings(self, own: Pose) -> Sightings | None:
        self.in_sight = [j for j in self._obstacles if self._least_distance(own, j) < self._range]
        if not self.in_sight:
            return None
        now, size, rows = self._now(), self._scenario.dimensions, []
        delay = self._scenario.control.max_delay  # a pose was that old when it arrived
        for other in self.in_sight:
            track = self.tracks[other]
            assert track.pose
            rows.append(
                (*track.pose[:3], *track.velocity(VELOCITY_WINDOW), now - track.time + delay)
            )
        table, robots = np.array(rows).T, self._scenario.robots
        return Sightings(
            owner=np.zeros(len(rows), dtype=np.intp),
            position=table[:size],
            velocity=table[3 : 3 + size],
            age=table[6],
            radius=robots.radius[self.in_sight],
            max_speed=self._speed[self.in_sight],
            max_acceleration=robots.max_acceleration[self.in_sight],
        )

    def neighbours(self, timeout: float) -> np.ndarray:
        """(dimensions, links) positions; NaN where the pose is older than `timeout`."""
        lately, tracks = self._now() - timeout, [self.tracks[j] for j in self._neighbours]
        poses = [t.pose if t.pose and t.time > lately else (np.nan,) * 4 for t in tracks]
        return np.array(poses).T[: self._scenario.dimensions]

    def _least_distance(self, own: Pose, other: int) -> float:
        track, size = self.tracks[other], self._scenario.dimensions
        if track.pose is None:
            return np.inf
        return math.dist(own[:size], track.pose[:size]) - track.speed * (self._now() - track.time)

    def _subscribe(self, other: int) -> None:
        topic, callback = (
            self._scenario.topic(other, "pose"),
            partial(self._on_pose, self.tracks[other]),
        )
        self._subscriptions[other] = self._node.create_subscription(
            PoseStamped, topic, callback, LATEST, raw=True
        )

    def _on_pose(self, track: PoseFilter, raw: bytes) -> None:
        track.offer(read_serialised_pose(raw), self._now())
