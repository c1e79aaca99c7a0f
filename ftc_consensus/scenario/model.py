"""A scenario, checked and with its defaults filled in. Arrays have a row per robot."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..consensus.graph import Graph
from ..errors import ScenarioError
from ..geometry.outlines import brought_in
from ..safety.robots import MARGIN
from .fingerprint import fingerprint
from .formation import assign_places, places
from .promises import roots_point
from .protocol import Protocol
from .robots import Robots
from .room.meeting_area import Shape, meeting_area, parked_clearance
from .room.room import Discs, Room
from .steps import Formation, Stage, Step

_RADII_PER_SECOND = 10.0
_BASE_RESPONSE = 0.25  # s: real bases and their poses lag, however fast the loop runs


@dataclass(frozen=True)
class Control:
    """The file's `control`: the rate in Hz, and the longest delay to allow for, in s."""

    rate: float
    max_delay: float


@dataclass(frozen=True)
class SecondOrderSettings:
    """The file's `second_order`, which only double integrators use."""

    pace: float
    bound: float | None = None
    rate_bound: float | None = None


@dataclass(frozen=True)
class Goal:
    """The file's `goal`: how near counts as there, by when, and where the robots may start."""

    tolerance: float
    deadline: float | None = None
    arena: list[list[float]] | None = None


@dataclass(frozen=True)
class Fault:
    """One of `simulation.faults`, with robots by index. One that is over at once has no span."""

    kind: str
    at: float
    span: float
    robot: int | None = None
    other: int | None = None
    robots: tuple[int, ...] = ()
    by: tuple[float, ...] = ()
    step: Step | None = field(default=None, hash=False)
    centre: tuple[float, ...] = ()  # of an `obstacle`
    radius: float = 0.0

    @property
    def end(self) -> float:
        """The time at which it is over, in s."""
        return self.at + self.span

    def is_in_force(self, time: float) -> bool:
        """Whether it has begun by this time, and is not yet over."""
        return self.at <= time < self.end


@dataclass(frozen=True)
class Simulation:
    """The file's `simulation`: how long a run lasts, and its delay, loss, noise and faults."""

    duration: float
    seed: int
    delay: float
    loss: float
    noise: float
    real_time_factor: float
    faults: tuple[Fault, ...] | None = None  # with any list, even an empty one, whole robots run


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A fleet, its law and its goal. Make one with `load`."""

    name: str
    protocol: Protocol
    control: Control
    goal: Goal
    graph: Graph
    formation: Formation | None
    robots: Robots
    simulation: Simulation
    second_order: SecondOrderSettings
    document: dict[str, Any] = field(default_factory=dict)  # what was read, in clean types
    room: Room | None = None
    mission: tuple[Step, ...] = ()
    stage: Stage | None = None  # only in the copy that `staged` gives

    def __repr__(self) -> str:
        return f"<Scenario {self.name}: {self.size} robots, {self.protocol.name}>"

    @property
    def size(self) -> int:
        """The number of robots."""
        return len(self.robots.names)

    @property
    def dimensions(self) -> int:
        """How many coordinates a position has: 1, 2 or 3."""
        return self.robots.start.shape[1]

    @property
    def steps(self) -> int:
        """The number of control ticks in `simulation.duration`. These are not a mission's steps."""
        return max(1, round(self.simulation.duration * self.control.rate))

    @property
    def longest_delay(self) -> float:
        """A message's delay: what the controllers allow for, or the simulated one if longer."""
        return max(self.control.max_delay, self.simulation.delay)

    @cached_property
    def order(self) -> int:
        """The order of the robots' dynamics: 2 for double integrators, and 1 for all others."""
        return 2 if self.robots.drive[0] == "double_integrator" else 1

    @property
    def has_leaders(self) -> bool:
        """Whether any robot is a leader."""
        return bool(self.robots.leader.any())

    @property
    def is_containment(self) -> bool:
        """Whether several leaders are there to hold the others between them."""
        return int((self.robots.leader & self.active).sum()) > 1

    @property
    def leaders_move(self) -> bool:
        """Whether the file gives any of them a velocity or a disturbance."""
        robots = self.robots
        pushed = [*robots.disturbances, *robots.acceleration_disturbances]
        return bool(robots.leader[pushed].any() or robots.velocity[robots.leader].any())

    @property
    def is_two_way(self) -> bool:
        """Whether both ends of every link hear each other alike. A leader hears no one."""
        return not (self.graph.is_directed or self.has_leaders)

    @property
    def keeps_mean(self) -> bool:
        """Whether the law runs on link totals, which need each link to pull both its ends alike."""
        return self.protocol.is_odd and self.is_two_way

    @property
    def has_radii(self) -> bool:
        """Whether any robot has a radius, so that robots must keep apart."""
        return bool(self.robots.inflated_radius.any())

    @property
    def is_shapeless(self) -> bool:
        """Whether it gives no formation, although its robots cannot meet at one point."""
        return self.has_radii and not (self.formation or self.robots.offset.any())

    @property
    def active(self) -> np.ndarray:
        """Which robots take part."""
        return self.stage.active if self.stage else np.ones(self.size, dtype=bool)

    @property
    def top_speeds(self) -> np.ndarray:
        """Each robot's `max_speed`.

        No one could keep clear of a robot that has none, so in a fleet with radii it is given one.
        """
        robots = self.robots
        stand_in = _RADII_PER_SECOND * robots.inflated_radius.max() if self.has_radii else np.inf
        return np.where(np.isfinite(robots.max_speed), robots.max_speed, stand_in)

    @property
    def response_times(self) -> np.ndarray:
        """The time constant with which each robot closes a small gap."""
        step = 1 / self.control.rate
        return np.where(self.robots.drive == "point", 5 * step, max(3 * step, _BASE_RESPONSE))

    @property
    def ideal(self) -> np.ndarray:
        """Which robots are integrators, as the paper's are: no limits, and nothing to avoid."""
        robots = self.robots
        unlimited = np.isinf(robots.max_speed) & np.isinf(robots.max_acceleration)
        free = (robots.drive == "point") | (self.order == 2)
        return unlimited & free & (not (self.has_radii or self.room))

    @property
    def feedback(self) -> str:
        """The feedback in force, which is `anchored` wherever `pose` cannot work.

        On measured poses, `sliding` winds up behind robots that cannot keep to its manifold. On
        the manifold the two kinds are one system, so such fleets run anchored. So do fleets in a
        room, on a step or behind a leader, and double integrators: each needs a place to make for.
        `exact` never looks at poses.
        """
        on_a_step = self.mission or (self.stage and not self.stage.plain)
        needs_ideal = self.protocol.name == "sliding" or self.has_leaders
        needs_a_place = self.room or on_a_step or self.order == 2
        if self.protocol.is_exact or needs_a_place or (needs_ideal and not self.ideal.all()):
            return "anchored"
        return self.protocol.feedback

    @property
    def shares(self) -> np.ndarray:
        """p: the normalised weights for `weighted` and `exact`, and ones for every other law."""
        weight = self.robots.weight
        return weight / weight.sum() if self.protocol.is_weighted else np.ones(self.size)

    @property
    def anchors(self) -> np.ndarray:
        """The references at the start."""
        if self.stage:
            return self.stage.anchors
        own = self.robots.start - self.robots.offset
        if self.protocol.name != "sliding":
            return own
        return np.where(np.isnan(self.robots.anchor), own, self.robots.anchor)

    @property
    def law_point(self) -> np.ndarray | None:
        """Where the law promises to meet on an endless floor, if it promises a point."""
        if (stage := self.stage) and stage.is_pinned:
            return None if stage.step.kind == "follow" else stage.anchors[0]
        if self.keeps_mean:
            return np.average(self.anchors, axis=0, weights=self.shares * self.active)
        return roots_point(self)

    @cached_property
    def meeting_area(self) -> np.ndarray | None:
        """The edges round the points at which the formation fits, if a room or a robot that is
        left out limits those.
        """
        shape, point = self.shape, self.law_point
        if not (self.room or len(shape.kept_off)) or (self.stage and not self.stage.may_shift):
            return None
        return meeting_area(
            self.room, shape, self.anchors[self.active] if point is None else point[None]
        )

    @cached_property
    def shape(self) -> Shape:
        """The formation of those who take part, and what it must keep clear of."""
        robots, active = self.robots, self.active
        shape = Shape(robots.offset[active], robots.inflated_radius[active], robots.start[active])
        if not (self.stage and self.stage.parked and self.has_radii and self.dimensions == 2):
            return shape
        discs = []
        for other, bound in self.stage.parked:
            radii = parked_clearance(shape.radius, robots.inflated_radius[other], bound)
            discs.append(np.c_[robots.start[other] - shape.offset, radii])
        return shape._replace(kept_off=np.vstack(discs))

    def parked_discs(self, radius: float) -> Discs:
        """The floor that each left-out robot bars to another's centre."""
        robots, discs = self.robots, []
        for other, bound in self.stage.parked if self.stage else ():
            x, y = robots.start[other].tolist()
            discs.append((x, y, MARGIN * (radius + robots.inflated_radius[other]) + bound))
        return tuple(discs)

    @property
    def expected(self) -> np.ndarray | None:
        """The law's point, or the nearest to it at which the formation fits in the room."""
        point = self.law_point
        return None if point is None else self.fitted(point)

    def fitted(self, points: np.ndarray) -> np.ndarray:
        """(..., dimensions) meeting points, each moved to the nearest where the formation fits."""
        area = self.meeting_area
        return points if area is None or not len(area) else brought_in(area, points)

    def targets(self, references: np.ndarray) -> np.ndarray:
        """Where the robots make for, given their (..., robots, dimensions) references."""
        return self.fitted(references) + self.robots.offset

    @property
    def shift(self) -> list[float] | None:
        """From the law's point to `expected`, if the room moves it."""
        point, expected = self.law_point, self.expected
        if point is None or expected is None or np.array_equal(point, expected):
            return None
        return (expected - point).tolist()

    def travel_limit(self, meeting_point: np.ndarray) -> float | None:
        """The longest drive to a place around `meeting_point`, at top speed, in s."""
        robots = self.robots
        if np.isinf(robots.max_speed).all() or self.is_containment or self.leaders_move:
            return None
        drives = self.drives(robots.start, meeting_point + robots.offset)
        return float((drives / robots.max_speed)[self.active].max())

    def drives(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The length of each robot's shortest way, round whatever the room holds."""
        if self.room:
            return self.room.drives(starts, ends, self.robots.inflated_radius)
        return np.linalg.norm(ends - starts, axis=1)

    def assigned(
        self, starts: np.ndarray, spots: np.ndarray, point: np.ndarray, takers: Any = slice(None)
    ) -> np.ndarray:
        """`spots` round `point`, in the order of the `takers` who get them."""
        starts, radius, room = starts[takers], self.robots.inflated_radius[takers], self.room

        def ways() -> np.ndarray:
            assert room
            table = np.empty((len(starts), len(spots)))
            for size in np.unique(radius).tolist():
                table[radius == size] = room.ways(starts[radius == size], point + spots, size)
            return table

        winding = ways if room and not room.is_convex else None
        return spots[assign_places(starts - point, spots, self.robots.max_speed[takers], winding)]

    def topic(self, robot: int, key: str) -> str:
        """The absolute name of one of a robot's topics."""
        name = self.robots.names[robot]
        topic = self.robots.topics[robot].get(key, key).replace("{name}", name)
        return topic if topic.startswith("/") else f"/{name}/{topic}"

    def has_lidar(self, robot: int) -> bool:
        """Whether the file names a `scan` topic for this robot."""
        return "scan" in self.robots.topics[robot]

    def scripted(self, kind: str) -> list[Fault]:
        """Those of `simulation.faults` that are of this kind."""
        return [fault for fault in self.simulation.faults or () if fault.kind == kind]

    def simulated_command(self, robot: int) -> str:
        """The type of `cmd_vel` that a robot's simulated base takes."""
        return "twist" if self.robots.command[robot] == "twist" else "twist_stamped"

    def index(self, name: str) -> int:
        """The row of the robot with this name. An unknown name is a `ScenarioError`."""
        if name not in self.robots.names:
            known = ", ".join(self.robots.names[:12])
            raise ScenarioError(f"no robot is named {name!r}; there are {known}", (), self.name)
        return self.robots.names.index(name)

    def revised(self, **sections: dict[str, Any]) -> Scenario:
        """An unchecked copy with other fields, as in `revised(simulation={"seed": 3})`."""
        changed = {key: replace(getattr(self, key), **new) for key, new in sections.items()}
        return replace(self, **changed)

    def without_faults(self) -> Scenario:
        """The same scenario with no `simulation.faults`, not even an empty list."""
        return self if self.simulation.faults is None else self.revised(simulation={"faults": None})

    def placed(self, start: np.ndarray, heading: np.ndarray | None = None) -> Scenario:
        """A copy that starts elsewhere, with a `formation`'s places assigned for those starts."""
        heading = self.robots.heading if heading is None else heading
        moved = self.revised(robots={"start": start, "heading": heading})
        if self.formation is None:
            return moved
        centre = moved.revised(robots={"offset": np.zeros_like(start)}).law_point
        centre = start.mean(axis=0) if centre is None else centre
        spots = places(self.formation.shape, self.formation.spacing, *start.shape)
        offset = spots[assign_places(start - centre, spots, self.robots.max_speed)]
        first = moved.revised(robots={"offset": offset})
        # A run folder opens without a user's law, so its places cannot depend on what that is.
        if not self.room or (self.room.is_convex and not (first.shift or self.protocol.is_users)):
            return first
        point = first.fitted(centre) if first.expected is None else first.expected
        return moved.revised(robots={"offset": self.assigned(start, spots, point)})

    def staged(self, stage: Stage) -> Scenario:
        """The one gathering that a stage amounts to, as seen from its end."""
        robots = replace(self.robots, start=stage.start, heading=stage.yaw, offset=stage.offset)
        graph = self.graph.without(stage.without)
        return replace(self, robots=robots, graph=graph, formation=None, stage=stage)

    def require_gains(self) -> None:
        """Refuse a scenario that lacks a gain, or a user's law, as a run folder's does."""
        if self.protocol.is_users and not self.protocol.own:
            cause = f"the law `{self.protocol.name}` was not loaded when this scenario was"
            raise ScenarioError(cause, ("protocol", "name"), self.name)
        if missing := self.protocol.missing_gains():
            raise ScenarioError(
                f"{' and '.join(missing)} must be chosen before this can run; "
                "`ftc plan FILE --write OUT` chooses gains that meet the deadline",
                ("protocol",),
                self.name,
            )

    def fingerprint(self) -> str:
        """A digest of all that the robots must agree on, however the file was laid out."""
        return fingerprint(self)
