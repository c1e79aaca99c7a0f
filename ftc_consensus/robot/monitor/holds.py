"""The ways in which the motion check holds a robot. `MotionCheck._advance` ends each."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from ...fleet.status import Code, Status
from ...geometry.frames import Pose


class Kind(Enum):
    """`ftc start` ends any hold. Each comment says what else does."""

    FROZEN = auto()  # a new pose
    STALLED = auto()  # a pose that has caught up with the commands
    HEADING_JUMPED = auto()  # a heading that jumps back
    ASTRAY = auto()  # nothing
    HELD_UP = auto()  # odometry that shows a nudge
    DRIVEN = auto()  # a base that has come to rest
    BOXED_IN = auto()  # a pose that shows a nudge


class _Rule(NamedTuple):
    level: str
    state: str
    code: Code
    misleads: bool = False  # what it has learnt of its base meanwhile is suspect
    nudges: bool = False
    advice: str = ""


_RETRY = ". `ftc start` tries again"
RULES = {
    Kind.FROZEN: _Rule("error", "holding", Code.POSE_STALLED, misleads=True),
    Kind.STALLED: _Rule("error", "holding", Code.POSE_STALLED, misleads=True, advice=_RETRY),
    Kind.HEADING_JUMPED: _Rule("error", "holding", Code.NOT_AS_TOLD, misleads=True, advice=_RETRY),
    Kind.ASTRAY: _Rule("error", "holding", Code.NOT_AS_TOLD, misleads=True, advice=_RETRY),
    Kind.HELD_UP: _Rule("warning", "blocked", Code.HELD_UP, nudges=True),
    Kind.DRIVEN: _Rule("warning", "blocked", Code.DRIVEN),
    Kind.BOXED_IN: _Rule("warning", "blocked", Code.UNCONFIRMED, nudges=True),
}


@dataclass
class Hold:
    """One hold, with what is needed to tell when it is over."""

    kind: Kind
    cause: str
    since: float
    pose: Pose | None  # as it began
    unlocalised: bool = False  # the pose may be that of another body, or in another frame

    jump: float = 0.0  # HEADING_JUMPED: by how much, in rad
    # STALLED: when, the least and most (forward, left, turn) owed, and when the pose moved again.
    inherited: bool = False  # from before a restart, so that what it owes is not known
    stalled_at: float = 0.0
    anchor: Pose | None = None  # that its position must leave, if it owes a drive
    owed: tuple[tuple[float, ...], ...] = ()
    moved_at: list[float] = field(default_factory=list)
    # DRIVEN: the cause to hold for, if the base turns out to have only answered the commands.
    suspicion: str | None = None

    @property
    def rule(self) -> _Rule:
        """Its row of the table."""
        return RULES[self.kind]

    @property
    def status(self) -> Status:
        """What the robot says meanwhile."""
        rule = self.rule
        return Status(rule.level, rule.state, rule.code, self.cause + rule.advice)
