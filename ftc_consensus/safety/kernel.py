"""The last word on every command of a robot with limits. It keeps three invariants.

Containment (occupancy.py)
    A robot's body is inside its occupancy set: its last confirmed pose, widened by that pose's
    error, by the travel commanded since, and by its stopping path. Only poses that confirm the
    commands shrink the set. Until they have confirmed which way it drives, its travel counts in
    every direction (direction.py).

Separation (separation.py)
    A command is sent only if that set stays within the robot's share of the gap to each other robot
    (robots.py), on the floor (walls.py), and off what its lidar sees (scans.py). Braking is always
    allowed.

Expiry (expiry.py)
    A command is valid for a stated time, after which the watchdog replaces it with a zero. Every
    stopping distance allows for that time.

The kernel is told only how far a robot has to go and whether it travels in shape, and gives up some
margin for each. So no fault of a law, a route or the traffic rules can cause a contact.
docs/explanations/safety.md lists what it assumes.
"""

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..consensus.sampling import Sampling
from ..geometry.outlines import Outlines
from ..geometry.vectors import anyone, clipped, dot, length
from .bodies import BaseModel, Bodies, Sightings
from .direction import RESOLUTION, CreepLimit, DirectionCheck
from .drive import SpeedLimits, TurnLimits
from .expiry import command_lifetime
from .occupancy import NO_EVIDENCE, Evidence, Occupancy, Poses
from .robots import RobotLimit
from .scans import Kind, ScanLimit, ScanPoints
from .separation import Gaps, Limit, Situation
from .walls import WallLimit

_NEGLIGIBLE = 1e-9  # of a wanted speed: it is a zero


class Command(NamedTuple):
    """For a double integrator, `velocity` is the acceleration u."""

    velocity: np.ndarray  # (dimensions, robots), in the shared frame
    turn_rate: np.ndarray


@dataclass(frozen=True)
class Limits:
    """All that may slow the robots at one tick."""

    robots: RobotLimit | None = None
    walls: WallLimit | None = None
    scan: ScanLimit | None = None
    creep: CreepLimit | None = None

    @property
    def binding(self) -> list[Limit]:
        """Those that leave some robot too little room for its top speed."""
        limits = (self.robots, self.walls, self.scan, self.creep)
        return [limit for limit in limits if limit and limit.is_binding]

    def gaps_to(self, *kinds: Kind) -> Gaps | None:
        """To the walls, and to a lidar's points of these kinds."""
        walls = self.walls.gaps if self.walls else None
        return self.scan.gaps_to(*kinds).joined(walls) if self.scan else walls


class Kernel:
    """Each tick, call `survey` and then `admit`. On a tick with a zero command, call `halt`."""

    def __init__(self, bodies: Bodies, sampling: Sampling, walls: Outlines | None) -> None:
        self._bodies, self._sampling, self._walls = bodies, sampling, walls
        self._lifetime = command_lifetime(sampling.step)
        self._speed_limits = SpeedLimits(bodies.max_speed, bodies.max_acceleration, sampling.step)
        self._turn_limits = TurnLimits(bodies, sampling.step)
        self._any_differential = bodies.differential.any()
        self._heading = np.zeros(len(bodies.radius))  # as last surveyed
        self._facing = np.zeros_like(bodies.offset)  # as last commanded
        # What the bases do. It is the last command, unless they are rolling on after a sudden zero.
        self._velocity, self._is_rolling = np.zeros_like(bodies.offset), False
        self.occupancy = Occupancy(bodies, sampling.step)
        self.direction = DirectionCheck(bodies, sampling.step)
        self.limits = Limits()
        self.command = Command(np.zeros_like(bodies.offset), np.zeros(len(bodies.radius)))

    def weigh(self, evidence: Evidence) -> None:
        """Take what a real robot's latest pose shows. A simulated tracker never freezes."""
        self.occupancy.weigh(evidence)
        if evidence is not NO_EVIDENCE:
            self.direction.resolution = max(evidence.resolution, RESOLUTION)

    def survey(
        self,
        poses: Poses,
        base: BaseModel,
        seen: Sightings | None,
        scanned: ScanPoints | None,
        drift: np.ndarray | None,
        to_go: np.ndarray,
        in_lane: np.ndarray | None = None,
    ) -> Limits:
        """Measure the room round each robot's occupancy set. See `Situation` for the arguments."""
        self._heading = poses.predicted_heading
        self.direction.observe(poses)
        overhang = self.occupancy.locate(poses, base.lag)
        error, bodies = self.occupancy.error, self._bodies
        here = Situation(
            bodies, base, poses.predicted, overhang, self._lifetime, drift, to_go, error
        )
        robots = walls = scan = creep = None
        if seen and len(seen.owner):
            robots = RobotLimit(here, seen, self._sampling, in_lane)
        if self._walls:
            walls = WallLimit(_on_the_map(here, scanned), self._walls)
        if scanned and len(scanned.kind):
            scan = ScanLimit(here, scanned, in_lane is not None and bool(in_lane[0]))
        if self.direction.any_unconfirmed:
            gaps = [limit.nearest_gap() for limit in (robots, walls, scan) if limit]
            gap = reduce(np.minimum, gaps, np.full(len(to_go), np.inf))
            creep = CreepLimit(here, self.direction, gap, self.occupancy.unseen_travel(poses))
        self.limits = Limits(robots, walls, scan, creep)
        return self.limits

    def admit(self, wanted: Command) -> Command:
        """The command to send: `wanted`, within what the drive can do and the limits allow."""
        (velocity, turn_rate), current = wanted, self.command.velocity
        if self._any_differential:
            velocity, turn_rate, current = self._on_wheels(wanted)
        else:
            turn_rate = self.command.turn_rate  # zero
        velocity = self._speed_limits.capped(velocity)
        if limits := self.limits.binding:
            share = _allowance(limits, velocity)
            velocity = velocity * np.where(share > _NEGLIGIBLE, share, 0.0)
        command = Command(self._speed_limits.reachable(velocity, current), turn_rate)
        if limits:
            command = self._braked_if_too_fast(command, current, limits)
        self._record(command)
        return command

    def halt(self) -> None:
        """Note a sudden zero. The base will roll on while it brakes."""
        self.limits, self._is_rolling = Limits(), True
        self._record(Command(np.zeros_like(self._velocity), np.zeros_like(self._heading)))

    def expire(self) -> None:
        """Note that the last command was left in force until the watchdog ended it."""
        braking_time = length(self._velocity) / self._bodies.max_acceleration
        self.occupancy.coast(self._velocity, self._lifetime + braking_time / 2)
        self._velocity = np.zeros_like(self._velocity)
        self.halt()

    def position_bound(self) -> np.ndarray:
        """How far from its last confirmed pose each robot could come to stand, in m."""
        speed = length(self._velocity)
        stopping = speed * speed / (2 * self._bodies.max_acceleration)
        return self.occupancy.radius() + length(self.command.velocity) * self._lifetime + stopping

    def _record(self, command: Command) -> None:
        self.command, velocity = command, command.velocity
        if self._is_rolling:
            velocity = self._speed_limits.reachable(velocity, self._velocity)
            self._is_rolling = anyone(velocity != command.velocity)
        self._velocity = velocity
        self.occupancy.record(velocity, command.turn_rate)
        self.direction.record(*command, self._heading)

    def _on_wheels(self, wanted: Command) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The velocity and turn rate that differential robots can have, and their present velocity.

        Such a robot drives along its heading, and its last command has since turned with it.
        """
        last, differential = self.command, self._bodies.differential
        fastest = self._turn_limits.fastest(length(last.velocity))
        if self.limits.creep:
            fastest = np.minimum(fastest, self.limits.creep.turn_rate)
        turn_rate = clipped(wanted.turn_rate, -fastest, fastest)
        turn_rate = self._turn_limits.reachable(turn_rate, last.turn_rate)
        was_forward = dot(last.velocity, self._facing)
        facing = self._facing = np.array([np.cos(self._heading), np.sin(self._heading)])
        most = self._turn_limits.speed_left(turn_rate)
        forward = clipped(dot(wanted.velocity, facing), -most, most)
        return (
            np.where(differential, forward * facing, wanted.velocity),
            turn_rate,
            np.where(differential, was_forward * facing, last.velocity),
        )

    def _braked_if_too_fast(
        self, command: Command, current: np.ndarray, limits: list[Limit]
    ) -> Command:
        """A robot that cannot slow enough in one tick brakes straight, or turns only away."""
        velocity, turn_rate = command
        share = _allowance(limits, velocity)
        if not anyone(too_fast := share < 1 - 1e-6):
            return command
        # A differential robot is braking along its heading already.
        braked = self._speed_limits.reachable(np.zeros(current.shape), current)
        velocity = np.where(too_fast & ~self._bodies.differential, braked, velocity)
        if self._any_differential:
            left = np.array([-velocity[1], velocity[0]])
            turned = velocity + turn_rate * self._sampling.step * left
            no_better = too_fast & (_allowance(limits, turned) <= share)
            straightened = self._turn_limits.reachable(0.0, self.command.turn_rate)
            turn_rate = np.where(no_better, straightened, turn_rate)
        return Command(velocity, turn_rate)


def _on_the_map(here: Situation, scanned: ScanPoints | None) -> Situation:
    """A scan that fits the room shows which way the pose is off, so no more need be allowed for."""
    if not scanned or scanned.map_shift is None:
        return here
    return here._replace(position=here.position + scanned.map_shift, error=0.0)


def _allowance(limits: list[Limit], velocity: np.ndarray) -> np.ndarray:
    return reduce(np.minimum, [limit.allowance(velocity) for limit in limits])
