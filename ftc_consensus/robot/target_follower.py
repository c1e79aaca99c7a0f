"""A `follow` step: judging the followed topic, and leading the formation's centre after it."""

import math

import numpy as np

from ..geometry.vectors import shortened
from ..mission.course import cruising_speed
from ..scenario.model import Scenario
from ..scenario.room.meeting_area import nearest_fit

HOLD_AFTER, STOP_AFTER = 0.5, 1.5  # s of silence
_DISCOVERY = 5.0  # s for the first message to come
_JUMP, _BUNCHING = 0.25, 0.1  # m that a message may be off regardless; s that it may have been late
_FASTEST, _WALKING = 1.5, 1.5  # times the fleet's speed, and in m/s: what a leader may do
_SMOOTHING = 0.25  # s, at least
_PROBE, _SLIDING = 0.02, 0.25  # m toward the leader, and the share of it that a wall must leave
_CRAWL = 0.1  # of the fleet's speed, below which its robots do not keep to lanes


class TargetFollower:
    """A Guide for one robot. Robots that hear alike find the same centre, and so stay in shape."""

    def __init__(self, staged: Scenario, now: float) -> None:
        assert staged.stage
        self.topic, self.duration = staged.stage.step.topic, np.array([math.inf])
        self._staged, self._speed = staged, cruising_speed(staged)
        braking = float(staged.robots.max_acceleration[staged.active].min())
        self._smoothing = max(_SMOOTHING, 2 / staged.control.rate, self._speed / braking)
        self._origin = self._centre = staged.fitted(staged.anchors[0])
        self._velocity, self._progress = np.zeros(staged.dimensions), 0.0
        self._goal = self._origin
        self._heard: tuple[float, np.ndarray] | None = None
        self._expected_by, self._jump = now + _DISCOVERY, 0.0

    def on_pose(self, now: float, position: tuple[float, ...]) -> None:
        """Take a position from the followed topic, and note if it has jumped."""
        point = np.array(position[: self._staged.dimensions])
        if not np.abs(point).sum() < 1e15:
            return
        if self._heard:
            way, time = math.dist(point, self._heard[1]), min(now - self._heard[0], STOP_AFTER)
            if way > _JUMP + max(_WALKING, _FASTEST * self._speed) * (time + _BUNCHING):
                self._jump = way
        self._heard, self._expected_by = (now, point), now + STOP_AFTER
        self._goal = self._fitted(point, self._goal)

    def excuse(self, now: float) -> None:
        """The fleet stands for another reason, so the leader may be put anywhere meanwhile."""
        self._jump, self._expected_by = 0.0, max(self._expected_by, now + STOP_AFTER)

    def forget(self) -> None:
        """A pose that waited while this process was frozen seems new, but may be old."""
        self._heard = None

    def silence(self, now: float) -> str | None:
        """Why the robot must stand for now."""
        fresh = self._heard and now - self._heard[0] <= HOLD_AFTER
        return None if fresh else f"no pose on the followed topic {self.topic}"

    def failure(self, now: float) -> str | None:
        """Why the fleet must stop until it is started again."""
        if self._jump:
            return f"the followed topic {self.topic} jumped {self._jump:.1f} m"
        return f"the followed topic {self.topic} is silent" if now > self._expected_by else None

    def resume(self, centre: np.ndarray, progress: float) -> None:
        """Carry on from this centre and progress, for a robot that joins during the step."""
        self._centre, self._progress = centre, progress

    def advance(self, progress: float) -> None:
        """A critically damped approach. It runs on progress, so it waits when the fleet does."""
        step, self._progress = progress - self._progress, progress
        if self._is_shut_out():  # the robots break up, and find their own ways to the leader
            self._centre, self._velocity = self._goal, 0 * self._velocity
        moved = self._fitted(self._centre + step * self._velocity, self._centre)
        wanted = shortened((self._goal - moved) / (4 * self._smoothing), self._speed)
        along = (moved - self._centre) / step if step > 0 else self._velocity
        self._centre = moved
        self._velocity = along + (wanted - along) * min(step / self._smoothing, 1.0)

    def _fitted(self, point: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
        """As `Scenario.fitted`, whose area in a large room is right only near the anchors."""
        room = self._staged.room
        if not (room and room.is_large):
            return self._staged.fitted(point)
        found = nearest_fit(room, self._staged.shape, point)
        return otherwise if found is None else found

    def _is_shut_out(self) -> bool:
        """Whether the formation has come to a gap that it cannot pass in shape."""
        room, way = self._staged.room, self._goal - self._centre
        if not room or room.is_convex or math.hypot(*way) < 5 * _PROBE:
            return False
        probe = shortened(way, _PROBE)
        moved = self._fitted(self._centre + probe, self._centre) - self._centre
        return bool(moved @ probe < _SLIDING * _PROBE**2)

    def at(self, progress: np.ndarray, offset: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far the centre has moved at each `progress`, and its velocity, unless it crawls."""
        velocity = self._velocity[:, None, None] + np.zeros(progress.shape)
        place = (self._centre - self._origin)[:, None, None] + velocity * (
            progress - self._progress
        )
        return place, velocity * (math.hypot(*self._velocity) > _CRAWL * self._speed)
