"""A mission's steps: as they are given, and as a fleet carries them out."""

import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

FORM_KEYS = ("shape", "spacing", "places", "at", "heading")
TRAVEL_KEYS = ("through", "speed", "turn")


@dataclass(frozen=True)
class Formation:
    shape: str
    spacing: float


@dataclass(frozen=True)
class Step:
    kind: str  # form, travel, wait or follow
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

    def to_dict(self) -> dict[str, Any]:
        """As a file or an order gives it."""
        value: Any = self.seconds if self.kind == "wait" else self.topic
        if names := {"form": FORM_KEYS, "travel": TRAVEL_KEYS}.get(self.kind):
            value = {name: given for name in names if (given := getattr(self, name)) is not None}
        return {self.kind: value} | ({"deadline": self.deadline} if self.deadline else {})


@dataclass(frozen=True, eq=False)
class Stage:
    """A step with all its choices made, from where the robots stood when it began.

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
    order: int = 0  # the number of the operator's order that led to it; 0 for the first start
    run: int = 0  # the number of the last `--fresh`
    index: int = 0  # in the file's mission, if it is `scripted`
    scripted: bool = False
    plain: bool = False  # the one gathering of a file with no mission
    without: tuple[int, ...] = ()
    parked: tuple[tuple[int, float], ...] = ()  # of those, who is on the floor, and the doubt in m
    done: bool = False  # the fleet has finished it, and there is no next step

    @cached_property
    def tag(self) -> str:
        """Tells it from every other stage, but for its own `done` copy.

        The first has none: each robot derives it from the same starts, perhaps rounded otherwise.
        """
        if not (self.order or self.index):
            return ""
        arrays = b"".join(array.tobytes() for array in (self.start, self.offset, self.anchors))
        return hashlib.sha256(arrays + f"{self.order} {self.index}".encode()).hexdigest()[:8]

    @property
    def key(self) -> tuple[int, int, bool, str]:
        """The tag decides between two robots that began one step at the same moment."""
        return self.order, self.index, self.done, self.tag

    @cached_property
    def active(self) -> np.ndarray:
        return ~np.isin(np.arange(len(self.start)), self.without)

    @property
    def is_gathering(self) -> bool:
        """Whether it is all that a fleet with no mission does, unless it is given an order."""
        return self.plain and not self.order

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
    def label(self) -> str:
        kind = self.step.kind
        return f"step {self.index + 1} ({kind})" if self.scripted else f"the `{kind}` step"
