"""Where the other robots are.

A robot's `pose` is subscribed to only if the law needs it, or it will soon be near. The rest are
heard through their presence. A pose that is late only widens the room that its robot is given, so
safety does not depend on a subscription being made in time.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..assembly.controllers import range_of_sight
from ..geometry.frames import Pose
from ..geometry.vectors import padded, shortened
from ..safety.bodies import AIM, VELOCITY_WINDOW, Sightings
from ..safety.occupancy import UNLOCALISED
from ..scenario.model import Scenario
from ..scenario.steps import Stage
from .pose_filter import PoseFilter
from .presence import INTENT_BEATS, Presence, beat_period

_MATCHING = 1.0  # s for a new subscription to deliver
_JUDGED_WITHIN = 8  # beats in which a live controller will have said whether its pose has jumped
_LEEWAY = 1.3  # how much further off a robot must be before it is dropped again
SAME_PLACE = 0.02  # m within which a pose has not moved
LIVE = 0.3  # s for which a pose counts as the present one
_HALTING = 3.0  # s after which a robot that was left out has surely come to stand
_ALONG = np.linspace(0, 1, 4)[:, None]
_NO_INTENT = [math.nan] * 5
_NOWHERE = Pose(math.inf, 0.0, 0.0, 0.0)


def jump_slack(scenario: Scenario, robot: int, localised: bool = True) -> float:
    """How far a pose may jump regardless of speed, in m. A localiser corrects itself in steps.

    Only a robot that reads a tf chain itself knows whether it is `localised`.
    """
    return 0.5 if localised and scenario.robots.pose_source[robot] in ("amcl", "tf") else 0.1


class Peers:
    """One robot's view of all the others: their poses, bounds and intents."""

    def __init__(self, scenario: Scenario, robot: int) -> None:
        self._scenario, self._robot, self._size = scenario, robot, scenario.dimensions
        self._speed, radius = scenario.top_speeds, scenario.robots.inflated_radius
        self._neighbours = scenario.graph.neighbours(robot)
        self._obstacles = [
            j for j in range(scenario.size) if j != robot and radius[j] + radius[robot] > 0
        ]
        self._range = range_of_sight(scenario) if self._obstacles else 0.0
        self._beat = beat_period(scenario.size)
        self._notice = 2 * self._beat + _MATCHING
        patience = _JUDGED_WITHIN * beat_period(scenario.size)
        self._filters = {
            j: PoseFilter(float(self._speed[j]), jump_slack(scenario, j), patience=patience)
            for j in range(scenario.size)
            if j != robot
        }
        self._parked: dict[int, tuple[float, Pose, float]] = {}  # since when, where, and the doubt
        self._intents: dict[int, tuple[float, list[float]]] = {}  # until when each holds
        self._left_out: tuple[int, ...] = ()
        self.wanted = self._for_the_law()  # those whose `pose` should be subscribed to
        self.in_sight: list[int] = []
        self.bounds: dict[int, float] = {}  # m that each may be from its pose, if any
        self._bound_at: dict[int, tuple[float, Pose]] = {}  # when each was announced, and where
        self._renewed_within = 2 * beat_period(scenario.size)
        self._joining: set[int] = set()
        self._unconfirmed: set[int] = set()  # those who drove on while their poses stood still

    def on_stage(self, now: float, stage: Stage, neighbours: list[int]) -> None:
        """The operator's word is that a robot that is left out stands still."""
        self._neighbours, self._left_out = neighbours, stage.without
        self.wanted |= self._for_the_law()
        self._parked = {
            other: (now, Pose._make([*padded(stage.start[other]), 0.0]), doubt)
            for other, doubt in stage.parked
        }

    def on_pose(self, now: float, other: int, pose: Pose | None, anywhere: bool = False) -> None:
        """A message on another robot's `pose`. With `anywhere`, it may leap."""
        self._filters[other].offer(pose, now, anywhere)
        if other in self.bounds and now - self._bound_at[other][0] > self._renewed_within:
            self._drop_bound_if_moved(other)

    def on_presence(self, now: float, other: int, said: Presence) -> None:
        """A controller that has yet to join knows nothing of its past, so its bound stands."""
        if other not in self._filters:
            return
        has_joined = said.elapsed is not None
        (self._joining.discard if has_joined else self._joining.add)(other)
        if not said.pose:
            return
        until = now + INTENT_BEATS * beat_period(self._scenario.size)
        self._intents[other] = until, said.intent or _NO_INTENT
        seen = self._filters[other]
        seen.leeway = max(said.doubt, self.bounds.get(other, 0.0))
        # One that has lost its own pose keeps reporting the last, beyond which it may have coasted.
        if other not in self._left_out or said.pose_age < LIVE:
            seen.accept_reported(Pose(*said.pose), now - said.pose_age)
        if has_joined:
            self.bounds.pop(other, None)
            (self._unconfirmed.add if said.unconfirmed else self._unconfirmed.discard)(other)
            if said.doubt:
                self.bounds[other], self._bound_at[other] = said.doubt, (now, Pose(*said.pose))
        elif other in self.bounds:
            self._drop_bound_if_moved(other)

    def remembered_bounds(self) -> dict[str, float]:
        """By name, for the controllers that have restarted and have yet to join.

        It leaves out a bound that only covered a silent or noisy pose, which the next one settles.
        """
        names, restarted = self._scenario.robots.names, self._joining & self._unconfirmed
        return {names[other]: self.bounds[other] for other in restarted & self.bounds.keys()}

    def _drop_bound_if_moved(self, other: int) -> None:
        """A pose that moves follows a body again, though perhaps not the right one."""
        pose, (_, announced) = self._filters[other].pose, self._bound_at[other]
        if pose and pose.distance(announced) > SAME_PLACE and self.bounds[other] < UNLOCALISED:
            del self.bounds[other]

    def last_seen(self, other: int) -> Pose | None:
        """Its last pose that was believed."""
        return self._filters[other].pose if other in self._filters else None

    def seen_at(self, other: int) -> float:
        """When that pose came."""
        return self._filters[other].time

    def speed_of(self, now: float, other: int) -> float | None:
        """If its poses keep coming."""
        if other not in self.wanted or now - (seen := self._filters[other]).time > LIVE:
            return None
        return math.hypot(*seen.velocity(2 * VELOCITY_WINDOW))

    def lacks(self, other: int) -> bool:
        """Whether it must be kept clear of, and its place has never been known."""
        return other in self._obstacles and not self.last_seen(other)

    def review(self, now: float, own: Pose, intent: list[float] | None, searching: bool) -> None:
        """Want those who will soon be in sight if each keeps to its way, and drop the rest.

        `intent` is this robot's own. Once the fleet is under way, a robot that is not known by its
        presence may have a dead controller; `searching` wants those too.
        """
        own_way = self._way(self._robot, own, intent[AIM:] if intent else own[:3])
        for other in self._obstacles:
            # Either may take another way, of which the other learns a beat later.
            near = self._range + self._beat * max(self._speed[other], self._speed[self._robot])
            unknown = searching and not self.last_seen(other)
            distance = 0.0 if unknown else self._least_distance(now, own, other)
            distance -= self._closing(now, own_way, other)
            if distance < near:
                self.wanted.add(other)
            elif distance > _LEEWAY * near and other not in self._for_the_law():
                self.wanted.discard(other)

    def _for_the_law(self) -> set[int]:
        return set(self._neighbours) if self._scenario.feedback == "pose" else set()

    def _closing(self, now: float, own_way: np.ndarray, other: int) -> float:
        """By how much two robots may come nearer, wherever on its way each is held up."""
        seen, (until, intent) = self._filters[other], self._intents.get(other, (0.0, _NO_INTENT))
        if not seen.pose:
            return 0.0
        aim = np.array(intent[AIM:])
        if now > until or math.isnan(aim[0]):  # it stands, or something else drives it
            aim = seen.pose[:3] + self._notice * np.array(seen.velocity(self._beat))
        apart = np.linalg.norm(own_way[:, None] - self._way(other, seen.pose, aim), axis=2)
        return float(apart[0, 0] - apart.min())

    def _way(self, robot: int, pose: Pose, aim: ArrayLike) -> np.ndarray:
        """Points along as much of its way as it could drive before a subscription delivers."""
        start = np.array(pose[:3])
        way = shortened((np.array(aim) - start)[:, None], self._speed[[robot]] * self._notice)
        return start + _ALONG * way.T

    def unseen(self) -> list[int]:
        """Those to keep clear of whose place has never been known."""
        taking_part = (other for other in self._obstacles if other not in self._left_out)
        return [other for other in taking_part if not self.last_seen(other)]

    def on_the_same_spot(self, own: Pose) -> list[int]:
        """Those who seem to overlap this robot by more than touching can explain."""
        radius, size = self._scenario.robots.radius, self._size
        taking_part = (j for j in self._obstacles if j not in self._left_out)
        known = ((j, pose) for j in taking_part if (pose := self.last_seen(j)))
        return [
            j
            for j, pose in known
            if math.dist(own[:size], pose[:size]) < (radius[j] + radius[self._robot]) / 2
        ]

    def sightings(self, now: float, own: Pose, own_bound: float = 0.0) -> Sightings | None:
        """The robots that could matter to the kernel, each made wider by its bound."""
        sight = self._range + own_bound
        self.in_sight = [j for j in self._obstacles if self._least_distance(now, own, j) < sight]
        if not self.in_sight:
            return None
        rows: list[tuple[float, ...]] = []
        delay = self._scenario.control.max_delay  # a pose was that old when it arrived
        for other in self.in_sight:
            if self._is_parked(now, other):
                pose, wider = self._standing(other)
                rows.append((*pose[:3], 0.0, 0.0, 0.0, 0.0, wider, *_NO_INTENT))
                continue
            seen = self._filters[other]
            assert seen.pose
            age, wider = now - seen.time + delay, self.bounds.get(other, 0.0)
            if wider >= UNLOCALISED and other in self._left_out:
                wider = 0.0
            elif wider >= UNLOCALISED:  # as if it had been silent for ever
                age, wider = UNLOCALISED, 0.0
            until, intent = self._intents.get(other, (-math.inf, _NO_INTENT))
            motion = (*seen.pose[:3], *seen.velocity(VELOCITY_WINDOW), age)
            rows.append((*motion, wider, *(intent if now < until else _NO_INTENT)))
        table, robots, which = np.array(rows).T, self._scenario.robots, np.array(self.in_sight)
        return Sightings(
            owner=np.zeros(len(rows), dtype=np.intp),
            position=table[: self._size],
            velocity=table[3 : 3 + self._size],
            age=table[6],
            radius=robots.inflated_radius[which] + table[7],
            max_speed=self._speed[which],
            max_acceleration=robots.max_acceleration[which],
            intent=table[8 : 8 + AIM + self._size],
        )

    def whereabouts(self, now: float, lately: float) -> list[tuple[int, complex, float]]:
        """Each robot to keep clear of, and the centre and spread of where it has `lately` been."""
        found = []
        for other in self._obstacles:
            seen = self._filters[other]
            if self._is_parked(now, other):
                found.append((other, complex(*self._standing(other)[0][:2]), 0.0))
            elif seen.pose:
                velocity = complex(*seen.velocity(VELOCITY_WINDOW)[:2])
                age = min(now - seen.time, LIVE) + self._scenario.control.max_delay
                centre = complex(*seen.pose[:2]) + velocity * (age - lately / 2)
                found.append((other, centre, abs(velocity) * (age + lately) / 2))
        return found

    def neighbours(self, since: float) -> np.ndarray:
        """(dimensions, links) positions; NaN where no pose has come since then."""
        filters = [self._filters[j] for j in self._neighbours]
        poses = [f.pose if f.pose and f.time > since else (np.nan,) * 4 for f in filters]
        return np.array(poses).T[: self._size]

    def _is_parked(self, now: float, other: int) -> bool:
        """While the poses of one that is left out keep coming, they are taken as any robot's."""
        return other in self._left_out and now - self._filters[other].time > LIVE

    def _standing(self, other: int) -> tuple[Pose, float]:
        """Where one that is parked stands, and the doubt. A pose heard since comes first."""
        since, pose, doubt = self._parked.get(other, (-math.inf, _NOWHERE, 0.0))
        seen = self._filters[other]
        if not (seen.pose and seen.time > since):
            return pose, doubt
        reported = self.bounds.get(other, 0.0)
        coasting = doubt if seen.time < since + _HALTING else 0.0
        return seen.pose, max(reported if reported < UNLOCALISED else 0.0, coasting)

    def _least_distance(self, now: float, own: Pose, other: int) -> float:
        seen, size = self._filters[other], self._size
        if self._is_parked(now, other):
            pose, doubt = self._standing(other)
            return math.dist(own[:size], pose[:size]) - doubt
        if seen.pose is None:
            return math.inf
        unseen = seen.speed * (now - seen.time) + self.bounds.get(other, 0.0)
        return math.dist(own[:size], seen.pose[:size]) - unseen
