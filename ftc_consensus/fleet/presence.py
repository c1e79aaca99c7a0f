"""What each controller tells the whole fleet a few times a second.

The law uses none of it. It serves to start, stop and change steps together, to notice who is
missing, and to tell who gives way.
"""

import json
from dataclasses import dataclass, field
from typing import Any

from ..mission.stage_text import is_sound_dynamics
from .state import FleetState
from .state_text import decode_format_1, decode_state, encode_state

TOPIC = "/ftc/presence"
ORDER_TOPIC, GOAL_TOPIC = "order", "fleet_goal"  # under each robot's namespace
INTENT_BEATS = 4  # for which an intent holds
FORMAT = 2
_LARGEST = 1e30  # beyond any pose that is believed, and safe to square


def beat_period(robots: int) -> float:
    """Everyone hears everyone's presence, so large fleets send it less often."""
    return min(max(robots / 16, 0.5), 2.0)


@dataclass(frozen=True)
class Presence:
    """One robot's word to all the others."""

    robot: str
    session: str  # differs each time a controller is launched
    fingerprint: str
    fleet: FleetState  # its copy
    level: str
    state: str
    reason: str
    ready: bool  # it has a pose, and a base that listens
    unheard: list[str]
    pose: list[float] | None  # x, y, z, yaw
    pose_age: float
    origin: list[float] | None  # its pose at the start, then what its odometry read at `start`
    # Everyone's that has given one, sent only while a robot has yet to join.
    origins: list[list[float] | None] | None
    last_seen: dict[str, list[float]]  # of each robot that has yet to join, likewise
    elapsed: float | None  # s since the start, once it has joined
    doubt: float = 0.0  # m that it may be from `pose`
    # The rest are sent only when they say something.
    unconfirmed: bool = False  # it has driven on while its pose stood still
    target: list[float] | None = None  # x, y, z
    intent: list[float] | None = None  # its claim, the hops from the claimant, and its aim (3)
    stage: Any = None  # that of its plan, now and then; see stage_text.py
    step_time: float = 0.0  # s since that stage began
    dynamics: list[float] | None = None  # its own row of `course.dynamics_of`
    progress: float = 0.0  # s of its course
    halt: float | None = None  # the progress at which it holds the fleet up
    stand: list[float] | None = None  # x, y, z, yaw, and for how long it has been on its place
    refusal: list[Any] | None = None  # an order's number, and the cause
    cause: str = ""  # of a stop that a robot has given
    lockstep: bool = False
    code: str = ""  # of its status; earlier releases send none
    moved: float = 0.0  # m that its pose has moved since it was stopped
    bounds: dict[str, float] = field(default_factory=dict)  # as it remembers those who restarted
    clock: float = 0.0  # s since its launch, by which orders to it expire
    planning: int = 0  # the number of an order that it is still working out
    reach: float = 0.0  # m from `pose` within which its centre could come to stand
    stopped_by: list[list[float]] = field(default_factory=list)  # x and y of its lidar's points
    avoids: list[list[float]] = field(default_factory=list)  # discs on no map that it goes round
    turn: list[int] | None = None  # the number of the passage that it is on, and how far along
    # From the robot that resolves deadlocks: the passage's visits, and "searching" or "unsolved".
    passage: list[Any] = field(default_factory=list)
    deadlock: str = ""
    format: int = FORMAT

    def encode(self) -> str:
        """As JSON."""
        fields = {k: v for k, v in vars(self).items() if k not in _UNSAID or v != _UNSAID[k]}
        return json.dumps(fields | {"fleet": encode_state(self.fleet)}, separators=(",", ":"))


_UNSAID: dict[str, Any] = dict.fromkeys(
    ["target", "dynamics", "stage", "halt", "stand", "refusal", "intent", "turn"], None
) | {
    "step_time": 0.0,
    "progress": 0.0,
    "cause": "",
    "lockstep": False,
    "unconfirmed": False,
    "code": "",
    "moved": 0.0,
    "bounds": {},
    "clock": 0.0,
    "planning": 0,
    "reach": 0.0,
    "stopped_by": [],
    "avoids": [],
    "passage": [],
    "deadlock": "",
}


def decode(text: str) -> Presence | None:
    """None for anything that is not a sound presence."""
    try:
        fields = {"doubt": 0.0} | _UNSAID | json.loads(text)  # earlier releases send no doubt
        if fields["format"] == 1:
            fields["fleet"] = decode_format_1(fields)
        else:
            fields["fleet"] = decode_state(fields["fleet"])
        p = Presence(**{name: fields[name] for name in Presence.__dataclass_fields__})
        sound = _has_sound_words(p) and _has_sound_numbers(p) and _has_sound_step(p)
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        return None
    return p if sound else None


def _has_sound_words(p: Presence) -> bool:
    """They end up in logs and on terminals."""
    words = [p.robot, p.session, p.fingerprint, p.level, p.state, p.reason, p.cause, p.code]
    words += [*p.unheard, *(p.refusal or ())[1:]]
    return type(p.unheard) is list and all(type(w) is str and w.isprintable() for w in words)


def _has_sound_step(p: Presence) -> bool:
    return (
        (p.refusal is None or (type(p.refusal) is list and [*map(type, p.refusal)] == [int, str]))
        and _numbers([p.step_time, p.progress, 0.0 if p.halt is None else p.halt], 3)
        and type(p.planning) is int
        and (p.turn is None or [*map(type, p.turn)] == [int, int])
        and all(type(robot) is int and robot >= 0 and _numbers(xy, 2) for robot, *xy in p.passage)
        and (p.target is None or _numbers(p.target, 3))
        and (p.intent is None or _numbers(p.intent, 5))
        and (p.stand is None or _numbers(p.stand, 5))
        and (p.dynamics is None or (_numbers(p.dynamics, 3) and is_sound_dynamics(p.dynamics)))
    )


def _has_sound_numbers(p: Presence) -> bool:
    poses = [*p.last_seen.values(), *([] if p.pose is None else [p.pose])]
    origins = [origin for origin in [*(p.origins or []), p.origin] if origin is not None]
    return (
        _numbers([p.pose_age, p.doubt, 0.0 if p.elapsed is None else p.elapsed], 3)
        and _numbers([p.clock, p.moved, p.reach, *p.bounds.values()], 3 + len(p.bounds))
        and min(p.pose_age, p.doubt, p.moved, p.reach, *p.bounds.values()) >= 0
        and all(_numbers(point, 2) for point in p.stopped_by)
        and all(_numbers(disc, 3) for disc in p.avoids)
        and all(_numbers(pose, 4) for pose in poses)
        and all(_numbers(origin, 8) for origin in origins)
    )


def _numbers(values: Any, count: int) -> bool:
    return len(values) == count and all(type(v) is float and abs(v) < _LARGEST for v in values)
