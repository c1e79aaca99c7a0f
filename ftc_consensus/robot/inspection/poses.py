"""Faults in a robot's poses: how they come, and what they say."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...fleet.peers import jump_slack
from ...geometry.frames import Pose
from ...geometry.transforms import Stamped, Transform
from ...scenario.wording import listed, point, shown
from ..localisation.placement import Placement
from .survey import NETWORK, Fault, Stream, Survey

_ENOUGH_RATE = 8.0  # Hz: a pose may then be lost without the robot stopping
_SILENCE = 1.0  # s, so that this process's own hiccups are no fault
_STANDARD = ("PoseStamped", "PoseWithCovarianceStamped", "Odometry")
_LEAST_REACH, _LONGEST_DRIVE = 100.0, 120.0  # m and s
_UNITS = {"millimetres": 1000, "centimetres": 100}  # to the metre
_NEAR, _ALONE = 0.3, 10.0  # m
_FLICKERS = 4  # jumps, while it listens
_ALIGNED, _TILTED, _UPRIGHT = math.cos(math.radians(14)), math.cos(math.radians(20)), 0.9
_TALLEST, _FLOOR, _UNEVEN = 1.0, (-0.3, 1.5), 0.5  # m, of ground robots' tracked frames
_STILL = 1.5  # s for which a pose must repeat to count as frozen
_ROLLED, _NOISE = 0.05, 1e-6  # m
_TF_FIX = "start what publishes that link, or correct frames.shared, frames.body or topics.tf"


class PoseChecks:
    """Judges the poses that a survey has heard up to `now`."""

    def __init__(self, survey: Survey, now: float) -> None:
        self._survey, self._scenario, self._now = survey, survey.scenario, now
        self._streams = survey.streams
        self._places = {i: s.pose[:3] for i, s in enumerate(self._streams) if s.pose}
        self._reach = self._plausible_reach()
        self._seen = {
            i: upright
            for i, s in enumerate(self._streams)
            if s.measured
            and (upright := s.source.mounting(s.key).upright(s.messages[-1][1].transform).checked())
        }
        self._on_their_side = self._wrong_way_up()
        self._noisy = {
            i: _is_noisy([m for _, m in s.messages])
            for i, s in enumerate(self._streams)
            if _is_from_a_tracker(s)
        }

    def delivery(self, robot: int, pace: float) -> Iterator[Fault]:
        """`pace` is how fast the robot's clock runs."""
        stream = self._streams[robot]
        source, poses = stream.source, stream.poses
        if source.tf and (link := source.tf.contested()):
            parents = listed(sorted([shown(link.parent), shown(link.rival)]))
            fix = "a frame can have one parent: rename it in one of the two, or end that one"
            yield "broken_tf", f"the frame {shown(link.child)} hangs from both {parents}", fix
        elif source.tf and not poses:
            yield self._no_tf(stream)
        elif source.tf and (stopped := source.stopped_link(self._now, _SILENCE / pace)):
            yield "broken_tf", stopped, "restart what publishes that link"
        elif not poses:
            yield "no_pose", source.silence(), self._no_pose_fix(stream)
        else:
            if not stream.pose:
                fix = "make the tracker see it: check its markers"
                yield "bad_pose", "its pose is not finite, or has no rotation", fix
            rate = (len(poses) - 1) / max(self._now - poses[0][0], 1e-3) / pace
            if rate < _ENOUGH_RATE:
                fix = "publish it at 10 Hz or more; for a localiser, use pose_source: tf or amcl"
                yield "slow_pose", f"its pose comes at {rate:.1f} Hz", fix

    def frame(self, robot: int) -> Iterator[Fault]:
        """Faults of a pose that is in the robot's own frame, or in another than the rest's."""
        frames = {
            i: stream.source.frame.lstrip("/")
            for i, stream in enumerate(self._streams)
            if stream.poses and stream.source.kind != "odometry"
        }
        if (frame := frames.get(robot)) is None:
            return
        usual, count = Counter(frames.values()).most_common(1)[0]
        if frame.rpartition("/")[2].startswith(("odom", "base_")):
            fix = "publish it in the shared frame, or use pose_source: odometry"
            yield "wrong_frame", f"its pose is in {frame!r}, a frame of its own", fix
        elif frame != usual or 2 * count <= len(frames):
            others = ", ".join(repr(other) for other in sorted(set(frames.values()) - {frame}))
            fix = "publish every pose in one shared frame"
            yield "wrong_frame", f"its pose is in {frame!r}, and others' in {others}", fix

    def content(self, robot: int) -> Fault | None:
        """Why the robot is not where its pose says. One cause can look like the later ones too."""
        if not self._streams[robot].measured:
            return None
        checks = (self._scale, self._flicker, self._axes, self._frozen)
        return next(filter(None, (check(robot) for check in checks)), None)

    def _no_tf(self, stream: Stream) -> Fault:
        tf = stream.source.tf
        assert tf
        if tf.unreadable:
            fix = "install it, as with `sudo apt install ros-$ROS_DISTRO-tf2-msgs`"
            return "no_pose", stream.source.silence(), fix
        if tf.silent:
            fix = f"start its tracker or localiser, or set topics.tf; check for {NETWORK}"
            return "no_pose", stream.source.silence(), fix
        return "broken_tf", stream.source.silence(), _TF_FIX

    def _no_pose_fix(self, stream: Stream) -> str:
        key = stream.source.awaited
        types = {p.type for p in self._survey.graph.publishers(stream.source.topics[key])}
        names = {name.rpartition("/")[2] for name in types}
        if types and not names & {*_STANDARD}:
            wanted = listed(_STANDARD, "or")
            return f"it carries {min(types)}, not {wanted}: convert it, or set topics.{key}"
        if key == "amcl_pose":
            return "start AMCL, and give it an initial pose; for slam_toolbox, use pose_source: tf"
        if names == {"PoseWithCovarianceStamped"}:
            return "slam_toolbox publishes there only after movement: use pose_source: tf"
        return f"start its driver or tracker, or set topics.{key}; check for {NETWORK}"

    def _plausible_reach(self) -> float:
        """How far apart this fleet's robots could believably stand."""
        scenario, robots = self._scenario, self._scenario.robots
        areas = [robots.start, robots.offset, scenario.goal.arena]
        areas += [scenario.room.extent] if scenario.room else []
        span = max(float(np.ptp(area, axis=0).max()) for area in areas if area is not None)
        speed = float(np.nan_to_num(robots.max_speed, posinf=0.0).max())
        return max(_LEAST_REACH, 4 * span, speed * _LONGEST_DRIVE)

    def _scale(self, robot: int) -> Fault | None:
        """A map's origin may be far away, so only a robot that is far from the others is wrong."""
        place, size = self._places[robot], self._scenario.dimensions
        start = [*self._scenario.robots.start[robot], 0.0, 0.0][:3]
        problem = f"its pose is {point(round(value, 1) for value in place[:size])}"
        others = [other for i, other in self._places.items() if i != robot]
        if all(math.dist(place, other) > _ALONE for other in others):
            for unit, per_metre in _UNITS.items():
                if math.dist(np.divide(place, per_metre), start) < math.hypot(*start) / 4:
                    return _wrong_units(problem, unit)
        if math.dist(place, start) > self._reach:
            near = sum(math.dist(place, other) < self._reach for other in others)
            metres = np.divide(place, 1000)
            if not (near and 2 * near >= len(others)) and any(
                math.dist(metres, home) < self._reach for home in (start, (0, 0, 0))
            ):
                return _wrong_units(problem, "millimetres")
        # Both halves of a split fleet would refuse to start. Blame those far from `start`.
        placement = Placement(self._scenario, robot)
        pose, rest = Pose(*place, 0.0), [[*other, 0.0] for other in others]
        if placement.refusal(pose, rest) and placement.refusal(pose, [[*start, 0.0]] * 2):
            fix = (
                "give its localiser an initial pose, or check that all share one origin; "
                "if it is true, put the real starts in the file"
            )
            return "absurd_pose", f"{problem}, absurdly far from the fleet", fix
        return None

    def _flicker(self, robot: int) -> Fault | None:
        speed = float(self._scenario.top_speeds[robot])
        speed = speed if speed < math.inf else 1.0
        slack = jump_slack(self._scenario, robot, self._streams[robot].source.localised)
        sound = [(at, pose) for at, pose in self._streams[robot].poses if pose]
        jumps = [
            (a, b)
            for (then, a), (at, b) in pairwise(sound)
            if a.distance(b) > slack + 2 * speed * (at - then)
        ]
        if len(jumps) < _FLICKERS:
            return None
        if all(a.at_origin or b.at_origin for a, b in jumps):
            problem = "its pose keeps dropping to the exact origin, as a lost body's does"
            return "bad_pose", problem, "make the tracker see it: check its markers"
        return (
            "two_drivers",
            f"its pose flips between places {jumps[-1][0].distance(jumps[-1][1]):.1f} m apart",
            "give each body its own topic or frame, and markers unlike the others'",
        )

    def _wrong_way_up(self) -> set[int]:
        """A Y-up tracker shows a heading as a turn about y, and the floor's y as a height."""
        heights = [seen.z for seen in self._seen.values()]
        uneven = self._scenario.dimensions < 3 and heights and np.ptp(heights) > _UNEVEN
        possible = {
            i: seen
            for i, seen in self._seen.items()
            if max(seen.rotate(0, 1, 0)[1], seen.rotate(0, 0, 1)[1]) > _ALIGNED
            and abs(seen.y) < _TALLEST
        }
        certain = {
            i
            for i, seen in possible.items()
            if seen.rotate(0, 0, 1)[2] < _TILTED or (uneven and not _FLOOR[0] < seen.z < _FLOOR[1])
        }
        # One tracker sees them all, unless some robot shows otherwise.
        if len(possible) == len(self._seen) and (certain or self._starts_lie_along_z()):
            return {*possible}
        return certain

    def _starts_lie_along_z(self) -> bool:
        """Whether all stand on their starts if z is taken for y, and otherwise not."""
        if self._scenario.dimensions != 2:
            return False
        robots = self._scenario.robots
        down = [-1 if up == "z" else 1 for up in robots.up]
        pairs = [(i, seen, robots.start[i]) for i, seen in self._seen.items()]
        return all(
            abs(seen.x - x) < _NEAR and abs(down[i] * seen.z - y) < _NEAR
            for i, seen, (x, y) in pairs
        ) and any(abs(seen.z) > _UNEVEN < abs(seen.y - y) for _, seen, (_, y) in pairs)

    def _axes(self, robot: int) -> Fault | None:
        if robot in self._on_their_side:
            real = "y" if self._scenario.robots.up[robot] == "z" else "z"
            problem = f"its tracker's vertical axis seems to be {real}"
            return "wrong_up", problem, f"set `up: {real}`"
        if robot in self._seen and abs(self._seen[robot].rotate(1, 0, 0)[2]) > _UPRIGHT:
            fix = "define the body with its x axis level, or check `up`; on tf, use its base_link"
            return "no_heading", "the x axis of its tracked frame points up or down", fix
        return None

    def _frozen(self, robot: int) -> Fault | None:
        """A pose without noise repeats at rest too, so something else must give it away."""
        stream, since = self._streams[robot], self._now - _STILL
        late: list[Stamped] = stream.messages.since(since)
        if stream.key == "amcl_pose" or len(late) < 5 or len({m.transform for m in late}) > 1:
            return None
        rolled: list[Pose] = stream.odometry.since(since)
        alike = (i for i in self._noisy if i != robot and self._streams[i].key == stream.key)
        others = [self._noisy[i] for i in alike]
        if late[0].stamp == late[-1].stamp != 0:
            sign = "stamp and all"
        elif rolled and rolled[0].distance(rolled[-1]) > _ROLLED:
            sign = "though its odometry shows it moving"
        elif self._noisy.get(robot):
            sign = "though it had noise before"
        elif robot in self._noisy and 2 * sum(others) >= len(others) > 0:
            sign = "though the others' have noise"
        else:
            return None
        fix = "make the tracker see it: check its markers, or restart the driver"
        return "frozen_pose", f"its pose repeats exactly, {sign}", fix


def _wrong_units(problem: str, unit: str) -> Fault:
    fix = f"publish metres: set the driver's units, or divide by {_UNITS[unit]} in a converter"
    return "wrong_units", f"{problem}, which looks like {unit}", fix


def _is_from_a_tracker(stream: Stream) -> bool:
    """Unlike odometry, and whatever is built on that, a tracker has noise at rest."""
    if not stream.measured:
        return False
    if tf := stream.source.tf:
        return sum(not link.static for link in tf.chain) == 1
    return stream.key == "pose" and not stream.messages[-1][1].child


def _is_noisy(messages: list[Stamped]) -> bool:
    """Whether the position goes to and fro, as no drive would make it."""
    places: list[Transform] = [m.transform for m in messages]
    steps = [b.x - a.x for a, b in pairwise(places) if abs(b.x - a.x) > _NOISE]
    return sum(a * b < 0 for a, b in pairwise(steps)) >= max(4, len(steps) / 4)
