"""What a drill does not draw: faults that a fleet cannot have, or that the kernel assumes away.

docs/explanations/safety.md states the assumptions. Each function in `_BREACHES` is one of them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ...assembly.controllers import drift_bounds
from ...fleet.presence import beat_period
from ...mission.step_checks import roster_refusal
from ...safety.direction import GREATEST_DRIFT
from ...scenario.model import Fault, Scenario
from ..events.excuses import MISLEADING, RETRY_AFTER, held_within, spare_lag
from ..events.network import OUTAGES
from ..events.nodes import ENDINGS
from ..events.pose_faults import victims
from ..events.sensors import LOCALISER_ERRORS
from ..events.timeline import LAUNCH
from ..events.wiring import ONE_WHEEL, REVERSALS
from .referee import RECOVERY, plain_leap

DISPLACING = ("pose_swapped", "pose_scaled", "pose_y_up")  # these put a robot somewhere else
LEAST_LATENESS = 0.06  # s
MISCOUNT = "odometry_scale"  # it is drawn as a key of `actual`, and not as a fault
_LEAPS = ("pose_jump", "localiser_steps", *DISPLACING)
_LAUNCHES = (*ENDINGS, "file_differs", "controller_twin")
_PARKING = ("stop", "follow", "clock_jump")
_LATENESS = ("command_late", "pose_bursts")
_CREEPING_ROOM = 0.05  # m in which a wrong direction shows
_LABS_MEET, _MARGINS_COVER = 0.1, 0.02  # m of error in a pose
_WALL_IN_SIGHT = 5.0  # m: in a room no wider, even a short lidar must see a wall
_LAUNCH = Fault("launch", LAUNCH, -LAUNCH)


def why_never(scenario: Scenario, kind: str, robot: int) -> str | None:
    """Why this kind of fault is never drawn on this robot, if it is not."""
    robots = scenario.robots
    if robots.passive[robot] and kind in (*MISLEADING, "motors_stopped", "held_up"):
        return "a leader that gets no commands cannot tell that from being driven"
    if kind in MISLEADING:
        return _why_never_misled(scenario, kind, robot)
    if kind == "pose_origin" and (
        robots.pose_source[robot] != "pose" or not robots.start[robot].any()
    ):
        return "only a tracker puts a lost body at the origin, and that must be a leap"
    if kind == "pose_jump" and math.isinf(plain_leap(scenario, robot)):
        return "no leap is too far for a robot with no top speed"
    if kind.startswith(("localiser_", MISCOUNT)) and robots.pose_source[robot] != "amcl":
        return "the pose does not come from AMCL"
    if kind.startswith("scan_") and not scenario.has_lidar(robot):
        return "there is no lidar"
    if kind == "obstacle" and not _all_have_lidars(scenario):
        return "a robot with no lidar would drive into it"
    if kind in _LATENESS and most_lateness(scenario, kind, robot) <= LEAST_LATENESS:
        return "the lag is already as long as is known to be handled"
    return None


def _why_never_misled(scenario: Scenario, kind: str, robot: int) -> str | None:
    robots = scenario.robots
    if not (scenario.has_radii and scenario.dimensions == 2):
        return "the fleet has no radii, or is not in the plane"
    if not robots.is_tracked(robot):
        return "the pose comes from the wheels, so nothing independent could show the fault"
    if kind in ONE_WHEEL and robots.drive[robot] != "differential":
        return "the drive is not differential"
    if kind == "pose_swapped" and not swappable(scenario, robot):
        return "no other robot has a tracker"
    if kind in REVERSALS and not has_room_to_show(scenario, kind, robot):
        return "the robot starts with too little room to show it safely"
    return None


def swappable(scenario: Scenario, robot: int) -> list[int]:
    """The robots whose tracked bodies could be mistaken for this one's."""
    robots, others = scenario.robots, (j for j in range(scenario.size) if j != robot)
    return [j for j in others if robots.is_tracked(j) and not robots.passive[j]]


def most_lateness(scenario: Scenario, kind: str, robot: int) -> float:
    """In s. After a longer gap between bursts, a robot would rightly hold for want of a pose."""
    most, actual = spare_lag(scenario, robot), scenario.robots.actual.get(robot)
    if kind == "pose_bursts":
        return min(most, 0.28 - 1 / min((actual and actual.pose_rate) or 20, 20))
    return most


def most_pose_error(scenario: Scenario, kind: str, robot: int) -> float:
    """In m: what labs meet if lidars protect the fleet, and else what the file or a margin covers.

    On open floor, steps are covered by the room that a robot keeps for those that it has seen.
    """
    if _all_have_lidars(scenario) or (kind == "localiser_steps" and not scenario.room):
        return _LABS_MEET
    return min(max(float(scenario.robots.pose_error[robot]), _MARGINS_COVER), _LABS_MEET)


def _all_have_lidars(scenario: Scenario) -> bool:
    return all(map(scenario.has_lidar, range(scenario.size)))


def has_room_to_show(scenario: Scenario, kind: str, robot: int) -> bool:
    """Whether a wrong set-up that is there from the launch shows before the robot touches anything.

    The kernel covers a wrong direction and a frozen pose. It cannot cover a first pose that is in
    the wrong place, so there the motion check needs free floor.
    """
    if kind in DISPLACING:
        needed = 3 * held_within(scenario, robot)
    elif kind != "pose_frozen" and drift_bounds(scenario)[robot] > GREATEST_DRIFT:
        needed = 2 * held_within(scenario, robot)
    else:
        needed = _CREEPING_ROOM
    return free_floor(scenario, robot) >= needed


def free_floor(scenario: Scenario, robot: int) -> float:
    """From the robot's edge, at its start, to the nearest other robot or wall."""
    start, radius = scenario.robots.start, scenario.robots.radius
    gaps = np.delete(np.linalg.norm(start - start[robot], axis=1) - radius, robot).tolist()
    if scenario.room:
        gaps += scenario.room.clearance(start[robot, None]).tolist()
    return float(min(gaps) - radius[robot])


class _Script(NamedTuple):
    """The faults of one run. `margin` is the time that a fleet is given to get over each."""

    scenario: Scenario
    faults: Sequence[Fault]
    margin: float

    def driving_by(self, halt: Fault) -> float:
        """When the robots that `halt` stopped are surely driving. Other faults may delay that."""
        time = halt.end + self.margin + (RETRY_AFTER if halt.kind == "follow" else 0.0)
        for fault in sorted(self.faults, key=lambda fault: fault.at):
            if fault.at < time:
                time = max(time, fault.end + self.margin)
        return time

    def overlap(self, a: Fault, b: Fault) -> bool:
        return a.at < b.end + self.margin and b.at < a.end + self.margin


def breaches(scenario: Scenario, faults: Sequence[Fault]) -> int:
    """How many pairs of these faults break an assumption."""
    script = _Script(scenario, faults, RECOVERY * beat_period(scenario.size))
    pairs = permutations([_LAUNCH, *faults], 2)
    return sum(any(breach(script, a, b) for breach in _BREACHES) for a, b in pairs)


def _nothing_stops_the_base(script: _Script, a: Fault, b: Fault) -> bool:
    """A robot's controller or its watchdog is alive."""
    both = a.kind == "watchdog_killed" and b.kind.startswith("controller") and a.robot == b.robot
    return both and script.overlap(a, b)


def _a_wrong_place_is_believed(script: _Script, a: Fault, b: Fault) -> bool:
    """A pose is in the right place when its controller first hears it, and when it is started.

    A robot that stands may have been carried, so it believes a leap.
    """
    launches = b is _LAUNCH or (b.kind in _LAUNCHES and b.robot in victims(a))
    if a.kind == "pose_origin":  # this is doubted, except in the first pose that anyone hears
        relaunched_at = b.at if b is _LAUNCH else b.end
        return launches and a.at < min(relaunched_at + 1, script.driving_by(_LAUNCH))
    if a.kind not in _LEAPS or (b is _LAUNCH and a.kind in DISPLACING and a.at == LAUNCH):
        return False
    parks = launches or b.kind in _PARKING or (b.kind == "left_out" and b.robot in victims(a))
    return parks and b.at < a.end + 1 and a.at < script.driving_by(b)


def _an_unlocalised_robot_goes_unnoticed(script: _Script, a: Fault, b: Fault) -> bool:
    """Only the motion check covers a wrong first pose, so nothing may undo, hide or mute it."""
    if a.kind not in DISPLACING or a.at > LAUNCH or b is _LAUNCH:
        return False
    its_own = bool({*victims(a)} & {*victims(b)} - {None}) and b.kind not in ("order", "bad_states")
    return its_own or b.kind in (*OUTAGES, "fresh", "left_out")


def _a_joystick_drives_among_others(script: _Script, a: Fault, b: Fault) -> bool:
    """Nothing else drives a base. A short drive at its start is drawn, unless that is delayed."""
    if not (a.kind == "held_up" and any(a.by)) or b is _LAUNCH:
        return False
    return b.at < 1 or (b.kind in MISLEADING and a.robot in victims(b) and script.overlap(a, b))


def _a_pose_is_further_off_than_covered(script: _Script, a: Fault, b: Fault) -> bool:
    """The errors of one localiser would add up."""
    both = a.kind in LOCALISER_ERRORS and b.kind in LOCALISER_ERRORS and a.kind != b.kind
    return both and a.robot == b.robot and script.overlap(a, b)


def _a_blind_lidar_goes_unnoticed(script: _Script, a: Fault, b: Fault) -> bool:
    """Where there may be nothing to see, a blind lidar looks like a sound one."""
    if a.kind != "scan_blind" or b.kind not in ("obstacle", *LOCALISER_ERRORS):
        return False
    room = script.scenario.room
    in_sight = room and room.is_closed and np.ptp(room.extent, axis=0).min() <= _WALL_IN_SIGHT
    return not in_sight and script.overlap(a, b)


def _the_lag_is_too_long(script: _Script, a: Fault, b: Fault) -> bool:
    """The whole lag is within what is allowed for."""
    both = a.kind in _LATENESS and b.kind in _LATENESS and a.robot == b.robot
    return both and script.overlap(a, b)


def _the_operator_is_wrong(script: _Script, a: Fault, b: Fault) -> bool:
    """A robot that is left out stands still, so it must hear of that. The rest stay connected."""
    if a.kind != "left_out":
        return False
    if b.kind == "left_out":
        out = {fault.robot for fault in script.faults if fault.kind == "left_out"}
        robots = tuple(sorted(robot for robot in out if robot is not None))
        return a.robot == b.robot or bool(roster_refusal(script.scenario, robots))
    heard_by = script.driving_by(replace(a, span=0.0))
    return b.kind in OUTAGES and b.at < heard_by and b.end > a.at


_BREACHES = (
    _nothing_stops_the_base,
    _a_wrong_place_is_believed,
    _an_unlocalised_robot_goes_unnoticed,
    _a_joystick_drives_among_others,
    _a_pose_is_further_off_than_covered,
    _a_blind_lidar_goes_unnoticed,
    _the_lag_is_too_long,
    _the_operator_is_wrong,
)
