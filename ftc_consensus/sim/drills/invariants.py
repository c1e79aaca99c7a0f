"""The safety kernel's three invariants, checked against the truth of a simulated run."""

import math

import numpy as np

from ...assembly.controllers import drift_bounds
from ...geometry.vectors import length
from ...records.metrics.meter import Sample
from ...safety.expiry import command_lifetime
from ...safety.occupancy import USUAL_LAG
from ...scenario.model import Fault, Scenario
from ..events.loop import VirtualFleet
from ..events.pose_faults import victims
from ..events.sensors import LOCALISER_ERRORS
from ..events.wiring import ONE_WHEEL, REVERSALS

_POSE_ERROR = 0.04  # m by which a pose may be off, beside its noise and its tracked point
_NOISE_WIDTHS = 5
_BRAKING_SHARES = (0.5, 1.0)  # of the longest braking time, at which robots are compared
_ROUNDING = 0.01  # s
# A robot that has had one of these may be anywhere, which the kernel assumes away.
_MISPLACING = (
    *("pose_jump", "pose_drift", "pose_scaled", "pose_swapped", "pose_doubled", "pose_y_up"),
    *("pose_origin", "carried", "odometry_reset", "foreign_command", *ONE_WHEEL),
)

Breach = tuple[int, str]


class Invariants:
    """Only robots that meet the kernel's assumptions are held to containment and separation."""

    def __init__(self, scenario: Scenario, fleet: VirtualFleet) -> None:
        self._scenario, self._fleet = scenario, fleet
        self._lifetime = command_lifetime(1 / scenario.control.rate)
        robots = range(scenario.size)
        self._covered_until = np.array([_covered_until(scenario, robot) for robot in robots])
        self._pose_error = [_pose_error(scenario, robot) for robot in robots]
        self._drift = drift_bounds(scenario).tolist()
        self._last: Sample | None = None

    def breach(self, sample: Sample) -> Breach | None:
        """The first robot that breaks one at this sample, and how."""
        last, self._last = self._last or sample, sample
        covered = sample.time < self._covered_until
        return (
            self._expiry(sample.time)
            or self._containment(sample, covered)
            or self._separation(last, sample, covered)
        )

    def _expiry(self, now: float) -> Breach | None:
        fleet = self._fleet
        if fleet.timeline.use_sim_time:  # a command's time is then that of /clock
            return None
        for robot, twist in enumerate(fleet.commands):
            if any(twist) and now - fleet.commanded_at[robot] > self._lifetime + _ROUNDING:
                return robot, "kept a command beyond its expiry"
        return None

    def _containment(self, sample: Sample, covered: np.ndarray) -> Breach | None:
        size = self._scenario.dimensions
        for robot in np.flatnonzero(covered).tolist():
            if not (claim := self._fleet.occupancy(robot)):
                continue
            pose, radius, age = claim
            off = math.dist(sample.position[:, robot], pose[:size])
            allowed = radius + self._pose_error[robot] + self._drift[robot] * (age + USUAL_LAG)
            if off > allowed:
                return robot, f"was {off - radius:.2f} m outside its occupancy set"
        return None

    def _separation(self, last: Sample, sample: Sample, covered: np.ndarray) -> Breach | None:
        """If all braked now, none may touch another or a wall."""
        robots, room = self._scenario.robots, self._scenario.room
        if sample.time == last.time or not (self._scenario.has_radii or room):
            return None
        velocity = (sample.position - last.position) / (sample.time - last.time) * covered
        braking_time = length(velocity) / robots.max_acceleration
        if not braking_time.any():
            return None
        touching = (robots.radius[:, None] + robots.radius) * np.triu(np.outer(covered, covered), 1)
        for share in _BRAKING_SHARES:
            time = np.minimum(share * braking_time.max(), braking_time)
            position = sample.position + velocity * time * (1 - time / (2 * braking_time + 1e-300))
            apart = length(position[:, :, None] - position[:, None, :])
            if len(pairs := np.argwhere(apart < touching)):
                return pairs[0, 0], f"could no longer stop short of {robots.names[pairs[0, 1]]}"
        if room and (beyond := (room.clearance(position.T) < robots.radius) & covered).any():
            return int(beyond.argmax()), "could no longer stop short of a wall"
        return None


def _covered_until(scenario: Scenario, robot: int) -> float:
    """When this robot first breaks an assumption of the kernel."""
    robots, actual = scenario.robots, scenario.robots.actual.get(robot)
    lag = actual.whole_lag + 1 / (actual.pose_rate or math.inf) if actual else 0.0
    weak_brakes = actual and (actual.max_acceleration or math.inf) < robots.max_acceleration[robot]
    if scenario.ideal[robot] or robots.passive[robot] or weak_brakes or lag > USUAL_LAG:
        return -math.inf
    if actual and actual.odometry_scale and not robots.is_tracked(robot):
        return -math.inf

    def breaks(fault: Fault) -> bool:
        if fault.kind in ("command_late", "pose_bursts"):
            return lag + fault.by[0] > USUAL_LAG
        if fault.kind in (*REVERSALS, "pose_turned") and not robots.is_tracked(robot):
            return True
        return fault.kind in _MISPLACING or (fault.kind == "held_up" and any(fault.by))

    own = [fault for fault in scenario.simulation.faults or () if robot in victims(fault)]
    return min((fault.at for fault in own if breaks(fault)), default=math.inf)


def _pose_error(scenario: Scenario, robot: int) -> float:
    faults = scenario.simulation.faults or ()
    fixes = [f.by[0] for f in faults if f.kind in LOCALISER_ERRORS and f.robot == robot]
    mount = math.hypot(*scenario.robots.mount_error(robot)[:2])
    unknown = max(sum(fixes) + mount, float(scenario.robots.pose_error[robot]))
    return _POSE_ERROR + _NOISE_WIDTHS * scenario.simulation.noise + unknown
