"""A robot's pose from tf.

Each link counts as it last arrived. Stamps are not compared, as tf2 would compare them: the links
come from computers whose clocks may disagree, and localisers date theirs ahead.
"""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import pairwise

from ...geometry.transforms import Stamped, Transform
from ...scenario.build.names import TfLayout
from ...scenario.wording import listed, shown

_MISSED = 3  # of a link's longest recent intervals, after which it has stopped
_LONGEST_SILENCE = 3.0  # s
_MOST_FRAMES = 10_000  # which bounds the memory, if frames are made up without end


@dataclass
class Link:
    """The latest transform from a parent frame to a child, and when the last few came."""

    parent: str
    child: str
    transform: Transform
    static: bool
    arrivals: deque[float] = field(default_factory=lambda: deque(maxlen=10))
    rival: str | None = None  # another parent, if the child has changed back and forth
    former: str | None = None  # its parent before this one

    def __str__(self) -> str:
        return f"from {shown(self.parent)} to {shown(self.child)}"

    def has_stopped(self, now: float, least: float) -> bool:
        """A localiser's link may come only with each scan, so each is judged by its own pace."""
        if (silent := now - self.arrivals[-1]) <= least:
            return False
        intervals = [b - a for a, b in pairwise(self.arrivals)]
        usual = max(intervals) if len(intervals) > 2 else math.inf
        return silent > min(_MISSED * usual, _LONGEST_SILENCE)


class TfTree:
    """The links heard on one tf topic and its static twin."""

    def __init__(self) -> None:
        self.links: dict[str, Link] = {}  # by the child

    def add(self, now: float, message: Stamped, static: bool) -> Link | None:
        """Note a transform, and return its link. None if its frames are unusable, or too many."""
        parent, child = message.frame.lstrip("/"), message.child.lstrip("/")
        if not (parent and child) or parent == child:
            return None
        if not (link := self.links.get(child)):
            if len(self.links) >= _MOST_FRAMES:
                return None
            link = self.links[child] = Link(parent, child, message.transform, static)
        if parent != link.parent:
            link.rival = link.parent if parent == link.former else None
            link.former, link.parent = link.parent, parent
        link.transform, link.static = message.transform, static
        link.arrivals.append(now)
        return link

    def ancestry(self, frame: str) -> list[str]:
        """The frame, its parent and so on, up to the root or once round a loop."""
        line = {frame: None}
        while frame in self.links and (frame := self.links[frame].parent) not in line:
            line[frame] = None
        return list(line)

    def chain(self, shared: str, body: str) -> tuple[list[Link], list[Link]] | None:
        """The links up from the body, and up from the shared frame, to where they meet."""
        below, above = self.ancestry(body), self.ancestry(shared)
        if (meeting := next((frame for frame in below if frame in above), None)) is None:
            return None
        return (
            [self.links[frame] for frame in below[: below.index(meeting)]],
            [self.links[frame] for frame in above[: above.index(meeting)]],
        )

    @property
    def frames(self) -> set[str]:
        """Every frame that has been heard of, as a parent or as a child."""
        return {*self.links, *(link.parent for link in self.links.values())}


class TfPose:
    """It keeps to the first of the `layouts` that leads from the shared frame to the body."""

    def __init__(self, layouts: Sequence[TfLayout], timeout: float) -> None:
        self.layouts, self._timeout = layouts, timeout
        self._trees = {layout.topic: TfTree() for layout in layouts}
        self.chain: list[Link] = []  # from the body to the shared frame
        self.unreadable: str | None = None  # why the topics cannot be read, if that is known

    @property
    def topics(self) -> str:
        """The tf topics that it listens to, as a phrase for a message."""
        return listed([layout.topic for layout in self.layouts], "or")

    @property
    def silent(self) -> bool:
        """Whether no link has been heard on any of its topics."""
        return not any(tree.links for tree in self._trees.values())

    def take(
        self, now: float, topic: str, links: Iterable[Stamped], static: bool = False
    ) -> Stamped | None:
        """Take one message. It gives a pose if it has the moving link that is nearest the body."""
        if not (layout := next((each for each in self.layouts if each.topic == topic), None)):
            return None
        tree = self._trees[topic]
        stamps = {link.child: m.stamp for m in links if (link := tree.add(now, m, static))}
        for body in layout.bodies:
            if (found := tree.chain(layout.shared, body)) and (pace := _first_moving(*found)):
                break
        else:
            self.chain = []
            return None
        self.layouts = [layout]
        self.chain = found[0] + found[1][::-1]
        if pace.child not in stamps or self.stopped(now, self._timeout):
            return None
        odometry = _below_a_localiser(found[0])
        return Stamped(composed(*found), stamps[pace.child], layout.shared, body, odometry)

    def stopped(self, now: float, least: float) -> Link | None:
        """A moving link that has stopped coming, and has been silent for `least` seconds."""
        moving = (link for link in self.chain if not link.static)
        return next((link for link in moving if link.has_stopped(now, least)), None)

    def contested(self) -> Link | None:
        """A link above the body whose child two publishers hang from different parents."""
        for layout in self.layouts:
            tree = self._trees[layout.topic]
            for frame in (frame for body in layout.bodies for frame in tree.ancestry(body)):
                if (link := tree.links.get(frame)) and link.rival:
                    return link
        return None

    def lack(self) -> str:
        """What is missing between the shared frame and the body."""
        if self.chain:
            return f"the link {_first_moving(self.chain, [])} is late"
        for layout in self.layouts:
            tree = self._trees[layout.topic]
            if body := next((body for body in layout.bodies if body in tree.frames), None):
                if tree.chain(layout.shared, body):
                    return f"every link from {shown(layout.shared)} to {shown(body)} is static"
                top = tree.ancestry(body)[-1]
                cause = f"nothing links {shown(layout.shared)} to {shown(top)}"
                if top != body:
                    cause += f", which is as far as the links from {shown(body)} go"
                return cause
        if self.unreadable:
            return self.unreadable
        if self.silent:
            return "no link is heard"
        frames = sorted({frame for tree in self._trees.values() for frame in tree.frames})
        bodies = dict.fromkeys(body for layout in self.layouts for body in layout.bodies)
        return (
            f"there is no frame {listed([*map(shown, bodies)], 'or')}, "
            f"only {listed([*map(shown, frames)])}"
        )


def _first_moving(below: list[Link], above: list[Link]) -> Link | None:
    return next((link for link in below + above[::-1] if not link.static), None)


def _below_a_localiser(links: list[Link]) -> Transform | None:
    """Of two moving links above a body, the lower is odometry, which the upper corrects."""
    moving = [n for n, link in enumerate(links) if not link.static]
    return composed(links[: moving[0] + 1], []) if len(moving) > 1 else None


def composed(below: list[Link], above: list[Link]) -> Transform:
    """The body in the shared frame. It has no rotation if any link is broken."""
    ends = []
    for links in (below, above):
        parts = [sound for link in reversed(links) if (sound := link.transform.checked())]
        if len(parts) < len(links):
            return Transform(w=0.0)
        ends.append(reduce(Transform.then, parts, Transform()))
    return ends[1].inverse().then(ends[0])
