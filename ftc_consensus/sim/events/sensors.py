"""The messages that a simulated robot's tracker, odometry and localiser publish."""

import math
import random
from collections.abc import Iterator

import numpy as np

from ...geometry.frames import Pose, carried_forward, turned
from ...robot.messages import Reading
from ...scenario.build.names import POSE_INPUTS, witness_topic
from ...scenario.model import Scenario
from ..plant.trackers import Readings
from .timeline import Timeline
from .wiring import Wiring

_FIX_EVERY = 0.25, 0.2  # m and rad: AMCL speaks only after this much movement
_STEP_EVERY = 0.7, 1.3  # s between a localiser's scripted steps
_WANDER_PERIODS = 8.0, 25.0  # s
_HEADING_ERROR = math.radians(3)
_ZERO = Pose(0.0, 0.0, 0.0, 0.0)
LOCALISER_ERRORS = ("localiser_steps", "localiser_wanders")


class Sensors:
    """Odometry begins at zero. It has no noise, and drifts only by its `odometry_scale`.

    The poses are as a controller reads them, after its `mount` and `up` have been applied.
    """

    def __init__(self, scenario: Scenario, timeline: Timeline | None = None) -> None:
        self._sources, self._timeline = scenario.robots.pose_source, timeline or Timeline(())
        self.topics = [published_topics(scenario, robot) for robot in range(scenario.size)]
        self._dimensions, self._up = scenario.dimensions, scenario.robots.up
        self._rng = random.Random(f"localiser {scenario.simulation.seed}")
        self._errors: dict[int, tuple[float, Pose]] = {}  # of a localiser, and until when
        # On tf, a robot has a tracker, unless it is to meet a localiser's errors.
        self._localised = {f.robot for f in self._timeline.faults if f.kind in LOCALISER_ERRORS}
        self._wanders: dict[int, list[tuple[float, float]]] = {}  # each sine's period and phase
        self._wiring = Wiring(scenario, self._timeline)
        self._counted: dict[int, tuple[Pose, Pose]] = {}  # the last true pose, and as miscounted
        self._actual = scenario.robots.actual
        self._zero_at: dict[int, Pose] = {}
        self._fixed_at: dict[int, Pose] = {}

    def reset_odometry(self, robot: int) -> None:
        """Have the robot's odometry begin again at zero, as when its base restarts."""
        self._zero_at.pop(robot, None)

    def request_fix(self, robot: int) -> None:
        """As AMCL's `request_nomotion_update` does."""
        self._fixed_at.pop(robot, None)

    def messages(self, readings: Readings, stamp: float) -> Iterator[tuple[int, str, Reading]]:
        """Each new message, with its robot and the key of its topic."""
        tracked = poses(readings.position, readings.heading)
        true = poses(readings.true_position, readings.true_heading)
        for robot in np.flatnonzero(readings.fresh).tolist():
            topics = self.topics[robot]
            if "odom" in topics:
                yield robot, "odom", Reading(self._odometry(robot, true[robot]), stamp, "odom")
            if topics[0] == "tf" and robot in self._localised:
                fixed = Pose(*np.add(tracked[robot], self._localiser_error(robot)).tolist())
                wheels = self._odometry(robot, true[robot])
                yield robot, "tf", Reading(fixed, stamp, odometry=wheels)
            elif topics[0] in ("pose", "tf"):
                yield robot, topics[0], Reading(tracked[robot], stamp)
            if "amcl_pose" in topics and (fix := self._fix(robot, tracked[robot])):
                yield robot, "amcl_pose", Reading(fix, stamp)

    def is_witness(self, robot: int, key: str) -> bool:
        """Whether this is odometry that the robot's pose does not come from."""
        return key not in POSE_INPUTS[self._sources[robot]]

    def is_y_up(self, robot: int | None) -> bool:
        """Whether the file says so, and the controller therefore allows for it."""
        return robot is not None and self._up[robot] == "y"

    def _odometry(self, robot: int, true: Pose) -> Pose:
        counted, actual = true, self._actual.get(robot)
        scale = actual and actual.odometry_scale
        if scale or robot in self._wiring.robots:
            before, last = self._counted.get(robot, (true, true))
            counted = _miscounted(last, before, true, *(scale or (1.0, 1.0)))
            if robot in self._wiring.robots:
                taken = self._timeline.now - (actual.pose_age if actual else 0.0)
                counted = self._wiring.crossed(robot, taken, last, last, counted)
            self._counted[robot] = true, counted
        return carried_forward(_ZERO, self._zero_at.setdefault(robot, counted), counted)

    def _fix(self, robot: int, tracked: Pose) -> Pose | None:
        """The localiser's new fix, if one is due."""
        error = self._localiser_error(robot)
        if self._timeline.fault("localiser_silent", robot) or not self._has_moved(robot, tracked):
            return None
        self._fixed_at[robot] = tracked
        return Pose(*np.add(tracked, error).tolist())

    def _localiser_error(self, robot: int) -> np.ndarray:
        return np.add(self._step_error(robot), self._wandering_error(robot))

    def _step_error(self, robot: int) -> Pose:
        """Each change of it brings a fix, even at rest. So does the end of the fault."""
        now, steps = self._timeline.now, self._timeline.fault("localiser_steps", robot)
        until, error = self._errors.get(robot, (-math.inf, _ZERO))
        if steps and now >= until:
            error = self._random_error(steps.by[0])
            self._errors[robot] = now + self._rng.uniform(*_STEP_EVERY), error
            self.request_fix(robot)
        elif not steps and robot in self._errors:
            del self._errors[robot]
            error = _ZERO
            self.request_fix(robot)
        return error

    def _random_error(self, most: float) -> Pose:
        rng = self._rng
        way = [rng.gauss(0, 1) if axis < self._dimensions else 0.0 for axis in range(3)]
        scale = rng.uniform(0, most) / math.hypot(*way)
        x, y, z = (scale * part for part in way)
        return Pose(x, y, z, rng.uniform(-_HEADING_ERROR, _HEADING_ERROR))

    def _wandering_error(self, robot: int) -> Pose:
        """It changes too slowly for the robot to notice. The end of the fault brings a fix."""
        if not (fault := self._timeline.fault("localiser_wanders", robot)):
            if self._wanders.pop(robot, None):
                self.request_fix(robot)
            return _ZERO
        if robot not in self._wanders:
            draw = self._rng.uniform
            self._wanders[robot] = [(draw(*_WANDER_PERIODS), draw(0, 1)) for _ in Pose._fields]
        periods, phases = np.transpose(self._wanders[robot])
        sines = np.sin(math.tau * (self._timeline.now / periods + phases))
        way = sines[:3] * (np.arange(3) < self._dimensions)
        x, y, z = (fault.by[0] * way / max(math.hypot(*way), 1.0)).tolist()
        return Pose(x, y, z, _HEADING_ERROR * float(sines[3]))

    def _has_moved(self, robot: int, pose: Pose) -> bool:
        if not (last := self._fixed_at.get(robot)):
            return True
        turn = abs(math.remainder(pose.yaw - last.yaw, math.tau))
        return pose.distance(last) > _FIX_EVERY[0] or turn > _FIX_EVERY[1]


def _miscounted(start: Pose, old: Pose, new: Pose, distance: float, turn: float) -> Pose:
    """Where odometry gets from `start` in the step from `old` to `new`, at these scales."""
    angle = math.remainder(new.yaw - old.yaw, math.tau)
    askew = start.yaw - old.yaw + (turn - 1) * angle / 2
    x, y = turned(distance * (new.x - old.x), distance * (new.y - old.y), askew)
    z = distance * (new.z - old.z)
    return Pose(start.x + x, start.y + y, start.z + z, start.yaw + turn * angle)


def published_topics(scenario: Scenario, robot: int) -> tuple[str, ...]:
    """The keys of the topics that a simulated robot's sensors publish."""
    needed = POSE_INPUTS[scenario.robots.pose_source[robot]]
    actual = scenario.robots.actual.get(robot)
    witnessed = witness_topic(scenario, robot) and (actual is None or actual.odometry)
    return (*needed, "odom") if witnessed else needed


def poses(position: np.ndarray, heading: np.ndarray) -> list[Pose]:
    table = np.zeros((4, len(heading)))
    table[: len(position)], table[3] = position, heading
    return [Pose(*row) for row in table.T.tolist()]
