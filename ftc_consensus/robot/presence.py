"""What each controller tells the whole fleet a few times a second.

The law uses none of it. It serves to start and stop together, and to notice who is missing.

The fleet's `order` is a counter that only grows, so the larger of two is the newer whatever the
clocks say: 0 is not yet started, odd is started, and even is stopped.
"""

import json
from dataclasses import dataclass
from typing import Any

TOPIC = "/ftc/presence"
ORDER_TOPIC = "order"  # under each robot's namespace
ANYWHERE = 1e9  # m: the `doubt` of a robot whose pose may not be its own
_FORMAT = 1
_LARGEST = 1e30  # beyond any pose that is believed, and safe to square


def beat_period(robots: int) -> float:
    """Everyone hears everyone's presence, so large fleets send it less often."""
    return min(max(robots / 16, 0.5), 2.0)


def is_started(order: int) -> bool:
    return order % 2 == 1


def after_stop(order: int) -> int:
    return max(2, order + order % 2)


def after_start(order: int) -> int:
    return order + 1 - order % 2


@dataclass(frozen=True)
class Presence:
    robot: str
    session: str  # differs each time a controller is launched
    fingerprint: str
    order: int
    level: str
    state: str
    reason: str
    ready: bool  # it has a pose, and a base that listens
    restarted: bool  # the fleet knows it by an origin that this process did not give
    unheard: list[str]
    pose: list[float] | None  # x, y, z, yaw
    pose_age: float
    origin: list[float] | None  # its pose at the start, then what its odometry read at `start`
    origins: list[list[float]] | None  # everyone's, sent only while a robot has yet to join
    last_seen: dict[str, list[float]]  # of each robot that has yet to join, likewise
    elapsed: float | None  # s since the start, once it has joined
    doubt: float = 0.0  # m that it may be from `pose`

    def encode(self) -> str:
        return json.dumps({"format": _FORMAT, **vars(self)}, separators=(",", ":"))


def decode(text: str) -> Presence | None:
    """None for anything that is not a sound presence."""
    try:
        fields = {"doubt": 0.0} | json.loads(text)  # earlier releases send none
        p = Presence(**{name: fields[name] for name in Presence.__dataclass_fields__})
        sound = _has_sound_words(p) and _has_sound_numbers(p)
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        return None
    return p if sound else None


def _has_sound_words(p: Presence) -> bool:
    """They end up in logs and on terminals."""
    words = [p.robot, p.session, p.fingerprint, p.level, p.state, p.reason, *p.unheard]
    return type(p.unheard) is list and all(type(w) is str and w.isprintable() for w in words)


def _has_sound_numbers(p: Presence) -> bool:
    poses = [*p.last_seen.values(), *([] if p.pose is None else [p.pose])]
    origins = [*(p.origins or []), *([] if p.origin is None else [p.origin])]
    return (
        type(p.order) is int
        and 0 <= p.order < 2**53
        and _numbers([p.pose_age, p.doubt, 0.0 if p.elapsed is None else p.elapsed], 3)
        and min(p.pose_age, p.doubt) >= 0
        and all(_numbers(pose, 4) for pose in poses)
        and all(_numbers(origin, 8) for origin in origins)
    )


def _numbers(values: Any, count: int) -> bool:
    return len(values) == count and all(type(v) is float and abs(v) < _LARGEST for v in values)
