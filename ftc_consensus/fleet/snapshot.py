"""Where every robot stands, as one robot or an observer knows it when an order comes."""

import math

import numpy as np

from ..geometry.frames import Pose
from ..mission.course import dynamics_of
from ..mission.stages import PoseSnapshot
from ..safety.occupancy import UNLOCALISED
from ..scenario.model import Scenario
from .observer import Observer
from .peers import LIVE, Peers
from .presence import Presence
from .roster import Roster

_COASTING = 0.8  # s from a robot's last pose until its watchdog has stopped it, with a usual lag
_AT_REST = ("ready", "waiting", "stopped", "refused", "holding")


def snapshot(
    now: float,
    scenario: Scenario,
    roster: Roster,
    peers: Peers | Observer,
    without: tuple[int, ...],
) -> PoseSnapshot:
    """A robot whose pose was never heard is taken to be where the file or the last stage says."""
    robots, before, size = scenario.robots, roster.stage, scenario.dimensions
    start = (before.start if before else robots.start).copy()
    yaw, heard = robots.heading.copy(), set()
    for robot in range(scenario.size):
        if pose := _latest(robot, roster, peers):
            heard.add(robot)
            start[robot], yaw[robot] = pose[:size], pose.yaw
    parked, bounds = [], dict(before.parked) if before else {}
    for robot in without:
        if robot in heard:
            speed = peers.speed_of(now, robot)
            parked.append((robot, _position_bound(scenario, robot, roster.last.get(robot), speed)))
        elif before and robot in before.without:
            if robot in bounds:
                parked.append((robot, bounds[robot]))
        elif _has_own_start(scenario, start, robot):
            parked.append((robot, 0.0))
    return PoseSnapshot(start, yaw, without, tuple(parked), reported_dynamics(scenario, roster))


def reported_dynamics(scenario: Scenario, roster: Roster) -> np.ndarray:
    """The table for a timetable, in which each robot's own file has the last word on that robot."""
    table = dynamics_of(scenario)
    for robot, said in roster.last.items():
        if said.dynamics and roster.is_compatible(said):
            table[robot] = said.dynamics
    return table


def _latest(robot: int, roster: Roster, peers: Peers | Observer) -> Pose | None:
    said, seen = roster.last.get(robot), peers.last_seen(robot)
    known = [(peers.seen_at(robot), seen)] if seen else []
    if said and said.pose:
        known.append((roster.heard_at(robot) - said.pose_age, Pose(*said.pose)))
    return max(known)[1] if known else None


def _position_bound(
    scenario: Scenario, robot: int, said: Presence | None, speed: float | None
) -> float:
    """How far it may go from its last pose until it stands. `speed` is known if it is tracked."""
    top, braking = float(scenario.top_speeds[robot]), scenario.robots.max_acceleration[robot]
    if speed is None:
        stands = said and said.state in _AT_REST and said.pose_age < LIVE
        speed = 0.0 if stands or not said or math.isinf(top) else top
    own = said.doubt if said and said.doubt < UNLOCALISED else 0.0
    return own + speed * _COASTING + float(speed**2 / (2 * braking))


def _has_own_start(scenario: Scenario, start: np.ndarray, robot: int) -> bool:
    """A start that another robot shares, or stands on, is not where this one is."""
    robots = scenario.robots
    apart = np.minimum(*(np.linalg.norm(at - start[robot], axis=1) for at in (start, robots.start)))
    return bool((np.delete(apart - robots.radius, robot) >= robots.radius[robot]).all())
