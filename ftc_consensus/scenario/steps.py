"""A mission's steps: as they are given, and as a fleet carries them out."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

FORM_KEYS = ("shape", "spacing", "places", "at", "heading")
TRAVEL_KEYS = ("through", "speed", "turn")


@dataclass(frozen=True)
class Formation:
    """A shape that has a name, and so can be drawn for any number of robots."""

    shape: str
    spacing: float


@dataclass(frozen=True)
class Step:
    """What a file or an order asks for. Each `kind` uses only its own fields."""

    kind: str  # form, go, travel, wait or follow
    deadline: float | None = None
    shape: str | None = None
    spacing: float | None = None
    places: list[list[float]] | None = None
    at: list[float] | None = None
    heading: float | None = None
    through: list[list[float]] = field(default_factory=list)
    speed: float | None = None
    turn: bool = False
    seconds: float = 0.0
    topic: str = ""
    goals: dict[str, list[float]] = field(default_factory=dict)  # by the robots' names
    yaws: dict[str, float] = field(default_factory=dict)  # of the goals that have a heading

    @property
    def has_timetable(self) -> bool:
        """If not, each robot makes for its place as fast as it can."""
        return self.kind not in ("form", "go")

    @property
    def points(self) -> list[list[float]]:
        """All those that it names on the floor."""
        return [*filter(None, [self.at]), *self.through, *self.goals.values()]

    def to_dict(self) -> dict[str, Any]:
        """As a file or an order gives it."""
        value: Any = self.seconds if self.kind == "wait" else self.topic
        if names := {"form": FORM_KEYS, "travel": TRAVEL_KEYS}.get(self.kind):
            value = {name: given for name in names if (given := getattr(self, name)) is not None}
        if self.kind == "go":
            value = self.goals | {name: [*self.goals[name], yaw] for name, yaw in self.yaws.items()}
        return {self.kind: value} | ({"deadline": self.deadline} if self.deadline else {})


class Orders(NamedTuple):
    """The number of the newest order of each kind, or 0 if there has been none.

    A newer order has a greater number. A fresh run is an order of all three kinds, since it goes
    back to the file's first step and names the roster.
    """

    step: int = 0
    run: int = 0
    roster: int = 0
    without: tuple[int, ...] = ()  # the robots that the roster leaves out

    @property
    def newest(self) -> int:
        """The number of the last order of any kind."""
        return max(self.step, self.run, self.roster)


class PlanKey(NamedTuple):
    """Names a stage, and ranks it: the fleet takes up the one with the greatest key."""

    orders: Orders  # that it was made for
    mission_index: int
    done: bool
    tag: str  # decides between two robots that planned one step at the same moment

    def is_same_step(self, other: "PlanKey") -> bool:
        """Whether both are plans for one step, whoever made them and whether or not it is done."""
        return self.orders == other.orders and self.mission_index == other.mission_index


@dataclass(frozen=True, eq=False)
class Stage:
    """The plan for a step: all its choices, made from where the robots stood when it began.

    It holds all that a robot needs to join in, so the fleet agrees by passing on the one with the
    greatest `key`. Arrays have a row for every robot of the file. The offsets and the heading are
    those at the end of the step, and unless it is `plain`, those that take part have a mean of 0.
    """

    step: Step
    start: np.ndarray
    yaw: np.ndarray
    offset: np.ndarray
    anchors: np.ndarray
    shape: np.ndarray  # the offsets that later steps keep; only a `wait` may stand otherwise
    heading: float
    formation: Formation | None  # if the shape has a name, and so can be drawn again
    path: np.ndarray  # of the centre, for `travel`
    order: int = 0  # this, `run` and `roster` are the numbers of the `Orders` that it was made for
    run: int = 0
    roster: int = 0
    index: int = 0  # in the file's mission, if it is `scripted`
    scripted: bool = False
    plain: bool = False  # the one gathering of a file with no mission
    without: tuple[int, ...] = ()
    # Each left-out robot that is on the floor, with the bound on its position's error, in m.
    parked: tuple[tuple[int, float], ...] = ()
    done: bool = False  # the fleet has finished it, and there is no next step
    # For the timetable; see `course.dynamics_of`. None where all the robots run from one file.
    dynamics: np.ndarray | None = None

    @cached_property
    def tag(self) -> str:
        """Tells it from every other stage, but for its own `done` copy.

        The first has none: each robot derives it from the same starts, perhaps rounded otherwise.
        """
        if not (self.orders.newest or self.index):
            return ""
        # Recordings hold these tags, so a stage with no later field must keep the tag it had.
        digest = hashlib.sha256()
        for array in (self.start, self.offset, self.anchors):
            digest.update(array.tobytes())
        digest.update(f"{self.order} {self.index}".encode())
        if self.roster:
            digest.update(f" {self.run} {self.roster} {list(self.without)}".encode())
        if self.dynamics is not None:
            digest.update(self.dynamics.tobytes())
        return digest.hexdigest()[:8]

    @cached_property
    def orders(self) -> Orders:
        """The orders that it carries out."""
        return Orders(self.order, self.run, self.roster, self.without)

    @cached_property
    def key(self) -> PlanKey:
        """Its name and rank in the fleet's state."""
        return PlanKey(self.orders, self.index, self.done, self.tag)

    @cached_property
    def active(self) -> np.ndarray:
        """Which robots take part."""
        return ~np.isin(np.arange(len(self.start)), self.without)

    @property
    def is_gathering(self) -> bool:
        """Whether it is all that a fleet with no mission does, unless it is given an order."""
        return self.plain and not self.orders.newest

    @property
    def is_ordered(self) -> bool:
        """Whether its step came from a live order. `goal.deadline` is only for the file's."""
        return not (self.plain or self.scripted)

    @property
    def is_pinned(self) -> bool:
        """Whether its point is given, so that the law has nothing to agree on."""
        return bool(self.step.at) or self.step.kind != "form"

    @property
    def is_standing(self) -> bool:
        """Whether the robots wait where they happen to be, and not on their places."""
        return not np.array_equal(self.offset, self.shape)

    @property
    def may_shift(self) -> bool:
        """Whether its places move together to where they fit in the room."""
        return not (self.is_standing or self.step.kind == "go")

    @property
    def label(self) -> str:
        """Its name in a sentence."""
        kind = self.step.kind
        return f"step {self.index + 1} ({kind})" if self.scripted else f"the `{kind}` step"
